"""Space-time-separable graph convolution (Sofianos, Sampieri, Franco and Galasso 2021)."""

from typing import Any

import keras
from keras import ops

from zoo.backend import Tensor
from zoo.layers.dense import uniform
from zoo.layers.tensors import project, sizes
from zoo.serialization import serializable


@serializable
class SeparableGraphConvolution(keras.layers.Layer):
    """Mixes time with one matrix per joint, and then joints with one matrix per frame.

    Maps `[batch, time, joint, feature]` to `[batch, time, joint, units]`, through a dense
    layer on the features. This is STS-GCN's `A_s A_t X W`, with a bias.

    Args:
        units: Output features.
        nodes_first: Take and return `[time, joint, batch, feature]`, which is faster.
    """

    def __init__(self, units: int, nodes_first: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.units = units
        self.nodes_first = nodes_first

    def build(self, input_shape: tuple[int, ...]) -> None:
        frames, joints = input_shape[:2] if self.nodes_first else input_shape[1:3]
        features = input_shape[-1]

        def weight(name: str, fan_in: int, *shape: int) -> keras.Variable:
            return self.add_weight(shape, uniform(fan_in**-0.5), name=name)

        # Each adjacency's last two axes are out and in.
        self.time_adjacency = weight("time_adjacency", frames, joints, frames, frames)
        self.joint_adjacency = weight("joint_adjacency", joints, frames, joints, joints)
        self.kernel = weight("kernel", features, features, self.units)
        self.bias = weight("bias", features, self.units)

    def call(self, inputs: Tensor) -> Tensor:
        values = inputs if self.nodes_first else ops.transpose(inputs, [1, 2, 0, 3])
        narrows = self.units < values.shape[-1]  # Mixing is cheaper on few features.
        values = project(values, self.kernel) if narrows else values
        rows = ops.reshape(values, [*values.shape[:2], -1])
        rows = ops.matmul(self.time_adjacency, ops.swapaxes(rows, 0, 1))
        rows = ops.matmul(self.joint_adjacency, ops.swapaxes(rows, 0, 1))
        values = ops.reshape(rows, sizes(values))
        values = (values if narrows else project(values, self.kernel)) + self.bias
        return values if self.nodes_first else ops.transpose(values, [2, 0, 1, 3])

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return (*input_shape[:-1], self.units)

    def get_config(self) -> dict[str, Any]:
        own = {"units": self.units, "nodes_first": self.nodes_first}
        return super().get_config() | own
