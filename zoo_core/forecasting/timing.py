"""Between a clip's frames and a model's, which may differ in rate."""

import dataclasses
import math

import numpy as np

from zoo_core.errors import InputError
from zoo_core.geometry import Motion, global_rotations
from zoo_core.geometry import rotations as rot
from zoo_core.runtime import Model


def check_length(past: Motion, seconds: float, model: Model) -> None:
    if (len(past) - 1) / past.frame_rate < seconds - 1e-6:
        needed = math.ceil(seconds * past.frame_rate - 1e-6) + 1
        raise InputError(
            f"The past is too short: {len(past)} frame(s) at {past.frame_rate:g} fps, "
            f"where {model.name} needs {needed} ({seconds:.2f} s). Use a longer clip, or "
            "a later `at`."
        )


def recent(past: Motion, model: Model, extra: int = 0) -> Motion:
    """At most the frames that the model reads, at its rate, ending on the last one."""
    count = model.input_frames + extra
    rate = model.space.frame_rate
    backwards = past[::-1][: math.ceil(count * past.frame_rate / rate) + 1]
    return backwards.resampled(rate)[:count][::-1]


def since_first_move(past: Motion) -> Motion:
    """Without the frames that only hold the first pose, as before a glTF's first key."""
    start = past[: round(120 * past.frame_rate)]
    return past[max(int(start.differs_from_first().argmax()) - 1, 0) :]


def model_frames(model: Model, past: Motion, frames: int) -> int:
    """How many of the model's frames cover `frames` of the clip's."""
    return math.ceil(frames * model.space.frame_rate / past.frame_rate * (1 + 1e-3))


def continuing(motion: Motion, past: Motion, frames: int, pelvis: int) -> Motion:
    """A motion that starts with the last frame of `past`, in the form of `past`."""
    future = motion.resampled(past.frame_rate)[1 : frames + 1]
    skeleton = past.skeleton
    root_travels = np.ptp(past.root_positions, axis=0).any()
    if past.offsets is None or future.offsets is None or root_travels:
        return future
    # A rig that leaves its root behind travels on the pelvis, or on a handle above that.
    travelled = np.ptp(past.offsets, axis=0).max(-1)
    mover = max([*skeleton.ancestors(pelvis), pelvis], key=travelled.__getitem__)
    if not (mover and travelled[mover]):
        return future
    travel = future.root_positions - past.root_positions[-1]
    turns = global_rotations(skeleton, rot.axis_angle_to_matrix(future.rotations))
    axes = turns[:, skeleton.parents[mover]]
    offsets = future.offsets.copy()  # Futures that were fitted together share theirs.
    offsets[:, mover] += np.einsum("tab,ta->tb", axes, travel)
    return dataclasses.replace(future, offsets=offsets).moved(-travel)
