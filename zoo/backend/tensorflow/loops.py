"""Loops over time that stay loops in the graph, whatever the horizon."""

import contextlib
import contextvars
from collections.abc import Callable, Iterator
from typing import Any

import tensorflow as tf

from zoo.backend import plain
from zoo.backend.plain import Product, State, Step
from zoo.backend.tensorflow.devices import uses_gpu

WIDE_UNITS = 768

_UNROLLED = contextvars.ContextVar("unrolled", default=False)


def has_cudnn() -> bool:
    return uses_gpu()


def suits_onednn(units: int, dtype: str | tf.DType) -> bool:
    """In 16 bits, oneDNN is hundreds of times slower on a CPU without such instructions."""
    return not uses_gpu() and units >= WIDE_UNITS and dtype == tf.float32


@contextlib.contextmanager
def unrolled() -> Iterator[None]:
    """Writes each step out instead, for runtimes that have no lists of tensors."""
    token = _UNROLLED.set(True)
    try:
        yield
    finally:
        _UNROLLED.reset(token)


def scan(
    step: Step,
    inputs: Any,
    state: State,
    frames: int | tf.Tensor,
    like: Any,
    pure: bool = False,
) -> tuple[Any, State]:
    if _UNROLLED.get():
        return plain.scan(step, inputs, state, frames, like)
    structure = tf.nest.map_structure

    def array(example: tf.Tensor) -> tf.TensorArray:
        return tf.TensorArray(example.dtype, frames, element_shape=example.shape)

    rows = structure(lambda values: _rows(values, frames), inputs)

    def body(t: tf.Tensor, state: State, outputs: Any) -> tuple[tf.Tensor, State, Any]:
        output, following = step(structure(lambda row: row.read(t), rows), state, t)
        following = structure(
            lambda new, old: tf.ensure_shape(new, old.shape), following, state
        )
        written = structure(lambda a, v: a.write(t, v), outputs, output)
        return t + 1, following, written

    _, state, outputs = tf.while_loop(
        lambda t, *_: t < frames,
        body,
        (0, state, structure(array, like)),
        maximum_iterations=frames,
        parallel_iterations=1,
    )
    return structure(lambda outputs: outputs.stack(), outputs), state


def loop_product(kernel: tf.Tensor, frames: int, batch: int | tf.Tensor) -> Product:
    return LoopKernel(kernel, frames, batch)


class LoopKernel:
    """A matrix that every step of a loop multiplies by, with a cheaper gradient.

    Left alone, each backward step transposes the matrix, and adds a product of the
    matrix's whole size to its gradient. Here the transpose is taken once. And each step
    hands its two factors out of the loop, as the "gradient" of a row of zeros, so that
    the matrix's gradient is one large product afterwards.

    Args:
        kernel: `[inputs, outputs]`.
        frames: The loop's length. Call this once for each of its steps.
        batch: The rows that each step multiplies.
    """

    def __init__(self, kernel: tf.Tensor, frames: int, batch: int | tf.Tensor) -> None:
        @tf.custom_gradient
        def outlets(
            kernel: tf.Tensor,
        ) -> tuple[list[tf.Tensor], Callable[..., tf.Tensor]]:
            def gradient(inputs: tf.Tensor, upstream: tf.Tensor) -> tf.Tensor:
                return tf.tensordot(inputs, upstream, [[0, 1], [0, 1]])

            return [
                tf.zeros([frames, batch, n], kernel.dtype) for n in kernel.shape
            ], gradient

        self._outlets = [_rows(zeros, frames) for zeros in outlets(kernel)]
        self._kernel = tf.stop_gradient(kernel)
        self._transposed = tf.transpose(self._kernel)

    def __call__(self, inputs: tf.Tensor, t: tf.Tensor) -> tf.Tensor:
        kernel, transposed = self._kernel, self._transposed

        @tf.custom_gradient
        def product(
            inputs: tf.Tensor, *_: tf.Tensor
        ) -> tuple[tf.Tensor, Callable[..., Any]]:
            def gradient(upstream: tf.Tensor) -> tuple[tf.Tensor, ...]:
                return _times(upstream, transposed, kernel), inputs, upstream

            return _times(inputs, kernel, transposed), gradient

        return product(inputs, *(rows.read(t) for rows in self._outlets))


def _times(rows: tf.Tensor, matrix: tf.Tensor, transposed: tf.Tensor) -> tf.Tensor:
    """`rows @ matrix`. oneDNN is faster with a wide matrix on the left."""
    if not suits_onednn(min(matrix.shape), matrix.dtype):
        return rows @ matrix
    return tf.transpose(tf.matmul(transposed, rows, transpose_b=True))


def _rows(values: tf.Tensor, frames: int | tf.Tensor) -> tf.TensorArray:
    """Slicing a tensor in a loop would cost a whole tensor per step in the gradient."""
    return tf.TensorArray(values.dtype, frames, element_shape=values.shape[1:]).unstack(
        values
    )
