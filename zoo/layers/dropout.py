"""Dropout with the fastest masks that the backend has."""

from typing import Any

import keras
from keras import ops

from zoo import backend
from zoo.backend import Tensor


class Dropout(keras.layers.Layer):
    """Zeroes a share `rate` of its input in training, alike along any `shared_axis`."""

    def __init__(
        self, rate: float, shared_axis: int | None = None, **kwargs: Any
    ) -> None:
        super().__init__(**{"name": "dropout", **kwargs})
        self.rate = rate
        self.shared_axis = shared_axis
        self.seeds = keras.random.SeedGenerator() if rate else None

    def call(self, inputs: Tensor, training: bool = False) -> Tensor:
        if not training or self.seeds is None:
            return inputs
        shape = list(ops.shape(inputs))
        if self.shared_axis is not None:
            shape[self.shared_axis] = 1
        keep = ops.cast(
            backend.dropout_mask(shape, self.rate, self.seeds), inputs.dtype
        )
        return inputs * (keep * (1 / (1 - self.rate)))

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return input_shape
