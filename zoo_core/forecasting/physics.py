"""What no body does: hover, glide on frozen legs, leave a treadmill, or flip a joint.

Poses are standard ones. `seen` is the past, `[time, 17, 3]`, and `futures` start with its
last frame, `[time, future, 17, 3]`. No correction looks ahead, so a longer forecast starts
with the shorter one.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from zoo_core.forecasting.constraints import FLOOR_SECONDS
from zoo_core.geometry import Motion, curves
from zoo_core.geometry import rotations as rot
from zoo_core.retarget import feet

_LEVEL = np.array([1.0, 0, 1])
_STRIDE_SECONDS = 0.7  # No jump lasts much longer, and no gait rests its legs as long.
_IN_PLACE_MM, _IN_PLACE_SECONDS, _LEEWAY_MM = 170.0, 2.0, 80.0
_TREADMILL_MM_PER_S = 300.0
_MOST_TURN = np.radians(
    40
)  # In a thirtieth of a second, unless the past turned faster.


def grounded(seen: np.ndarray, futures: np.ndarray, frame_rate: float) -> np.ndarray:
    """The futures, moved so that they keep to the ground, and no foot is below it."""
    for shifts in _against_gliding, _against_leaving, _against_hovering:
        futures = futures + shifts(seen, futures, frame_rate)[:, :, None]
    if feet.descends(seen[-round(frame_rate) :], frame_rate):
        return futures
    floor = (
        seen[-round(FLOOR_SECONDS * frame_rate) :, feet.FEET, 1].min(0).reshape(2, 2)
    )
    heights = futures[:, :, feet.FEET, 1].reshape(*futures.shape[:2], 2, 2)
    depths = np.maximum(floor.min(0) - heights, 0).max(-1)
    return feet.with_feet_moved(futures, depths[..., None] * [0, 1, 0])


def without_flips(motions: Sequence[Motion], past: Motion) -> list[Motion]:
    """Slows any joint that turns too fast, until it has caught up. All are at 30 fps."""
    lately = rot.axis_angle_to_quaternion(past[-300:].rotations)
    limits = np.maximum(_MOST_TURN, 1.3 * _turns(lately).max(0, initial=0))
    rotations = np.stack([motion.rotations for motion in motions], 1)
    # The difference of two axis-angle vectors is never less than the turn between them.
    steps = np.diff(rotations, axis=0)
    is_fast = np.vecdot(steps, steps).max(0) > limits**2
    if not is_fast.any():
        return list(motions)
    turns = rot.axis_angle_to_quaternion(rotations[:, is_fast])
    limits = np.broadcast_to(limits, is_fast.shape)[is_fast]
    for t in range(1, len(turns)):
        angles = _turns(turns[t - 1 : t + 1])[0]
        if (over := angles > limits).any():
            ends = rot.quaternion_to_axis_angle(turns[t - 1 : t + 1, over])
            slowed = rot.interpolate(
                ends[0], ends[1], (limits / angles.clip(1e-9))[over, None]
            )
            turns[t, over] = rot.axis_angle_to_quaternion(slowed)
    rotations[:, is_fast] = rot.quaternion_to_axis_angle(turns)
    return [
        dataclasses.replace(motion, rotations=rotations[:, n])
        for n, motion in enumerate(motions)
    ]


def _turns(quaternions: np.ndarray) -> np.ndarray:
    """The angles from each frame to the next."""
    cosines = np.abs(np.vecdot(quaternions[1:], quaternions[:-1]))
    return 2 * np.arccos(np.minimum(cosines, 1))


def _against_gliding(
    seen: np.ndarray, futures: np.ndarray, frame_rate: float
) -> np.ndarray:
    """A foot that bears the body moves back as fast as the body goes on.

    So the pelvis may be no faster than its faster foot, except by what it was in the past,
    as on skates.
    """
    window = round(_STRIDE_SECONDS * frame_rate)
    poses = _after(seen[-3 * window :], futures)
    steps = np.diff(poses[:, :, [0, *feet.FEET]], axis=0) * _LEVEL
    pelvis = curves.trailing(np.mean, rot.norm(steps[:, :, 0]), window)
    legs = rot.norm(steps[:, :, 1:] - steps[:, :, :1]).max(-1)
    legs = curves.trailing(np.mean, legs, window)
    now = len(steps) - len(futures) + 1
    allowed = 1.1 * legs[now:] + (
        np.median((pelvis - legs)[:now], 0).clip(0) if now else 0
    )
    excess = np.clip(1 - allowed / (pelvis[now:] + 1e-9), 0, 1)
    # At first the legs of a forecast are a mean over many strides, while its way is right.
    excess = excess * np.clip(np.arange(len(excess)) / frame_rate - 0.8, 0, 1)[:, None]
    slips = steps[now:, :, 0] * excess[..., None]
    return -np.pad(slips.cumsum(0), [(1, 0), (0, 0), (0, 0)])


def _against_leaving(
    seen: np.ndarray, futures: np.ndarray, frame_rate: float
) -> np.ndarray:
    """A clip that has stayed in place all along keeps to that place."""
    places = seen[:, 0] * _LEVEL
    middle = (places.min(0) + places.max(0)) / 2
    radius = rot.norm(places - middle).max()
    if radius > _IN_PLACE_MM or not _means_to_stay(seen, frame_rate):
        return np.zeros_like(futures[:, :, 0])
    away = futures[:, :, 0] * _LEVEL - middle
    beyond = np.maximum(rot.norm(away, keepdims=True) - radius, 0)
    return rot.normalize(away) * (_LEEWAY_MM * np.tanh(beyond / _LEEWAY_MM) - beyond)


def _means_to_stay(seen: np.ndarray, frame_rate: float) -> bool:
    """Whether it treads on the spot, or has long stayed and is not just setting off."""
    if len(seen) < 2:
        return False
    soles = seen[-round(_IN_PLACE_SECONDS * frame_rate) :, feet.FEET]
    lowest = soles[1:, :, 1].argmin(1)
    slips = np.diff(soles, axis=0)[np.arange(len(lowest)), lowest] * _LEVEL
    pace = rot.norm(seen[-1, 0] - seen[0, 0]) / (len(seen) - 1)
    if rot.norm(np.median(slips, 0)) > _TREADMILL_MM_PER_S / frame_rate > pace:
        return True
    if len(seen) < _IN_PLACE_SECONDS * frame_rate:
        return False
    steps = rot.norm(np.diff(seen[:, 0] * _LEVEL, axis=0))
    return bool(steps[-1] <= 1.2 * steps[: -round(frame_rate / 2)].max() + 1)


def _against_hovering(
    seen: np.ndarray, futures: np.ndarray, frame_rate: float
) -> np.ndarray:
    """Within every second the body comes down to the floor, unless it is on stairs."""
    second = round(frame_rate)
    lately = seen[-2 * second :]
    if len(seen) < 3 or any(
        feet.descends(way, frame_rate) for way in (lately, lately[::-1])
    ):
        return np.zeros_like(futures[:, :, 0])
    heights = seen[-round(FLOOR_SECONDS * frame_rate) :, :, 1].min(1)
    lowest = _after(seen[-second:], futures)[..., 1].min(-1)
    lowest = curves.trailing(np.min, lowest, second)[-len(futures) :]
    shifts = lowest.clip(heights.min(), heights[-second:].min()) - lowest
    return curves.trailing(np.mean, shifts, second // 2)[..., None] * [0, 1, 0]


def _after(seen: np.ndarray, futures: np.ndarray) -> np.ndarray:
    before = np.broadcast_to(seen[:-1, None], (len(seen) - 1, *futures.shape[1:]))
    return np.concatenate([before, futures])
