"""Models by name."""

from collections.abc import Callable
from typing import Any, TypeVar

from zoo.models.base.forecaster import Forecaster
from zoo.serialization import serializable
from zoo_core.errors import InputError, look_up
from zoo_core.runtime.model import FROM_KERAS

Class = TypeVar("Class", bound=type[Forecaster])

MODELS: dict[str, type[Forecaster]] = {}


def register(name: str) -> Callable[[Class], Class]:
    """A class decorator: recipes can then name the model, and Keras can load it."""

    def add(cls: Class) -> Class:
        if not (isinstance(cls, type) and issubclass(cls, Forecaster)):
            raise InputError(
                "register takes a subclass of Forecaster. To name a Keras network, add "
                f'name="{name}" to {FROM_KERAS}.'
            )
        MODELS[name] = cls
        return serializable(cls)

    return add


def create(name: str, /, **options: Any) -> Forecaster:
    """A new, untrained model. `skeleton` and `frame_rate` are always required."""
    return look_up("model", name, MODELS)(**{"name": name, **options})
