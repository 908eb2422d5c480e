"""Batched, differentiable forward kinematics."""

import numpy as np
import tensorflow as tf

from zoo.geometry.rotations import Array
from zoo.geometry.skeleton import Skeleton


def global_rotations(skeleton: Skeleton, matrices: Array) -> tf.Tensor:
    """Chains local rotations `[..., joint, 3, 3]` into world rotations, same shape."""
    world = tf.unstack(matrices, len(skeleton), -3)
    for joint, parent in enumerate(skeleton.parents[1:], 1):
        world[joint] = world[parent] @ world[joint]
    return tf.stack(world, -3)


def forward_kinematics(
    skeleton: Skeleton, matrices: Array, offsets: Array | None = None
) -> tf.Tensor:
    """Joint positions `[..., joint, 3]` in mm, with the root at the origin.

    Args:
        skeleton: The joint tree.
        matrices: Local rotations, `[..., joint, 3, 3]`.
        offsets: Bones to use instead of the skeleton's, `[..., joint, 3]` in mm.
    """
    world = global_rotations(skeleton, matrices)
    offsets = np.array(skeleton.offsets) if offsets is None else offsets
    parent_frames = tf.gather(world, np.maximum(skeleton.parents, 0), axis=-3)
    bones = tf.linalg.matvec(parent_frames, tf.cast(offsets, world.dtype))
    positions = tf.unstack(bones, len(skeleton), -2)
    positions[0] = tf.zeros_like(positions[0])
    for joint, parent in enumerate(skeleton.parents[1:], 1):
        positions[joint] += positions[parent]
    return tf.stack(positions, -2)
