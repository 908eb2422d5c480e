"""What the numbers of a pose array mean."""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np
import tensorflow as tf

from zoo.geometry import rotations as rot
from zoo.geometry.kinematics import forward_kinematics
from zoo.geometry.motion import Motion
from zoo.geometry.rotations import Array
from zoo.geometry.skeleton import Skeleton

CHANNELS = {"positions": 3, "axis_angle": 3, "quaternion": 4, "matrix": 9}
_ROOTS = {
    "positions": ("fixed", "oriented", "world"),
    "axis_angle": ("fixed", "oriented", "turns", "steps"),
    "quaternion": ("fixed", "oriented", "turns"),
    "matrix": ("fixed", "oriented", "turns"),
}


@dataclasses.dataclass(frozen=True)
class PoseSpace:
    """The meaning of poses `[..., time, joint, channel]`.

    Attributes:
        skeleton: The joints.
        representation: "positions" (mm from the root), or local rotations as
            "axis_angle", "quaternion" or "matrix" (nine entries, row by row).
        frame_rate: True frames per second.
        root: "fixed" removes the root's orientation and travel. "oriented" keeps
            its orientation. For rotations only, "turns" gives the root's turn since
            the frame before. For axis-angle only, "steps" does too, and adds one
            last row: the root's step since the frame before, in its own axes and mm.
            For positions only, "world" keeps both orientation and travel.
    """

    skeleton: Skeleton
    representation: str
    frame_rate: float
    root: str = "fixed"

    def __post_init__(self) -> None:
        if self.representation not in CHANNELS:
            raise ValueError(
                f"Unknown representation '{self.representation}'. "
                f"Known: {', '.join(CHANNELS)}."
            )
        offered = _ROOTS[self.representation]
        if self.root not in offered:
            raise ValueError(
                f"With {self.representation}, root is one of {', '.join(offered)}; "
                f"not '{self.root}'."
            )
        if not 0 < self.frame_rate < np.inf:
            raise ValueError(f"The frame rate must be positive, not {self.frame_rate}.")

    @property
    def shape(self) -> tuple[int, int]:
        """The rows and channels of one pose."""
        rows = len(self.skeleton) + (self.root == "steps")
        return rows, CHANNELS[self.representation]

    @property
    def is_rotational(self) -> bool:
        return self.representation != "positions"

    @property
    def has_increments(self) -> bool:
        """Whether a pose depends on the frame before it."""
        return self.root in ("turns", "steps")

    @property
    def position_sources(self) -> tuple[int, ...]:
        """For each joint, the first one that is always at its place; -1 if it is fixed."""
        sources = self.skeleton.position_sources(self.root != "fixed")
        return tuple(max(s, 0) for s in sources) if self.root == "world" else sources

    def poses_of(self, motion: Motion) -> np.ndarray:
        """A motion as `[time, joint, channel]` at this space's frame rate."""
        motion = motion.resampled(self.frame_rate)
        bones = [motion.skeleton.offsets] if motion.offsets is None else motion.offsets
        fields = motion.rotations, motion.root_positions, bones
        return _traced_encode(self)(
            *(np.asarray(f, np.float32) for f in fields)
        ).numpy()

    def encode(
        self,
        rotations: Array,
        root_positions: Array | None,
        offsets: Array | None = None,
    ) -> tf.Tensor:
        """Poses from the fields of a `Motion`, with any leading axes.

        The first frame's increments are zero. Only "steps" and "world" read
        `root_positions`.
        """
        root, others = rotations[..., :1, :], rotations[..., 1:, :]
        extra_rows = []
        if self.root == "fixed":
            root = tf.zeros_like(root)
        elif self.has_increments:
            heading = rot.axis_angle_to_quaternion(root)
            undo = rot.conjugate(rot.delayed(heading))
            root = rot.quaternion_to_axis_angle(rot.multiply(undo, heading))
            if self.root == "steps":
                place = tf.expand_dims(root_positions, -2)
                extra_rows = [rot.rotate(undo, place - rot.delayed(place))]
        vectors = tf.concat([root, others, *extra_rows], -2)
        if self.representation == "axis_angle":
            return vectors
        if self.representation == "quaternion":
            return rot.make_continuous(rot.axis_angle_to_quaternion(vectors))
        matrices = rot.axis_angle_to_matrix(vectors)
        if self.representation == "matrix":
            return tf.concat(tf.unstack(matrices, 3, -2), -1)
        positions = forward_kinematics(self.skeleton, matrices, offsets)
        if self.root == "world":
            return positions + tf.expand_dims(root_positions, -2)
        return positions

    def to_axis_angle(self, poses: Array) -> tf.Tensor:
        """The nearest true rotations `[..., joint, 3]` to rotational poses."""
        if not self.is_rotational:
            raise ValueError("Joint positions do not determine joint rotations.")
        if self.representation == "quaternion":
            return rot.quaternion_to_axis_angle(poses)
        if self.representation == "matrix":
            return rot.matrix_to_axis_angle(rot.nearest_rotation(rot.from_rows(poses)))
        return tf.convert_to_tensor(poses)[..., : len(self.skeleton), :]


@functools.lru_cache(maxsize=32)
def _traced_encode(space: PoseSpace) -> Callable[..., tf.Tensor]:
    """Over thousands of short recordings, eager calls cost more than the arithmetic."""
    joints = tf.TensorSpec([None, len(space.skeleton), 3])
    return tf.function(
        space.encode, [joints, tf.TensorSpec([None, 3]), joints], autograph=False
    )
