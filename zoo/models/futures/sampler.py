"""Stochastic prediction: any number of futures, each from a short noise vector."""

import functools
from typing import Annotated, Any

import keras
import numpy as np
import pydantic
from keras import ops

from zoo import backend
from zoo.backend import Tensor
from zoo.layers.dense import Dense
from zoo.layers.tensors import join_joints, project
from zoo.models.base.fitting import Batch
from zoo.models.base.forecaster import Endpoint
from zoo.models.base.registry import register
from zoo.models.futures.loss import FuturesLoss
from zoo.models.futures.model import Futures, FuturesOptions, Reading, batch_last
from zoo.models.futures.sampler_loss import SamplerLoss
from zoo.models.tempo.layers import normed
from zoo.settings import Amount, Chance, Count
from zoo_core.runtime import futures

_ONSET_SECONDS = 0.3  # Futures start together, and are free to differ after about this.


class SamplerOptions(FuturesOptions):
    """The options of `Futures`, where `futures` is how many are drawn in one pass.

    Attributes:
        noise_size: The length of each future's noise vector.
        modes: If this is above 1, each future also starts from one of this many learned
            embeddings, which cover different outcomes. Otherwise all futures are equally
            likely.
        boost: A value from 0 to 1. It says how far the components of fast movement are
            scaled up towards those of slow movement.
        velocity, speeds, foot_sliding: The weights, in seconds, of three scoring rules.
            They score the joints' velocities, the joints' speeds, and the slowest foot's
            speed.
        accelerations: The weight, in seconds squared, of the scoring rule on the size of
            the joints' accelerations.
        loss_frames: The number of frames that the loss reads. It also reads the two frames
            after each of them.
    """

    output_frames: Annotated[int, pydantic.Field(ge=3)] = 100
    noise_size: Count = 32
    modes: Count = 1
    boost: Chance = 0.25
    velocity: Amount = 0.4
    speeds: Amount = 0.25
    accelerations: Amount = 0.02
    loss_frames: Annotated[int, pydantic.Field(ge=2)] = 9
    own_components: Count = 20


@register("sampler")
class Sampler(Futures):
    """Draws any number of futures that keep moving. It trains on proper scoring rules.

    It is the network of `Futures`, with noise added to each future's embedding. Calling the
    model gives the future for which the noise is zero.
    """

    Options = SamplerOptions

    def _create_layers(self) -> None:
        super()._create_layers()
        has_modes = self._modes > 1
        # Loud noise would hide from the modes which of them has won.
        start = keras.initializers.VarianceScaling(0.01 if has_modes else 1.0)
        self.noise_embedding = Dense(
            self.options.future_width,
            use_bias=False,
            kernel_initializer=start,
            name="dense_noise",
        )
        self.gain = (
            None
            if has_modes
            else Dense(1, kernel_initializer="zeros", name="dense_gain")
        )
        self.chances.trainable = has_modes
        self.seeds = keras.random.SeedGenerator()

    @property
    def noise_size(self) -> int:
        return self.options.noise_size

    @property
    def _modes(self) -> int:
        return self.options.modes

    def _tokens(self, reading: Reading, choices: Tensor) -> Tensor:
        tokens = super()._tokens(reading, choices)
        if self.gain is None:
            return tokens
        # Noise acts only through the gates, so that a still body can shut it out.
        tokens = tokens - ops.cast(choices, tokens.dtype)
        return normed(tokens) * ops.sigmoid(self.gain(tokens))

    def _own_curves(self, curves: Tensor, sizes: Tensor, frames: Any) -> Tensor:
        seconds = ops.cast(frames + 1, "float32") / self.space.frame_rate
        onset = 1 - ops.exp(-seconds / _ONSET_SECONDS)
        return curves * onset / sizes**self.options.boost

    # Forecasting.

    def all_futures(self, past: Batch, noise: Tensor | None = None) -> futures.Futures:
        """Tensors of poses `[batch, future, time, joint, 3]`, and of probabilities.

        `noise` is `[batch or 1, future, noise_size]`; by default that of seed 0.
        """
        noise = futures.noise_for(self) if noise is None else noise
        return self._sampled(self._encode(self._past(past), past), noise)

    def _predict(self, past: Tensor, frames: int, training: bool) -> Tensor:
        silence = ops.zeros([1, 1, self.noise_size])
        return join_joints(self._sampled(past, silence, training).poses[:, 0])

    def _sampled(
        self, past: Tensor, noise: Tensor, training: bool = False
    ) -> futures.Futures:
        """The futures take the modes in turn, from the likeliest on."""
        reading = self._read(past, training)
        _, ranked = ops.top_k(reading.logits, self._modes)
        turns = np.arange(noise.shape[1]) % self._modes
        modes = ops.one_hot(ops.take(ranked, turns, axis=1), self._modes)
        choices = project(modes, self.choices[:-1]) + self._embedded(noise)
        poses = self._in_data_frame(reading, ops.transpose(choices, [1, 0, 2]))
        logits = ops.sum(modes * reading.logits[:, None], -1)
        is_alone = noise.shape[1] == 1  # Keras warns of a softmax over one value.
        chances = ops.ones_like(logits) if is_alone else ops.softmax(logits)
        return futures.Futures(poses, chances)

    def _embedded(self, noise: Tensor) -> Tensor:
        return ops.cast(self.noise_embedding(noise), "float32")

    def _endpoints(self) -> dict[str, Endpoint]:
        endpoints = super()._endpoints()
        noise = backend.argument("noise", [None, self.future_count, self.noise_size])
        arguments = [*endpoints["serve"][1], noise]
        return endpoints | {"serve_samples": (self.all_futures, arguments)}

    # Training.

    def _objective(self, past: Tensor, future: Tensor, training: bool) -> Tensor:
        reading = self._read(past, training)
        compared = functools.partial(self._compared, reading, future)
        search = FuturesLoss(self.options, self._moving)
        loss = SamplerLoss(self.options, search.weights[::3])
        count = ops.shape(past)[0]
        modes = ops.zeros([2, count], "int32")
        probability_loss = 0.0
        if self._modes > 1:
            winners, probability_loss = search.winners(
                compared, self.choices[:-1], reading.logits
            )
            # The scoring rules need samples that were chosen without the truth.
            modes = keras.random.randint([2, count], 0, self._modes, seed=self.seeds)
            modes = ops.concatenate([modes, ops.stack(winners)], 0)
        shape = modes.shape[0], count, self.noise_size
        noise = keras.random.normal(shape, seed=self.seeds)
        choices = project(ops.one_hot(modes, self._modes + 1), self.choices)
        moves, truth = compared(
            choices + self._embedded(noise), loss.frames(self.seeds)
        )
        last = batch_last(ops.take(reading.last, self._moving, axis=0))
        return ops.mean(loss(last + moves, last + truth) + probability_loss) / 1000
