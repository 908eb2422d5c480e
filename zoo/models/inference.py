"""Forecasts of any length, on NumPy arrays."""

from typing import TYPE_CHECKING, Any

import numpy as np

from zoo.tensor_math import full_precision
from zoo_core.errors import InputError
from zoo_core.futures import Futures, count_of, futures_of
from zoo_core.model import checked_past, in_rounds

if TYPE_CHECKING:
    from zoo.models.forecaster import Forecaster


def forecast(
    model: "Forecaster", past: Any, frames: int | None = None, batch_size: int = 256
) -> np.ndarray:
    """Forecasts any number of frames; by default, as many as the model was made for.

    The result is that of full float32 on any device.

    Args:
        model: Any forecaster.
        past: Poses `[batch, time, joint, channel]`, or one window without the batch
            axis. Only the last `model.input_frames` frames are read.
        frames: The horizon.
        batch_size: How many windows are computed at once.

    Returns:
        Poses `[batch, frames, joint, channel]`, without the batch axis if `past` is.
    """
    frames = _horizon(model, frames)
    given = past if isinstance(past, dict) else {"poses": past}
    inputs = {key: np.asarray(value) for key, value in given.items()}
    if inputs["poses"].ndim == 3:
        return forecast(model, {k: v[None] for k, v in inputs.items()}, frames)[0]
    inputs["poses"] = checked_past(model, inputs["poses"])
    # Round by round, one graph serves every horizon.
    length = frames if model.ANY_HORIZON else model.output_frames
    run = model.traced(length)

    def one_round(poses: np.ndarray) -> np.ndarray:
        future = np.empty((len(poses), length, *model.space.shape), np.float32)
        batch = inputs | {"poses": poses}
        for start in range(0, len(poses), batch_size):
            rows = slice(start, start + batch_size)
            future[rows] = run({key: value[rows] for key, value in batch.items()})
        return future

    with full_precision():
        return in_rounds(one_round, inputs["poses"], frames)


def forecast_futures(
    model: "Forecaster", past: Any, frames: int | None = None
) -> Futures:
    """All of a model's futures, with their probabilities. Most models have one.

    It takes what `forecast` takes.

    Returns:
        Poses `[batch, future, frames, joint, channel]` and probabilities
        `[batch, future]`, without the batch axis if `past` is.
    """
    given = past if isinstance(past, dict) else {"poses": past}
    poses = np.asarray(given["poses"])
    if poses.ndim == 3:
        batch = {key: np.asarray(value)[None] for key, value in given.items()}
        return Futures(*(each[0] for each in forecast_futures(model, batch, frames)))
    if count_of(model) == 1:
        return Futures.of_one(forecast(model, past, frames))
    return futures_of(model, checked_past(model, poses), _horizon(model, frames))


def _horizon(model: "Forecaster", frames: int | None) -> int:
    if frames is not None and frames < 1:
        raise InputError(f"frames must be at least 1, not {frames}.")
    return frames or model.output_frames
