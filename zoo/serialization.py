"""Registration for `.keras` files."""

from typing import TypeVar

import keras

Class = TypeVar("Class", bound=type)


def serializable(cls: Class) -> Class:
    """Lets Keras find a class by name when loading, wherever its module moves."""
    keras.saving.register_keras_serializable("motion_zoo")(cls)
    return cls
