"""Tracing, and checks that work inside a graph."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import keras
import tensorflow as tf

from zoo.backend import plain
from zoo.backend.plain import Shape
from zoo_core.errors import InputError


def traced(
    function: Callable[..., Any], variables: Sequence[keras.Variable]
) -> Callable[..., Any]:
    return tf.function(function, autograph=False, reduce_retracing=True)


def with_shape(tensor: tf.Tensor, shape: Shape) -> tf.Tensor:
    return tf.ensure_shape(tensor, shape)


def split(tensor: tf.Tensor, sizes: Sequence[int], axis: int = 0) -> list[tf.Tensor]:
    """Keras would compute the sizes in the graph, and the parts' shapes would be lost."""
    return tf.split(tensor, list(sizes), axis)


def argument(name: str, shape: Shape, dtype: str = "float32") -> tf.TensorSpec:
    return tf.TensorSpec(shape, dtype, name)


def check(valid: tf.Tensor, problem: str) -> None:
    """XLA drops the assertion. That is why `checked_batches` exists."""
    if tf.executing_eagerly():
        plain.check(valid, problem)
    else:
        tf.debugging.Assert(valid, [problem])


def checked_batches(data: Any, check_batch: Callable[[Any], None]) -> Any:
    def checked(*parts: Any) -> Any:
        batch = parts if len(parts) > 1 else parts[0]
        check_batch(batch)
        return batch

    if isinstance(data, tf.data.Dataset):
        return data.map(tf.autograph.experimental.do_not_convert(checked))
    return (checked(batch) for batch in data) if inspect.isgenerator(data) else data


def check_added_losses(losses: Sequence[tf.Tensor]) -> None:
    graph = tf.compat.v1.get_default_graph()
    if any(tf.is_symbolic_tensor(x) and x.graph is not graph for x in losses):
        raise InputError(
            "A layer adds a loss inside a loop over time, which no loss can leave. "
            "Regularize its weights, or add the term in the model's _objective."
        )


def argmax(values: tf.Tensor, axis: int) -> tf.Tensor:
    """Keras's own looks at sign bits, which ONNX has no operation for."""
    return tf.argmax(values, axis, tf.int32)
