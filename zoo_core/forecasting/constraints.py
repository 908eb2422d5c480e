"""What a forecast on a rig must keep to: the floor, and a body that does not travel."""

from collections.abc import Callable, Sequence

import numpy as np

from zoo_core.geometry import Motion
from zoo_core.retarget import Humanoid, feet
from zoo_core.retarget.ik import joint_positions

FLOOR_SECONDS = 3.0  # The floor is the lowest that a foot has been in this time.
_SOFT_FLOOR_MM = 8.0  # Less is not worth posing the rig again.
# A point this near the hips that stirs less than this is fixed. So are hips at the origin.
_PELVIS_MM, _FIXED_MM, _ORIGIN_MM = 250.0, 0.02, 15.0


def on_the_floor(
    seen: np.ndarray,
    futures: np.ndarray,
    past: Motion,
    humanoid: Humanoid,
    standard: np.ndarray,
    on_rig: Callable[[np.ndarray, Sequence[int]], list[Motion]],
    frame_rate: float,
) -> list[Motion]:
    """The futures on the rig, without foot sliding and with no foot below the floor.

    Args:
        seen: Standard poses `[time, 17, 3]` at `frame_rate`.
        futures: `[time, future, 17, 3]`, which start with the last of those.
        past: The rig's own past, which shows the floor.
        humanoid, standard: How that maps to standard poses.
        on_rig: Poses the rig after some futures, given those and their indices.
    """

    def soles(motions: Sequence[Motion]) -> np.ndarray:
        """`[time, motion, leg]`: the height of each foot's lowest joint on the rig."""
        heights = (
            joint_positions(motions, [*humanoid.feet[0], *humanoid.feet[1]])
            @ standard[:, 1]
        )
        both = np.split(heights, [len(humanoid.feet[0])], -1)
        return np.stack([foot.min(-1) for foot in both], -1)

    futures = feet.planted(seen, futures, frame_rate)
    motions = on_rig(futures, range(futures.shape[1]))
    lately = past[::-1][: round(FLOOR_SECONDS * past.frame_rate)].thinned(60)
    heights = soles(motions)
    depths = np.maximum(min(soles([lately]).min(), heights[0].min()) - heights, 0)
    sunk = np.flatnonzero(depths.max((0, 2)) > _SOFT_FLOOR_MM).tolist()
    if sunk and not feet.descends(seen, frame_rate):
        lifted = feet.with_feet_moved(futures, depths[..., None] * [0, 1, 0])
        for index, motion in zip(sunk, on_rig(lifted[:, sunk], sunk), strict=True):
            motions[index] = motion
    return motions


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
