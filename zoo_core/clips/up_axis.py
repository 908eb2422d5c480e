"""Which way is up: one rule for every format."""

import numpy as np

from zoo_core.geometry import Motion
from zoo_core.retarget import Humanoid
from zoo_core.retarget.feet import FEET
from zoo_core.retarget.humanoid import BODY, UP_AXES, leg_lengths
from zoo_core.retarget.ik import unit

_UPRIGHT = 0.8  # The cosine between an axis and the line from the feet to the chest.
_FLAT_FOOT = 0.6  # The sine of a standing foot's slope. A lying one is more stretched.
# These heights are in mm, for a body whose legs are `_LEG_MM` long, as SMPL's are.
_LEG_MM = 800.0
_LYING_ROOT = (-150.0, 330.0)
_CRAWLING_TOP, _FLOOR = (0.0, 900.0), (-50.0, 120.0)
_STANDING_FEET = (-350.0, 550.0)
_DEEPEST = -100.0  # No joint of someone who lies is further below the floor.
_ON_THE_FLOOR = 150.0  # And their lowest joint rises and falls by less than this.


def find_up(
    motion: Motion, humanoid: Humanoid, usual: str | None, stated: str | None = None
) -> tuple[str, list[str]]:
    """The axis along which the body stands, and a note unless that was to be expected.

    The format's `usual` axis stays if the body may be lying or crawling there. In a
    format without one, the axis that the file has `stated`, or y or z, needs a floor there.
    """
    up, notes = humanoid.guess_up(motion)
    if up == usual:
        return usual, []
    points = humanoid.points(motion.thinned().positions())
    points = points * _LEG_MM / np.median(leg_lengths(points))
    if usual is None:
        floors = [
            each for each in (up, stated or "y", "y", "z") if _has_floor(points, each)
        ]
        if (
            floors
            and floors[0] != up
            and _lies(points, floors[0])
            and not _stands(points, up)
        ):
            return floors[0], [
                f"Up is taken to be {floors[0]}. If that is wrong, pass `up`."
            ]
        return up, notes
    chest, ankles = points[:, BODY.joint_names.index("chest")], points[:, FEET[::2]]
    upward = unit(chest - ankles.mean(1))
    if (upward @ UP_AXES[usual] > _UPRIGHT).mean() > 0.05:
        return usual, []
    if np.median(upward @ UP_AXES[up]) < _UPRIGHT or _may_lie(points, usual, up):
        return usual, [
            f"The body is never upright with {usual} up, as is usual in this format. If it "
            f"does not lie, crawl or swim, pass `up`: it may be {up}."
        ]
    return up, [f"Up is taken to be {up}. If that is wrong, pass `up`."]


def _may_lie(points: np.ndarray, usual: str, other: str) -> bool:
    """Whether it may lie where `usual` is up, instead of standing where `other` is."""
    # Someone who stands at the origin is low too, but reaches through the floor.
    lowest = (points @ UP_AXES[usual]).min(1)
    is_at_origin = _has_flat_feet(points, other) and np.median(lowest) < _DEEPEST
    lies = _lies(points, usual) and not is_at_origin
    # Where the evidence is mixed, as for a swimmer, y is by far the likeliest.
    if usual == "y":
        return lies or not _stands(points, other)
    return lies and not _stands(points, other)


def _lies(points: np.ndarray, up: str) -> bool:
    """Whether it keeps low on a floor at the height of 0."""
    heights = points @ UP_AXES[up]
    lowest = heights.min(1)
    crawls = _is_within(heights.max(1), _CRAWLING_TOP) and _has_floor(points, up)
    is_low = _is_within(heights[:, 0], _LYING_ROOT) and heights[:, 0].any()
    return bool((is_low or crawls) and np.ptp(lowest) < _ON_THE_FLOOR)


def _has_floor(points: np.ndarray, up: str) -> bool:
    return _is_within((points @ UP_AXES[up]).min(1), _FLOOR)


def _stands(points: np.ndarray, up: str) -> bool:
    is_on_floor = _is_within(points[:, FEET[::2]].mean(1) @ UP_AXES[up], _STANDING_FEET)
    # A walker travels across the axis of their body, and a swimmer along it.
    travel = np.ptp(points[:, 0], axis=0)
    walks = travel.max() > max(_LEG_MM, 3 * abs(travel @ UP_AXES[up]))
    return _has_flat_feet(points, up) and (walks or (up in ("y", "z") and is_on_floor))


def _has_flat_feet(points: np.ndarray, up: str) -> bool:
    slopes = unit(points[:, FEET[::2]] - points[:, FEET[1::2]]) @ UP_AXES[up]
    return bool(np.median(slopes.max(1)) < _FLAT_FOOT)


def _is_within(heights: np.ndarray, limits: tuple[float, float]) -> bool:
    return bool(limits[0] < np.median(heights) < limits[1])
