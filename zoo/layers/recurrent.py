"""GRU and LSTM with the conventions of the frameworks that the papers used."""

import functools
from typing import Any

import keras
import numpy as np
from keras import ops

from zoo import backend
from zoo.backend import Step, Tensor
from zoo.backend.plain import Product
from zoo.layers.dense import settings_of, uniform
from zoo.layers.loops import swap_time
from zoo.layers.tensors import project


class Recurrent(keras.layers.Layer):
    """`(inputs [batch, time, feature], state)` to `(outputs, state)`.

    The weights belong to a stock Keras layer, which a GPU can run through cuDNN.
    Elsewhere, all inputs are projected in one product before the loop.

    Args:
        cell: "gru" or "lstm".
        units: The width of the state.
        pytorch: Follow PyTorch's GRU and initial weights instead of TensorFlow 1's.
    """

    def __init__(self, cell: str, units: int, pytorch: bool, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.cell = cell
        self.units = units
        self.pytorch = pytorch

    def build(self, inputs_shape: tuple[Any, ...], state_shape: Any = None) -> None:
        units, is_gru = self.units, self.cell == "gru"
        # TensorFlow 1 draws one Glorot kernel for input and state together.
        glorot = (6 / (inputs_shape[-1] + (3 if is_gru else 5) * units)) ** 0.5
        limit = units**-0.5 if self.pytorch else glorot
        open_gates = keras.initializers.Constant(np.repeat([1.0, 1.0, 0.0], units))
        bias = open_gates if is_gru else "zeros"
        settings = {
            "kernel_initializer": uniform(limit),
            "recurrent_initializer": uniform(limit),
            "bias_initializer": uniform(limit) if self.pytorch else bias,
            "return_sequences": True,
            "return_state": True,
            "name": self.cell,
            **settings_of(self),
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
        return supported and backend.has_cudnn()

    @property
    def suits_xla(self) -> bool:
        """XLA cannot call cuDNN."""
        is_wide = backend.suits_onednn(self.units, self.compute_dtype)
        return not (self.uses_cudnn or is_wide)

    def zero_state(self, like: Tensor) -> list[Tensor]:
        """For the batch that `like` has."""
        zeros = ops.zeros([ops.shape(like)[0], self.units], self.compute_dtype)
        return [zeros] if self.cell == "gru" else [zeros, zeros]

    def call(
        self, inputs: Tensor, state: list[Tensor], training: bool = False
    ) -> tuple[Tensor, list[Tensor]]:
        frames = inputs.shape[1]
        # Only in training, so that what is exported runs without a GPU.
        if training and self.uses_cudnn:
            outputs, *state = self.stock(inputs, initial_state=state, training=True)
            return outputs, state
        kernel, bias, update = self._parts(inputs, frames, training)
        projected = project(swap_time(inputs), kernel, bias)
        outputs, state = backend.scan(
            update, projected, list(state), frames, like=state[0], pure=True
        )
        return swap_time(outputs), state

    def compute_output_shape(
        self, inputs_shape: tuple[Any, ...], state_shape: Any = None
    ) -> tuple[Any, ...]:
        state = [(inputs_shape[0], self.units)] * (1 if self.cell == "gru" else 2)
        return (*inputs_shape[:-1], self.units), state

    def stepper(self, like: Tensor, frames: int, training: bool) -> Step:
        """A function for one loop whose inputs `[batch, feature]` come step by step."""
        kernel, bias, update = self._parts(like, frames, training)
        product = _product(kernel, like, frames, training)

        def step(inputs: Tensor, state: list[Tensor], t: Tensor) -> Any:
            return update(product(ops.cast(inputs, kernel.dtype), t) + bias, state, t)

        return step

    def _parts(
        self, like: Tensor, frames: int, training: bool
    ) -> tuple[Tensor, Tensor, Step]:
        """The input kernel and bias, and the step from projected inputs."""
        cell, units = self.stock.cell, self.units
        kernel, recurrent, bias = (
            ops.cast(ops.convert_to_tensor(weight), self.compute_dtype)
            for weight in (cell.kernel, cell.recurrent_kernel, cell.bias)
        )
        if self.cell == "lstm":
            update = functools.partial(
                _lstm, _product(recurrent, like, frames, training)
            )
        elif self.pytorch:
            bias, state_bias = ops.unstack(bias)
            product = _product(recurrent, like, frames, training)
            update = functools.partial(_pytorch_gru, product, state_bias)
        else:
            halves = backend.split(recurrent, [2 * units, units], 1)
            gates, product = (_product(half, like, frames, training) for half in halves)
            update = functools.partial(_tensorflow_gru, gates, product)
        return kernel, bias, update


def _product(kernel: Tensor, like: Tensor, frames: int, training: bool) -> Product:
    if training:
        return backend.loop_product(kernel, frames, ops.shape(like)[0])
    return lambda inputs, t: inputs @ kernel


def _lstm(product: Product, projected: Tensor, state: list[Tensor], t: Tensor) -> Any:
    output, memory = state
    admit, keep, candidate, show = ops.split(projected + product(output, t), 4, -1)
    memory = ops.sigmoid(keep) * memory + ops.sigmoid(admit) * ops.tanh(candidate)
    output = ops.sigmoid(show) * ops.tanh(memory)
    return output, [output, memory]


def _pytorch_gru(
    product: Product,
    bias: Tensor,
    projected: Tensor,
    state: list[Tensor],
    t: Tensor,
) -> Any:
    """PVRED's equation 8 as its code has it: the reset gate comes after the product.

    `keep` leads to the paper's 1 - z, and each gate has a bias that the paper omits.
    """
    keep, reset, candidate = ops.split(projected, 3, -1)
    more_keep, more_reset, more = ops.split(product(state[0], t) + bias, 3, -1)
    candidate = candidate + ops.sigmoid(reset + more_reset) * more
    return _blend(keep + more_keep, state[0], candidate)


def _tensorflow_gru(
    gates: Product,
    product: Product,
    projected: Tensor,
    state: list[Tensor],
    t: Tensor,
) -> Any:
    """The reset gate comes before the product."""
    keep, reset, candidate = ops.split(projected, 3, -1)
    more_keep, more_reset = ops.split(gates(state[0], t), 2, -1)
    candidate = candidate + product(ops.sigmoid(reset + more_reset) * state[0], t)
    return _blend(keep + more_keep, state[0], candidate)


def _blend(keep: Tensor, output: Tensor, candidate: Tensor) -> Any:
    candidate = ops.tanh(candidate)
    output = candidate + ops.sigmoid(keep) * (output - candidate)
    return output, [output]
