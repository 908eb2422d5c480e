"""Random access to all frames of a split, in bounded memory."""

import os
import tempfile
import threading
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
import tensorflow as tf

MEMORY_BYTES = 320 << 20


class FrameTable:
    """Rows of `width` floats: in memory while they fit, else in a nameless file."""

    def __init__(self, width: int, scratch_dir: str | os.PathLike[str] | None) -> None:
        self.width = width
        self.length = 0
        self._file = tempfile.TemporaryFile(dir=scratch_dir)  # noqa: SIM115
        self._lock = threading.Lock()
        self._memory: tf.Variable | None = None
        weakref.finalize(self, self._file.close)

    def append(self, frames: np.ndarray) -> None:
        self._file.write(np.ascontiguousarray(frames, np.float32).tobytes())
        self.length += len(frames)

    def finish(self) -> None:
        self._file.flush()
        if self.length * self.width * 4 <= MEMORY_BYTES:
            with tf.device("CPU:0"):
                self._memory = tf.Variable(self._read(0, self.length), trainable=False)
            self._file.close()

    def fused(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Compiles a function that calls `gather` into one pass, where XLA can."""
        return tf.function(
            function, jit_compile=self._memory is not None, autograph=False
        )

    def gather(self, rows: tf.Tensor) -> tf.Tensor:
        """`[batch, time, width]` for rows `[batch, time]` that lie near in time."""
        if self._memory is not None:
            return tf.gather(self._memory, rows)
        frames = tf.numpy_function(self._gather_from_file, [rows], tf.float32)
        return tf.ensure_shape(frames, [*rows.shape, self.width])

    def _gather_from_file(self, rows: np.ndarray) -> np.ndarray:
        # Reading instead of mapping the file keeps its pages out of this process.
        spans = zip(rows, rows.min(1), rows.max(1) + 1, strict=True)
        return np.stack([self._read(lo, hi)[window - lo] for window, lo, hi in spans])

    def _read(self, start: int, stop: int) -> np.ndarray:
        frames = np.empty((stop - start, self.width), np.float32)
        with self._lock:
            self._file.seek(int(start) * self.width * 4)
            self._file.readinto(frames.data)
        return frames
