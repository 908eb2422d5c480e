"""All that the core knows of a model, and the rules that every kind of model shares."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from zoo_core.errors import InputError
from zoo_core.geometry import PoseSpace


class Model(Protocol):
    """A Keras `Forecaster`, an ONNX file, or anything else with these members.

    Attributes:
        name: What its forecasts are called.
        space: The meaning of its poses.
        input_frames: The length of the past that it reads.
        output_frames: The horizon that it was made for.
    """

    name: str
    input_frames: int
    output_frames: int

    @property
    def space(self) -> PoseSpace: ...

    def forecast(self, past: np.ndarray, frames: int) -> np.ndarray:
        """Poses `[batch, time, joint, channel]` to the `frames` that follow them."""


def contract(model: Model) -> dict[str, Any]:
    """What a model takes and gives, as JSON values for its card and its exports."""
    space = model.space
    return {
        "input_shape": [None, model.input_frames, *space.shape],
        "output_shape": [None, model.output_frames, *space.shape],
        "representation": space.representation,
        "units": "radians" if space.is_rotational else "mm, y up",
        "root": space.root,
        "frame_rate": space.frame_rate,
        "skeleton": space.skeleton.name,
        "joint_names": list(space.skeleton.joint_names),
    }


def check_past(model: Model, shape: Sequence[int | None]) -> None:
    joints, channels = model.space.shape
    fits = len(shape) == 4 and tuple(shape[2:]) == (joints, channels)
    if not fits or (shape[1] is not None and shape[1] < model.input_frames):
        raise InputError(
            f"This model takes {model.space.representation} of shape [batch, "
            f"{model.input_frames} or more frames, {joints}, {channels}], "
            f"not {list(shape)}."
        )


def checked_past(model: Model, past: np.ndarray) -> np.ndarray:
    """The frames that the model reads, as finite float32."""
    check_past(model, past.shape)
    recent = past[:, -model.input_frames :].astype(np.float32)
    if not np.isfinite(recent).all():
        raise InputError("The past poses hold a NaN or an infinity.")
    return recent


def in_rounds(
    one_round: Callable[[np.ndarray], np.ndarray], past: np.ndarray, frames: int
) -> np.ndarray:
    """Any horizon from a function of one fixed horizon, by feeding its forecast back."""
    poses, length = past, past.shape[1]
    while poses.shape[1] < length + frames:
        poses = np.concatenate([poses, one_round(poses[:, -length:])], 1)
    return poses[:, length : length + frames]
