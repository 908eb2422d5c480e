"""Registration for `.keras` files."""

import inspect
from collections.abc import Iterable
from typing import Any, TypeVar

import keras

Class = TypeVar("Class", bound=type)


def serializable(cls: Class) -> Class:
    """Lets Keras find a class by name when loading, wherever its module moves."""
    keras.saving.register_keras_serializable("motion_zoo")(cls)
    return cls


def register_own(candidates: Iterable[Any]) -> None:
    """Does the same for a user's Keras classes and functions, and skips all else."""
    for each in candidates:
        if inspect.isfunction(each) or hasattr(each, "from_config"):
            is_named = inspect.isfunction(each) or inspect.isclass(each)
            own = each if is_named else type(each)
            if own.__module__.partition(".")[0] not in ("keras", "zoo", "zoo_core"):
                name = keras.saving.get_registered_name(own)
                keras.saving.get_custom_objects()[name] = own
