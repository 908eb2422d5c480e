"""Smooth curves between samples."""

from collections.abc import Callable

import numpy as np

from zoo_core.geometry.arrays import Array

_ON_A_SAMPLE = 1e-3  # The share of a step within which a time is a sample's own.


def hermite(
    start: Array, leaving: Array, end: Array, arriving: Array, share: Array
) -> Array:
    """The cubic from `start` to `end`, with these tangents per whole span."""
    rest = 1 - share
    return rest**2 * ((1 + 2 * share) * start + share * leaving) + share**2 * (
        (1 + 2 * rest) * end - rest * arriving
    )


def resampled(times: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Points `[time, joint, 3]` at other times, by cubics through the samples around each.

    `times` rise, and may be uneven. Beyond them the ends are held. A point is NaN between
    two samples if either is.
    """
    if len(times) == 1:
        return np.repeat(values, len(wanted), 0)
    after = np.minimum(np.maximum(np.searchsorted(times, wanted), 1), len(times) - 1)
    span = times[after] - times[after - 1]
    share = np.minimum(np.maximum((wanted - times[after - 1]) / span, 0), 1)
    nearest = values[after - (share < 0.5)]
    is_between = np.abs(share - 0.5) < 0.5 - _ON_A_SAMPLE
    if not is_between.any():
        return nearest
    start, end = values[after - 1], values[after]

    def tangent(first: np.ndarray, last: np.ndarray) -> np.ndarray:
        slope = (values[last] - values[first]) * (span / (times[last] - times[first]))[
            :, None, None
        ]
        return np.where(np.isnan(slope), end - start, slope)

    leaving = tangent(np.maximum(after - 2, 0), after)
    arriving = tangent(after - 1, np.minimum(after + 1, len(times) - 1))
    # The last span goes on bending as it began, which a forecast reads.
    is_last = (after == len(times) - 1)[:, None, None]
    arriving = np.where(is_last, 2 * (end - start) - leaving, arriving)
    curve = hermite(start, leaving, end, arriving, share[:, None, None])
    return np.where(is_between[:, None, None], curve, nearest)


def trailing(
    reduce: Callable[..., np.ndarray], values: np.ndarray, frames: int
) -> np.ndarray:
    """Such as `np.mean` of the last `frames` at each time. The first value stands in."""
    padded = np.concatenate([np.repeat(values[:1], frames - 1, 0), values])
    return reduce(np.lib.stride_tricks.sliding_window_view(padded, frames, 0), -1)
