"""The multimodal ground truth: the true futures of all windows that start alike."""

import functools

import numpy as np

NEAR = 0.5  # Windows whose last observed poses are nearer than this share their truths.


class Peers:
    """Each window's last observed pose and true future: flat, in metres.

    Args:
        poses: `[window, 1 + time, value]`.
    """

    def __init__(self, poses: np.ndarray) -> None:
        self._lasts = poses[:, 0].copy()
        self.truths = poses[:, 1:]
        self._apart = functools.cache(functools.partial(_truths_apart, self.truths))

    def near(self, last: np.ndarray) -> np.ndarray:
        """The indices of the windows whose last observed pose is near this one."""
        return np.flatnonzero(lengths(self._lasts - last) < NEAR)

    def diversity(self, windows: np.ndarray, frames: int) -> float:
        """The APD of some windows' truths."""
        return mean_of_pairs(self._apart(frames)[np.ix_(windows, windows)])


def _truths_apart(truths: np.ndarray, frames: int) -> np.ndarray:
    return apart(truths[:, :frames].reshape(len(truths), -1))


def lengths(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def distances(some: np.ndarray, others: np.ndarray) -> np.ndarray:
    """`[..., n, m]`: the distances between vectors `[..., n, value]` and `[..., m, value]`."""
    squares = some @ others.mT
    squares *= -2  # The rest is in place: this array is large.
    squares += np.vecdot(some, some)[..., None]
    squares += np.vecdot(others, others)[..., None, :]
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)


def apart(vectors: np.ndarray) -> np.ndarray:
    """Each from each. Measured from one of them, near ones keep their digits."""
    vectors = vectors - vectors[..., :1, :]
    between = distances(vectors, vectors)
    between *= ~np.eye(vectors.shape[-2], dtype=bool)
    return between


def mean_of_pairs(between: np.ndarray) -> float:
    """The mean of `apart`'s matrix, without its diagonal."""
    count = len(between)
    return float(between.sum(dtype=float) / max(count * (count - 1), 1))
