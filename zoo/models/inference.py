"""Forecasts of any length, on NumPy arrays."""

import numpy as np

from zoo.errors import InputError
from zoo.models.forecaster import Batch, Forecaster


def forecast(
    model: Forecaster, past: Batch, frames: int | None = None, batch_size: int = 256
) -> np.ndarray:
    """Forecasts any number of frames; by default, as many as the model was made for.

    Args:
        model: Any forecaster.
        past: Poses `[batch, time, joint, channel]`, or one window without the batch
            axis. Only the last `model.input_frames` frames are read.
        frames: The horizon.
        batch_size: How many windows are computed at once.

    Returns:
        Poses `[batch, frames, joint, channel]`, without the batch axis if `past` is.
    """
    frames = model.output_frames if frames is None else frames
    if frames < 1:
        raise InputError(f"frames must be at least 1, not {frames}.")
    given = past if isinstance(past, dict) else {"poses": past}
    inputs = {key: np.asarray(value) for key, value in given.items()}
    if inputs["poses"].ndim == 3:
        return forecast(model, {k: v[None] for k, v in inputs.items()}, frames)[0]
    model.check_past(inputs["poses"].shape)
    inputs["poses"] = inputs["poses"][:, -model.input_frames :].astype(np.float32)
    if not np.isfinite(inputs["poses"]).all():
        raise InputError("The past poses hold a NaN or an infinity.")
    if frames > model.output_frames and not model.ANY_HORIZON:
        # Round by round, so that one graph serves every horizon.
        poses = inputs["poses"]
        for _ in range(0, frames, model.output_frames):
            more = forecast(model, inputs | {"poses": poses}, None, batch_size)
            poses = np.concatenate([poses, more], 1)
        return poses[:, model.input_frames :][:, :frames]
    traced_frames = frames if model.ANY_HORIZON else model.output_frames
    run, count = model.traced(traced_frames), len(inputs["poses"])
    future = np.empty((count, frames, *model.space.shape), np.float32)
    for start in range(0, count, batch_size):
        rows = slice(start, start + batch_size)
        future[rows] = run({key: value[rows] for key, value in inputs.items()})[
            :, :frames
        ]
    return future
