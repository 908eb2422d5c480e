"""Importing TensorFlow without its start-up chatter."""

import contextlib
import gc
import importlib
import logging
import os
import platform
import sys
import tempfile
from collections.abc import Iterator
from typing import Any

from zoo_core import InputError


def import_tensorflow(device: str = "auto") -> Any:
    """Imports it for the device "auto", "cpu" or "gpu", and returns it.

    Setting TF_CPP_MIN_LOG_LEVEL=0 yourself brings all the messages back.
    """
    os.environ["KERAS_BACKEND"] = "tensorflow"
    prefer_onednn()
    try:
        if os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3") != "0":
            with silenced(), _without_collections():
                importlib.import_module("tensorflow").config.list_physical_devices()
            for name in ("tensorflow", "absl"):
                logging.getLogger(name).setLevel(logging.ERROR)
        import tensorflow as tf
    except ModuleNotFoundError as error:
        raise InputError(
            f"This needs TensorFlow, and {error.name} is missing. Install motion-zoo with "
            "its dependencies."
        ) from error
    from zoo.backend.tensorflow.devices import choose_device

    choose_device(device)
    return tf


def prefer_onednn() -> None:
    """Turns oneDNN on, unless the user chose. Call it before TensorFlow is imported.

    TensorFlow leaves it off on CPUs with AVX2 alone. It then asks the system for each
    step's memory afresh, which can take as long as the step.
    """
    if (sys.platform, platform.machine()) == ("linux", "x86_64"):
        os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "1")


@contextlib.contextmanager
def _without_collections() -> Iterator[None]:
    """An import leaves no garbage, yet searching for some takes a fifth of its time."""
    if "tensorflow" in sys.modules or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Drops what C++ writes to standard error without asking for the log level."""
    sys.stderr.flush()
    terminal = os.dup(2)
    with tempfile.TemporaryFile() as chatter:
        os.dup2(chatter.fileno(), 2)
        try:
            yield
        finally:
            sys.stderr.flush()
            os.dup2(terminal, 2)
            os.close(terminal)
