"""SavedModels, which need nothing but TensorFlow to run."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import keras
import tensorflow as tf

from zoo.backend.tensorflow.devices import full_precision

Endpoint = tuple[Callable[..., Any], list[tf.TensorSpec]]


def write(
    model: keras.Model, endpoints: dict[str, Endpoint], path: str | os.PathLike[str]
) -> None:
    """Writes the endpoints with the weights as constants, and `serve_xla` beside them.

    Constants let TensorFlow fold batch norm, and XLA lay kernels out once. `serve` is the
    default signature, and does without XLA since TensorFlow Serving does by default.
    """
    variables = model.variables
    values = [variable.numpy() for variable in variables]
    # As a function of their own they are stored once, however many endpoints there are.
    weights = tf.function(lambda: list(map(tf.constant, values)), autograph=False)

    def frozen(function: Callable[..., Any], arguments: list[tf.TensorSpec]) -> Any:
        def call(*inputs: tf.Tensor) -> Any:
            with keras.StatelessScope(list(zip(variables, weights(), strict=True))):
                return function(*inputs)

        return tf.function(call, input_signature=arguments, autograph=False)

    functions = {name: frozen(*endpoint) for name, endpoint in endpoints.items()}
    serve = functions["serve"]
    functions["serve_xla"] = tf.function(
        lambda past: serve(past),
        serve.input_signature,
        autograph=False,
        jit_compile=True,
    )
    module = tf.Module()
    for name, function in functions.items():
        setattr(module, name, function)
    signatures = functions | {"serving_default": serve}
    with full_precision():  # No detour around TF32 goes into the file.
        tf.saved_model.save(module, str(Path(path).expanduser()), signatures)
