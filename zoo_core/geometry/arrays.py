"""One set of formulas for NumPy's arrays and for another library's tensors.

A formula starts with `xp = namespace(its, arrays)`, and calls `xp` as it would NumPy.
`zoo.backend` adds TensorFlow, PyTorch or JAX, which keeps the same lines differentiable.
"""

from typing import Any, TypeAlias

import numpy as np

from zoo_core.errors import InputError

Array: TypeAlias = Any  # A NumPy array, or a tensor of a library that was added.

_LONG = 100  # Frames. Below that, the cost of a call outweighs the work.
_LIBRARIES: list[tuple[tuple[type, ...], Any]] = []


def add_library(tensor_types: tuple[type, ...], functions: Any) -> None:
    """Sends these types to `functions`, which are named and called as NumPy's are."""
    _LIBRARIES.append((tensor_types, functions))


def as_array(values: Any) -> np.ndarray:
    """Any library's tensor, or nested lists, as float32."""
    if hasattr(values, "detach"):  # PyTorch's, on any device and in any precision.
        values = values.detach().cpu().float()
    try:
        return np.asarray(values, np.float32)
    except (TypeError, ValueError):
        raise InputError(f"a {type(values).__name__} is no array of numbers.") from None


def is_tensor(array: Array) -> bool:
    return any(isinstance(array, tensor_types) for tensor_types, _ in _LIBRARIES)


def namespace(*arrays: Array) -> Any:
    """The functions for these arrays: NumPy's, unless one of them is a tensor."""
    for tensor_types, functions in _LIBRARIES:
        if any(isinstance(array, tensor_types) for array in arrays):
            return functions
    first = arrays[0]
    if isinstance(first, np.ndarray) and first.ndim > 1 and len(first) >= _LONG:
        return _AlongTime() if first.strides[0] == first.itemsize else np
    return np


class _AlongTime:
    """NumPy for long clips in Fortran's order, where the frames lie side by side.

    Each operation then runs along time instead of over three numbers at once, which is
    several times as fast. These are the functions that would lose that order.
    """

    def __getattr__(self, name: str) -> Any:
        return getattr(np, name)

    def matmul(self, left: Array, right: Array) -> Array:
        return np.einsum("...ij,...jk->...ik", left, right, order="F")

    def vecdot(self, left: Array, right: Array) -> Array:
        return np.einsum("...i,...i->...", left, right, order="F")

    def stack(self, arrays: list[Array], axis: int) -> Array:
        return np.stack([array.T for array in arrays], -1 - axis).T

    def take(self, array: Array, indices: Array, axis: int) -> Array:
        return np.take(array.T, indices, -1 - axis).T


def parts(array: np.ndarray) -> list[slice]:
    """Slices of the first axis, which keep the work on a long array within a few MB."""
    step = 100_000 * len(array) // max(array.size, 1) + 1
    return [slice(start, start + step) for start in range(0, len(array), step)]
