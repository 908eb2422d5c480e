"""The usual mistakes in predictions from other code, which are named instead of scored.

Most show as a first frame that is far from the last observed pose. That alone may be a bad
model. It is a mistake only if undoing one brings the first frame many times nearer.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from zoo.evaluation.peers import distances, lengths

# Shares of the poses' size. A first frame within the one is not looked into, and one
# beyond the other gets a note.
_NEAR, FAR = 0.02, 0.3
_EXPLAINED = 0.2  # The share of the distance that may remain once a mistake is undone.
_UNITS = {
    1e-3: "metres",
    0.1: "centimetres",
    0.01: "decimetres",
    1 / 25.4: "inches",
    1000.0: "micrometres",
    1.24: "CMU's nominal millimetres",
    180 / np.pi: "degrees",
}


def find(
    future: np.ndarray,
    past: np.ndarray,
    names: Sequence[str],
    is_rotational: bool,
    all_lasts: Callable[[], np.ndarray],
    start: int,
) -> str | None:
    """A mistake in words, if there is one.

    Args:
        future, past: One batch of poses, `[window, time, joint, channel]`.
        names, is_rotational: Their joints, and whether they are rotations.
        all_lasts: Gives the last observed pose of every window of the protocol.
        start: The index of the batch's first window among those.
    """
    last = past[:, -1]
    if jump(future, past) <= _NEAR:
        return None
    gap = _gap(future[:, 0], last)
    mistakes = []
    factor = _size(future[:, 0]) / max(_size(last), 1e-30)
    for length, unit in _UNITS.items():
        if abs(factor / length - 1) < 0.1:
            future = future / length
            wanted = "radians" if is_rotational else "millimetres"
            mistakes.append(f"its values seem to be in {unit}, not in {wanted}")
    if _gap(future[:, 0], last) < _EXPLAINED * gap:
        return mistakes[0]
    # Another unit may come with any other mistake.
    for remaining, mistake in itertools.chain(
        _other_coordinates(future[:, 0], last, names),
        [min(_other_times(future, past), default=(np.inf, ""))],
        _other_windows(future[:, 0], all_lasts, start),
    ):
        if remaining < _EXPLAINED * gap:
            return "; and ".join([*mistakes, mistake])
    return None


def jump(future: np.ndarray, past: np.ndarray) -> float:
    """From the last observed pose to the first frame, as a share of the poses' size."""
    return _gap(future[:, 0], past[:, -1]) / max(_size(past[:, -1]), 1e-30)


def first_far(future: np.ndarray, past: np.ndarray) -> int:
    """In a batch whose windows mostly jump, the first that does."""
    gaps = lengths(future[:, 0] - past[:, -1]).mean(-1)
    return int(np.argmax(gaps > _EXPLAINED * np.median(gaps)))


def _gap(some: np.ndarray, others: np.ndarray) -> float:
    return float(np.median(lengths(some - others).mean(-1)))


def _size(poses: np.ndarray) -> float:
    """The mean distance of the joints from their middle."""
    return float(lengths(poses - poses.mean(1, keepdims=True)).mean())


def _other_coordinates(
    first: np.ndarray, last: np.ndarray, names: Sequence[str]
) -> Iterator[tuple[float, str]]:
    """Other axes, or another joint order."""

    def axes_of(order: tuple[int, ...], signs: tuple[int, ...]) -> tuple[float, str]:
        words = (
            "-xyz"[: sign < 0] + "xyz"[n] for n, sign in zip(order, signs, strict=True)
        )
        gap = _gap(first, last[..., order] * signs)
        return gap, f"its axes seem to be ({', '.join(words)}), not (x, y, z)"

    if first.shape[-1] == 3:
        orders = itertools.permutations(range(3))
        signs = list(itertools.product((1, -1), repeat=3))
        yield min(itertools.starmap(axes_of, itertools.product(orders, signs)))

    # How far each predicted joint is from each observed one.
    apart = np.median(distances(first, last), 0)
    joint = int(np.argmax(apart.diagonal() - apart.min(1)))
    other = names[apart[joint].argmin()]
    remaining = _gap(first, last[:, apart.argmin(1)])
    if len(set(apart.argmin(1))) > len(names) / 2:  # Else they have collapsed into one.
        problem = (
            f"its joints seem to be in another order: '{names[joint]}' is at '{other}'"
        )
        yield remaining, problem


def _other_times(future: np.ndarray, past: np.ndarray) -> Iterator[tuple[float, str]]:
    for count in range(past.shape[1], 1, -1):
        shared = min(count, future.shape[1])
        repeated, observed = future[:, :shared], past[:, -count:][:, :shared]
        problem = f"the past seems to be included: it repeats {count} observed frames"
        yield float(np.median(lengths(repeated - observed).mean(-1), 0).max()), problem


def _other_windows(
    first: np.ndarray, all_lasts: Callable[[], np.ndarray], start: int
) -> Iterator[tuple[float, str]]:
    lasts = all_lasts()
    nearest = distances(*(x.reshape(len(x), -1) for x in (first, lasts))).argmin(1)
    # At a stride of one frame, a good first frame is the next window's last pose.
    are_neighbours = np.median(np.abs(nearest - start - np.arange(len(first)))) <= 2
    is_one_pose = len(set(nearest)) <= max(len(first) / 4, 1)
    if not (are_neighbours or is_one_pose):
        problem = (
            "the windows seem to be in another order: each continues another's past"
        )
        yield _gap(first, lasts[nearest]), problem
