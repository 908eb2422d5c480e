"""Between whole poses in physical units and the values that a network models."""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
from keras import ops

from zoo.backend import Tensor
from zoo.layers.tensors import join_joints, split_joints
from zoo_core.errors import InputError
from zoo_core.geometry import PoseSpace, forward_kinematics
from zoo_core.geometry import rotations as rot


class PoseCodec(keras.layers.Layer):
    """Picks the modelled channels of `[batch, time, joint, channel]` and scales them.

    Args:
        space: What the poses mean.
        joints: "moving" for the channels that can vary in this space, "whole" for all
            channels of the joints that have any, "all", or the joints' indices.
        normalization: "none", "metres", or what the centred values are divided by: each
            channel's "std" or "variance", or one "pooled" deviation for all.

    Attributes:
        channels: The modelled channels, as indices into a flattened pose.
        joints: The joints that have modelled channels.
    """

    def __init__(
        self, space: PoseSpace, joints: str | Sequence[int], normalization: str
    ) -> None:
        super().__init__(name="codec", dtype="float32")
        self.space = space
        self.normalization = normalization
        self.needs_adapting = normalization not in ("none", "metres")
        modelled = _modelled(space, joints)
        self.channels = np.flatnonzero(modelled)
        self.joints = np.flatnonzero(modelled.any(1))
        self.width = len(self.channels)

        # Which value moves each channel of a pose; `width` stands for none.
        movers = np.full(space.shape, self.width)
        movers[modelled] = np.arange(self.width)
        if not space.is_rotational:
            sources = space.position_sources
            for joint, source in enumerate(sources):
                if source >= 0 and joint not in self.joints:
                    movers[joint] = movers[source]
        self._movers = movers

        self.mean = self.add_weight(
            (self.width,), "zeros", trainable=False, name="mean"
        )
        self.scale = self.add_weight(
            (self.width,), "ones", trainable=False, name="scale"
        )
        if normalization == "metres":
            self.scale.assign(self.scale * 1000)
        self.build((None, None, *space.shape))

    def build(self, input_shape: tuple[int | None, ...]) -> None:
        pass

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return (*input_shape[:2], self.width)

    def adapt(self, poses: np.ndarray) -> None:
        if not self.needs_adapting:
            return
        values = poses.reshape(-1, self._movers.size)[:, self.channels]
        variance = values.var(0, dtype=float)
        scale = {
            "std": np.sqrt(variance),
            "variance": variance,
            "pooled": np.full(self.width, np.sqrt(variance.mean())),
        }[self.normalization]
        self.mean.assign(values.mean(0, dtype=float))
        self.scale.assign(np.where(scale < 1e-4, 1, scale))

    def encode(self, poses: Tensor) -> Tensor:
        """The normalised values, `[batch, time, width]`."""
        values = ops.take(join_joints(poses), self.channels, axis=2)
        return (values - self.mean) / self.scale

    def decode(self, values: Tensor, past: Tensor) -> Tensor:
        """Whole poses. What is not modelled stays as in the last frame of `past`."""
        last = past[:, -1:]
        change = (values - self.encode(last)) * self.scale
        change = ops.pad(change, [[0, 0], [0, 0], [0, 1]])
        return last + ops.take(change, self._movers, axis=2)

    def physical(self, values: Tensor) -> Tensor:
        """Values with the normalisation undone."""
        return values * self.scale + self.mean

    def joint_positions(self, values: Tensor) -> Tensor:
        """Rotational values as `[batch, time, joint, 3]` in metres, around the root.

        Joints that are not modelled rest. With the root's "turns" or "steps", the axes
        are the root's in the frame before, and its step follows as one more point.
        """
        space = self.space
        skeleton = space.skeleton
        still = np.zeros((1, 1, len(skeleton), 3), np.float32)
        rest = ops.convert_to_tensor(space.encode(still, still[:, :, 0]))
        poses = self.decode(values, rest)
        to_matrix = {
            "axis_angle": rot.axis_angle_to_matrix,
            "quaternion": rot.quaternion_to_matrix,
            "matrix": rot.from_rows,
        }[space.representation]
        points = forward_kinematics(skeleton, to_matrix(poses[:, :, : len(skeleton)]))
        if space.root == "steps":
            points = ops.concatenate([points, poses[:, :, -1:]], 2)
        return points / 1000

    def by_joint(self, values: Tensor) -> Tensor:
        """`[..., width]` as `[..., modelled joint, channel]`, with zeros in the gaps."""
        slots = self._movers[self.joints]
        if slots.size == self.width:
            return split_joints(values, slots.shape[1])
        padded = ops.concatenate([values, ops.zeros_like(values[..., :1])], -1)
        return ops.take(padded, slots, axis=-1)


def _modelled(space: PoseSpace, joints: str | Sequence[int]) -> np.ndarray:
    """A mask of a pose's shape."""
    skeleton, mask = space.skeleton, np.zeros(space.shape, bool)
    if joints == "all":
        mask[:] = True
    elif not isinstance(joints, str):
        if not all(0 <= joint < len(mask) for joint in joints):
            raise InputError(f"joints must be indices from 0 to {len(mask) - 1}.")
        mask[list(joints)] = True
    elif not space.is_rotational:
        sources = space.position_sources
        mask[[joint for joint, source in enumerate(sources) if source == joint]] = True
    else:
        varying = np.ones((len(mask), 3), bool)
        varying[: len(skeleton)] = skeleton.varying_axes
        varying[0] = space.root != "fixed"
        by_channel = joints == "moving" and space.representation == "axis_angle"
        mask[:] = varying if by_channel else varying.any(1, keepdims=True)
    if not mask.any():
        raise InputError(f"No joint of skeleton '{skeleton.name}' is left to model.")
    return mask
