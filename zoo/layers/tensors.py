"""Reshaping and multiplying tensors in the ways that run fastest."""

import operator
from typing import Any

import keras
import numpy as np
from keras import ops

from zoo import backend
from zoo.backend import Tensor
from zoo_core.errors import InputError

_NUMBERS = ("int", "uint", "float")


def constant(values: Any, dtype: Any = "float32") -> Tensor:
    """NumPy's values as a tensor. The frameworks disagree on a tensor times an array."""
    return ops.cast(ops.convert_to_tensor(np.asarray(values, "float32")), dtype)


def check_indices(indices: Tensor, count: int, what: str) -> Tensor:
    """Refuses an index outside `range(count)`. Returns which ones are inside."""
    problem = f"{what} must be whole numbers from 0 to {count - 1}."
    indices = indices if ops.is_tensor(indices) else np.asarray(indices)
    if not keras.backend.standardize_dtype(indices.dtype).startswith(_NUMBERS):
        raise InputError(problem)
    indices = ops.convert_to_tensor(indices)
    is_inside = (indices >= 0) & (indices < count)
    backend.check(ops.all(is_inside), problem)
    return is_inside


def one_hot(indices: Tensor, count: int, what: str) -> Tensor:
    """Checks the indices. Where XLA has dropped the check, a wrong one gives NaN."""
    is_inside = check_indices(indices, count, what)
    rows = ops.one_hot(ops.cast(indices, "int32"), count, dtype="float32")
    return ops.where(is_inside[..., None], rows, np.nan)


def project(
    inputs: Tensor, kernel: Tensor, bias: Tensor | None = None, exact: bool = False
) -> Tensor:
    """`inputs @ kernel + bias` as one large matrix product, whatever the leading axes.

    A product of coordinates must be `exact`: see `zoo.backend.plain.exact_matmul`.
    """
    matmul = backend.exact_matmul if exact else operator.matmul
    product = matmul(ops.reshape(inputs, [-1, kernel.shape[0]]), kernel)
    product = product if bias is None else ops.add(product, bias)
    return ops.reshape(product, [*sizes(inputs)[:-1], kernel.shape[1]])


def mix_nodes(matrix: Tensor, values: Tensor, exact: bool = False) -> Tensor:
    """`matrix @ values` over the first axis of `[node, ...]`, as one matrix product."""
    matrix = constant(matrix) if isinstance(matrix, np.ndarray) else matrix
    matmul = backend.exact_matmul if exact else ops.matmul
    mixed = matmul(matrix, ops.reshape(values, [matrix.shape[1], -1]))
    return ops.reshape(mixed, [matrix.shape[0], *sizes(values)[1:]])


def sizes(tensor: Tensor) -> list[int | Tensor]:
    """A shape for `reshape`: constant, with -1 for the batch, wherever it can be.

    That spares an export a dozen small operations per product.
    """
    if list(tensor.shape).count(None) > 1:
        return list(ops.shape(tensor))
    return [-1 if size is None else size for size in tensor.shape]


def join_joints(poses: Tensor) -> Tensor:
    """`[..., joint, channel]` as `[..., joint * channel]`."""
    *leading, joints, channels = sizes(poses)
    return ops.reshape(poses, [*leading, joints * channels])


def split_joints(values: Tensor, channels: int) -> Tensor:
    """`[..., joint * channel]` as `[..., joint, channel]`."""
    *leading, width = sizes(values)
    return ops.reshape(values, [*leading, width // channels, channels])
