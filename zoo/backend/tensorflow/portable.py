"""ONNX and LiteRT files, which run without TensorFlow and have standard ops only."""

import contextlib
import importlib
import io
import os
import re
from types import ModuleType
from typing import Any

import numpy as np
import tensorflow as tf

from zoo.backend.tensorflow import loops
from zoo.backend.tensorflow.devices import full_precision
from zoo_core import atomic
from zoo_core.errors import InputError, some
from zoo_core.runtime import futures, onnx_model, probes

_OPSET = 17


def write(model: Any, format: str, path: str | os.PathLike[str]) -> None:
    """Converts a `Forecaster`, and keeps the file only if its own runtime agrees."""
    if getattr(model.options, "input_noise", 0):
        raise InputError(
            f"A model that draws random input_noise has no {format} form. Export it as a "
            "SavedModel."
        )
    convert, run = {
        "onnx": (_to_onnx, onnx_outputs),
        "litert": (_to_litert, litert_outputs),
    }[format]
    extra("tf2onnx" if format == "onnx" else "ai_edge_litert", format)
    endpoints = model._endpoints()
    takes_noise = format == "onnx" and "serve_samples" in endpoints
    arguments = endpoints["serve_samples" if takes_noise else "serve"][1]
    function = tf.function(model._portable_outputs, arguments, autograph=False)
    with full_precision(), loops.unrolled():
        content = convert(model, function)
    with atomic.replacing(path) as draft:
        draft.write_bytes(content)
        past = probes.probe(model)
        with full_precision():
            expected = model._portable_outputs(past)
        found = run(draft, past)
        for name, values in expected.items():
            probes.check_export(format, found[name], values.numpy())


def onnx_outputs(path: os.PathLike[str], past: np.ndarray) -> dict[str, np.ndarray]:
    return onnx_model.OnnxModel(path).outputs(past)


def litert_outputs(path: os.PathLike[str], past: np.ndarray) -> dict[str, np.ndarray]:
    runtime = extra("ai_edge_litert.interpreter", "litert")
    return runtime.Interpreter(str(path)).get_signature_runner()(past=past)


def extra(module: str, format: str) -> ModuleType:
    """Imports what only one format needs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"The {format} format needs {error.name or module}. In a clone of motion-zoo, "
            f'install it with: pip install ".[{format}]"'
        ) from error


def _to_onnx(model: Any, function: Any) -> bytes:
    import onnx
    import tf2onnx

    graph, _ = tf2onnx.convert.from_function(
        function, function.input_signature, opset=_OPSET
    )
    for value in *graph.graph.input, *graph.graph.output:
        value.type.tensor_type.shape.dim[0].dim_param = "batch"
    # With a value of its own, an input is optional.
    for value in graph.graph.input[1:]:
        value.type.tensor_type.shape.dim[0].dim_param = "batch_or_one"
        default = onnx.numpy_helper.from_array(futures.noise_for(model), value.name)
        graph.graph.initializer.append(default)
    onnx.helper.set_model_props(graph, onnx_model.metadata(model))
    return graph.SerializeToString()


def _to_litert(model: Any, function: Any) -> bytes:
    holder = tf.Module()
    holder.weights = [variable.value for variable in model.variables]
    converter = tf.lite.TFLiteConverter.from_concrete_functions(
        [function.get_concrete_function()], holder
    )
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            return converter.convert()
    except Exception as error:  # The converter's own class is private.
        operations = dict.fromkeys(re.findall(r"'(tf\.\w+)' op", str(error)))
        raise InputError(
            f"LiteRT cannot convert this model: {some(operations) or str(error)[:300]}. "
            "Give a recurrent Keras layer unroll=True, or export another format."
        ) from error
