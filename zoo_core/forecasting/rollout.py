"""Autoregressive rollouts of the standard body that do not come to a halt."""

import numpy as np

from zoo_core.geometry import curves
from zoo_core.retarget.feet import FEET
from zoo_core.runtime.futures import Branch, noise_for
from zoo_core.runtime.model import Model, Sampling, samples

_ROUND_SECONDS = 0.27
_TRAVELS_MM_PER_S = 300.0
_TEMPOS = (0.9, 1.15)  # How much slower or faster a round may be played.
_FLOOR_MM = 100.0  # Feet this far off the floor are as bad as e times the limb speed.


def pace(poses: np.ndarray, frame_rate: float) -> float:
    """The pelvis's way over the floor, from the first pose to the last, per second."""
    travel = np.linalg.norm(poses[-1, 0, ::2] - poses[0, 0, ::2])
    return max(float(travel) * frame_rate / max(len(poses) - 1, 1), 1e-9)


def keeping_pace(model: Model, past: np.ndarray, frames: int) -> np.ndarray:
    """The `frames` after the standard body's poses `[input_frames, 17, 3]`.

    The end of a deterministic forecast is a mean over many futures, some of which stop.
    Fed back whole, it slows every walk down. So only its sure start is fed back, at the
    pace of the first round.
    """
    if samples(model):
        return _keeping_lively(model, past, frames)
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


def _keeping_lively(model: Sampling, past: np.ndarray, frames: int) -> np.ndarray:
    """Each later second is the sample that is most like the past in speed and foot height.

    Recorded people soon stop, and so would most unchosen samples. And the model does not
    know where the floor is, so that small errors of height would add up.
    """

    def traits(poses: np.ndarray) -> np.ndarray:
        steps = np.diff(poses - poses[..., :1, :], axis=-3)
        speed = np.linalg.norm(steps, axis=-1).mean((-2, -1))
        lowest = poses[..., FEET, 1].min((-2, -1))
        return np.stack([np.log(speed + 0.01), lowest / _FLOOR_MM], -1)

    random = model.random if isinstance(model, Branch) else np.random.default_rng(0)
    second = round(model.space.frame_rate)
    # A short past starts with repeats of its first pose.
    repeats = np.flatnonzero(np.diff(past, axis=0).any((1, 2)))[:1].sum()
    wanted = traits(past[repeats:])
    poses = np.concatenate([past, model.forecast(past[None], model.output_frames)[0]])
    while len(poses) < len(past) + frames:
        drawn, _ = model.forecast_futures(
            poses[None, -len(past) :], noise_for(model, 1, random)
        )
        candidates = drawn[0, :, :second]
        nearest = np.abs(traits(candidates) - wanted).sum(1).argmin()
        poses = np.concatenate([poses, candidates[nearest]])
    return poses[len(past) :][:frames]
