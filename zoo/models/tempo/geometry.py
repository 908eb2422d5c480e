"""Geometry on trajectories `[joint, batch, xyz, time]`, in mm.

With joints first and time last, mixing over either is one plain matrix product.
"""

import numpy as np
from keras import ops

from zoo.backend import Tensor
from zoo.layers.tensors import mix_nodes, split_joints
from zoo_core.errors import InputError
from zoo_core.geometry import Skeleton


def trajectories_of(values: Tensor) -> Tensor:
    """`[batch, time, joint * 3]` as `[joint, batch, 3, time]`."""
    return ops.transpose(split_joints(values, 3), [2, 0, 3, 1])


def with_bones_of(skeleton: Skeleton, pose: Tensor, trajectories: Tensor) -> Tensor:
    """Keeps each bone's direction, and gives it the length that it has in `pose`."""

    def bones(points: Tensor) -> tuple[Tensor, Tensor]:
        vectors = points - ops.take(points, np.maximum(skeleton.parents, 0), axis=0)
        return vectors, ops.sqrt(ops.sum(ops.square(vectors), 2, keepdims=True) + 1e-6)

    vectors, lengths = bones(trajectories)
    return trajectories[:1] + mix_nodes(
        skeleton.chains, vectors * (bones(pose)[1] / lengths), exact=True
    )


class Frame:
    """Axes to forecast in; by default those of the data."""

    def enter(self, trajectories: Tensor) -> Tensor:
        return trajectories

    def leave(self, trajectories: Tensor) -> Tensor:
        return trajectories


class OwnFrame(Frame):
    """The axes in which a body stands at the origin and faces z in its last pose."""

    def __init__(self, skeleton: Skeleton, past: Tensor) -> None:
        last = ops.convert_to_tensor(past[..., -1:])
        self._origin = last[:1]
        across = mix_nodes(sides(skeleton)[None], last, exact=True)
        x = across[:, :, :1] + 1e-4
        z = across[:, :, 2:]
        length = ops.sqrt(x * x + z * z)
        self._cos = x / length
        self._sin = z / length

    def enter(self, trajectories: Tensor) -> Tensor:
        return self._turned(ops.subtract(trajectories, self._origin), self._sin)

    def leave(self, trajectories: Tensor) -> Tensor:
        return self._turned(trajectories, -self._sin) + self._origin

    def _turned(self, trajectories: Tensor, sin: Tensor) -> Tensor:
        x, y, z = ops.split(trajectories, 3, 2)
        return ops.concatenate([self._cos * x + sin * z, y, self._cos * z - sin * x], 2)


def sides(skeleton: Skeleton) -> np.ndarray:
    """`[joint]`: 1 for the left hip and shoulder, -1 for the right ones, and else 0.

    They are the first joints beside the spine in the rest pose, which must be symmetric.
    """
    x = (skeleton.chains[:, 1:] @ np.array(skeleton.offsets)[1:])[:, 0]
    aside = np.abs(x) > 0.05 * np.abs(x).max()
    signs = np.sign(x) * aside * (skeleton.chains @ aside == 1)
    if not signs.any() or signs.sum():
        raise InputError(
            f"root=world needs a rest pose that is symmetric in x; '{skeleton.name}' has none."
        )
    return signs.astype(np.float32)
