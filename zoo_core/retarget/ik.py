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
    """A pose of a rig, from which others are reached. Its arrays may have leading axes.

    Attributes:
        skeleton: The rig.
        world: The joints' rotations in the world, `[..., joint, 3, 3]`.
        offsets: Each joint's place in its parent's frame, `[..., joint, 3]`.
    """

    skeleton: Skeleton
    world: np.ndarray
    offsets: np.ndarray

    @classmethod
    def of(cls, motions: Sequence[Motion], joints: Sequence[int] = ()) -> "Pose":
        """With the leading axes `[time, motion]`.

        With `joints`, it is of `Skeleton.leading_to` them: a hand's fingers cost as much as
        the rest of a body.
        """
        skeleton = motions[0].skeleton
        skeleton, kept = skeleton.leading_to(joints or range(len(skeleton)))
        rotations = np.stack(
            [each.rotations[:, kept] for each in motions], 1, dtype=float
        )
        world = global_rotations(skeleton, rot.axis_angle_to_matrix(rotations))
        sliding = [
            each.offsets[:, kept] for each in motions if each.offsets is not None
        ]
        offsets = np.stack(sliding, 1) if sliding else np.array(skeleton.offsets)
        return cls(skeleton, world, offsets)

    def turned(
        self,
        joints: Sequence[int],
        vectors: np.ndarray,
        starts: np.ndarray | None = None,
    ) -> np.ndarray:
        """World rotations `[time, ..., joint, 3, 3]`, in which `joints` turn with `vectors`.

        Those are `[time, ..., len(joints), aim, 3]`, and their first frame shows this pose.
        If the pose itself changes with time, `starts` are the same vectors on it.
        """
        levels, leaders = _levels(self.skeleton.parents, tuple(joints))
        # How each one's world rotation has changed. The last stands for none of them.
        changes = np.empty((*vectors.shape[:-3], len(joints) + 1, 3, 3))
        changes[..., -1, :, :] = _EYE
        starts = vectors[:1] if starts is None else starts
        for level, above in levels:
            carried = changes[..., above, :, :]
            turns = _turns(
                starts[..., level, :, :], vectors[..., level, :, :] @ carried
            )
            changes[..., level, :, :] = carried @ turns
        return changes[..., leaders, :, :] @ self.world

    def local(self, world: np.ndarray) -> np.ndarray:
        """World rotations `[..., joint, 3, 3]` in their parents' frames."""
        local = world[..., self.skeleton.parents, :, :].mT @ world
        local[..., 0, :, :] = world[..., 0, :, :]
        return local

    def positions(self, world: np.ndarray) -> np.ndarray:
        """`[..., joint, 3]` around the root, for these world rotations."""
        frames = world[..., self.skeleton.parents[1:], :, :]
        bones = np.matvec(frames, self.offsets[..., 1:, :])
        return self.skeleton.chains[:, 1:] @ bones

    def root(
        self, world: np.ndarray, anchor: Sequence[int], places: np.ndarray
    ) -> np.ndarray:
        """Where the root is, `[..., 3]`, if the mean of the `anchor` is at `places`."""
        return places - self.positions(world)[..., anchor, :].sum(-2) / len(anchor)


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
    joints = [joint for joint in sorted(aims) if last.skeleton.axes[joint]]
    most = max(map(len, aims.values()), default=1)
    vectors = np.zeros((len(places), 1, len(joints), most, 3))
    for column, joint in enumerate(joints):
        vectors[:, 0, column, : len(aims[joint])] = np.stack(aims[joint], 1)
    pose = Pose.of([last])
    world = pose.turned(joints, vectors)
    roots = pose.root(world, anchor, places[:, None])
    held = last.held(len(places), frame_rate)
    return with_turns([held], joints, pose.local(world)[:, :, joints], roots)[0]


def with_turns(
    motions: Sequence[Motion],
    joints: Sequence[int],
    local: np.ndarray,
    roots: np.ndarray,
) -> list[Motion]:
    """With new rotations `[time, motion, len(joints), 3, 3]` and roots `[time, motion, 3]`."""
    rotations = np.array([each.rotations for each in motions], float)
    rotations[:, :, joints] = rot.matrix_to_axis_angle(local).swapaxes(0, 1)
    return [
        dataclasses.replace(motion, rotations=turns, root_positions=root)
        for motion, turns, root in zip(
            motions, rotations, roots.swapaxes(0, 1), strict=True
        )
    ]


def joint_positions(motions: Sequence[Motion], joints: Sequence[int]) -> np.ndarray:
    """`[time, motion, len(joints), 3]`: some joints' places in the world."""
    _, kept = motions[0].skeleton.leading_to(joints)
    pose = Pose.of(motions, joints)
    roots = np.stack([each.root_positions for each in motions], 1)
    return (
        pose.positions(pose.world)[:, :, np.searchsorted(kept, joints)]
        + roots[:, :, None]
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


def _turns(starts: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The rotations `[time, ..., 3, 3]` that best carry `starts` to `vectors`.

    Both are `[time, ..., aim, 3]`, and equal at first. One frame of `starts` stands for all.
    Each frame's rotation starts from the one before.
    """
    directions, firsts = unit(vectors), unit(starts)
    turns = np.empty((*vectors.shape[:-2], 3, 3))
    turns[0] = _EYE
    for t in range(1, len(vectors)):
        s = min(t, len(starts) - 1)
        # A lesser direction that points back is let go: better an overstretched knee
        # than a thigh that spins.
        before = firsts[s] @ turns[t - 1].mT
        agreement = np.maximum(np.vecdot(before, directions[t]), 0)
        agreement[..., 0] = 1
        pull = (vectors[t].mT * agreement[..., None, :]) @ starts[s]
        u, _, v = np.linalg.svd(pull + _INERTIA * turns[t - 1])
        u[..., -1] *= np.sign(np.linalg.det(u @ v))[..., None]
        turns[t] = u @ v
    return turns
