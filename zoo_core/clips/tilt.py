"""Whether a whole capture leans, as that of a tilted camera does.

Two things show the true vertical: the body balances over its feet, and its footfalls keep to
one plane. A tilt turns both alike. Stairs slope only the floor, and a lean only the body.
"""

import itertools

import numpy as np

from zoo_core.geometry import Motion
from zoo_core.geometry import rotations as rot
from zoo_core.retarget import Humanoid
from zoo_core.retarget.feet import FEET
from zoo_core.retarget.humanoid import BODY, LEG_MM, upright

_RATE, _SECONDS = 15, 20  # Of the frames that are read.
_STEP_FRAMES = 7  # Within so many, some foot is on the floor.
_PERCENT = {"pelvis": 33, "chest": 27, "head": 7, "knee": 8, "ankle": 4, "elbow": 4.5}
_MASSES = [_PERCENT.get(name.split("_")[-1], 0) / 100 for name in BODY.joint_names]
_GRID = np.insert([*itertools.product(np.linspace(-1, 1, 13), repeat=2)], 1, 0, 1)
_Y = np.array([0, 1.0, 0])
# In degrees: the least tilt that a floor can show, and that balance alone can; and the most.
_BY_FLOOR, _BY_BALANCE, _MOST = 2.0, 13.0, 40.0
_OFF_BALANCE = 12.0  # A runner leans this far.
_FOOT_SLOPE = 20.0  # From the toe up to the ankle, on a level floor.


def true_vertical(past: Motion, humanoid: Humanoid, up: str) -> np.ndarray | None:
    """The direction that is up in a tilted capture; None if the axis `up` is."""
    latest = past[::-1][: round(_SECONDS * past.frame_rate)]
    points = humanoid.points_of(latest.resampled(_RATE))
    found = _vertical(points @ humanoid.to_standard(points, up))
    return None if found is None else upright(up) @ found


def degrees(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The angles between directions."""
    return np.degrees(np.arccos(np.minimum(one @ other, 1)))


def _vertical(poses: np.ndarray) -> np.ndarray | None:
    feet = poses[:, FEET]
    reaches = (_MASSES @ poses)[:, None] - feet
    is_standing = rot.norm(reaches).max(1) > LEG_MM
    if len(poses) < 2 * _STEP_FRAMES or is_standing.mean() < 0.4:
        return None
    best = balance = rot.normalize(reaches[is_standing].mean((0, 1)))
    for width in 0.3, 0.05, 0.01:
        ups = rot.normalize(best + width * _GRID)
        best = ups[(_roughness(feet, ups) + (degrees(ups, balance) / 15) ** 2).argmin()]

    as_saved, levelled = _roughness(feet, np.stack([_Y, best]))
    tilt, lean = degrees(best, _Y), degrees(best, balance)
    if as_saved > 1.5 * levelled + 0.4:
        is_tilted = tilt > _BY_FLOOR and lean < min(
            degrees(balance, _Y) + 1, _OFF_BALANCE
        )
    else:  # Footfalls on one spot show no plane. Against a wall, the feet stay flat.
        before, after = (_unevenness(feet, up) for up in (_Y, best))
        stays = np.ptp(poses[:, 0], axis=0).max() < 2 * LEG_MM
        is_smoother = levelled < as_saved + (0.05 if stays else -0.3)
        is_tilted = tilt > _BY_BALANCE and is_smoother and after < before - 0.4 * tilt
    return best if is_tilted and tilt < _MOST else None


def _unevenness(feet: np.ndarray, up: np.ndarray) -> float:
    """In degrees, how far two feet `[time, 4, 3]` are from standing flat side by side."""
    soles = rot.normalize(feet[:, ::2] - feet[:, 1::2]).mean(1)
    across = rot.normalize(feet[:, 0] - feet[:, 2])
    slope, roll = (90 - np.median(degrees(each, up)) for each in (soles, across))
    return np.hypot(slope - _FOOT_SLOPE, roll)


def _roughness(feet: np.ndarray, ups: np.ndarray) -> np.ndarray:
    """For each direction, how far the footfalls are from one height. Jumps count little."""
    heights = (feet @ ups.T).reshape(len(feet), 2, 2, -1).min(1)
    lows = np.lib.stride_tricks.sliding_window_view(heights, _STEP_FRAMES, 0).min(-1)
    return np.log1p(np.abs(lows - np.median(lows, 0)) / 10).mean((0, 1))
