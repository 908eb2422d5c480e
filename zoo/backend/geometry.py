"""`keras.ops` under NumPy's names, so that the core's geometry runs on tensors."""

import types
from typing import Any

import keras
import numpy as np
from keras import ops

from zoo.backend.plain import Tensor
from zoo_core.geometry import arrays


def add_tensors(*tensor_types: type) -> None:
    """Lets `zoo_core.geometry` compute with these types, and with Keras's variables."""
    arrays.add_library((*tensor_types, keras.Variable), _FUNCTIONS)


def _asarray(values: Any, dtype: Any) -> Tensor:
    is_plain = isinstance(values, list | tuple)
    name = keras.backend.standardize_dtype(dtype)
    return ops.cast(
        ops.convert_to_tensor(np.array(values) if is_plain else values), name
    )


def _small_matmul(left: Tensor, right: Tensor) -> Tensor:
    """Element by element: exact on any device, and no slower for 3 x 3 matrices."""
    return ops.sum(left[..., :, :, None] * right[..., None, :, :], -2)


def _svd(matrices: Tensor) -> tuple[Tensor, ...]:
    """Without a gradient, which would be infinite at every true rotation."""
    return ops.svd(ops.stop_gradient(matrices))


_SAME_NAME = (
    "argmax cos cumsum maximum ones_like sign sin sqrt square stack sum take unstack where "
    "zeros_like"
)
_FUNCTIONS = types.SimpleNamespace(
    **{name: getattr(ops, name) for name in _SAME_NAME.split()},
    asarray=_asarray,
    atan2=ops.arctan2,
    concat=ops.concatenate,
    finfo=lambda dtype: np.finfo(keras.backend.standardize_dtype(dtype)),
    int32="int32",
    linalg=types.SimpleNamespace(det=ops.det, svd=_svd),
    matmul=_small_matmul,
    vecdot=lambda left, right: ops.sum(left * right, -1),
)
