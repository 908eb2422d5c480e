"""STS-GCN: Space-Time-Separable Graph Convolutional Network for Pose Forecasting.

Theodoros Sofianos, Alessio Sampieri, Luca Franco and Fabio Galasso, ICCV 2021.
https://arxiv.org/abs/2110.04573

```python
import numpy as np, zoo

model = zoo.models.create(
    "stsgcn", skeleton="h36m", frame_rate=25, widths=[8], convolutions=2
)
poses = np.random.normal(size=(8, 35, 32, 3))  # Stand-ins for joint positions in mm.
past, future = poses[:, :10], poses[:, 10:]
model.compile("adam")  # With no loss, it trains on the paper's.
model.fit(past, future, verbose=0)
print(model.predict(past, verbose=0).shape)  # (8, 25, 32, 3)
```

| Part | Code | File in `zoo` |
|---|---|---|
| The separable graph convolution | `SeparableGraphConvolution` | layers/stsgcn.py |
| A layer around it | `Block` | this one |
| The encoder, and the decoder over time | `STSGCN._predict` | this one |
| The loss | `STSGCN._objective` | this one |

This follows the authors' code. It predicts positions with no skip from the last pose, so
its first frames are weak. The paper's errors are means over all frames up to a horizon,
and do not compare with those at one frame.
"""

import itertools
from typing import Any, Literal

import keras
from keras import ops

from zoo import losses
from zoo.backend import Tensor
from zoo.layers import SeparableGraphConvolution
from zoo.layers.dense import dense, uniform
from zoo.layers.dropout import Dropout
from zoo.layers.graph import NodeBatchNorm
from zoo.layers.tensors import join_joints, project, sizes, split_joints
from zoo.models.base.forecaster import Forecaster
from zoo.models.base.options import Options
from zoo.models.base.registry import register
from zoo.models.papers.ltd import window_loss
from zoo.settings import Amount, Count, Rate


class STSGCNOptions(Options):
    """The options of `STSGCN`.

    Attributes:
        widths: The channels between the graph layers.
        convolutions: The convolutions that turn the past frames into future ones.
        penalty: The factor on half the sum of all squared weights.
        output_scale: A factor from the network's output to mm. The published value is 1,
            with which the last layers need many thousand steps to reach a body's size.
    """

    representation: Literal["positions"] = "positions"
    input_frames: Count = 10
    widths: tuple[Count, ...] = (64, 32, 64)
    convolutions: Count = 4
    dropout: Rate = 0.1
    penalty: Amount = 1e-5
    output_scale: Amount = 1.0


class BatchNorm(NodeBatchNorm):
    """Batch norm of each channel of `[..., channel]`, over all the other axes."""

    def build(self, input_shape: tuple[int, ...]) -> None:
        super().build((1, input_shape[-1]))

    def call(self, inputs: Tensor, training: bool = False) -> Tensor:
        rows = ops.reshape(inputs, [-1, inputs.shape[-1]])
        return ops.reshape(super().call(rows, training), sizes(inputs))


class Convolution(keras.layers.Layer):
    """A zero-padded 3 x 3 convolution of `[height, width, batch, channel]`.

    As shifted copies and plain products, it trains several times as fast as Keras's on a CPU.
    """

    def __init__(self, filters: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.filters = filters

    def build(self, input_shape: tuple[int, ...]) -> None:
        shape = 3, 3, input_shape[-1], self.filters
        limit = (9 * input_shape[-1]) ** -0.5
        self.kernel = self.add_weight(shape, uniform(limit), name="kernel")
        self.bias = self.add_weight((self.filters,), uniform(limit), name="bias")

    def call(self, image: Tensor) -> Tensor:
        height, width = image.shape[:2]
        padded = ops.pad(image, [[1, 1], [1, 1], [0, 0], [0, 0]])
        return self.bias + sum(
            project(padded[y : y + height, x : x + width], self.kernel[y, x])
            for y, x in itertools.product(range(3), repeat=2)
        )

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return (*input_shape[:-1], self.filters)


class Block(keras.layers.Layer):
    """A linear layer, batch norm and dropout; any shortcut; and PReLU with one slope."""

    def __init__(
        self,
        linear: keras.layers.Layer,
        dropout: float,
        shortcut: keras.layers.Layer | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.linear = linear
        self.norm = BatchNorm()
        self.dropout = Dropout(dropout)
        self.shortcut = shortcut
        self.shortcut_norm = BatchNorm("shortcut_norm") if shortcut else None

    def build(self, input_shape: tuple[int, ...]) -> None:
        self.slope = self.add_weight(
            (), keras.initializers.Constant(0.25), name="slope"
        )
        for linear, norm in (
            (self.linear, self.norm),
            (self.shortcut, self.shortcut_norm),
        ):
            if linear and norm:
                linear.build(input_shape)
                norm.build(self.compute_output_shape(input_shape))

    def call(self, inputs: Tensor, training: bool = False) -> Tensor:
        values = self.norm(self.linear(inputs), training=training)
        values = self.dropout(values, training=training)
        if self.shortcut and self.shortcut_norm:
            added = self.shortcut_norm(self.shortcut(inputs), training=training)
            values = values + ops.cast(added, values.dtype)
        return ops.where(values > 0, values, values * self.slope)

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return self.linear.compute_output_shape(input_shape)


@register("stsgcn")
class STSGCN(Forecaster):
    """Graph layers that mix time and joints separately, then convolutions that forecast."""

    Options = STSGCNOptions

    def _create_layers(self) -> None:
        options = self.options
        widths = (3, *options.widths, 3)
        self.encoder = [
            Block(
                SeparableGraphConvolution(units, nodes_first=True, name="linear"),
                options.dropout,
                dense(units, features**-0.5, name="dense_shortcut"),
                name=f"encoder_{n}",
            )
            for n, (features, units) in enumerate(itertools.pairwise(widths))
        ]
        self.decoder = [
            Block(
                Convolution(self.output_frames, name="linear"), 0.0, name=f"decoder_{n}"
            )
            for n in range(options.convolutions)
        ]

    def _predict(self, past: Tensor, frames: int, training: bool) -> Tensor:
        values = ops.transpose(split_joints(past, 3), [1, 2, 0, 3])
        for block in self.encoder:
            values = block(values, training=training)
        # Time becomes the channel of an image that is three high and the joints wide.
        image = self.decoder[0](ops.transpose(values, [3, 1, 2, 0]), training=training)
        for block in self.decoder[1:]:
            image = image + block(image, training=training)
        poses = ops.cast(join_joints(ops.transpose(image, [2, 3, 1, 0])), "float32")
        return poses * self.options.output_scale

    def _objective(self, past: Tensor, future: Tensor, training: bool) -> Tensor:
        prediction = self._predict(past, self.output_frames, training)
        squares = losses.half_sum_of_squares(self.trainable_weights)
        return (
            window_loss(self.codec, future, prediction) + self.options.penalty * squares
        )
