"""Reshaping and multiplying tensors in the ways that run fastest."""

import operator

import keras
import tensorflow as tf

from zoo.tensor_math import exact_matmul
from zoo_core.errors import InputError


def one_hot(indices: tf.Tensor, count: int, what: str) -> tf.Tensor:
    """Refuses an index that `tf.one_hot` would silently turn into zeros."""
    indices = tf.convert_to_tensor(indices)
    problem = f"{what} must be whole numbers from 0 to {count - 1}."
    if indices.dtype == tf.string:
        raise InputError(problem)
    valid = tf.reduce_all((indices >= 0) & (indices < count))
    if tf.executing_eagerly() and not valid:
        raise InputError(problem)
    tf.debugging.Assert(valid, [problem])
    return tf.one_hot(tf.cast(indices, tf.int32), count)


def project(
    inputs: tf.Tensor,
    kernel: tf.Tensor,
    bias: tf.Tensor | None = None,
    exact: bool = False,
) -> tf.Tensor:
    """`inputs @ kernel + bias` as one large matrix product, whatever the leading axes.

    A product of coordinates must be `exact`: see `exact_matmul`.
    """
    matmul = exact_matmul if exact else operator.matmul
    product = matmul(tf.reshape(inputs, [-1, kernel.shape[0]]), kernel)
    product = product if bias is None else tf.nn.bias_add(product, bias)
    return tf.reshape(product, [*sizes(inputs)[:-1], kernel.shape[1]])


def mix_nodes(matrix: tf.Tensor, values: tf.Tensor, exact: bool = False) -> tf.Tensor:
    """`matrix @ values` over the first axis of `[node, ...]`, as one matrix product."""
    matmul = exact_matmul if exact else tf.matmul
    mixed = matmul(matrix, tf.reshape(values, [matrix.shape[1], -1]))
    return tf.reshape(mixed, [matrix.shape[0], *sizes(values)[1:]])


def sizes(tensor: tf.Tensor) -> list[int | tf.Tensor]:
    """A shape for `tf.reshape`: constant, with -1 for the batch, wherever it can be.

    That spares an export a dozen small operations per product.
    """
    if list(tensor.shape).count(None) > 1:
        return list(keras.ops.shape(tensor))
    return [-1 if size is None else size for size in tensor.shape]


def join_joints(poses: tf.Tensor) -> tf.Tensor:
    """`[..., joint, channel]` as `[..., joint * channel]`."""
    *leading, joints, channels = sizes(poses)
    return tf.reshape(poses, [*leading, joints * channels])


def split_joints(values: tf.Tensor, channels: int) -> tf.Tensor:
    """`[..., joint * channel]` as `[..., joint, channel]`."""
    *leading, width = sizes(values)
    return tf.reshape(values, [*leading, width // channels, channels])
