"""Importing this readies TensorFlow for reading datasets, under any backend."""

from zoo.backend import NAME
from zoo_core.errors import InputError

try:
    import zoo.backend.tensorflow.geometry  # noqa: F401
except ModuleNotFoundError as error:
    raise InputError(
        f"Datasets, scoring and the runner need TensorFlow, and this process has only "
        f"'{NAME}'. Install motion-zoo with its dependencies. For the runner, also set "
        "KERAS_BACKEND=tensorflow."
    ) from error
