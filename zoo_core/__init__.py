"""Forecast 3D human motion with NumPy and ONNX Runtime, and without TensorFlow."""

from zoo_core import forecasting, formats, geometry, retarget, viz
from zoo_core.errors import InputError
from zoo_core.forecasting import forecast_file
from zoo_core.streaming import Stream

__all__ = [
    "InputError",
    "Stream",
    "forecast_file",
    "forecasting",
    "formats",
    "geometry",
    "retarget",
    "viz",
]
