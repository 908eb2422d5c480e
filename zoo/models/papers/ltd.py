"""LTD: Learning Trajectory Dependencies for Human Motion Prediction.

Wei Mao, Miaomiao Liu, Mathieu Salzmann and Hongdong Li, ICCV 2019.
https://arxiv.org/abs/1908.05436

```python
import numpy as np, zoo

model = zoo.models.create(
    "ltd", skeleton="h36m", frame_rate=25, width=16, blocks=1
)
poses = np.random.normal(size=(8, 35, 32, 3))  # Stand-ins for joint positions in mm.
past, future = poses[:, :10], poses[:, 10:]
model.compile("adam")  # With no loss, it trains on the paper's.
model.fit(past, future, verbose=0)
print(model.predict(past, verbose=0).shape)  # (8, 25, 32, 3)
```

| In the paper | What it is | Code | File in `zoo` |
|---|---|---|---|
| Eq. 1, 2 | The DCT of a trajectory | `DCT` | layers/dct.py |
| Eq. 3 | Its inverse | `InverseDCT` | layers/dct.py |
| Sec. 3.1 | Padding, and the residual | `padded`, `LTD._trajectories` | this one |
| Eq. 4 | The graph convolution | `GraphConvolution` | layers/graph.py |
| Eq. 4 | Its activation | `HiddenLayer` | this one |
| Sec. 3.3 | The residual blocks | `residual_blocks` | this one |
| Eq. 5, 6 | The losses on angles and positions | `window_loss` | this one |

Departures:

- As in the authors' code, and not the paper, each layer has a bias, batch norm and
  dropout. Equation 5 is summed over channels, and equation 6 is not squared.
- The ablations were not released. Here `residual=false` also removes the skips inside the
  blocks. The kinematic adjacency links each coordinate to its like in neighbouring
  joints, with a larger weight on itself.
"""

from collections.abc import Sequence
from typing import Any, Literal

import keras
import numpy as np
from keras import ops

from zoo.backend import Tensor
from zoo.layers import DCT, GraphConvolution, InverseDCT
from zoo.layers.dense import dense, silence
from zoo.layers.dropout import Dropout
from zoo.layers.graph import NodeBatchNorm
from zoo.layers.tensors import split_joints
from zoo.models.base.codec import PoseCodec
from zoo.models.base.forecaster import Forecaster
from zoo.models.base.options import Options
from zoo.models.base.registry import register
from zoo.settings import Count, Rate
from zoo_core.errors import InputError
from zoo_core.geometry import rotations as rot


class LTDOptions(Options):
    """The options of `LTD`.

    Attributes:
        coefficients: DCT coefficients kept; by default all.
        width: The number of features per node, or per pose with `graph="none"`.
        blocks: Residual blocks of two layers.
        graph: The adjacency: "learned", the fixed "kinematic" tree, or "none" for a
            fully connected network.
        dct: Work on DCT coefficients. If false, the network works on the frames themselves.
        padding: Repeat the last pose over the future before encoding.
        residual: Add the input to the output, and each block's input to its output.
        zero_start: Start with a network whose output is zero. With `padding` and
            `residual`, that is the zero-velocity baseline.
    """

    input_frames: Count = 10
    coefficients: Count | None = None
    width: Count = 256
    blocks: Count = 12
    dropout: Rate = 0.5
    graph: Literal["learned", "kinematic", "none"] = "learned"
    dct: bool = True
    padding: bool = True
    residual: bool = True
    zero_start: bool = False


class HiddenLayer(keras.layers.Layer):
    """A linear map, batch norm, tanh and dropout, on `[node, batch, feature]`."""

    def __init__(
        self, linear: keras.layers.Layer, dropout: float, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.linear = linear
        self.norm = NodeBatchNorm()
        self.dropout = Dropout(dropout)

    def build(self, input_shape: tuple[int, ...]) -> None:
        self.linear.build(input_shape)
        self.norm.build(self.compute_output_shape(input_shape))

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return self.linear.compute_output_shape(input_shape)

    def call(self, features: Tensor, training: bool = False) -> Tensor:
        features = self.norm(self.linear(features), training=training)
        return self.dropout(ops.tanh(features), training=training)


def residual_blocks(
    layers: Sequence[HiddenLayer], inputs: Tensor, training: bool, skips: bool = True
) -> Tensor:
    """The first layer, and then the others as blocks of two that add their input."""
    features = layers[0](inputs, training=training)
    for first, second in zip(layers[1::2], layers[2::2], strict=True):
        block = second(first(features, training=training), training=training)
        features = features + block if skips else block
    return features


def padded(past: Tensor, frames: int) -> Tensor:
    """The past `[batch, time, width]`, and then its last pose over `frames` more."""
    return ops.concatenate([past, ops.repeat(past[:, -1:], frames, 1)], 1)


def window_loss(codec: PoseCodec, truth: Tensor, prediction: Tensor) -> Tensor:
    """The loss between a codec's values, in mm or in radians."""
    errors = (prediction - truth) * codec.scale
    if codec.space.is_rotational:
        return ops.mean(ops.sum(ops.abs(errors), -1))  # Equation 5.
    return ops.mean(rot.norm(codec.by_joint(errors)))  # Equation 6.


@register("ltd")
class LTD(Forecaster):
    """A graph network on the DCT of each channel's trajectory."""

    Options = LTDOptions
    options: LTDOptions

    def _create_layers(self) -> None:
        options = self.options
        length = self.input_frames + self.output_frames
        self._features = (options.dct and options.coefficients) or length
        if self._features > length:
            raise InputError(f"coefficients is at most {length}, the window's length.")
        frames = length if options.padding else self.input_frames
        self.dct = DCT(min(self._features, frames), name="dct")
        self.inverse_dct = InverseDCT(length, name="inverse_dct")
        self.hidden = [
            HiddenLayer(
                self._linear(options.width, "linear"),
                options.dropout,
                name=f"hidden_{n}",
            )
            for n in range(1 + 2 * options.blocks)
        ]
        channels_per_node = self.codec.width if options.graph == "none" else 1
        self.head = self._linear(self._features * channels_per_node, "head")

    def _initialize(self) -> None:
        silence([self.head.kernel, self.head.bias] if self.options.zero_start else [])

    def _linear(self, units: int, name: str) -> keras.layers.Layer:
        if self.options.graph == "none":
            return dense(units, self.options.width**-0.5, name=f"dense_{name}")
        is_fixed = self.options.graph == "kinematic"
        fixed = self._kinematic_adjacency() if is_fixed else None
        return GraphConvolution(units, fixed, nodes_first=True, name=name)

    def _trajectories(self, past: Tensor, training: bool) -> Tensor:
        """The whole window, past and future: `[batch, time, width]`."""
        options = self.options
        if options.padding:
            past = padded(past, self.output_frames)
        inputs = ops.transpose(past, [2, 0, 1])  # Each channel is a node of the graph.
        inputs = self.dct(inputs) if options.dct else inputs
        outputs = self._network(inputs, training)
        if options.residual:
            missing = self._features - inputs.shape[-1]
            outputs = outputs + ops.pad(inputs, [[0, 0], [0, 0], [0, missing]])
        outputs = self.inverse_dct(outputs) if options.dct else outputs
        return ops.transpose(outputs, [1, 2, 0])

    def _network(self, inputs: Tensor, training: bool) -> Tensor:
        """`[node, batch, feature]` in and out."""
        one_node = self.options.graph == "none"
        if one_node:
            inputs = ops.concatenate(ops.unstack(inputs), -1)[None]
        features = residual_blocks(self.hidden, inputs, training, self.options.residual)
        outputs = ops.cast(self.head(features), "float32")
        if one_node:
            return ops.transpose(split_joints(outputs[0], self._features), [1, 0, 2])
        return outputs

    def _predict(self, past: Tensor, frames: int, training: bool) -> Tensor:
        return self._trajectories(past, training)[:, self.input_frames :]

    def _objective(self, past: Tensor, future: Tensor, training: bool) -> Tensor:
        truth = ops.concatenate([past, future], 1)
        return window_loss(self.codec, truth, self._trajectories(past, training))

    def _kinematic_adjacency(self) -> np.ndarray:
        """Links a joint's channels, and each with its like in the modelled parent.

        A node's own weight exceeds that of all its links, so the matrix has full rank.
        """
        skeleton = self.space.skeleton
        modelled = set(self.codec.joints)
        links = np.eye(self.space.shape[0])
        for joint in range(len(skeleton)):
            above = [a for a in skeleton.ancestors(joint) if a in modelled][:1]
            links[joint, above] = links[above, joint] = 1
        joints, axes = np.divmod(self.codec.channels, self.space.shape[1])
        is_alike = (axes[:, None] == axes) | (joints[:, None] == joints)
        own = np.eye(len(joints))
        others = links[np.ix_(joints, joints)] * is_alike - own
        degree = np.maximum(others.sum(1), 1)
        return own + others / np.sqrt(np.outer(degree, degree)) / 2
