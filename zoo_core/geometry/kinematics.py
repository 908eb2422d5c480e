"""Batched forward kinematics, for arrays and differentiably for tensors."""

import numpy as np

from zoo_core.geometry.arrays import Array, namespace
from zoo_core.geometry.rotations import transform
from zoo_core.geometry.skeleton import Skeleton


def global_rotations(skeleton: Skeleton, matrices: Array) -> Array:
    """Chains local rotations `[..., joint, 3, 3]` into world rotations, same shape."""
    xp = namespace(matrices)
    world = list(xp.unstack(matrices, axis=-3))
    if len(world) != len(skeleton):
        raise ValueError(f"Expected {len(skeleton)} joints, not {len(world)}.")
    for joint, parent in enumerate(skeleton.parents[1:], 1):
        world[joint] = xp.matmul(world[parent], world[joint])
    return xp.stack(world, axis=-3)


def forward_kinematics(
    skeleton: Skeleton, matrices: Array, offsets: Array | None = None
) -> Array:
    """Joint positions `[..., joint, 3]` in mm, with the root at the origin.

    Args:
        skeleton: The joint tree.
        matrices: Local rotations, `[..., joint, 3, 3]`.
        offsets: Bones to use instead of the skeleton's, `[..., joint, 3]` in mm.
    """
    xp = namespace(matrices, offsets)
    world = global_rotations(skeleton, matrices)
    offsets = xp.asarray(skeleton.offsets if offsets is None else offsets, world.dtype)
    parent_frames = xp.take(world, np.maximum(skeleton.parents, 0), axis=-3)
    bones = xp.unstack(transform(parent_frames, offsets), axis=-2)
    positions = [xp.zeros_like(bones[0])]
    for joint, parent in enumerate(skeleton.parents[1:], 1):
        positions.append(positions[parent] + bones[joint])
    return xp.stack(positions, axis=-2)


def position_error(prediction: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """MPJPE: the mean distance over joints, without alignment. `[window, time]`."""
    return np.linalg.norm(prediction - truth, axis=-1).mean(-1)
