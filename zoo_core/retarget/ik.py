"""Inverse kinematics: turning a rig's joints so that its bones follow directions."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from zoo_core.geometry import Motion, global_rotations
from zoo_core.geometry import rotations as rot

# Scales a direction that only settles the twist which a more important one leaves open.
LESSER = 0.05
_INERTIA = 1e-5  # What no direction settles stays as it was a frame before.

Aims = Mapping[int, Sequence[np.ndarray]]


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
    local = rot.axis_angle_to_matrix(last.rotations[0].astype(float))
    world = global_rotations(skeleton, local)
    turned = [joint for joint in sorted(aims) if skeleton.axes[joint]]
    above = {j: [a for a in skeleton.ancestors(j) if a in turned] for j in turned}
    # How each joint's world rotation has changed since `last`; -1 stands for none above.
    changes = {-1: np.tile(np.eye(3), (frames, 1, 1))}
    matrices = np.empty((frames, len(skeleton), 3, 3))
    for depth in sorted({len(chain) for chain in above.values()}):
        level = [joint for joint in turned if len(above[joint]) == depth]
        carried = np.stack([changes[[*above[joint], -1][0]] for joint in level], 1)
        vectors = np.zeros((frames, len(level), max(len(aims[j]) for j in level), 3))
        for column, joint in enumerate(level):
            vectors[:, column, : len(aims[joint])] = np.stack(aims[joint], 1)
        own = _turns(vectors @ carried)
        for column, joint in enumerate(level):
            axes = world[skeleton.parents[joint]] if joint else np.eye(3)
            matrices[:, joint] = axes.T @ own[:, column] @ world[joint]
            changes[joint] = carried[:, column] @ own[:, column]

    rotations = np.tile(rot.matrix_to_axis_angle(local), (frames, 1, 1))
    rotations[:, turned] = rot.matrix_to_axis_angle(matrices[:, turned])
    motion = dataclasses.replace(last.held(frames, frame_rate), rotations=rotations)
    return motion.moved(places - motion.positions()[:, anchor].mean(1))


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


def _turns(vectors: np.ndarray) -> np.ndarray:
    """The rotations `[time, joint, 3, 3]` that best carry `vectors[0]` to each frame's.

    `vectors` are `[time, joint, aim, 3]`. Each frame starts from the one before.
    """
    first, directions = vectors[0], unit(vectors)
    turns = np.tile(np.eye(3), (*vectors.shape[:2], 1, 1))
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
