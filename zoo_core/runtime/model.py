"""All that the core asks of a model, and the rules that every kind of model shares."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple, Protocol, TypeGuard

import numpy as np

from zoo_core.errors import InputError
from zoo_core.geometry import PoseSpace

MAX_FUTURES = 1000
FROM_KERAS = 'zoo.from_keras(network, skeleton="h36m", frame_rate=25)'


class Model(Protocol):
    """A Keras `Forecaster`, an ONNX file, or anything else with these members.

    A model may also have the attributes that `Abilities` lists.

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


class Abilities(NamedTuple):
    """The optional attributes of a model, with the value of each where it is missing.

    Attributes:
        future_count: How many futures it predicts. Above 1, it is a `ManyFutures`.
        noise_size: The length of the noise that it draws a future from, as a `Sampling`.
        has_spread: Whether it predicts its own error, as a `WithSpread`.
        label_classes: How many per-frame labels it has. Above 0, it is a `WithLabels`.
        actions: The actions that it can be told. Its past is then `{"poses", "action"}`.
        learns: Whether it was trained, and so is less accurate beyond its horizon.
        plants_feet: Whether foot sliding is removed from its forecasts of files.
        keeps_pace: Whether its rollout on files holds the first round's pace.
        uses_own_past: Whether its forecasts of files and streams draw on all of the past.
            A preset's card turns this on, for a model of the common body at 30 fps.
    """

    future_count: int = 1
    noise_size: int = 0
    has_spread: bool = False
    label_classes: int = 0
    actions: Sequence[str] = ()
    learns: bool = True
    plants_feet: bool = False
    keeps_pace: bool = False
    uses_own_past: bool = False


def abilities(model: object) -> Abilities:
    defaults = Abilities._field_defaults.items()
    return Abilities._make(getattr(model, name, value) for name, value in defaults)


class ManyFutures(Model, Protocol):
    def forecast_futures(self, past: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Poses `[batch, future, time, joint, channel]`; probabilities `[batch, future]`."""


class Sampling(Model, Protocol):
    def forecast_futures(
        self, past: np.ndarray, noise: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `ManyFutures` does, for standard normal `[batch, future, noise_size]`."""


class WithSpread(Model, Protocol):
    def with_spread(self, past: np.ndarray) -> Mapping[str, Any]:
        """The "future", and as "spread" its predicted error in mm, `[batch, time, joint]`."""


class WithLabels(Model, Protocol):
    def labels(self, past: np.ndarray, frames: int) -> Any:
        """The class of each past and future frame, `[batch, input_frames + frames]`."""


def has_futures(model: Model) -> TypeGuard[ManyFutures]:
    return abilities(model).future_count > 1


def samples(model: Model) -> TypeGuard[Sampling]:
    return abilities(model).noise_size > 0


def has_labels(model: Model) -> TypeGuard[WithLabels]:
    return abilities(model).label_classes > 0


def check_model(model: object) -> None:
    if not isinstance(getattr(model, "space", None), PoseSpace):
        if any(cls.__module__.startswith("keras.") for cls in type(model).__mro__):
            raise InputError(
                "A plain Keras model does not say what its poses mean. Wrap it, with your "
                f"skeleton and frame rate: model = {FROM_KERAS}"
            )
        raise InputError(
            f"A {type(model).__name__} is no model. zoo.load gives one for a name or a "
            "path, and zoo.from_function for a function."
        )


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


def checked_horizon(model: Model, frames: int | None) -> int:
    """The frames to forecast; by default as many as the model was made for."""
    if frames is not None and frames < 1:
        raise InputError(f"frames must be at least 1, not {frames}.")
    return frames or model.output_frames


def check_draw(count: int | None, seed: int) -> None:
    if count is not None and not (
        isinstance(count, Integral) and 1 <= count <= MAX_FUTURES
    ):
        raise InputError(
            f"futures is a whole number from 1 to {MAX_FUTURES}, not {count}."
        )
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed is a whole number from 0, not {seed}.")


def in_rounds(
    one_round: Callable[[np.ndarray], np.ndarray], past: np.ndarray, frames: int
) -> np.ndarray:
    """Autoregressive rollout: any horizon, from a function of one fixed horizon."""
    poses = past
    length = past.shape[1]
    while poses.shape[1] < length + frames:
        poses = np.concatenate([poses, one_round(poses[:, -length:])], 1)
    return poses[:, length : length + frames]
