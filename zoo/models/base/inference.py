"""Forecasts of any length, on NumPy arrays."""

from typing import Any

import numpy as np

from zoo.models.base.fitting import as_array, poses_in
from zoo.models.base.forecaster import Forecaster
from zoo_core.errors import InputError
from zoo_core.runtime.futures import Futures, futures_of
from zoo_core.runtime.model import (
    Model,
    check_draw,
    check_model,
    checked_horizon,
    checked_past,
    has_futures,
    samples,
)


def forecast(
    model: Model, past: Any, frames: int | None = None, batch_size: int = 256
) -> np.ndarray:
    """Forecasts any number of frames; by default, as many as the model was made for.

    The result is that of full float32 on any device.

    Args:
        model: A Keras forecaster, or any other `zoo_core.runtime.Model`.
        past: Poses `[batch, time, joint, channel]`, or one window without the batch
            axis. Only the last `model.input_frames` frames are read.
        frames: The horizon.
        batch_size: How many windows a Keras model computes at once.

    Returns:
        Poses `[batch, frames, joint, channel]`, without the batch axis if `past` is.
    """
    check_model(model)
    if isinstance(model, Forecaster):
        return model.forecast(past, frames, batch_size)
    if not isinstance(past, dict):
        past = np.asarray(past)
        if past.ndim == 3:
            return forecast(model, past[None], frames)[0]
    return np.asarray(model.forecast(past, checked_horizon(model, frames)))


def forecast_futures(
    model: Model,
    past: Any,
    frames: int | None = None,
    *,
    futures: int | None = None,
    seed: int = 0,
) -> Futures:
    """Stochastic prediction: returns all of a model's futures, with their probabilities.

    It takes the arguments of `forecast`. A deterministic model gives one future. A
    `sampler` draws as many as `futures` says, by default the number in its options. The
    same `seed` draws the same futures.

    Returns:
        Poses `[batch, future, frames, joint, channel]` and probabilities
        `[batch, future]`, without the batch axis if `past` is.
    """
    check_model(model)
    check_draw(futures, seed)
    if futures and not samples(model):
        raise InputError(f"{model.name} draws no samples, so it takes no `futures`.")
    poses = as_array(poses_in(past))
    is_batch = poses.ndim != 3
    if has_futures(model):
        poses = checked_past(model, poses if is_batch else poses[None])
        found = futures_of(model, poses, checked_horizon(model, frames), futures, seed)
    else:
        one = forecast(model, past, frames)
        found = Futures.of_one(one if is_batch else one[None])
    return found if is_batch else Futures(*(each[0] for each in found))
