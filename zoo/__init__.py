"""Forecast 3D human motion. Importing this package registers every Keras object."""

from zoo import (
    evaluation,
    forecasting,
    formats,
    geometry,
    hub,
    layers,
    losses,
    models,
    pipeline,
    retarget,
    training,
    viz,
)
from zoo.errors import InputError
from zoo.evaluation import evaluate
from zoo.forecasting import forecast_file
from zoo.hub import export, load, preset_path
from zoo.models.inference import forecast
from zoo.training import train

__all__ = [
    "InputError",
    "evaluate",
    "evaluation",
    "export",
    "forecast",
    "forecast_file",
    "forecasting",
    "formats",
    "geometry",
    "hub",
    "layers",
    "load",
    "losses",
    "models",
    "pipeline",
    "preset_path",
    "retarget",
    "train",
    "training",
    "viz",
]
