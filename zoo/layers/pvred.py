"""The two layers of PVRED (Wang, Dong, Cheng and Feng 2021)."""

from typing import Any

import keras
import numpy as np
from keras import ops

from zoo.backend import Tensor
from zoo.layers.tensors import constant
from zoo.serialization import serializable
from zoo_core.geometry import rotations as rot


@serializable
class QuaternionTransform(keras.layers.Layer):
    """Axis-angle `[..., 3]` to unit quaternions `[..., 4]`, smooth through zero.

    This is PVRED's equation 10: `(cos(|e| / 2), sin(|e| / 2) e / |e|)`. Its gradient is the
    Jacobian of equations 11 and 12, whose first row lacks a factor of -1/2 in the paper.
    """

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**{"dtype": "float32", **kwargs})

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return (*input_shape[:-1], 4)

    def call(self, vectors: Tensor) -> Tensor:
        return rot.axis_angle_to_quaternion(vectors)


@serializable
class PositionEmbedding(keras.layers.Layer):
    """Frame numbers `[...]` to sines and cosines `[..., width]`, as in the Transformer.

    This is PVRED's equation 7. Entries 2i and 2i + 1 are the sine and cosine of
    t / 10000^(2i / width).
    """

    def __init__(self, width: int, **kwargs: Any) -> None:
        super().__init__(**{"dtype": "float32", **kwargs})
        self.width = width

    def call(self, times: Tensor) -> Tensor:
        entry = np.arange(self.width)
        frequencies = constant(1e4 ** -((entry - entry % 2) / self.width))
        angles = ops.cast(times, "float32")[..., None] * frequencies
        return ops.where(entry % 2 == 0, ops.sin(angles), ops.cos(angles))

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return (*input_shape, self.width)

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"width": self.width}
