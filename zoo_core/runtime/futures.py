"""Stochastic prediction: many futures of one past."""

from typing import Any, NamedTuple

import numpy as np

from zoo_core.runtime.model import ManyFutures, Model


class Futures(NamedTuple):
    """A model's futures for a batch of pasts.

    Attributes:
        poses: `[batch, future, time, joint, channel]`.
        probabilities: `[batch, future]`: each row sums to 1.
    """

    poses: np.ndarray
    probabilities: np.ndarray

    @property
    def likeliest(self) -> np.ndarray:
        """`[batch, time, joint, channel]`. Of equally likely futures, the first."""
        return self.poses[np.arange(len(self.poses)), self.probabilities.argmax(1)]

    @classmethod
    def of_one(cls, forecast: np.ndarray) -> "Futures":
        return cls(forecast[:, None], np.ones((len(forecast), 1), np.float32))


def futures_of(model: ManyFutures, past: np.ndarray, frames: int) -> Futures:
    """All of a model's many futures, to any horizon."""
    poses, probabilities = model.forecast_futures(past)
    return Futures(_extended(model, past, poses, frames), probabilities)


def _extended(
    model: Model, past: np.ndarray, poses: np.ndarray, frames: int
) -> np.ndarray:
    """Beyond the model's horizon, each future goes on by deterministic prediction."""
    if (more := frames - model.output_frames) > 0:
        before = np.repeat(past[:, None, -model.input_frames :], poses.shape[1], 1)
        whole = np.concatenate([before, poses], 2)
        later = model.forecast(whole.reshape(-1, *whole.shape[2:]), more)
        later = later.reshape(*poses.shape[:2], *later.shape[1:])
        poses = np.concatenate([poses, later], 2)
    return poses[:, :, :frames]


class Branch:
    """A model that first takes one of its futures, and then goes on deterministically.

    Args:
        model: The model of many futures that it stands for.
        rank: Which future; 0 is the likeliest.

    Attributes:
        probability: The probability of that future; None before the first forecast.
    """

    def __init__(self, model: ManyFutures, rank: int) -> None:
        self._model = model
        self._rank = rank
        self.probability: float | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model, name)

    def forecast(self, past: np.ndarray, frames: int) -> np.ndarray:
        if self.probability is not None:
            return self._model.forecast(past, frames)
        poses, (probabilities,) = self._model.forecast_futures(past)
        chosen = np.argsort(-probabilities, kind="stable")[self._rank]
        self.probability = float(probabilities[chosen])
        return _extended(self._model, past, poses[:, [chosen]], frames)[:, 0]
