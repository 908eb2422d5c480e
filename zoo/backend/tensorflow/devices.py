"""Which devices TensorFlow uses, and how exactly they multiply."""

import contextlib
from collections.abc import Iterator

import tensorflow as tf

from zoo.backend.plain import Tensor
from zoo_core.errors import InputError, check_name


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


@contextlib.contextmanager
def full_precision() -> Iterator[None]:
    """Turns TF32 off for what runs or is compiled inside. The setting is the process's."""
    was_on = tf.config.experimental.tensor_float_32_execution_enabled()
    tf.config.experimental.enable_tensor_float_32_execution(False)
    try:
        yield
    finally:
        tf.config.experimental.enable_tensor_float_32_execution(was_on)


def exact_matmul(left: Tensor, right: Tensor) -> tf.Tensor:
    """A product of float32 coordinates, which goes around TF32 where that is in use."""
    left, right = tf.cast(left, tf.float32), tf.cast(right, tf.float32)
    is_on = tf.config.experimental.tensor_float_32_execution_enabled()
    if not (is_on and uses_gpu()):
        return left @ right
    return tf.cast(tf.cast(left, tf.float64) @ tf.cast(right, tf.float64), tf.float32)
