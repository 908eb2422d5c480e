"""Random access to all frames of a split, in bounded memory."""

import io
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
        self._scratch_dir = scratch_dir
        # Only the rows that are written take up memory.
        self._room = _aligned(MEMORY_BYTES // (4 * width), width)
        self._memory: tf.Variable | None = None
        self._file: io.BufferedRandom | None = None
        self._lock = threading.Lock()

    def append(self, frames: np.ndarray) -> None:
        rows = np.ascontiguousarray(frames, np.float32).reshape(-1, self.width)
        start, self.length = self.length, self.length + len(rows)
        if self.length <= len(self._room):
            self._room[start : self.length] = rows
            return
        if self._file is None:
            self._file = tempfile.TemporaryFile(dir=self._scratch_dir)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
            self._file.write(self._room[:start].data)
            self._room = _aligned(0, self.width)
        self._file.write(rows.data)

    def finish(self) -> None:
        if self._file:
            self._file.flush()
            return
        # DLPack hands the table over as it is, where a copy would double the peak.
        frames = self._room[: self.length].__dlpack__()
        with tf.device("CPU:0"):
            self._memory = tf.Variable(
                tf.experimental.dlpack.from_dlpack(frames), trainable=False
            )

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
        assert self._file
        frames = np.empty((stop - start, self.width), np.float32)
        with self._lock:
            self._file.seek(int(start) * self.width * 4)
            self._file.readinto(frames.data)
        return frames


def _aligned(rows: int, width: int) -> np.ndarray:
    """An empty table that starts on a multiple of 64 bytes, as a tensor must."""
    size = 4 * rows * width
    room = np.empty(size + 64, np.uint8)
    first = -room.ctypes.data % 64
    return room[first : first + size].view(np.float32).reshape(rows, width)
