"""TensorFlow under NumPy's names, so that the core's geometry runs on tensors.

Recent GPUs round the inputs of matrix products to ten bits (TF32), which is half a
millimetre at arm's length. Nothing here depends on that.
"""

import contextlib
import types
from collections.abc import Iterator

import keras
import numpy as np
import tensorflow as tf

from zoo_core.geometry import arrays


@contextlib.contextmanager
def full_precision() -> Iterator[None]:
    """Turns TF32 off for what runs or is compiled inside. The setting is the process's."""
    was_on = tf.config.experimental.tensor_float_32_execution_enabled()
    tf.config.experimental.enable_tensor_float_32_execution(False)
    try:
        yield
    finally:
        tf.config.experimental.enable_tensor_float_32_execution(was_on)


def exact_matmul(left: arrays.Array, right: arrays.Array) -> tf.Tensor:
    """A product of float32 coordinates, which goes around TF32 where that is in use."""
    left, right = tf.cast(left, tf.float32), tf.cast(right, tf.float32)
    is_on = tf.config.experimental.tensor_float_32_execution_enabled()
    if not (is_on and tf.config.get_visible_devices("GPU")):
        return left @ right
    return tf.cast(tf.cast(left, tf.float64) @ tf.cast(right, tf.float64), tf.float32)


def _small_matmul(left: tf.Tensor, right: tf.Tensor) -> tf.Tensor:
    """Element by element: exact on any device, and no slower for 3 x 3 matrices."""
    return tf.reduce_sum(left[..., :, :, None] * right[..., None, :, :], -2)


def _svd(matrices: tf.Tensor) -> tuple[tf.Tensor, ...]:
    """Without a gradient, which would be infinite at every true rotation."""
    values, u, v = tf.linalg.svd(tf.stop_gradient(matrices))
    return u, values, tf.linalg.matrix_transpose(v)


_FUNCTIONS = types.SimpleNamespace(
    argmax=tf.argmax,
    asarray=lambda values, dtype: tf.cast(
        values if tf.is_tensor(values) else np.asarray(values), dtype
    ),
    atan2=tf.atan2,
    concat=tf.concat,
    cos=tf.cos,
    cumsum=tf.cumsum,
    finfo=lambda dtype: np.finfo(tf.as_dtype(dtype).as_numpy_dtype),
    int32=tf.int32,
    linalg=types.SimpleNamespace(det=tf.linalg.det, svd=_svd),
    matmul=_small_matmul,
    maximum=tf.maximum,
    ones_like=tf.ones_like,
    sign=tf.sign,
    sin=tf.sin,
    sqrt=tf.sqrt,
    square=tf.square,
    stack=tf.stack,
    sum=tf.reduce_sum,
    take=tf.gather,
    unstack=tf.unstack,
    vecdot=lambda left, right: tf.reduce_sum(left * right, -1),
    where=tf.where,
    zeros_like=tf.zeros_like,
)
arrays.add_library((tf.Tensor, tf.Variable, keras.Variable), _FUNCTIONS)
