"""Back to MLP: A Simple Baseline for Human Motion Prediction (Guo et al., WACV 2023)."""

import keras
import tensorflow as tf

from zoo.layers import DCT, InverseDCT
from zoo.layers.dense import dense
from zoo.models.forecaster import Forecaster, Normalization, Options
from zoo.models.registry import register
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
        frames, width = self.input_frames, self.codec.width
        if self.output_frames > frames:
            raise InputError(f"output_frames is at most input_frames, {frames}.")

        def quiet(units: int) -> keras.layers.Dense:
            """Glorot's times 1e-8, so that the untrained model is zero velocity."""
            start = keras.initializers.VarianceScaling(1e-16, "fan_avg", "uniform")
            return keras.layers.Dense(units, kernel_initializer=start)

        self.dct, self.inverse_dct = DCT(frames), InverseDCT(frames)
        self.first, self.last = dense(width, width**-0.5), quiet(width)
        self.over_time = [quiet(frames) for _ in range(self.options.blocks)]
        self.norms = [keras.layers.LayerNormalization(1, 1e-5) for _ in self.over_time]

    def _predict(self, past: tf.Tensor, frames: int, training: bool) -> tf.Tensor:
        spectra = _swapped(self.first(_swapped(self.dct(_swapped(past)))))
        for over_time, norm in zip(self.over_time, self.norms, strict=True):
            spectra += norm(over_time(spectra))
        changes = self.inverse_dct(_swapped(self.last(_swapped(spectra))))
        return past[:, -1:] + _swapped(changes)[:, :frames]

    def _objective(
        self, past: tf.Tensor, future: tf.Tensor, training: bool
    ) -> tf.Tensor:
        errors = self.codec.by_joint(
            self._predict(past, self.output_frames, training) - future
        )
        terms = [errors, errors[:, 1:] - errors[:, :-1]][: self.output_frames]
        squares = tf.add_n([tf.nn.l2_loss(weight) for weight in self.trainable_weights])
        error = tf.add_n([tf.reduce_mean(rot.norm(term)) for term in terms])
        return error + self.options.penalty * squares


def _swapped(values: tf.Tensor) -> tf.Tensor:
    return tf.transpose(values, [0, 2, 1])
