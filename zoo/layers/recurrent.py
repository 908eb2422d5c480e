"""GRU and LSTM with the conventions of the frameworks that the papers used."""

from typing import Any

import keras
import numpy as np
import tensorflow as tf

from zoo.layers.basic import project, uniform
from zoo.layers.loops import scan, swap_time


class Recurrent(keras.layers.Layer):
    """`(inputs [batch, time, feature], state)` to `(outputs, state)`.

    The weights belong to a stock Keras layer, which a GPU can run through cuDNN.
    Elsewhere, all inputs are projected in one product before the loop.

    Args:
        cell: "gru" or "lstm".
        units: The width of the state.
        pytorch: Follow PyTorch's GRU and initial weights instead of TensorFlow 1's.
    """

    def __init__(self, cell: str, units: int, pytorch: bool) -> None:
        super().__init__()
        self.cell, self.units, self.pytorch = cell, units, pytorch

    def build(self, inputs_shape: tuple[int, ...], state_shape: Any = None) -> None:
        units, is_gru = self.units, self.cell == "gru"
        # TensorFlow 1 draws one Glorot kernel for input and state together.
        glorot = (6 / (inputs_shape[-1] + (3 if is_gru else 5) * units)) ** 0.5
        limit = units**-0.5 if self.pytorch else glorot
        open_gates = keras.initializers.Constant(np.repeat([1.0, 1.0, 0.0], units))
        settings = {
            "kernel_initializer": uniform(limit),
            "recurrent_initializer": uniform(limit),
            "bias_initializer": uniform(limit)
            if self.pytorch
            else open_gates
            if is_gru
            else "zeros",
            "return_sequences": True,
            "return_state": True,
            "dtype": self.dtype_policy,
        }
        if is_gru:
            self.stock = keras.layers.GRU(units, reset_after=self.pytorch, **settings)
        else:
            self.stock = keras.layers.LSTM(
                units, unit_forget_bias=not self.pytorch, **settings
            )
        self.stock.build(inputs_shape)

    @property
    def uses_cudnn(self) -> bool:
        """cuDNN has no GRU that resets before its product, as TensorFlow 1's does."""
        supported = self.cell == "lstm" or self.pytorch
        return supported and bool(tf.config.get_visible_devices("GPU"))

    def zero_state(self, like: tf.Tensor) -> list[tf.Tensor]:
        """For the batch that `like` has."""
        zeros = tf.zeros([keras.ops.shape(like)[0], self.units], self.compute_dtype)
        return [zeros] if self.cell == "gru" else [zeros, zeros]

    def call(
        self, inputs: tf.Tensor, state: list[tf.Tensor], training: bool = False
    ) -> tuple[tf.Tensor, list[tf.Tensor]]:
        frames = inputs.shape[1]
        # Only in training, so that what is exported runs without a GPU.
        if frames > 1 and training and self.uses_cudnn:
            outputs, *state = self.stock(inputs, initial_state=state, training=True)
            return outputs, state
        cell = self.stock.cell
        kernel, recurrent, bias = (
            tf.cast(weight, inputs.dtype)
            for weight in (cell.kernel, cell.recurrent_kernel, cell.bias)
        )
        bias, *state_bias = tf.unstack(bias) if bias.shape.rank == 2 else [bias]

        def step(projected: tf.Tensor, state: list[tf.Tensor], _: Any) -> Any:
            update = _lstm if self.cell == "lstm" else _gru
            state = update(projected, recurrent, *state, *state_bias)
            return state[0], state

        if frames == 1:
            output, state = step(inputs[:, 0] @ kernel + bias, state, 0)
            return output[:, None], state
        projected = project(swap_time(inputs), kernel) + bias
        outputs, state = scan(step, projected, list(state), frames, like=state[0])
        return swap_time(outputs), state


def _gru(
    projected: tf.Tensor,
    kernel: tf.Tensor,
    state: tf.Tensor,
    bias: tf.Tensor | None = None,
) -> list[tf.Tensor]:
    """With a `bias` of its own the product comes before the reset; without, after."""
    units = state.shape[-1]
    gates, candidate = tf.split(projected, [2 * units, units], -1)
    if bias is None:
        keep, reset = tf.split(
            tf.sigmoid(gates + state @ kernel[:, : 2 * units]), 2, -1
        )
        candidate += (reset * state) @ kernel[:, 2 * units :]
    else:
        more_gates, more = tf.split(state @ kernel + bias, [2 * units, units], -1)
        keep, reset = tf.split(tf.sigmoid(gates + more_gates), 2, -1)
        candidate += reset * more
    return [keep * state + (1 - keep) * tf.tanh(candidate)]


def _lstm(
    projected: tf.Tensor, kernel: tf.Tensor, output: tf.Tensor, memory: tf.Tensor
) -> list[tf.Tensor]:
    admit, keep, candidate, show = tf.split(projected + output @ kernel, 4, -1)
    memory = tf.sigmoid(keep) * memory + tf.sigmoid(admit) * tf.tanh(candidate)
    return [tf.sigmoid(show) * tf.tanh(memory), memory]
