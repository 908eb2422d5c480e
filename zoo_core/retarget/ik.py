"""Inverse kinematics: turning a rig's joints so that its bones follow directions."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from zoo_core.geometry import Motion, Skeleton, global_rotations
from zoo_core.geometry import rotations as rot

# Scales a direction that only settles the twist which a more important one leaves open.
LESSER = 0.05
_INERTIA = 1e-5  # What no direction settles stays as it was a frame before.
_EYE = np.eye(3)

Aims = Mapping[int, Sequence[np.ndarray]]


class Pose(NamedTuple):
    """One frame of a rig, from which others are reached.

    Attributes:
        skeleton: The rig.
        world: The joints' rotations in the world, `[joint, 3, 3]`.
        offsets: Each joint's place in its parent's frame, `[joint, 3]`.
    """

    skeleton: Skeleton
    world: np.ndarray
    offsets: np.ndarray

    def turned(self, joints: Sequence[int], vectors: np.ndarray) -> np.ndarray:
        """World rotations `[time, joint, 3, 3]`, in which `joints` turn with `vectors`.

        Those are `[time, len(joints), aim, 3]`, and their first frame shows this pose.
        """
        levels, leaders = _levels(self.skeleton.parents, tuple(joints))
        # How each one's world rotation has changed. The last stands for none of them.
        changes = np.empty((len(vectors), len(joints) + 1, 3, 3))
        changes[:, -1] = _EYE
        for level, above in levels:
            carried = changes[:, above]
            changes[:, level] = carried @ _turns(vectors[:, level] @ carried)
        return changes[:, leaders] @ self.world

    def local(self, world: np.ndarray) -> np.ndarray:
        """World rotations `[time, joint, 3, 3]` in their parents' frames."""
        local = world[:, self.skeleton.parents].mT @ world
        local[:, 0] = world[:, 0]
        return local

    def positions(self, world: np.ndarray) -> np.ndarray:
        """`[time, joint, 3]` around the root, for these world rotations."""
        bones = world[:, self.skeleton.parents[1:]] @ self.offsets[1:, :, None]
        return self.skeleton.chains[:, 1:] @ bones[..., 0]

    def root(
        self, world: np.ndarray, anchor: Sequence[int], places: np.ndarray
    ) -> np.ndarray:
        """Where the root is, `[time, 3]`, if the mean of the `anchor` is at `places`."""
        return places - self.positions(world)[:, anchor].sum(1) / len(anchor)


def posed(
    last: Motion,
    aims: Aims,
    anchor: Sequence[int],
    places: np.ndarray,
    frame_rate: float,
) -> Motion:
    """A motion that starts with the frame `last`. Joints without an aim keep their pose.

    Only changes of direction matter, so neither the rest pose nor bone lengths do.

    Args:
        last: One frame.
        aims: For some joints, vectors `[time, 3]` that each is to turn with.
        anchor: Joints whose mean position is to follow `places`, `[time, 3]`.
        places: See `anchor`. The first is where it is in `last`.
        frame_rate: That of the aims.
    """
    skeleton, frames = last.skeleton, len(places)
    joints = [joint for joint in sorted(aims) if skeleton.axes[joint]]
    most = max(map(len, aims.values()), default=1)
    vectors = np.zeros((frames, len(joints), most, 3))
    for column, joint in enumerate(joints):
        vectors[:, column, : len(aims[joint])] = np.stack(aims[joint], 1)

    local = rot.axis_angle_to_matrix(last.rotations[0].astype(float))
    offsets = np.array(skeleton.offsets) if last.offsets is None else last.offsets[0]
    pose = Pose(skeleton, global_rotations(skeleton, local), offsets)
    world = pose.turned(joints, vectors)
    rotations = np.tile(rot.matrix_to_axis_angle(local), (frames, 1, 1))
    rotations[:, joints] = rot.matrix_to_axis_angle(pose.local(world)[:, joints])
    return dataclasses.replace(
        last.held(frames, frame_rate),
        rotations=rotations,
        root_positions=pose.root(world, anchor, places),
    )


def following(last: Motion, positions: np.ndarray, frame_rate: float) -> Motion:
    """Poses any rig after `positions` `[time, joint, 3]`, the first of which show `last`."""
    aims: dict[int, list[np.ndarray]] = {}
    bones = positions - positions[:, np.maximum(last.skeleton.parents, 0)]
    lengths = np.linalg.norm(bones[0], axis=-1)
    for joint in np.flatnonzero(lengths > 1e-3 * lengths.max()).tolist():
        aims.setdefault(last.skeleton.parents[joint], []).append(unit(bones[:, joint]))
    return posed(last, aims, [0], positions[:, 0], frame_rate)


def unit(vectors: np.ndarray) -> np.ndarray:
    """Directions; zero stays zero."""
    return vectors / np.maximum(np.sqrt(np.vecdot(vectors, vectors)), 1e-12)[..., None]


@functools.lru_cache(maxsize=16)
def _levels(
    parents: tuple[int, ...], joints: tuple[int, ...]
) -> tuple[list[tuple[np.ndarray, np.ndarray]], np.ndarray]:
    """The order in which to turn `joints`, as indices into them; -1 stands for none.

    Returns:
        For each level, those on it and the one above each. And for every joint of the
        rig, the nearest one that it turns with.
    """
    leaders = np.full(len(parents) + 1, -1)
    above, depths = np.full(len(joints), -1), np.full(len(joints) + 1, -1)
    for joint, parent in enumerate(parents):
        leaders[joint] = leaders[parent]
        if joint in joints:
            leaders[joint] = index = joints.index(joint)
            above[index], depths[index] = leaders[parent], depths[leaders[parent]] + 1
    levels = [np.flatnonzero(depths == depth) for depth in range(depths.max() + 1)]
    return [(level, above[level]) for level in levels], leaders[:-1]


def _turns(vectors: np.ndarray) -> np.ndarray:
    """The rotations `[time, joint, 3, 3]` that best carry `vectors[0]` to each frame's.

    `vectors` are `[time, joint, aim, 3]`. Each frame starts from the one before.
    """
    first, directions = vectors[0], unit(vectors)
    turns = np.empty((*vectors.shape[:2], 3, 3))
    turns[0] = _EYE
    for t in range(1, len(vectors)):
        # A lesser direction that points back is let go: better an overstretched knee
        # than a thigh that spins.
        before = directions[0] @ turns[t - 1].mT
        agreement = np.maximum(np.vecdot(before, directions[t]), 0)
        agreement[:, 0] = 1
        pull = (vectors[t].mT * agreement[:, None]) @ first + _INERTIA * turns[t - 1]
        u, _, v = np.linalg.svd(pull)
        u[..., -1] *= np.sign(np.linalg.det(u @ v))[:, None]
        turns[t] = u @ v
    return turns
