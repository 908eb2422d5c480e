"""Small building blocks that the models share."""

from collections.abc import Iterable, Sequence
from typing import Any

import keras
import tensorflow as tf

from zoo.errors import InputError


def uniform(limit: float) -> keras.initializers.Initializer:
    return keras.initializers.RandomUniform(-limit, limit)


def dense(units: int, limit: float | None, **kwargs: Any) -> keras.layers.Dense:
    """A dense layer whose kernel and bias start uniform within the limit, if any."""
    if limit is None:
        return keras.layers.Dense(units, **kwargs)
    return keras.layers.Dense(
        units,
        kernel_initializer=uniform(limit),
        bias_initializer=uniform(limit),
        **kwargs,
    )


def silence(weights: Iterable[keras.Variable]) -> None:
    for weight in weights:
        weight.assign(tf.zeros_like(weight))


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
    inputs: tf.Tensor, kernel: tf.Tensor, bias: tf.Tensor | None = None
) -> tf.Tensor:
    """`inputs @ kernel + bias` as one large matrix product, whatever the leading axes."""
    product = tf.reshape(inputs, [-1, kernel.shape[0]]) @ kernel
    product = product if bias is None else tf.nn.bias_add(product, bias)
    return tf.reshape(product, [*sizes(inputs)[:-1], kernel.shape[1]])


def mix_nodes(matrix: tf.Tensor, values: tf.Tensor) -> tf.Tensor:
    """`matrix @ values` over the first axis of `[node, ...]`, as one matrix product."""
    mixed = tf.matmul(matrix, tf.reshape(values, [matrix.shape[1], -1]))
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


class Dropout(keras.layers.Layer):
    """Dropout whose mask is a hash of each element's index and a random key.

    A few integer operations fuse with their neighbours under XLA.
    """

    def __init__(self, rate: float, shared_axis: int | None = None) -> None:
        super().__init__()
        self.rate = rate
        self.shared_axis = shared_axis
        self.seeds = keras.random.SeedGenerator() if rate else None

    def call(self, inputs: tf.Tensor, training: bool = False) -> tf.Tensor:
        if not training or self.seeds is None:
            return inputs
        shape = tf.unstack(tf.shape(inputs))
        if self.shared_axis is not None:
            shape[self.shared_axis] = 1
        seed, count = tf.unstack(tf.cast(self.seeds.next(), tf.uint32), 2)
        context = tf.distribute.get_replica_context()
        replica = tf.cast(context.replica_id_in_sync_group if context else 0, tf.uint32)
        key = _mix(_mix(_mix(seed) + count) + replica)
        index = tf.cast(tf.range(tf.reduce_prod(shape)), tf.uint32)
        bits = tf.reshape(_mix(index * 0x9E3779B1 + key), shape)
        keep = tf.cast(bits >= int(self.rate * 2**32), inputs.dtype)
        return inputs * (keep * (1 / (1 - self.rate)))


class Stack(keras.layers.Layer):
    """Dense layers, each followed by the activation and dropout.

    Weights start uniform within `limit`, or by default as Glorot's.
    """

    def __init__(
        self,
        widths: Sequence[int],
        activation: str,
        dropout: float = 0.0,
        limit: float | None = None,
    ) -> None:
        super().__init__()
        self.linears = [dense(width, limit, activation=activation) for width in widths]
        self.dropout = Dropout(dropout)

    def build(self, input_shape: tuple[int | None, ...]) -> None:
        for linear in self.linears:
            linear.build(input_shape)
            input_shape = linear.compute_output_shape(input_shape)

    def call(self, values: tf.Tensor, training: bool = False) -> tf.Tensor:
        for linear in self.linears:
            values = self.dropout(linear(values), training=training)
        return values


def _mix(bits: tf.Tensor) -> tf.Tensor:
    """Spreads every bit of a uint32 over the high bits, with MurmurHash3's factors."""
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35)):
        bits = (
            tf.bitwise.bitwise_xor(bits, tf.bitwise.right_shift(bits, shift)) * factor
        )
    return bits
