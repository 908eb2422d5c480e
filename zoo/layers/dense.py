"""Dense layers with the first weights that the papers give them.

Put "dense" into the name of each: the Muon optimiser tells them by it.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import keras
from keras import ops

from zoo.backend import Tensor
from zoo.layers.dropout import Dropout
from zoo.layers.tensors import sizes


class Dense(keras.layers.Dense):
    """Keras's, as one plain matrix product whatever the leading axes.

    Keras transposes by an order that it computes, whose gradient XLA cannot compile inside
    a loop. The name stays, since `.keras` files find their weights by it.
    """

    def call(self, inputs: Tensor, training: bool | None = None) -> Tensor:
        if len(inputs.shape) <= 2:
            return super().call(inputs)
        rows = super().call(ops.reshape(inputs, [-1, inputs.shape[-1]]))
        return ops.reshape(rows, [*sizes(inputs)[:-1], self.units])


def uniform(limit: float) -> keras.initializers.Initializer:
    return keras.initializers.RandomUniform(-limit, limit)


def dense(units: int, limit: float | None, **kwargs: Any) -> Dense:
    """A dense layer whose kernel and bias start uniform within the limit, if any."""
    if limit is None:
        return Dense(units, **kwargs)
    starts = {"kernel_initializer": uniform(limit), "bias_initializer": uniform(limit)}
    return Dense(units, **starts, **kwargs)


def settings_of(parent: keras.layers.Layer) -> dict[str, Any]:
    """What a layer hands to those inside it, so that they load as they were saved."""
    return {"dtype": parent.dtype_policy, "trainable": parent.trainable}


def silence(weights: Iterable[keras.Variable]) -> None:
    for weight in weights:
        weight.assign(ops.zeros(weight.shape))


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
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        shared = settings_of(self)
        self.linears = [
            dense(width, limit, activation=activation, name=f"dense_{n}", **shared)
            for n, width in enumerate(widths)
        ]
        self.dropout = Dropout(dropout, **shared)

    def build(self, input_shape: tuple[int | None, ...]) -> None:
        for linear in self.linears:
            linear.build(input_shape)
            input_shape = linear.compute_output_shape(input_shape)

    def call(self, values: Tensor, training: bool = False) -> Tensor:
        for linear in self.linears:
            values = self.dropout(linear(values), training=training)
        return values

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return (*input_shape[:-1], self.linears[-1].units)
