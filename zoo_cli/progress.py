"""A line that shows how far long work has come. It needs no library, and so starts fast."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

_QUIET_SECONDS = (
    2.0  # Shorter work shows nothing. A log gets a line this often at most.
)


@contextlib.contextmanager
def shown(what: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share that is done."""
    start = last = time.monotonic()
    in_place = sys.stderr.isatty()

    def report(share: float) -> None:
        nonlocal last
        now = time.monotonic()
        if now - (start if in_place else last) >= _QUIET_SECONDS:
            last, left = now, (now - start) * (1 - share) / share
            line = f"{what}: {share:.0%}, {left:.0f} s left"
            end = "\x1b[K\r" if in_place else "\n"
            print(line, end=end, file=sys.stderr, flush=True)

    try:
        yield report
    finally:
        if in_place and last > start:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
