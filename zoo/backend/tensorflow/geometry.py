"""TensorFlow under NumPy's names, so that the core's geometry runs on its tensors.

This does without `keras.ops`, since `tf.data` needs it under every backend.
"""

import types

import keras
import numpy as np
import tensorflow as tf

from zoo_core.geometry import arrays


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
arrays.add_library((tf.Tensor, tf.Variable), _FUNCTIONS)
if keras.backend.backend() == "tensorflow":
    arrays.add_library((keras.Variable,), _FUNCTIONS)
