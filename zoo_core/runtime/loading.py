"""From the names that a caller gives to models that can forecast."""

import functools
import os
import pkgutil
from collections.abc import Sequence
from pathlib import Path

from zoo_core.errors import InputError
from zoo_core.runtime import presets
from zoo_core.runtime.model import Model, check_model
from zoo_core.runtime.onnx_model import OnnxModel

DEFAULT_MODEL = "tempo_general"
FUTURES_MODEL = "futures_general"

# The core's one mention of the package above it, resolved only for a Keras model.
_KERAS_LOADER = "zoo.hub.storage:load_or_baseline"

Name = str | os.PathLike[str]
Choice = Model | Name | Sequence[Model | Name]


def default_for(futures: int | None) -> str:
    return DEFAULT_MODEL if futures is None else FUTURES_MODEL


def load_models(model: Choice) -> list[Model]:
    """One model or several, each given as itself, a preset, a baseline or a path."""
    several = (
        [model] if isinstance(model, str) or not isinstance(model, Sequence) else model
    )
    if not several:
        raise InputError("Name at least one model.")
    models = [_named(m) if isinstance(m, str | os.PathLike) else m for m in several]
    for each in models:
        check_model(each)
    return models


def needs_tensorflow(name: Name) -> bool:
    if isinstance(name, str) and presets.is_preset(name):
        return presets.ONNX_FILE not in presets.card(name).get("files", {})
    return Path(name).suffix.lower() != ".onnx"


def _named(name: Name) -> Model:
    # A file may be trained further between two calls, so only the rest is kept.
    is_file = not isinstance(name, str) or (
        not presets.is_preset(name) and Path(name).expanduser().exists()
    )
    model = _load(name) if is_file else _kept(str(name))
    model.name = str(name)  # Its forecast goes by what the caller said.
    return model


def _load(name: Name) -> Model:
    if not needs_tensorflow(name):
        if not (isinstance(name, str) and presets.is_preset(name)):
            return OnnxModel(name)
        model = OnnxModel(presets.checked_file(name, presets.ONNX_FILE))
        model.uses_own_past = presets.uses_own_past(name)
        return model
    try:
        load = pkgutil.resolve_name(_KERAS_LOADER)
    except ImportError as error:
        raise InputError(
            f"The model '{name}' needs TensorFlow and Keras, and {error.name} is missing. "
            f"Install motion-zoo with its dependencies, or use {DEFAULT_MODEL} or an "
            ".onnx export."
        ) from error
    return load(name)


_kept = functools.cache(_load)  # Loading takes far longer than forecasting.
