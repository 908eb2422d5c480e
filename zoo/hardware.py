"""Which backend and which devices this process uses."""

import contextlib

import keras
import tensorflow as tf

from zoo_core.errors import InputError, check_name


def check_backend() -> None:
    if (backend := keras.backend.backend()) != "tensorflow":
        raise InputError(
            f"These models need Keras's TensorFlow backend, and this process has "
            f"'{backend}'. Set KERAS_BACKEND=tensorflow before Keras is imported."
        )


def uses_gpu() -> bool:
    return bool(tf.config.get_visible_devices("GPU"))


def choose_device(device: str) -> None:
    """Applies "auto", "cpu" or "gpu". Call it before any other use of TensorFlow."""
    check_name("device", device, ("auto", "cpu", "gpu"))
    gpus = tf.config.list_physical_devices("GPU")
    if device == "gpu" and not gpus:
        raise InputError(
            "TensorFlow sees no GPU. Check that nvidia-smi lists one, and install the "
            'CUDA libraries with: pip install ".[cuda]". Or pass `device=cpu`.'
        )
    if device == "cpu" and gpus:
        tf.config.set_visible_devices([], "GPU")
        return
    for gpu in gpus:
        # Left alone, TensorFlow claims the whole card. Once running, it cannot change.
        with contextlib.suppress(RuntimeError):
            tf.config.experimental.set_memory_growth(gpu, True)
