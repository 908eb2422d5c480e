"""Running a model that was trained on the clip's very skeleton."""

import dataclasses

import numpy as np

from zoo_core.forecasting import timing
from zoo_core.geometry import Motion
from zoo_core.retarget import ik
from zoo_core.runtime import matching
from zoo_core.runtime.model import Model, WithLabels


def on_own_skeleton(model: Model, past: Motion, frames: int) -> Motion:
    """The `frames` after `past`, from a model of that very rig."""
    matching.check_skeleton(model, past.skeleton, "this rig")
    space = model.space
    poses = poses_for(model, past)
    future = model.forecast(poses[None], timing.model_frames(model, past, frames))[0]
    rigid = past[-round(past.frame_rate / 2) - 1 :].rigid()
    pace = np.diff(rigid.root_positions, axis=0).mean(0) * past.frame_rate
    travel = pace * np.arange(len(future) + 1)[:, None] / space.frame_rate
    if space.is_rotational:
        rotations = np.concatenate([past.rotations[-1:], space.to_axis_angle(future)])
        if space.root != "oriented":
            rotations[:, 0] = rotations[0, 0]
    else:
        moves = np.pad(future - poses[-1], [(1, 0), (0, 0), (0, 0)])
        moves = moves / _scale(model, rigid)
        if space.root == "fixed":
            moves = moves @ past.root_orientation(-1).T
        travel = moves[:, 0] if space.root == "world" else travel
        positions = rigid[-1:].positions() + moves
        rotations = ik.following(rigid[-1:], positions, space.frame_rate).rotations
    held = past.held(len(rotations), space.frame_rate)
    motion = dataclasses.replace(held, rotations=rotations).moved(travel)
    return timing.continuing(motion, past, frames, int(past.travels_below_root))


def poses_for(model: Model, past: Motion) -> np.ndarray:
    """The end of a motion on the model's skeleton, as the model takes it."""
    timing.check_length(past, (model.input_frames - 1) / model.space.frame_rate, model)
    rigid = timing.recent(past, model, model.space.has_increments).rigid()
    poses = model.space.poses_of(rigid)[-model.input_frames :]
    return poses if model.space.is_rotational else poses * _scale(model, rigid)


def labels_for(model: WithLabels, past: Motion, frames: int) -> np.ndarray:
    """A symbolic model's label for each of the `frames` after `past`."""
    stride = model.space.frame_rate / past.frame_rate
    ticks = np.ceil(np.arange(1, frames + 1) * stride - 1e-6).astype(int)
    labels = model.labels(poses_for(model, past)[None], int(ticks[-1]))
    return np.asarray(labels)[0, -ticks[-1] :][ticks - 1]


def _scale(model: Model, motion: Motion) -> float:
    """From the motion's units to the model's."""
    ours, theirs = (
        np.linalg.norm(skeleton.offsets[1:], axis=-1).sum()
        for skeleton in (model.space.skeleton, motion.skeleton)
    )
    return float(ours / theirs)
