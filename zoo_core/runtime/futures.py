"""Stochastic prediction: many futures of one past."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from zoo_core.runtime.model import (
    ManyFutures,
    Model,
    Sampling,
    abilities,
    in_rounds,
    samples,
)


class Futures(NamedTuple):
    """A model's futures for a batch of pasts.

    Attributes:
        poses: `[batch, future, time, joint, channel]`.
        probabilities: `[batch, future]`: each row sums to 1.
    """

    poses: np.ndarray
    probabilities: np.ndarray

    def __repr__(self) -> str:
        return f"<Futures: poses {list(self.poses.shape)}, with their probabilities>"

    @property
    def likeliest(self) -> np.ndarray:
        """`[batch, time, joint, channel]`. Of equally likely futures, the first."""
        return self.poses[np.arange(len(self.poses)), self.probabilities.argmax(1)]

    @classmethod
    def of_one(cls, forecast: np.ndarray) -> "Futures":
        return cls(forecast[:, None], np.ones((len(forecast), 1), np.float32))


def noise_for(model: Model, passes: int = 1, seed: Any = 0) -> np.ndarray:
    """A sampling model's `[pass, future, noise_size]`, from a seed or a generator."""
    shape = passes, abilities(model).future_count, abilities(model).noise_size
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def futures_of(
    model: ManyFutures,
    past: np.ndarray,
    frames: int,
    count: int | None = None,
    seed: int = 0,
) -> Futures:
    """A model's futures, to any horizon. `count` and `seed` are for a sampling model."""
    random = np.random.default_rng(seed)
    poses, probabilities = _drawn(model, past, count, random)
    return Futures(_extended(model, past, poses, frames, random), probabilities)


def _drawn(model: Any, past: np.ndarray, count: int | None, random: Any) -> Futures:
    """Over the model's own horizon. Every past gets the same noise, whatever its batch."""
    if not samples(model):
        return Futures(*model.forecast_futures(past))
    size = abilities(model).future_count
    count = count or size
    passes = [
        model.forecast_futures(past, noise[None].repeat(len(past), 0))
        for noise in noise_for(model, -(-count // size), random)
    ]
    poses, weights = (
        (np.concatenate(each, 1) if each[1:] else each[0])[:, :count]  # A copy is slow.
        for each in zip(*passes, strict=True)
    )
    return Futures(poses, weights / weights.sum(1, keepdims=True))


def _extended(
    model: Model, past: np.ndarray, poses: np.ndarray, frames: int, random: Any
) -> np.ndarray:
    """Beyond the horizon each future is sampled on, or else predicted deterministically."""
    if (more := frames - model.output_frames) > 0:
        before = np.repeat(past[:, None, -model.input_frames :], poses.shape[1], 1)
        whole = np.concatenate([before, poses], 2)
        whole = whole.reshape(-1, *whole.shape[2:])
        if samples(model):
            later = _sampled_on(model, whole, more, random)
        else:
            later = model.forecast(whole, more)
        later = later.reshape(*poses.shape[:2], *later.shape[1:])
        poses = np.concatenate([poses, later], 2)
    return poses[:, :, :frames]


def _sampled_on(
    model: Sampling, poses: np.ndarray, frames: int, random: Any
) -> np.ndarray:
    def one_round(past: np.ndarray) -> np.ndarray:
        return model.forecast_futures(past, noise_for(model, len(past), random))[0][
            :, 0
        ]

    return in_rounds(one_round, poses[:, -model.input_frames :], frames)


def branches(model: ManyFutures, count: int, seed: int = 0) -> list["Branch"]:
    """A model for each of `count` futures, the likeliest first. They share one draw."""
    draws: list[Futures] = []

    def draw(past: np.ndarray) -> Futures:
        if not draws:
            poses, probabilities = _drawn(model, past, count, seed)
            order = np.argsort(-probabilities[0], kind="stable")
            if samples(model) and not np.ptp(probabilities):
                order = np.argsort(oddness(poses[0]), kind="stable")
            draws.append(Futures(poses[:, order], probabilities[:, order]))
        return draws[0]

    return [Branch(model, draw, rank, seed) for rank in range(count)]


def oddness(futures: np.ndarray) -> np.ndarray:
    """`[future]`: the distance of each from their mean. The most typical has the least."""
    return np.linalg.norm(futures - futures.mean(0), axis=-1).mean((1, 2))


class Branch:
    """A model whose first forecast is one of another model's futures.

    Attributes:
        probability: The probability of that future; None before the first forecast.
        random: Its own generator, for whatever is sampled after that future.
    """

    def __init__(
        self, model: Model, draw: Callable[[np.ndarray], Futures], rank: int, seed: int
    ) -> None:
        self._model = model
        self._draw = draw
        self._rank = rank
        self.random = np.random.default_rng([seed, rank + 1])
        self.probability: float | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model, name)

    def forecast(self, past: np.ndarray, frames: int) -> np.ndarray:
        if self.probability is not None:
            return self._model.forecast(past, frames)
        poses, probabilities = self._draw(past)
        self.probability = float(probabilities[0, self._rank])
        own = poses[:, [self._rank]]
        return _extended(self._model, past, own, frames, self.random)[:, 0]
