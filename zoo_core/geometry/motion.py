"""The one type that stands between the file formats and everything else."""

import dataclasses
import math

import numpy as np

from zoo_core.geometry import rotations as rot
from zoo_core.geometry.kinematics import forward_kinematics
from zoo_core.geometry.skeleton import Skeleton


@dataclasses.dataclass(frozen=True, eq=False)
class Motion:
    """One performance of one skeleton.

    Attributes:
        skeleton: The joints and their bone lengths.
        rotations: Local axis-angle rotations, `[time, joint, 3]` in radians. The
            root's is its orientation in the world.
        root_positions: The root's place in the world, `[time, 3]` in mm, y up.
        frame_rate: True frames per second.
        offsets: For a rig whose bones slide, each joint's place in its parent's
            frame, `[time, joint, 3]` in mm. None if the skeleton's offsets hold.
    """

    skeleton: Skeleton
    rotations: np.ndarray
    root_positions: np.ndarray
    frame_rate: float
    offsets: np.ndarray | None = None

    def __post_init__(self) -> None:
        expected = (len(self.root_positions), len(self.skeleton), 3)
        if self.rotations.shape != expected or self.root_positions.shape[1:] != (3,):
            raise ValueError(
                f"Expected rotations [time, {len(self.skeleton)}, 3] and root positions "
                f"[time, 3], got {self.rotations.shape} and {self.root_positions.shape}."
            )
        if not 0 < self.frame_rate < math.inf:
            raise ValueError(f"The frame rate must be positive, not {self.frame_rate}.")

    def __repr__(self) -> str:
        return (
            f"<Motion of {self.skeleton.name}: {len(self.skeleton)} joints, {len(self):,} "
            f"frames at {self.frame_rate:g} fps>"
        )

    @classmethod
    def from_positions(
        cls, skeleton: Skeleton, positions: np.ndarray, frame_rate: float
    ) -> "Motion":
        """A motion whose bones slide to world positions `[time, joint, 3]`."""
        bones = positions - positions[:, np.maximum(skeleton.parents, 0)]
        return cls(skeleton, np.zeros_like(bones), positions[:, 0], frame_rate, bones)

    def __len__(self) -> int:
        return len(self.rotations)

    def __getitem__(self, frames: slice) -> "Motion":
        """A range of frames. A step divides the frame rate."""
        return self._of_frames(frames, self.frame_rate / abs(frames.step or 1))

    def _of_frames(self, frames: slice | list[int], frame_rate: float) -> "Motion":
        offsets = None if self.offsets is None else self.offsets[frames]
        root = self.root_positions[frames]
        return Motion(self.skeleton, self.rotations[frames], root, frame_rate, offsets)

    def held(self, frames: int, frame_rate: float) -> "Motion":
        """Returns a motion that holds the last pose for some frames."""
        return self._of_frames([-1] * frames, frame_rate)

    def thinned(self, frames: int = 200) -> "Motion":
        """Returns at most this many of the frames, evenly spread."""
        return self[:: -(-len(self) // frames)]

    def differs_from_first(self) -> np.ndarray:
        """`[time]`: whether a frame is anything but an exact copy of the first."""
        fields = self.rotations, self.root_positions[:, None], self.offsets
        return np.any([(x != x[0]).any((1, 2)) for x in fields if x is not None], 0)

    def moved(self, shift: np.ndarray) -> "Motion":
        """Returns the motion displaced by a vector `[3]`, or by one per frame `[time, 3]`."""
        return dataclasses.replace(self, root_positions=self.root_positions + shift)

    def turned(self, matrix: np.ndarray) -> "Motion":
        """Returns the whole motion rotated about the origin."""
        # The frames of a long take of bare points share one row of rotations.
        is_shared = (
            self.rotations.size > 1e6 and not np.ptp(self.rotations, axis=0).any()
        )
        rotations = self.rotations[: 1 if is_shared else None].astype(float)
        root = matrix @ rot.axis_angle_to_matrix(rotations[:, 0])
        rotations[:, 0] = rot.matrix_to_axis_angle(root)
        if is_shared:
            rotations = np.broadcast_to(rotations, self.rotations.shape)
        places = self.root_positions @ matrix.T
        return dataclasses.replace(self, rotations=rotations, root_positions=places)

    def scaled(self, factor: float) -> "Motion":
        """The motion with all lengths multiplied, as for another unit."""
        bones = np.multiply(self.skeleton.offsets, factor).tolist()
        skeleton = dataclasses.replace(self.skeleton, offsets=bones)
        offsets = None if self.offsets is None else self.offsets * factor
        root = self.root_positions * factor
        return Motion(skeleton, self.rotations, root, self.frame_rate, offsets)

    def followed_by(self, later: "Motion", *more: "Motion") -> "Motion":
        """Returns this motion with other motions of the same skeleton appended."""
        fields = {
            name: np.concatenate([getattr(each, name) for each in (self, later, *more)])
            for name in ("rotations", "root_positions", "offsets")
            if getattr(self, name) is not None
        }
        return dataclasses.replace(self, **fields)  # type: ignore[arg-type]

    def root_orientation(self, frame: int) -> np.ndarray:
        """The root's rotation in the world at a frame, as a matrix `[3, 3]`."""
        return rot.axis_angle_to_matrix(self.rotations[frame, 0])

    @property
    def travels_below_root(self) -> bool:
        """Whether the body's travel is on the root's one child instead of on the root."""
        if self.offsets is None or self.skeleton.parents.count(0) != 1:
            return False
        size = np.abs(self.skeleton.offsets[2:]).max(initial=0)
        return bool(np.ptp(self.offsets[:, 1], axis=0).max() > 1e-4 * size)

    def rigid(self) -> "Motion":
        """The motion with sliding bones held at their median, and travel on the root."""
        if self.offsets is None:
            return self
        bones, root_positions = np.median(self.offsets, 0), self.root_positions
        bones[0] = 0
        if self.travels_below_root:
            heading = rot.axis_angle_to_quaternion(self.rotations[:, 0])
            root_positions = root_positions + rot.rotate(heading, self.offsets[:, 1])
            bones[1] = 0
        skeleton = dataclasses.replace(self.skeleton, offsets=bones.tolist())
        return Motion(skeleton, self.rotations, root_positions, self.frame_rate)

    def positions(self) -> np.ndarray:
        """World positions of the joints, `[time, joint, 3]` in mm."""
        if (
            self.offsets is not None and not self.rotations[:, 1:].any()
        ):  # Bare positions.
            local = self.skeleton.chains[:, 1:] @ self.offsets[:, 1:]
            if self.rotations.any():
                local = local @ rot.axis_angle_to_matrix(self.rotations[:, 0]).mT
            return local + self.root_positions[:, None]
        matrices = rot.axis_angle_to_matrix(self.rotations)
        local = forward_kinematics(self.skeleton, matrices, self.offsets)
        return local + self.root_positions[:, None]

    def resampled(self, frame_rate: float) -> "Motion":
        """The same motion at another rate, interpolated where frames do not align."""
        stride = frame_stride(self.frame_rate, frame_rate)
        if stride.is_integer():
            return dataclasses.replace(self[:: int(stride)], frame_rate=frame_rate)
        times = np.arange(int((len(self) - 1) / stride + 1e-6) + 1) * stride
        before = times.astype(int)
        after = np.minimum(before + 1, len(self) - 1)
        fraction = (times - before).astype(self.rotations.dtype)[:, None, None]

        def blend(points: np.ndarray) -> np.ndarray:
            return points[before] + fraction * (points[after] - points[before])

        # Many joints of a rig never turn, and a higher rate takes each pair many times.
        turned = self.rotations[before]
        moving = np.flatnonzero(self.rotations.any((0, 2)))
        frames, first, pairs = np.unique(before, return_index=True, return_inverse=True)
        start, end = (self.rotations[n][:, moving] for n in (frames, after[first]))
        turned[:, moving] = rot.interpolate(start, end, fraction, pairs)
        root = blend(self.root_positions[:, None])[:, 0]
        offsets = None if self.offsets is None else blend(self.offsets)
        return Motion(self.skeleton, turned, root, frame_rate, offsets)

    def on(self, skeleton: Skeleton) -> "Motion":
        """Copies the rotations to another skeleton by joint name. Unmatched joints rest."""
        index = {name: joint for joint, name in enumerate(self.skeleton.joint_names)}
        padded = np.pad(self.rotations, [(0, 0), (0, 1), (0, 0)])
        rotations = padded[:, [index.get(name, -1) for name in skeleton.joint_names]]
        return Motion(skeleton, rotations, self.root_positions, self.frame_rate)

    def mirrored(self) -> "Motion":
        """Returns the motion with left and right exchanged, on the same bones."""
        order, flip = list(self.skeleton.mirror_order), np.array([-1, 1, 1], np.int8)
        rotations = self.rotations[:, order] * -flip
        root = self.root_positions * flip
        offsets = None if self.offsets is None else self.offsets[:, order] * flip
        return Motion(self.skeleton, rotations, root, self.frame_rate, offsets)


def frame_stride(recorded_rate: float, wanted_rate: float) -> float:
    """Recorded frames per wanted frame; whole if only a file's rounding says not."""
    stride = recorded_rate / wanted_rate
    return (
        float(round(stride)) if abs(stride - round(stride)) < 2e-4 * stride else stride
    )
