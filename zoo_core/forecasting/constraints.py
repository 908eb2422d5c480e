"""What a forecast on a rig must keep to: the floor, and a body that does not travel."""

from collections.abc import Callable

import numpy as np

from zoo_core.geometry import Motion
from zoo_core.retarget import Humanoid, feet

_FLOOR_SECONDS = 3.0  # The floor is the lowest that a foot has been in this time.
_SOFT_FLOOR_MM = 8.0  # Less is not worth posing the rig again.
# A point this near the hips that stirs less than this is fixed. So are hips at the origin.
_PELVIS_MM, _FIXED_MM, _ORIGIN_MM = 250.0, 0.02, 15.0


def on_the_floor(
    seen: np.ndarray,
    future: np.ndarray,
    past: Motion,
    humanoid: Humanoid,
    standard: np.ndarray,
    on_rig: Callable[[np.ndarray], Motion],
    frame_rate: float,
) -> Motion:
    """The future on the rig, without foot sliding and with no foot below the floor.

    Args:
        seen, future: Standard poses `[time, 17, 3]` at `frame_rate`. They share a frame.
        past: The rig's own past, which shows the floor.
        humanoid, standard: How that maps to standard poses.
        on_rig: Poses the rig after standard poses.
    """

    def soles(motion: Motion) -> np.ndarray:
        """`[time, leg]`: the height of each foot's lowest joint on the rig."""
        heights = motion.positions() @ standard[:, 1]
        return np.stack([heights[:, foot].min(1) for foot in humanoid.feet], 1)

    future = feet.planted(seen, future, frame_rate)
    motion = on_rig(future)
    lately = past[::-1][: round(_FLOOR_SECONDS * past.frame_rate)].thinned(60)
    floor = min(soles(lately).min(), soles(motion[:1]).min())
    depths = np.maximum(floor - soles(motion), 0)
    if depths.max() <= _SOFT_FLOOR_MM or feet.descends(seen, frame_rate):
        return motion
    return on_rig(feet.with_feet_moved(future, depths[..., None] * [0, 1, 0]))


def fixed_anchor(
    positions: np.ndarray, humanoid: Humanoid, standard: np.ndarray
) -> tuple[list[int], np.ndarray]:
    """For input without travel: the joints that stay put, and along which of x, y and z."""
    positions = positions @ standard
    hips = [humanoid.joints["left_hip"], humanoid.joints["right_hip"]]
    middle = positions[:, hips].mean(1)
    if np.ptp(positions, axis=0).max() > _ORIGIN_MM:  # Else nothing moves at all.
        if np.abs(middle).max() < _ORIGIN_MM:
            return hips, np.ones(3, bool)
        near = np.linalg.norm(positions - middle[:, None], axis=-1).max(0) < _PELVIS_MM
        own = [joint for joint in humanoid.anatomy if near[joint]]
        for anchor in hips, *([joint] for joint in own):
            fixed = np.ptp(positions[:, anchor].mean(1), axis=0) < _FIXED_MM
            if fixed[0] and fixed[2]:
                return anchor, fixed
    return hips, np.zeros(3, bool)
