"""Motion attention (Mao, Liu and Salzmann 2020)."""

from typing import Any

import keras
from keras import ops

from zoo.backend import Tensor
from zoo.layers.dense import Dense, settings_of, uniform
from zoo.serialization import serializable
from zoo_core.errors import InputError


@serializable
class MotionAttention(keras.layers.Layer):
    """Finds the moments of a history that resemble its end, and gives what followed them.

    It maps a history `[batch, time, channel]` to a sub-sequence
    `[batch, query_frames + output_frames, channel]`. The result is the attention-weighted
    mean of all sub-sequences of that length. The history may be of any length that holds at
    least one sub-sequence.

    Args:
        output_frames: The number of frames that follow a key in its sub-sequence.
        query_frames: The frames that the query and each key see.
        units: The width of the two encoders.
        input_scale: A factor on the encoders' input. The paper converts mm to metres.
    """

    def __init__(
        self,
        output_frames: int = 10,
        query_frames: int = 10,
        units: int = 256,
        input_scale: float = 1.0,
        **kwargs: Any,
    ) -> None:
        super().__init__(**{"dtype": "float32", **kwargs})
        self.output_frames = output_frames
        self.query_frames = query_frames
        self.units = units
        self.input_scale = input_scale
        # Two convolutions of these widths see `query_frames` frames together.
        self._taps = (query_frames // 2 + 1, query_frames - query_frames // 2)

    def build(self, input_shape: tuple[int, ...]) -> None:
        def encoder(name: str) -> list[Dense]:
            widths = self._taps[0] * input_shape[-1], self._taps[1] * self.units
            convolutions = []
            for number, width in enumerate(widths):
                convolution = Dense(
                    self.units,
                    "relu",
                    use_bias=False,
                    kernel_initializer=uniform(width**-0.5),
                    name=f"dense_{name}_{number}",
                    **settings_of(self),
                )
                convolution.build((None, width))
                convolutions.append(convolution)
            return convolutions

        self.query_encoder = encoder("query")
        self.key_encoder = encoder("key")

    def call(self, history: Tensor) -> Tensor:
        length = self.query_frames + self.output_frames
        if history.shape[1] < length:
            raise InputError(f"Motion attention needs {length} frames of history.")
        scaled = history * self.input_scale
        query = self._encoded(self.query_encoder, scaled[:, -self.query_frames :])
        keys = self._encoded(self.key_encoder, scaled[:, : -self.output_frames])
        # The ReLUs keep the scores positive, so their sum normalises them: no softmax.
        scores = ops.sum(query * keys, -1, keepdims=True) + 1e-15
        weights = scores / ops.sum(scores, 1, keepdims=True)
        count = keys.shape[1]
        frames = [
            ops.sum(weights * history[:, n : n + count], 1) for n in range(length)
        ]
        return ops.stack(frames, 1)

    def _encoded(self, encoder: list[Dense], frames: Tensor) -> Tensor:
        """Each convolution over time is shifted copies and one product."""
        for convolution, taps in zip(encoder, self._taps, strict=True):
            count = frames.shape[1] - taps + 1
            shifted = [frames[:, tap : tap + count] for tap in range(taps)]
            frames = convolution(ops.concatenate(shifted, -1))
        return frames

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return (input_shape[0], self.query_frames + self.output_frames, input_shape[2])

    def get_config(self) -> dict[str, Any]:
        names = ("output_frames", "query_frames", "units", "input_scale")
        return super().get_config() | {name: getattr(self, name) for name in names}
