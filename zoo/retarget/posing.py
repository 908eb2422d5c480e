"""Inverse kinematics: turning a rig's joints so that its bones follow directions."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from zoo.geometry import Motion, global_rotations
from zoo.geometry import rotations as rot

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
    local = rot.axis_angle_to_matrix(last.rotations[0].astype(float)).numpy()
    world = global_rotations(skeleton, local).numpy()
    still = np.tile(np.eye(3), (frames, 1, 1))
    changes: list[np.ndarray] = []
    matrices = np.tile(local, (frames, 1, 1, 1))
    for joint, parent in enumerate(skeleton.parents):
        carried = changes[parent] if joint else still
        if joint in aims and skeleton.axes[joint]:
            own = _turns(np.stack(aims[joint], 1) @ carried)
            axes = world[parent] if joint else np.eye(3)
            matrices[:, joint] = axes.T @ own @ world[joint]
            carried = carried @ own
        changes.append(carried)

    motion = dataclasses.replace(
        last.held(frames, frame_rate),
        rotations=rot.matrix_to_axis_angle(matrices).numpy(),
    )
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
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


def _turns(vectors: np.ndarray) -> np.ndarray:
    """The rotations `[time, 3, 3]` that best carry `vectors[0]` to each frame's."""
    turns = [np.eye(3)]
    for wanted in vectors[1:]:
        # A lesser direction that points back is let go: better an overstretched knee
        # than a thigh that spins.
        agreement = (unit(vectors[0] @ turns[-1].T) * unit(wanted)).sum(-1).clip(0)
        agreement[0] = 1
        u, _, v = np.linalg.svd(
            (wanted.T * agreement) @ vectors[0] + _INERTIA * turns[-1]
        )
        u[:, -1] *= np.sign(np.linalg.det(u @ v))
        turns.append(u @ v)
    return np.stack(turns)
