"""The usual mistakes in predictions from other code, which are named instead of scored.

Most show as a first frame that is far from the last observed pose. That alone may be a bad
model. It is a mistake only if undoing one brings the first frame many times nearer.
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from zoo.evaluation.peers import distances, lengths
from zoo_core.geometry import PoseSpace

_FAR = 0.02  # Of the poses' size. A nearer first frame is not looked into.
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
    space: PoseSpace,
    joints: list[int],
    all_lasts: Callable[[], np.ndarray],
) -> str | None:
    """A mistake in words, if there is one.

    Args:
        future, past: One batch of whole poses, `[window, time, joint, channel]`.
        space: Their meaning.
        joints: The joints to look at.
        all_lasts: Gives the last observed pose of every window of the protocol.
    """
    future, past = future[:, :, joints], past[:, :, joints]
    first, last = future[:, 0], past[:, -1]
    gap = _gap(first, last)
    if gap <= _FAR * _size(last):
        return None
    names = [space.skeleton.joint_names[joint] for joint in joints]
    for remaining, mistake in itertools.chain(
        _other_coordinates(first, last, names, space.is_rotational),
        [min(_other_times(future, past), default=(np.inf, ""))],
        _other_windows(first, lambda: all_lasts()[:, joints]),
    ):
        if remaining < _EXPLAINED * gap:
            return mistake
    return None


def _gap(some: np.ndarray, others: np.ndarray) -> float:
    return float(np.median(lengths(some - others).mean(-1)))


def _size(poses: np.ndarray) -> float:
    """The mean distance of the joints from their middle."""
    return float(lengths(poses - poses.mean(1, keepdims=True)).mean())


def _other_coordinates(
    first: np.ndarray, last: np.ndarray, names: list[str], is_rotational: bool
) -> Iterator[tuple[float, str]]:
    """Another unit, other axes or another joint order; the unit may come with either."""
    factor = _size(first) / max(_size(last), 1e-30)
    before = ""
    for length, unit in _UNITS.items():
        if abs(factor / length - 1) < 0.1:
            first = first / length
            wanted = "radians" if is_rotational else "millimetres"
            before = f"its values seem to be in {unit}, not in {wanted}"
            yield _gap(first, last), before
            before += "; and "

    def axes_of(order: tuple[int, ...], signs: tuple[int, ...]) -> tuple[float, str]:
        words = (
            "-xyz"[: sign < 0] + "xyz"[n] for n, sign in zip(order, signs, strict=True)
        )
        gap = _gap(first, last[..., order] * signs)
        return gap, f"{before}its axes seem to be ({', '.join(words)}), not (x, y, z)"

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
        yield remaining, before + problem


def _other_times(future: np.ndarray, past: np.ndarray) -> Iterator[tuple[float, str]]:
    for count in range(past.shape[1], 1, -1):
        shared = min(count, future.shape[1])
        repeated, observed = future[:, :shared], past[:, -count:][:, :shared]
        problem = f"the past seems to be included: it repeats {count} observed frames"
        yield float(np.median(lengths(repeated - observed).mean(-1), 0).max()), problem


def _other_windows(
    first: np.ndarray, all_lasts: Callable[[], np.ndarray]
) -> Iterator[tuple[float, str]]:
    lasts = all_lasts()
    flat = (poses.reshape(len(poses), -1) for poses in (first, lasts))
    nearest = distances(*flat).argmin(1)
    if len(set(nearest)) > max(len(first) / 4, 1):  # Else it may be one pose for all.
        problem = (
            "the windows seem to be in another order: each continues another's past"
        )
        yield _gap(first, lasts[nearest]), problem
