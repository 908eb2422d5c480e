"""Human motion prediction with NumPy and ONNX Runtime, and without TensorFlow."""

from zoo_core import (
    _compat,
    clips,
    forecasting,
    formats,
    geometry,
    retarget,
    runtime,
    viz,
)
from zoo_core.errors import InputError
from zoo_core.forecasting import forecast_file
from zoo_core.streaming import Stream

__version__ = "0.3.0"
__all__ = [
    "InputError",
    "Stream",
    "clips",
    "forecast_file",
    "forecasting",
    "formats",
    "geometry",
    "retarget",
    "runtime",
    "viz",
]

_compat.install(_compat.MODULES, _compat.NAMES)
