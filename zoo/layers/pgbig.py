"""Dense graph convolution in space and time (Ma, Nie, Long, Zhang and Li 2022)."""

from typing import Any

import keras
from keras import ops

from zoo.backend import Tensor
from zoo.layers.dense import uniform
from zoo.layers.tensors import mix_nodes, project, sizes
from zoo.serialization import serializable


@serializable
class DenseGraphConvolution(keras.layers.Layer):
    """Mixes the joints, the channels and the time of a trajectory, each by one matrix.

    Maps `[batch, channel, joint, time]` to `[batch, channels, joint, time]`, and adds a
    bias for each time. Time may be DCT coefficients. This is PGBIG's spatial and temporal
    dense graph convolution (S-DGCN and T-DGCN) in one.

    Args:
        channels: Output channels.
        nodes_first: Take and return `[channel, joint, batch, time]`, which is faster in a
            deep stack.
    """

    def __init__(self, channels: int, nodes_first: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.channels = channels
        self.nodes_first = nodes_first

    def build(self, input_shape: tuple[int, ...]) -> None:
        channels, joints = input_shape[:2] if self.nodes_first else input_shape[1:3]
        time = input_shape[-1]

        def weight(name: str, *shape: int) -> keras.Variable:
            return self.add_weight(shape, uniform(joints**-0.5), name=name)

        self.adjacency = weight("adjacency", joints, joints)  # Out, in.
        self.kernel = weight("kernel", self.channels, channels)  # Out, in.
        self.time_kernel = weight("time_kernel", time, time)  # In, out.
        self.bias = weight("bias", time)

    def call(self, inputs: Tensor) -> Tensor:
        values = inputs if self.nodes_first else ops.transpose(inputs, [1, 2, 0, 3])
        # The other two products are cheaper on few channels.
        narrows = self.channels < values.shape[0]
        values = mix_nodes(self.kernel, values) if narrows else values
        rows = ops.reshape(project(values, self.time_kernel), [*values.shape[:2], -1])
        values = ops.reshape(ops.matmul(self.adjacency, rows), sizes(values))
        values = (values if narrows else mix_nodes(self.kernel, values)) + self.bias
        return values if self.nodes_first else ops.transpose(values, [2, 0, 1, 3])

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        shape = list(input_shape)
        shape[0 if self.nodes_first else 1] = self.channels
        return tuple(shape)

    def get_config(self) -> dict[str, Any]:
        own = {"channels": self.channels, "nodes_first": self.nodes_first}
        return super().get_config() | own
