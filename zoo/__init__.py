"""3D human motion prediction. Importing this package registers every Keras object."""

import importlib
from typing import TYPE_CHECKING, Any

from zoo import _compat, geometry, hub, layers, losses, metrics, models, viz
from zoo.hub import export, load, preset_path
from zoo.models import from_keras
from zoo.models.base.inference import forecast, forecast_futures
from zoo_core import InputError, Stream, forecast_file, forecasting, formats, retarget
from zoo_core import __version__ as __version__
from zoo_core.runtime import from_function

if TYPE_CHECKING:
    from zoo import evaluation, pipeline, training
    from zoo.evaluation import evaluate
    from zoo.pipeline import to_windows
    from zoo.training import train

__all__ = [
    "InputError",
    "Stream",
    "evaluate",
    "evaluation",
    "export",
    "forecast",
    "forecast_file",
    "forecast_futures",
    "forecasting",
    "formats",
    "from_function",
    "from_keras",
    "geometry",
    "hub",
    "layers",
    "load",
    "losses",
    "metrics",
    "models",
    "pipeline",
    "preset_path",
    "retarget",
    "to_windows",
    "train",
    "training",
    "viz",
]

# What only the making of a model needs is imported at its first use.
_PACKAGES = ("evaluation", "pipeline", "training")
_FUNCTIONS = {"evaluate": "evaluation", "to_windows": "pipeline", "train": "training"}

_compat.install()


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return importlib.import_module(f"zoo.{name}")
    if name in _FUNCTIONS:
        return getattr(__getattr__(_FUNCTIONS[name]), name)
    raise AttributeError(f"module 'zoo' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
