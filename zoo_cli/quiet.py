"""Importing TensorFlow without its start-up chatter."""

import logging
import os
import sys
import tempfile
from typing import Any


def import_tensorflow() -> Any:
    """Setting TF_CPP_MIN_LOG_LEVEL=0 yourself brings all the messages back."""
    os.environ["KERAS_BACKEND"] = "tensorflow"
    if os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3") == "0":
        import tensorflow as tf

        return tf
    # Some lines are written by C++ before it reads the log level.
    sys.stderr.flush()
    terminal = os.dup(2)
    with tempfile.TemporaryFile() as chatter:
        os.dup2(chatter.fileno(), 2)
        try:
            import tensorflow as tf

            tf.config.list_physical_devices()
        finally:
            sys.stderr.flush()
            os.dup2(terminal, 2)
            os.close(terminal)
    import tensorflow_datasets as tfds

    tfds.disable_progress_bar()
    for name in ("tensorflow", "absl"):
        logging.getLogger(name).setLevel(logging.ERROR)
    return tf
