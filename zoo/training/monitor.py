"""What a run tells the outside, and hears from it."""

import contextlib
import datetime
import signal
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import tensorflow as tf

_LINE_SECONDS = 15


class Monitor:
    """Progress lines with the time left, and TensorBoard logs in `log_dir`."""

    def __init__(
        self, log: Callable[[str], None], log_dir: Path | None, steps: int
    ) -> None:
        self._log, self._steps = log, steps
        self._writer = tf.summary.create_noop_writer()
        if log_dir:
            self._writer = tf.summary.create_file_writer(str(log_dir))
        self._origin: tuple[int, float] | None = None
        self._last_line = time.monotonic()
        self._loss_sum, self._loss_steps = 0.0, 0

    def trained(self, step: int, count: int, loss: float, steps_left: int) -> None:
        """Records `count` updates that ended at `step`, with their mean loss."""
        now = time.monotonic()
        # The first updates include compilation, so the pace is taken after them.
        first_step, started = self._origin = self._origin or (step, now)
        self._loss_sum += loss * count
        self._loss_steps += count
        if step == first_step or (steps_left and now - self._last_line < _LINE_SECONDS):
            return
        pace = (now - started) / (step - first_step)
        left = datetime.timedelta(seconds=round(pace * steps_left))
        mean = self._loss_sum / self._loss_steps
        self._log(
            f"step {step:,}/{self._steps:,}  loss {mean:.4g}  "
            f"{1000 * pace:.1f} ms/step  {left} left"
        )
        self._scalar("train/loss", mean, step)
        self._last_line, self._loss_sum, self._loss_steps = now, 0.0, 0

    def validated(
        self, step: int, name: str, by_ms: dict[int, float], best: bool
    ) -> None:
        values = "  ".join(f"{ms} ms {value:.4g}" for ms, value in by_ms.items())
        mark = "  (best)" if best else ""
        self._log(f"step {step:,}  validation {name}:  {values}{mark}")
        for ms, value in by_ms.items():
            self._scalar(f"validation/{name}_{ms}ms", value, step)

    def _scalar(self, tag: str, value: float, step: int) -> None:
        with self._writer.as_default():
            tf.summary.scalar(tag, value, step)
        self._writer.flush()


@contextlib.contextmanager
def deferred_signals() -> Iterator[list[int]]:
    """Collects Ctrl-C and SIGTERM in a list. The same signal again acts at once."""
    received: list[int] = []
    previous: dict[int, Any] = {}

    def note(number: int, frame: object) -> None:
        received.append(number)
        signal.signal(number, previous[number])

    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            previous[number] = signal.signal(number, note) or signal.SIG_DFL
    try:
        yield received
    finally:
        for handled in previous.items():
            signal.signal(*handled)
