"""Graph convolution with a learned adjacency (Mao et al. 2019)."""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
from keras import ops

from zoo import backend
from zoo.backend import Tensor
from zoo.layers.dense import uniform
from zoo.layers.tensors import mix_nodes, project
from zoo.serialization import serializable


@serializable
class GraphConvolution(keras.layers.Layer):
    """`A X W + b`, from `[batch, node, feature]` to `[batch, node, units]`.

    This is LTD's equation 4, without its activation.

    Args:
        units: Output features per node.
        adjacency: A fixed `[node, node]` matrix. By default A is learned, with no
            constraint, and is the weight `layer.adjacency`.
        nodes_first: Take and return `[node, batch, feature]`. Both products are then
            single matrix multiplications, which is faster in a deep stack.
    """

    def __init__(
        self,
        units: int,
        adjacency: Sequence[Sequence[float]] | np.ndarray | None = None,
        nodes_first: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.units = units
        self.fixed_adjacency = None if adjacency is None else np.array(adjacency, float)
        self.nodes_first = nodes_first

    def build(self, input_shape: tuple[int, ...]) -> None:
        nodes, features = input_shape[0 if self.nodes_first else -2], input_shape[-1]
        limit = self.units**-0.5
        self.kernel = self.add_weight(
            (features, self.units), uniform(limit), name="kernel"
        )
        self.bias = self.add_weight((self.units,), uniform(limit), name="bias")
        fixed = self.fixed_adjacency
        self.adjacency = self.add_weight(
            (nodes, nodes),
            uniform(limit) if fixed is None else keras.initializers.Constant(fixed),
            trainable=fixed is None,
            name="adjacency",
        )

    def call(self, inputs: Tensor) -> Tensor:
        mix = mix_nodes if self.nodes_first else ops.matmul
        return mix(self.adjacency, project(inputs, self.kernel)) + self.bias

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return (*input_shape[:-1], self.units)

    def get_config(self) -> dict[str, Any]:
        fixed = self.fixed_adjacency
        return super().get_config() | {
            "units": self.units,
            "adjacency": None if fixed is None else fixed.tolist(),
            "nodes_first": self.nodes_first,
        }


class NodeBatchNorm(keras.layers.Layer):
    """Batch norm of `[node, batch, feature]` for each (node, feature) pair apart.

    The nodes may have any number of axes. It has PyTorch's constants, as the published
    network does.
    """

    _EPSILON = 1e-5
    _MOMENTUM = 0.1

    def __init__(self, name: str = "norm") -> None:
        super().__init__(name=name, dtype="float32")

    def build(self, input_shape: tuple[int, ...]) -> None:
        shape = (*input_shape[:-2], 1, input_shape[-1])
        statistic = {"trainable": False, "aggregation": "mean"}
        self.gamma = self.add_weight(shape, "ones", name="gamma")
        self.beta = self.add_weight(shape, "zeros", name="beta")
        self.mean = self.add_weight(shape, "zeros", name="mean", **statistic)
        self.variance = self.add_weight(shape, "ones", name="variance", **statistic)

    def call(self, inputs: Tensor, training: bool = False) -> Tensor:
        if not (training and self.trainable):
            scale = self.gamma * ops.rsqrt(self.variance + self._EPSILON)
            return inputs * scale + (self.beta - self.mean * scale)
        mean, variance = backend.moments(inputs, -2)
        count = ops.cast(ops.shape(inputs)[-2], "float32")
        unbiased = variance * count / ops.maximum(count - 1, 1)
        self.mean.assign(self.mean + self._MOMENTUM * (mean - self.mean))
        self.variance.assign(
            self.variance + self._MOMENTUM * (unbiased - self.variance)
        )
        scale = self.gamma * ops.rsqrt(variance + self._EPSILON)
        return (inputs - mean) * scale + self.beta
