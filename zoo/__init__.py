"""Forecast 3D human motion. Importing this package registers every Keras object."""

from zoo import (
    evaluation,
    formats,
    geometry,
    layers,
    losses,
    models,
    pipeline,
    training,
)
from zoo.errors import InputError
from zoo.evaluation import evaluate
from zoo.hub import export, load
from zoo.models.inference import forecast
from zoo.training import train

__all__ = [
    "InputError",
    "evaluate",
    "evaluation",
    "export",
    "forecast",
    "formats",
    "geometry",
    "layers",
    "load",
    "losses",
    "models",
    "pipeline",
    "train",
    "training",
]
