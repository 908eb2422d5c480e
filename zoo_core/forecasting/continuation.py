"""Running one model on a motion: through the common body, or on its own skeleton."""

import dataclasses
import math

import numpy as np

from zoo_core.errors import InputError
from zoo_core.forecasting.onwards import keeping_pace
from zoo_core.geometry import Motion, global_rotations
from zoo_core.geometry import rotations as rot
from zoo_core.model import Model
from zoo_core.retarget import Humanoid, feet, posing
from zoo_core.retarget.humanoid import BODY, since_last_cut

MIN_PAST_SECONDS = 0.2
_FLOOR_SECONDS = 3.0  # The floor is the lowest that a foot has been in this time.
# A point this near the hips that stirs less than this is fixed. So are hips at the origin.
_PELVIS_MM, _FIXED_MM, _ORIGIN_MM = 250.0, 0.02, 15.0
_SOFT_FLOOR_MM = 8.0  # Less is not worth posing the rig again.


def through_body(
    model: Model, past: Motion, frames: int, humanoid: Humanoid, up: str
) -> Motion:
    """The `frames` after `past`, from a model of the common body."""
    check_body_model(model)
    rate = model.space.frame_rate
    _check_length(past, MIN_PAST_SECONDS, model)
    positions = recent(past, model).positions()
    points = humanoid.points(positions)
    standard, origin = humanoid.to_standard(points, up), points[-1, 0]
    seen = since_last_cut((points - origin) @ standard, rate)
    future = body_future(model, seen, _model_frames(model, past, frames))

    def on_rig(future: np.ndarray) -> Motion:
        return humanoid.posed(past, future @ np.linalg.inv(standard) + origin, rate)

    def soles(motion: Motion) -> np.ndarray:
        """`[time, leg]`: the height of each foot's lowest joint on the rig."""
        heights = (motion.positions() - origin) @ standard[:, 1]
        return np.stack([heights[:, foot].min(1) for foot in humanoid.feet], 1)

    # Only for a model that was trained to: the others keep the forecasts they had.
    anchor, fixed = _fixed_anchor(positions, humanoid, standard)
    if fixed.any() or not getattr(model, "plants_feet", False):
        motion = on_rig(future)
    else:
        motion = on_rig(future := feet.planted(seen, future, rate))
        floor = soles(past[::-1][: round(_FLOOR_SECONDS * past.frame_rate)].thinned(60))
        depths = np.maximum(
            min(floor.min(), soles(motion[:1]).min()) - soles(motion), 0
        )
        if depths.max() > _SOFT_FLOOR_MM and not feet.descends(seen, rate):
            motion = on_rig(feet.with_feet_moved(future, depths[..., None] * [0, 1, 0]))
    if fixed.any():
        places = motion.positions()[:, anchor].mean(1) @ standard
        motion = motion.moved((places[0] - places) * fixed @ np.linalg.inv(standard))
    return _continuing(motion, past, frames, humanoid.trunk.get("pelvis", 0))


def check_body_model(model: Model) -> None:
    if not (uses_body(model) and model.space.root == "world"):
        raise InputError(
            f"'{model.name}' is no model of the common body with root=world."
        )


def body_future(model: Model, seen: np.ndarray, frames: int) -> np.ndarray:
    """The last of the standard body's poses `[time, 17, 3]`, and the frames after it."""
    past = padded(model, seen)
    # The models from before feet were planted keep the long forecasts that they had.
    if frames > model.output_frames and getattr(model, "plants_feet", False):
        return np.concatenate([seen[-1:], keeping_pace(model, past, frames)])
    return np.concatenate([seen[-1:], model.forecast(past[None], frames)[0]])


def padded(model: Model, seen: np.ndarray) -> np.ndarray:
    """A model of the body has learned to do with a short past whose start is repeated."""
    return seen[np.maximum(np.arange(len(seen) - model.input_frames, len(seen)), 0)]


def _fixed_anchor(
    positions: np.ndarray, humanoid: Humanoid, standard: np.ndarray
) -> tuple[list[int], np.ndarray]:
    """For input without travel: the joints that stay put, and along which of x, y and z."""
    skeleton, pelvis = humanoid.skeleton, humanoid.trunk.get("pelvis", 0)
    positions = positions @ standard
    hips = [humanoid.joints["left_hip"], humanoid.joints["right_hip"]]
    middle = positions[:, hips].mean(1)
    if np.ptp(positions, axis=0).max() > _ORIGIN_MM:  # Else nothing moves at all.
        if np.abs(middle).max() < _ORIGIN_MM:
            return hips, np.ones(3, bool)
        near = np.linalg.norm(positions - middle[:, None], axis=-1).max(0) < _PELVIS_MM
        own = [
            j
            for j in np.flatnonzero(near).tolist()
            if pelvis in (j, *skeleton.ancestors(j))
        ]
        for anchor in hips, *([joint] for joint in own):
            fixed = np.ptp(positions[:, anchor].mean(1), axis=0) < _FIXED_MM
            if fixed[0] and fixed[2]:
                return anchor, fixed
    return hips, np.zeros(3, bool)


def on_own_skeleton(model: Model, past: Motion, frames: int) -> Motion:
    """The `frames` after `past`, from a model of that very rig."""
    space, poses = model.space, poses_for(model, past)
    future = model.forecast(poses[None], _model_frames(model, past, frames))[0]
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


def poses_for(model: Model, past: Motion) -> np.ndarray:
    """The end of a motion on the model's skeleton, as the model takes it."""
    _check_length(past, (model.input_frames - 1) / model.space.frame_rate, model)
    rigid = recent(past, model, model.space.has_increments).rigid()
    poses = model.space.poses_of(rigid)[-model.input_frames :]
    return poses if model.space.is_rotational else poses * _scale(model, rigid)


def uses_body(model: Model) -> bool:
    return model.space.skeleton.has_joints_of(BODY)


def _scale(model: Model, motion: Motion) -> float:
    """From the motion's units to the model's."""
    ours, theirs = (
        np.linalg.norm(skeleton.offsets[1:], axis=-1).sum()
        for skeleton in (model.space.skeleton, motion.skeleton)
    )
    return float(ours / theirs)


def _check_length(past: Motion, seconds: float, model: Model) -> None:
    if (len(past) - 1) / past.frame_rate < seconds - 1e-6:
        needed = math.ceil(seconds * past.frame_rate - 1e-6) + 1
        raise InputError(
            f"The past is too short: {len(past)} frame(s) at {past.frame_rate:g} fps, "
            f"where {model.name} needs {needed} ({seconds:.2f} s). Use a longer clip, or "
            "a later --at."
        )


def recent(past: Motion, model: Model, extra: int = 0) -> Motion:
    """At most the frames that the model reads, at its rate, ending on the last one."""
    count, rate = model.input_frames + extra, model.space.frame_rate
    backwards = past[::-1][: math.ceil(count * past.frame_rate / rate) + 1]
    return backwards.resampled(rate)[:count][::-1]


def _model_frames(model: Model, past: Motion, frames: int) -> int:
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
    axes = turns[:, skeleton.parents[carrier]]
    future.offsets[:, carrier] += np.einsum("tab,ta->tb", axes, travel)
    return future.moved(-travel)
