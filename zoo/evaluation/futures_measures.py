"""Measures of many futures. A model with one forecast has one future, which is sure."""

import dataclasses
import functools
from collections.abc import Callable, Sequence

import numpy as np

from zoo.evaluation.measures import SCORERS, Forecasts, Measure, Scores
from zoo.evaluation.peers import NEAR, Peers, apart, distances, lengths, mean_of_pairs
from zoo_core.runtime.futures import Futures

_METRE = 1000.0


@dataclasses.dataclass
class _Window:
    """Poses are flat, and in metres. What several measures need is computed once.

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

    @functools.cached_property
    def apart(self) -> np.ndarray:
        """`[future, future]`: their distances, as the mean over time."""
        return apart(self.futures).mean(0)

    @functools.cached_property
    def apd(self) -> float:
        return _apd(self.futures)

    @functools.cached_property
    def near(self) -> np.ndarray:
        assert self.peers is not None
        return self.peers.near(self.last)

    @functools.cached_property
    def errors(self) -> np.ndarray:
        """`[time, future]`."""
        return lengths(self.futures - self.truth)


def _apd(futures: np.ndarray) -> float:
    return mean_of_pairs(apart(futures.swapaxes(0, 1).reshape(futures.shape[1], -1)))


def _multimodal(window: _Window, first: int) -> float:
    """The error of the nearest future from frame `first` on, over the near windows."""
    assert window.peers is not None
    truths = window.peers.truths[:, : len(window.futures)][:, first:]
    truths = truths[window.near]
    errors = distances(window.futures[first:], truths.swapaxes(0, 1))
    return float(errors.mean(0).min(0).mean())


def _energy(window: _Window, weights: np.ndarray) -> float:
    spread = weights @ window.apart @ weights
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
        lambda window: window.apd,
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
        if many.poses[..., 0, :].any() or forecasts.last[:, 0].any():
            at_root = Futures(many.poses - many.poses[..., :1, :], many.probabilities)
            last = forecasts.last - forecasts.last[:, :1]
            forecasts = dataclasses.replace(forecasts, futures=at_root, last=last)
        by_horizon = [windows(forecasts, n) for n in frames]
        errors = [
            [each.apd - peers.diversity(each.near, n) for each in own]
            for n, own in zip(frames, by_horizon, strict=True)
        ]
        has_peers = [[len(each.near) > 1] for each in by_horizon[0]]
        return Scores(np.abs(errors).T, np.array(has_peers))

    @functools.lru_cache(SCORERS + 1)  # All measures read the same batch in turn.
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
        return [_Window(*fields, forecasts.peers) for fields in each]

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
