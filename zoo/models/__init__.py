"""The forecasters. Importing a module here registers its models."""

from zoo.models.baselines import ConstantVelocity, RunningAverage, ZeroVelocity
from zoo.models.forecaster import Forecaster
from zoo.models.ltd import LTD
from zoo.models.registry import MODELS, create, register

__all__ = [
    "LTD",
    "MODELS",
    "ConstantVelocity",
    "Forecaster",
    "RunningAverage",
    "ZeroVelocity",
    "create",
    "register",
]
