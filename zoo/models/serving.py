"""SavedModels, which need nothing but TensorFlow to run."""

import os
from collections.abc import Callable
from typing import Any

import keras
import tensorflow as tf

Endpoint = tuple[Callable[..., Any], list[tf.TensorSpec]]


def write(
    model: keras.Model, endpoints: dict[str, Endpoint], path: str | os.PathLike[str]
) -> None:
    """The first endpoint is also the default signature."""
    archive = keras.export.ExportArchive()
    archive.track(model)
    for name, (function, arguments) in endpoints.items():
        traced = tf.function(function, input_signature=arguments, autograph=False)
        traced.get_concrete_function()
        archive.add_endpoint(name, traced)
    archive.write_out(os.fspath(path), verbose=False)
