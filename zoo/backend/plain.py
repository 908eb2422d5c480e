"""What each function of `zoo.backend` means, written once in `keras.ops`."""

import contextlib
import itertools
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import keras
from keras import ops

from zoo_core.errors import InputError

Tensor: TypeAlias = Any  # Of the framework that Keras runs on.
State: TypeAlias = Any  # A tensor, or any nesting of lists and dicts of tensors.
Step = Callable[[Any, State, Tensor], tuple[Any, State]]
Product = Callable[[Tensor, Tensor], Tensor]
Shape = Sequence[int | None]


def require_tensorflow(what: str = "This") -> None:
    """Refuses work that only Keras's TensorFlow backend can do."""
    if (name := keras.backend.backend()) != "tensorflow":
        raise InputError(
            f"{what} needs Keras's TensorFlow backend, and this process has '{name}'. Set "
            "KERAS_BACKEND=tensorflow before Keras is imported. A .keras file that was "
            "saved under one backend opens under any other."
        )


# Loops over time.


def scan(
    step: Step,
    inputs: Any,
    state: State,
    frames: int | Tensor,
    like: Any,
    pure: bool = False,
) -> tuple[Any, State]:
    """Runs `step(inputs[t], state, t) -> (outputs[t], state)` over time-major tensors.

    Args:
        step: The work of one frame.
        inputs: Tensors `[frames, ...]`, in any nesting.
        state: The first state.
        frames: The loop's length.
        like: An example of one step's outputs.
        pure: A promise that `step` calls no layer and draws no random number.
    """
    rows = [ops.unstack(values, int(frames)) for values in keras.tree.flatten(inputs)]
    outputs = []
    for t in range(int(frames)):
        now = keras.tree.pack_sequence_as(inputs, [row[t] for row in rows])
        output, state = step(now, state, ops.convert_to_tensor(t))
        outputs.append(output)
    return keras.tree.map_structure(lambda *steps: ops.stack(steps), *outputs), state


def loop_product(kernel: Tensor, frames: int, batch: int | Tensor) -> Product:
    """`product(rows, t)` is `rows @ kernel`, for step t of a loop that is trained."""
    return lambda rows, t: rows @ kernel


def has_cudnn() -> bool:
    """Whether Keras's own recurrent layers are faster than `scan`."""
    return False


def suits_onednn(units: int, dtype: Any) -> bool:
    """Whether oneDNN's products of this width are faster than XLA's."""
    return False


# Arithmetic.


def split(tensor: Tensor, sizes: Sequence[int], axis: int = 0) -> list[Tensor]:
    """Parts of these sizes."""
    return ops.split(tensor, list(itertools.accumulate(sizes[:-1])), axis)


def argmax(values: Tensor, axis: int) -> Tensor:
    """The int32 index of the largest along an axis."""
    return ops.argmax(values, axis)


def moments(values: Tensor, axis: int) -> tuple[Tensor, Tensor]:
    """The mean and the variance along an axis, which is kept."""
    mean = ops.mean(values, axis, keepdims=True)
    deviations = values - ops.stop_gradient(mean)
    return mean, ops.mean(ops.square(deviations), axis, keepdims=True)


def normalized_columns(
    values: Tensor, gamma: Tensor, beta: Tensor, epsilon: float
) -> Tensor:
    """Layer norm over the first axis of a matrix, with a scale and a shift for each row."""
    deviations = values - ops.mean(values, 0)
    variance = ops.mean(ops.square(deviations), 0)
    return deviations * ops.rsqrt(variance + epsilon) * gamma[:, None] + beta[:, None]


def dropout_mask(
    shape: Shape, rate: float, seeds: keras.random.SeedGenerator
) -> Tensor:
    """True for the elements that are kept."""
    return keras.random.uniform(shape, seed=seeds) >= rate


def exact_matmul(left: Tensor, right: Tensor) -> Tensor:
    """A product of coordinates, in full float32 on any device.

    Recent GPUs can round the inputs of a product to ten bits (TF32), which is half a
    millimetre at arm's length.
    """
    return ops.cast(left, "float32") @ ops.cast(right, "float32")


@contextlib.contextmanager
def full_precision() -> Iterator[None]:
    """Turns TF32 off for what runs or is compiled inside."""
    yield


# Graphs and exports.


def traced(
    function: Callable[..., Any], variables: Sequence[keras.Variable]
) -> Callable[..., Any]:
    """A function that uses these variables, made fast for repeated forecasts."""
    return function


def with_shape(tensor: Tensor, shape: Shape) -> Tensor:
    """The tensor, with sizes that a graph could not have known."""
    return tensor


def argument(name: str, shape: Shape, dtype: str = "float32") -> Any:
    """Describes one input of an exported function."""
    return keras.InputSpec(dtype, tuple(shape), name=name)


def write_saved_model(model: Any, endpoints: Any, path: str | os.PathLike[str]) -> None:
    require_tensorflow("An export")


def write_portable(model: Any, format: str, path: str | os.PathLike[str]) -> None:
    """Writes an "onnx" or a "litert" file."""
    require_tensorflow("An export")


# Checks of values.


def check(valid: Tensor, problem: str) -> None:
    """Raises an error unless the scalar `valid` is true."""
    if not valid:
        raise InputError(problem)


def checked_batches(data: Any, check_batch: Callable[[Any], None]) -> Any:
    """The data for `fit` and its kin, checked outside any step that drops `check`."""
    return data


def check_added_losses(losses: Sequence[Tensor]) -> None:
    """Refuses the terms of `add_loss` that cannot be added to the model's loss."""


# Training. The two steps become methods of `Forecaster`.


def replicas() -> int:
    """How many devices share each batch."""
    return 1


def train_step(self: Any, data: Any) -> dict[str, Tensor]:
    """One update along the gradient of `_loss_and_logs`, which only a framework gives."""
    raise InputError("Training needs the backend tensorflow, torch or jax.")


def test_step(self: Any, data: Any) -> dict[str, Tensor]:
    return self._loss_and_logs(data, training=False)[1]
