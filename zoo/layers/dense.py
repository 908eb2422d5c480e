"""Dense layers with the first weights that the papers give them."""

from collections.abc import Iterable, Sequence
from typing import Any

import keras
import tensorflow as tf

from zoo.layers.dropout import Dropout
from zoo.layers.tensors import sizes


class Dense(keras.layers.Dense):
    """Keras's, as one plain matrix product whatever the leading axes.

    Keras transposes by an order that it computes, whose gradient XLA cannot compile inside
    a loop. The name stays, since `.keras` files find their weights by it.
    """

    def call(self, inputs: tf.Tensor, training: bool | None = None) -> tf.Tensor:
        if len(inputs.shape) <= 2:
            return super().call(inputs)
        rows = super().call(tf.reshape(inputs, [-1, inputs.shape[-1]]))
        return tf.reshape(rows, [*sizes(inputs)[:-1], self.units])


def uniform(limit: float) -> keras.initializers.Initializer:
    return keras.initializers.RandomUniform(-limit, limit)


def dense(units: int, limit: float | None, **kwargs: Any) -> Dense:
    """A dense layer whose kernel and bias start uniform within the limit, if any."""
    if limit is None:
        return Dense(units, **kwargs)
    starts = {"kernel_initializer": uniform(limit), "bias_initializer": uniform(limit)}
    return Dense(units, **starts, **kwargs)


def silence(weights: Iterable[keras.Variable]) -> None:
    for weight in weights:
        weight.assign(tf.zeros_like(weight))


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
