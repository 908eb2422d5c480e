"""What the numbers of a pose array mean."""

import dataclasses
from typing import Any

import numpy as np

from zoo_core.geometry import rotations as rot
from zoo_core.geometry.arrays import Array, namespace
from zoo_core.geometry.kinematics import forward_kinematics
from zoo_core.geometry.motion import Motion
from zoo_core.geometry.skeleton import Skeleton

CHANNELS = {"positions": 3, "axis_angle": 3, "quaternion": 4, "matrix": 9}
_ROOTS = {
    "positions": ("fixed", "oriented", "world"),
    "axis_angle": ("fixed", "oriented", "turns", "steps"),
    "quaternion": ("fixed", "oriented", "turns"),
    "matrix": ("fixed", "oriented", "turns"),
}


@dataclasses.dataclass(frozen=True, eq=False)
class PoseSpace:
    """The meaning of poses `[..., time, joint, channel]`.

    Attributes:
        skeleton: The joints.
        representation: "positions" (mm from the root), or local rotations as
            "axis_angle", "quaternion" or "matrix" (nine entries, row by row).
        frame_rate: True frames per second.
        root: What a pose keeps of the root. "fixed" removes its orientation and travel.
            "oriented" keeps its orientation. "world" keeps both, and is for positions only.
            "turns" gives its turn since the frame before, and is for rotations only.
            "steps" is like "turns", for axis-angle only, and adds a last row with the
            root's step since the frame before, in its own axes and in mm.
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

    # Written out, so that a subclass equals the plain space of the same meaning.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, PoseSpace) and self._meaning == other._meaning

    def __hash__(self) -> int:
        return hash(self._meaning)

    @property
    def _meaning(self) -> tuple[Any, ...]:
        return self.skeleton, self.representation, self.frame_rate, self.root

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
        if self.root == "world" and motion.skeleton.parents == self.skeleton.parents:
            return motion.positions().astype(np.float32)
        bones = [motion.skeleton.offsets] if motion.offsets is None else motion.offsets
        fields = motion.rotations, motion.root_positions, bones
        # That order is the fast one for a long clip: see `arrays`.
        in_order = (np.asarray(field, np.float32, order="F") for field in fields)
        return np.ascontiguousarray(PoseSpace.encode(self, *in_order))

    def encode(
        self,
        rotations: Array,
        root_positions: Array,
        offsets: Array | None = None,
    ) -> Array:
        """Poses from the fields of a `Motion`, with any leading axes.

        The first frame's increments are zero. Only "steps" and "world" read
        `root_positions`.
        """
        xp = namespace(rotations)
        root, others = rotations[..., :1, :], rotations[..., 1:, :]
        extra_rows = []
        if self.root == "fixed":
            root = xp.zeros_like(root)
        elif self.has_increments:
            heading = rot.axis_angle_to_quaternion(root)
            undo = rot.conjugate(rot.delayed(heading))
            root = rot.quaternion_to_axis_angle(rot.multiply(undo, heading))
            if self.root == "steps":
                place = root_positions[..., None, :]
                extra_rows = [rot.rotate(undo, place - rot.delayed(place))]
        vectors = xp.concat([root, others, *extra_rows], axis=-2)
        if self.representation == "axis_angle":
            return vectors
        if self.representation == "quaternion":
            return rot.make_continuous(rot.axis_angle_to_quaternion(vectors))
        matrices = rot.axis_angle_to_matrix(vectors)
        if self.representation == "matrix":
            return xp.concat(xp.unstack(matrices, axis=-2), axis=-1)
        positions = forward_kinematics(self.skeleton, matrices, offsets)
        if self.root == "world":
            return positions + root_positions[..., None, :]
        return positions

    def to_axis_angle(self, poses: Array) -> Array:
        """The nearest true rotations `[..., joint, 3]` to rotational poses."""
        if not self.is_rotational:
            raise ValueError("Joint positions do not determine joint rotations.")
        if self.representation == "quaternion":
            return rot.quaternion_to_axis_angle(poses)
        if self.representation == "matrix":
            return rot.matrix_to_axis_angle(rot.nearest_rotation(rot.from_rows(poses)))
        return poses[..., : len(self.skeleton), :]
