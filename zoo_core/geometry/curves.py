"""Smooth curves between samples."""

from zoo_core.geometry.arrays import Array


def hermite(
    start: Array, leaving: Array, end: Array, arriving: Array, share: Array
) -> Array:
    """The cubic from `start` to `end`, with these tangents per whole span."""
    rest = 1 - share
    return rest**2 * ((1 + 2 * share) * start + share * leaving) + share**2 * (
        (1 + 2 * rest) * end - rest * arriving
    )
