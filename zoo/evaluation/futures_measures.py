"""Measures of many futures. A model with one forecast has one future, which is sure."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from zoo.evaluation.measures import Forecasts, Measure, Scores
from zoo.evaluation.peers import NEAR, Peers, apart, distances, lengths, mean_of_pairs

_METRE = 1000.0


class _Window(NamedTuple):
    """Poses are flat, and in metres.

    Attributes:
        futures: `[time, future, value]`, with `probabilities`.
        guess, truth: `[time, 1, value]`.
        last: The last observed pose.
    """

    futures: np.ndarray
    probabilities: np.ndarray
    guess: np.ndarray
    truth: np.ndarray
    last: np.ndarray
    peers: Peers | None

    @property
    def errors(self) -> np.ndarray:
        """`[time, future]`."""
        return lengths(self.futures - self.truth)


def _apd(futures: np.ndarray) -> float:
    return mean_of_pairs(apart(futures.swapaxes(0, 1).reshape(futures.shape[1], -1)))


def _multimodal(window: _Window, first: int) -> float:
    """The error of the nearest future from frame `first` on, over the near windows."""
    assert window.peers is not None
    truths = window.peers.truths[:, : len(window.futures)][:, first:]
    truths = truths[window.peers.near(window.last)]
    errors = distances(window.futures[first:], truths.swapaxes(0, 1))
    return float(errors.mean(0).min(0).mean())


def _energy(window: _Window, weights: np.ndarray) -> float:
    spread = weights @ apart(window.futures).mean(0) @ weights
    return float(window.errors.mean(0) @ weights - spread / 2)


_Formula = Callable[[_Window], float]
_OVER_TIME = "the mean over all frames up to that one"
_NEAR_TRUTHS = f"over the truths of all windows that start from a pose within {NEAR}"
_FORMULAS: dict[str, tuple[str, _Formula]] = {
    "ade": (
        f"{_OVER_TIME}, for the nearest future",
        lambda window: window.errors.mean(0).min(),
    ),
    "fde": (
        "that frame alone, for the future that is nearest there",
        lambda window: window.errors[-1].min(),
    ),
    "apd": (
        "one norm over all frames, between two futures, on average",
        lambda window: _apd(window.futures),
    ),
    "mmade": (
        f"the mean of ade {_NEAR_TRUTHS}",
        lambda window: _multimodal(window, 0),
    ),
    "mmfde": (
        f"the mean of fde {_NEAR_TRUTHS}",
        lambda window: _multimodal(window, -1),
    ),
    "energy": (
        f"{_OVER_TIME}, from a future to the truth, less half of that between two "
        "futures; futures weigh by their probabilities",
        lambda window: _energy(window, window.probabilities),
    ),
    "energy_equal": (
        "as energy, but all futures weigh the same",
        lambda window: _energy(
            window, np.full_like(window.probabilities, 1 / len(window.probabilities))
        ),
    ),
    "energy_guess": (
        "as energy, for the deterministic forecast alone; that is its ade",
        lambda window: lengths(window.guess - window.truth).mean(),
    ),
}


def measures(joints: Sequence[int] | None, multimodal: bool) -> list[Measure]:
    """On some joints, or on all. ADE is the headline."""
    which = "all joints" if joints is None else f"{len(joints)} joints"

    def flat(poses: np.ndarray) -> np.ndarray:
        chosen = poses if joints is None else poses.take(joints, -2)
        return chosen.reshape(*chosen.shape[:-2], -1) / _METRE

    def from_root(poses: np.ndarray) -> np.ndarray:
        return flat(poses - poses[..., :1, :])

    def diversity_error(forecasts: Forecasts, frames: Sequence[int]) -> Scores:
        many, peers = forecasts.futures, forecasts.peers
        assert many and peers and forecasts.last is not None
        nears = [peers.near(last) for last in from_root(forecasts.last)]
        errors = [
            [_apd(futures[:n]) - peers.diversity(near, n) for n in frames]
            for near, poses in zip(nears, many.poses, strict=True)
            for futures in [from_root(poses).swapaxes(0, 1)]
        ]
        return Scores(np.abs(errors), np.array([[len(near) > 1] for near in nears]))

    @functools.lru_cache(maxsize=1)  # All measures read the same batch in turn.
    def windows(forecasts: Forecasts, frames: int) -> list[_Window]:
        many, last = forecasts.futures, forecasts.last
        assert many is not None and last is not None
        futures, guesses, truths = (
            flat(poses[:, :, :frames]).swapaxes(1, 2)
            for poses in (
                many.poses,
                forecasts.prediction[:, None],
                forecasts.truth[:, None],
            )
        )
        each = zip(
            futures, many.probabilities, guesses, truths, flat(last), strict=True
        )
        return [_Window._make([*fields, forecasts.peers]) for fields in each]

    def measure(name: str, rule: str, formula: _Formula) -> Measure:
        def score(forecasts: Forecasts, frames: Sequence[int]) -> Scores:
            values = [list(map(formula, windows(forecasts, n))) for n in frames]
            return Scores(np.array(values).T)

        return Measure(
            name,
            "m",
            "positions",
            f"one norm over the coordinates of {which}",
            rule,
            score,
            higher_is_better=name == "apd",
            brief=name != "ade",
            of_futures=True,
            peer_form=from_root if name.startswith("mm") else None,
        )

    names = [name for name in _FORMULAS if multimodal or not name.startswith("mm")]
    errors = [measure(name, *_FORMULAS[name]) for name in names]
    apde = dataclasses.replace(
        errors[1],
        name="apde",
        horizon_rule=f"how far apd is from that {_NEAR_TRUTHS}, with poses from the root",
        score=diversity_error,
        peer_form=from_root,
    )
    return [*errors, apde]
