"""An autoregressive rollout that does not come to a halt.

The end of a forecast is a mean over many futures, some of which stop. Fed back whole, it
slows every walk down. So only its sure start is fed back, at the pace of the first round.
"""

import numpy as np

from zoo_core.geometry import curves
from zoo_core.runtime.model import Model

_ROUND_SECONDS = 0.27
_TRAVELS_MM_PER_S = 300.0
_TEMPOS = (0.9, 1.15)  # How much slower or faster a round may be played.


def pace(poses: np.ndarray, frame_rate: float) -> float:
    """The pelvis's way over the floor, from the first pose to the last, per second."""
    travel = np.linalg.norm(poses[-1, 0, ::2] - poses[0, 0, ::2])
    return max(float(travel) * frame_rate / max(len(poses) - 1, 1), 1e-9)


def keeping_pace(model: Model, past: np.ndarray, frames: int) -> np.ndarray:
    """The `frames` after the standard body's poses `[input_frames, 17, 3]`."""
    rate = model.space.frame_rate

    def next_round(poses: np.ndarray) -> np.ndarray:
        return model.forecast(poses[None, -len(past) :], model.output_frames)[0]

    poses = np.concatenate([past, next_round(past)])
    wanted = pace(poses[len(past) - 1 :], rate)
    kept = min(round(_ROUND_SECONDS * rate), model.output_frames)
    while len(poses) < len(past) + frames:
        more = next_round(poses)
        if min(wanted, pace(poses[-kept - 1 :], rate)) > _TRAVELS_MM_PER_S:
            more = np.concatenate([poses[-1:], more])
            tempo = np.clip(wanted / pace(more[: kept + 1], rate), *_TEMPOS)
            ticks = tempo * np.arange(1, kept + 1)
            more = curves.resampled(np.arange(len(more)), more, ticks)
        poses = np.concatenate([poses, more])
    return poses[len(past) :][:frames]
