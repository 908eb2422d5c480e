"""Back to MLP: A Simple Baseline for Human Motion Prediction (Guo et al., WACV 2023)."""

import keras
from keras import ops

from zoo import losses
from zoo.backend import Tensor
from zoo.layers import DCT, InverseDCT
from zoo.layers.dense import Dense, dense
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


@register("simlpe")
class SiMLPe(Forecaster):
    """Dense layers over the DCT of the past, with layer norm and no activation."""

    Options = SiMLPeOptions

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
        self.norms = [
            keras.layers.LayerNormalization(1, 1e-5, name=f"norm_{n}") for n in blocks
        ]

    def _predict(self, past: Tensor, frames: int, training: bool) -> Tensor:
        spectra = _swapped(self.first(_swapped(self.dct(_swapped(past)))))
        for over_time, norm in zip(self.over_time, self.norms, strict=True):
            spectra = spectra + norm(over_time(spectra))
        changes = self.inverse_dct(_swapped(self.last(_swapped(spectra))))
        return past[:, -1:] + _swapped(changes)[:, :frames]

    def _objective(self, past: Tensor, future: Tensor, training: bool) -> Tensor:
        errors = self.codec.by_joint(
            self._predict(past, self.output_frames, training) - future
        )
        terms = [errors, errors[:, 1:] - errors[:, :-1]][: self.output_frames]
        squares = losses.half_sum_of_squares(self.trainable_weights)
        error = sum(ops.mean(rot.norm(term)) for term in terms)
        return error + self.options.penalty * squares


def _swapped(values: Tensor) -> Tensor:
    return ops.transpose(values, [0, 2, 1])
