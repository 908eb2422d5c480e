"""One set of formulas for NumPy's arrays and for another library's tensors.

A formula starts with `xp = namespace(its, arrays)`, and calls `xp` as it would NumPy.
`zoo.tensor_math` adds TensorFlow, which keeps the same lines differentiable.
"""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = Any  # A NumPy array, or a tensor of a library that was added.

_LIBRARIES: list[tuple[tuple[type, ...], Any]] = []


def add_library(tensor_types: tuple[type, ...], functions: Any) -> None:
    """Sends these types to `functions`, which are named and called as NumPy's are."""
    _LIBRARIES.append((tensor_types, functions))


def namespace(*arrays: Array) -> Any:
    """The functions for these arrays: NumPy's, unless one of them is a tensor."""
    for tensor_types, functions in _LIBRARIES:
        if any(isinstance(array, tensor_types) for array in arrays):
            return functions
    return np
