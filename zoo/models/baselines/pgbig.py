"""PGBIG: Progressively Generating Better Initial Guesses Towards Next Stages.

Tiezheng Ma, Yongwei Nie, Chengjiang Long, Qing Zhang and Guiqing Li, CVPR 2022.
https://arxiv.org/abs/2203.16051

```python
import numpy as np, zoo

model = zoo.models.create(
    "pgbig", skeleton="h36m", frame_rate=25, stage_count=2, width=4, decoder_blocks=1
)
poses = np.random.normal(size=(8, 35, 32, 3))  # Stand-ins for joint positions in mm.
past, future = poses[:, :10], poses[:, 10:]
model.compile("adam")  # With no loss, it trains on the paper's.
model.fit(past, future, verbose=0)
print(model.predict(past, verbose=0).shape)  # (8, 25, 32, 3)
```

| Part | Code | File in `zoo` |
|---|---|---|
| Graph convolution in space and time | `DenseGraphConvolution` | layers/pgbig.py |
| An encoder or a decoder | `Part` | this one |
| The stages, and the copy inside each | `PGBIG._guesses` | this one |
| Accumulated average smoothing | `smoothed` | this one |
| The loss of all stages | `PGBIG._objective` | this one |

This follows the authors' code at its published sizes, without the batch norms that it
makes and never calls. That code picks its epoch on the test subject, which we never do.
"""

from typing import Any, Literal

import keras
import numpy as np
from keras import ops

from zoo.backend import Tensor
from zoo.layers import DCT, DenseGraphConvolution, InverseDCT
from zoo.layers.dense import silence, uniform
from zoo.layers.tensors import constant, join_joints, mix_nodes, split_joints
from zoo.models.base.forecaster import Forecaster
from zoo.models.base.options import Options
from zoo.models.base.registry import register
from zoo.models.papers.ltd import HiddenLayer, padded, residual_blocks, window_loss
from zoo.settings import Count, Rate


class PGBIGOptions(Options):
    """The options of `PGBIG`.

    Attributes:
        stage_count: The stages, each of which improves on the guess of the one before.
        width: The channels of each joint inside a stage.
        encoder_blocks, decoder_blocks: The residual blocks of a stage's two parts.
        zero_start: Start as the zero-velocity baseline, which speeds up short runs.
    """

    representation: Literal["positions"] = "positions"
    input_frames: Count = 10
    stage_count: Count = 4
    width: Count = 16
    encoder_blocks: Count = 1
    decoder_blocks: Count = 2
    dropout: Rate = 0.3
    zero_start: bool = False


class Part(keras.layers.Layer):
    """An encoder or a decoder, on `[channel, joint, batch, coefficient]`.

    It is LTD's network of dense graph convolutions, with a pointwise layer beside it.
    """

    def __init__(
        self, channels: int, width: int, blocks: int, dropout: float, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.hidden = [
            HiddenLayer(
                DenseGraphConvolution(width, nodes_first=True, name="linear"),
                dropout,
                name=f"hidden_{n}",
            )
            for n in range(1 + 2 * blocks)
        ]
        self.head = DenseGraphConvolution(channels, nodes_first=True, name="head")

    def build(self, input_shape: tuple[int, ...]) -> None:
        shape = self.head.channels, input_shape[0]
        limit = input_shape[0] ** -0.5
        self.shortcut = self.add_weight(shape, uniform(limit), name="shortcut")
        self.bias = self.add_weight((shape[0], 1, 1, 1), uniform(limit), name="bias")
        layers: list[keras.layers.Layer] = [*self.hidden, self.head]
        for layer in layers:
            layer.build(input_shape)
            input_shape = layer.compute_output_shape(input_shape)

    def call(self, inputs: Tensor, training: bool = False) -> Tensor:
        outputs = self.head(residual_blocks(self.hidden, inputs, training))
        return outputs + mix_nodes(self.shortcut, inputs) + self.bias

    def pass_through(self) -> None:
        """Sets the weights so that the first three channels come out as they went in."""
        silence([self.head.kernel, self.head.bias, self.bias])
        self.shortcut.assign(np.eye(*self.shortcut.shape))

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return self.head.compute_output_shape(input_shape)


@register("pgbig")
class PGBIG(Forecaster):
    """Stages of graph networks, each of which aims at a less smoothed future."""

    Options = PGBIGOptions

    def _create_layers(self) -> None:
        options = self.options
        width = options.width
        length = self.input_frames + self.output_frames
        self.dct = DCT(length, name="dct")
        self.inverse_dct = InverseDCT(length, name="inverse_dct")
        self.encoders = [
            Part(
                width,
                width,
                options.encoder_blocks,
                options.dropout,
                name=f"encoder_{n}",
            )
            for n in range(options.stage_count)
        ]
        self.decoders = [
            Part(3, width, options.decoder_blocks, options.dropout, name=f"decoder_{n}")
            for n in range(options.stage_count)
        ]

    def _initialize(self) -> None:
        for part in (*self.encoders, *self.decoders) if self.options.zero_start else ():
            part.pass_through()

    def _guesses(self, past: Tensor, training: bool) -> list[Tensor]:
        """Each stage's whole window, past and future: `[batch, time, width]`."""
        poses = split_joints(padded(past, self.output_frames), 3)
        state = self.dct(ops.transpose(poses, [3, 2, 0, 1]))
        guesses = []
        for encoder, decoder in zip(self.encoders, self.decoders, strict=True):
            features = encoder(state, training=training)
            twice = ops.concatenate([features, features], -1)
            state = decoder(twice, training=training)[..., : state.shape[-1]]
            poses = ops.transpose(self.inverse_dct(state), [2, 3, 1, 0])
            guesses.append(join_joints(poses))
        return guesses

    def _predict(self, past: Tensor, frames: int, training: bool) -> Tensor:
        return self._guesses(past, training)[-1][:, self.input_frames :]

    def _objective(self, past: Tensor, future: Tensor, training: bool) -> Tensor:
        terms = []
        for guess in reversed(self._guesses(past, training)):
            truth = ops.concatenate([past, future], 1)
            terms.append(window_loss(self.codec, truth, guess))
            future = smoothed(future)
        return sum(terms) / len(terms)


def smoothed(future: Tensor) -> Tensor:
    """Each frame of `[batch, time, width]` becomes the mean of those up to it."""
    return ops.cumsum(future, 1) / constant(np.arange(1, future.shape[1] + 1)[:, None])
