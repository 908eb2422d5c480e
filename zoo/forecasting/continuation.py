"""Running one model on a motion: through the common body, or on its own skeleton."""

import dataclasses
import math

import numpy as np

from zoo.errors import InputError
from zoo.geometry import Motion, global_rotations
from zoo.geometry import rotations as rot
from zoo.models import Forecaster
from zoo.models.inference import forecast
from zoo.retarget import Humanoid, posing
from zoo.retarget.humanoid import BODY

MIN_PAST_SECONDS = 0.2


def through_body(
    model: Forecaster, past: Motion, frames: int, humanoid: Humanoid, up: str
) -> Motion:
    """The `frames` after `past`, from a model of the common body."""
    if model.space.root != "world":
        raise InputError(
            f"A model of the common body needs root=world: '{model.name}'."
        )
    rate = model.space.frame_rate
    _check_length(past, MIN_PAST_SECONDS, model)
    points = humanoid.points(_recent(past, model).positions())
    standard, origin = humanoid.to_standard(points, up), points[-1, 0]
    poses = _since_last_cut((points - origin) @ standard, rate)
    # Such a model has learned to do with a short past that is padded in this way.
    poses = np.pad(
        poses, [(model.input_frames - len(poses), 0), (0, 0), (0, 0)], "edge"
    )
    future = forecast(model, poses, _model_frames(model, past, frames))
    points = np.concatenate([points[-1:], future @ np.linalg.inv(standard) + origin])
    return _continuing(
        humanoid.posed(past, points, rate),
        past,
        frames,
        humanoid.trunk.get("pelvis", 0),
    )


def on_own_skeleton(model: Forecaster, past: Motion, frames: int) -> Motion:
    """The `frames` after `past`, from a model of that very rig."""
    space, poses = model.space, poses_for(model, past)
    future = forecast(model, poses, _model_frames(model, past, frames))
    rigid = past[-round(past.frame_rate / 2) - 1 :].rigid()
    pace = np.diff(rigid.root_positions, axis=0).mean(0) * past.frame_rate
    travel = pace * np.arange(len(future) + 1)[:, None] / space.frame_rate
    if space.is_rotational:
        rotations = np.concatenate([past.rotations[-1:], space.to_axis_angle(future)])
        if space.root != "oriented":
            rotations[:, 0] = rotations[0, 0]
    else:
        moves = np.pad(future - poses[-1], [(1, 0), (0, 0), (0, 0)]) / _scale(
            model, rigid
        )
        if space.root == "fixed":
            moves = moves @ past.root_orientation(-1).T
        travel = moves[:, 0] if space.root == "world" else travel
        positions = rigid[-1:].positions() + moves
        rotations = posing.following(rigid[-1:], positions, space.frame_rate).rotations
    held = past.held(len(rotations), space.frame_rate)
    motion = dataclasses.replace(held, rotations=rotations).moved(travel)
    return _continuing(motion, past, frames, int(past.travels_below_root))


def poses_for(model: Forecaster, past: Motion) -> np.ndarray:
    """The end of a motion on the model's skeleton, as the model takes it."""
    _check_length(past, (model.input_frames - 1) / model.space.frame_rate, model)
    recent = _recent(past, model, model.space.has_increments).rigid()
    poses = model.space.poses_of(recent)[-model.input_frames :]
    return poses if model.space.is_rotational else poses * _scale(model, recent)


def uses_body(model: Forecaster) -> bool:
    return model.space.skeleton.has_joints_of(BODY)


def _scale(model: Forecaster, motion: Motion) -> float:
    """From the motion's units to the model's."""
    ours, theirs = (
        np.linalg.norm(skeleton.offsets[1:], axis=-1).sum()
        for skeleton in (model.space.skeleton, motion.skeleton)
    )
    return float(ours / theirs)


def _check_length(past: Motion, seconds: float, model: Forecaster) -> None:
    if (len(past) - 1) / past.frame_rate < seconds - 1e-6:
        needed = math.ceil(seconds * past.frame_rate - 1e-6) + 1
        raise InputError(
            f"The past is too short: {len(past)} frame(s) at {past.frame_rate:g} fps, "
            f"where {model.name} needs {needed} ({seconds:.2f} s). Use a longer clip, or "
            "a later --at."
        )


def _recent(past: Motion, model: Forecaster, extra: int = 0) -> Motion:
    """At most the frames that the model reads, at its rate, ending on the last one."""
    count, rate = model.input_frames + extra, model.space.frame_rate
    backwards = past[::-1][: math.ceil(count * past.frame_rate / rate) + 1]
    return backwards.resampled(rate)[:count][::-1]


def _since_last_cut(poses: np.ndarray, frame_rate: float) -> np.ndarray:
    """Leaves out what precedes a jump that no body makes, as from a leading T-pose."""
    steps = np.linalg.norm(np.diff(poses, axis=0), axis=-1).mean(-1) * frame_rate
    cuts = np.flatnonzero(steps[:-1] > 3000 + 3 * np.median([0, *steps]))  # mm per s.
    return poses[cuts[-1] + 1 :] if len(cuts) else poses


def _model_frames(model: Forecaster, past: Motion, frames: int) -> int:
    return math.ceil(frames * model.space.frame_rate / past.frame_rate * (1 + 1e-3))


def _continuing(motion: Motion, past: Motion, frames: int, pelvis: int) -> Motion:
    """A motion that starts with the last frame of `past`, in the form of `past`."""
    future, skeleton = motion.resampled(past.frame_rate)[1 : frames + 1], past.skeleton
    if (
        past.offsets is None
        or future.offsets is None
        or np.ptp(past.root_positions, axis=0).any()
    ):
        return future
    # A rig that leaves its root behind travels on the pelvis, or on a handle above that.
    travelled = np.ptp(past.offsets, axis=0).max(-1)
    carrier = max(
        [*skeleton.ancestors(pelvis), pelvis], key=lambda joint: travelled[joint]
    )
    if not (carrier and travelled[carrier]):
        return future
    travel = future.root_positions - past.root_positions[-1]
    turns = global_rotations(skeleton, rot.axis_angle_to_matrix(future.rotations))
    axes = turns.numpy()[:, skeleton.parents[carrier]]
    future.offsets[:, carrier] += np.einsum("tab,ta->tb", axes, travel)
    return future.moved(-travel)
