"""siMLPe. Back to MLP: A Simple Baseline for Human Motion Prediction.

Wen Guo, Yuming Du, Xi Shen, Vincent Lepetit, Xavier Alameda-Pineda and Francesc
Moreno-Noguer, WACV 2023. https://arxiv.org/abs/2207.01567

```python
import numpy as np, zoo

model = zoo.models.create(
    "simlpe", skeleton="h36m", frame_rate=25, blocks=2
)
poses = np.random.normal(size=(8, 60, 32, 3))  # Stand-ins for joint positions in mm.
past, future = poses[:, :50], poses[:, 50:]
model.compile("adam")  # With no loss, it trains on the paper's.
model.fit(past, future, verbose=0)
print(model.predict(past, verbose=0).shape)  # (8, 10, 32, 3)
```

| Part | Code | File in `zoo` |
|---|---|---|
| The DCT, the dense layers and the residual | `SiMLPe._predict` | this one |
| Layer norm over the coordinates | `LayerNormalization` | this one |
| The loss on positions and velocities | `SiMLPe._objective` | this one |

This follows the authors' code, whose weight decay is added to the gradient.
"""

import keras
from keras import ops

from zoo import backend, losses
from zoo.backend import Tensor
from zoo.layers import DCT, InverseDCT
from zoo.layers.dense import Dense, dense
from zoo.layers.tensors import project, sizes
from zoo.models.base.forecaster import Forecaster
from zoo.models.base.options import Normalization, Options
from zoo.models.base.registry import register
from zoo.settings import Amount, Count
from zoo_core.errors import InputError
from zoo_core.geometry import rotations as rot


class SiMLPeOptions(Options):
    """`penalty` is the factor on half the sum of all squared weights."""

    output_frames: Count = 10
    normalization: Normalization = "metres"
    blocks: Count = 48
    penalty: Amount = 1e-4


class LayerNormalization(keras.layers.Layer):
    """Layer norm over the first axis of `[channel, batch, term]`."""

    def build(self, input_shape: tuple[int, ...]) -> None:
        self.gamma = self.add_weight(input_shape[:1], "ones", name="gamma")
        self.beta = self.add_weight(input_shape[:1], "zeros", name="beta")

    def call(self, values: Tensor, training: bool = False) -> Tensor:
        rows = ops.reshape(ops.cast(values, "float32"), [values.shape[0], -1])
        gamma, beta = (ops.cast(each, "float32") for each in (self.gamma, self.beta))
        # The tuned form has its own gradient, which an export cannot hold.
        normalized = (backend if training else backend.plain).normalized_columns
        rows = normalized(rows, gamma, beta, 1e-5)
        return ops.cast(ops.reshape(rows, sizes(values)), values.dtype)

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return input_shape


@register("simlpe")
class SiMLPe(Forecaster):
    """Dense layers over the DCT of the past, with layer norm and no activation."""

    Options = SiMLPeOptions

    @property
    def _splits_batch(self) -> bool:
        """A subclass may have a step of its own, or statistics of the whole batch."""
        return type(self) is SiMLPe

    def _create_layers(self) -> None:
        frames = self.input_frames
        width = self.codec.width
        if self.output_frames > frames:
            raise InputError(f"output_frames is at most input_frames, {frames}.")

        def quiet(units: int, name: str) -> Dense:
            """Glorot's times 1e-8, so that the untrained model is zero velocity."""
            start = keras.initializers.VarianceScaling(1e-16, "fan_avg", "uniform")
            return Dense(units, kernel_initializer=start, name=name)

        blocks = range(self.options.blocks)
        self.dct = DCT(frames, name="dct")
        self.inverse_dct = InverseDCT(frames, name="inverse_dct")
        self.first = dense(width, width**-0.5, name="dense_first")
        self.last = quiet(width, "dense_last")
        self.over_time = [quiet(frames, f"dense_{n}") for n in blocks]
        for layer in self.over_time:
            layer.build((width, None, frames))
        self.norms = [LayerNormalization(name=f"norm_{n}") for n in blocks]

    def _predict(self, past: Tensor, frames: int, training: bool) -> Tensor:
        spectra = self.dct(ops.transpose(past, [2, 0, 1]))  # `[channel, batch, term]`.
        spectra = _over_channels(self.first, spectra)
        for over_time, norm in zip(self.over_time, self.norms, strict=True):
            # The norm takes out a bias that all channels share, so adding it is spared.
            kernel = ops.cast(over_time.kernel + 0 * over_time.bias, spectra.dtype)
            spectra = spectra + norm(project(spectra, kernel), training=training)
        changes = self.inverse_dct(_over_channels(self.last, spectra))
        return past[:, -1:] + ops.transpose(changes[..., :frames], [1, 2, 0])

    def _objective(self, past: Tensor, future: Tensor, training: bool) -> Tensor:
        errors = self.codec.by_joint(
            self._predict(past, self.output_frames, training) - future
        )
        terms = [errors, errors[:, 1:] - errors[:, :-1]][: self.output_frames]
        squares = losses.half_sum_of_squares(self.trainable_weights)
        error = sum(ops.mean(rot.norm(term)) for term in terms)
        return error + self.options.penalty * squares


def _over_channels(layer: Dense, values: Tensor) -> Tensor:
    return ops.transpose(layer(ops.transpose(values, [1, 2, 0])), [2, 0, 1])
