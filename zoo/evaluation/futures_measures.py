"""Measures of many futures. A model with one forecast has one future, which is sure."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from zoo.evaluation.measures import Forecasts, Measure, Scores

_METRE = 1000.0
_NEAR = (
    0.5  # Windows whose last observed poses are nearer than this share their truths.
)


class _Window(NamedTuple):
    """Poses are flat, and in metres.

    Attributes:
        futures: `[time, future, value]`, with `probabilities`.
        guess, truth: `[time, 1, value]`.
        last: The last observed pose.
        peers: For all windows, that and then the truth: `[window, 1 + time, value]`.
    """

    futures: np.ndarray
    probabilities: np.ndarray
    guess: np.ndarray
    truth: np.ndarray
    last: np.ndarray
    peers: np.ndarray | None

    @property
    def errors(self) -> np.ndarray:
        """`[time, future]`."""
        return _lengths(self.futures - self.truth)


def _distances(some: np.ndarray, others: np.ndarray) -> np.ndarray:
    """`[..., n, m]`: the distances between vectors `[..., n, value]` and `[..., m, value]`."""
    squares = (-2 * some) @ others.mT  # The rest is in place: this array is large.
    squares += np.vecdot(some, some)[..., None]
    squares += np.vecdot(others, others)[..., None, :]
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)


def _lengths(poses: np.ndarray) -> np.ndarray:
    return np.sqrt(np.vecdot(poses, poses))


def _apart(futures: np.ndarray) -> np.ndarray:
    """Each from each. Measured from one of them, near ones keep their digits."""
    futures = futures - futures[..., :1, :]
    return _distances(futures, futures) * ~np.eye(futures.shape[-2], dtype=bool)


def _apd(window: _Window) -> float:
    count = len(window.probabilities)
    whole = window.futures.swapaxes(0, 1).reshape(count, -1)
    return float(_apart(whole).sum() / max(count * (count - 1), 1))


def _multimodal(window: _Window, first: int) -> float:
    """The error of the nearest future from frame `first` on, over the near windows."""
    assert window.peers is not None
    near = _lengths(window.peers[:, 0] - window.last) < _NEAR
    truths = window.peers[:, 1 : 1 + len(window.futures)][:, first:][near]
    errors = _distances(window.futures[first:], truths.swapaxes(0, 1))
    return float(errors.mean(0).min(0).mean())


def _energy(window: _Window, weights: np.ndarray) -> float:
    spread = weights @ _apart(window.futures).mean(0) @ weights
    return float(window.errors.mean(0) @ weights - spread / 2)


_Formula = Callable[[_Window], float]
_OVER_TIME = "the mean over all frames up to that one"
_NEAR_TRUTHS = f"over the truths of all windows that start from a pose within {_NEAR}"
_FORMULAS: dict[str, tuple[str, _Formula]] = {
    "ade": (
        f"{_OVER_TIME}, for the nearest future",
        lambda window: window.errors.mean(0).min(),
    ),
    "fde": (
        "that frame alone, for the future that is nearest there",
        lambda window: window.errors[-1].min(),
    ),
    "apd": ("one norm over all frames, between two futures, on average", _apd),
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
        "as energy, for the best guess alone; that is its ade",
        lambda window: _lengths(window.guess - window.truth).mean(),
    ),
}


def measures(joints: Sequence[int] | None, multimodal: bool) -> list[Measure]:
    """On some joints, or on all. ADE is the headline."""
    which = "all joints" if joints is None else f"{len(joints)} joints"

    def flat(poses: np.ndarray) -> np.ndarray:
        chosen = poses if joints is None else poses.take(joints, -2)
        return chosen.reshape(*chosen.shape[:-2], -1) / _METRE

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
            peer_form=flat if name.startswith("mm") else None,
        )

    return [
        measure(name, *entry)
        for name, entry in _FORMULAS.items()
        if multimodal or not name.startswith("mm")
    ]
