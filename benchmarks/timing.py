"""Timing several ways to do one job, in turns."""

import statistics
import time
from collections.abc import Callable, Sequence
from typing import Any

Timed = Callable[[int], Any]  # Does the work so many times.


def medians(works: Sequence[Timed], repeats: int, turns: int) -> list[float]:
    """Milliseconds per repeat of each work, after a turn to warm up.

    A work sits out further turns once it has been timed for a minute: on a CPU without
    bfloat16, one of PyTorch's steps in it can take that long.
    """
    times: list[list[float]] = [[] for _ in works]
    for _ in range(turns + 1):
        for work, taken in zip(works, times, strict=True):
            if repeats * sum(taken[1:]) > 60_000:
                continue
            time.sleep(0.05)  # Lets the other library's threads stop spinning.
            start = time.perf_counter()
            work(repeats)
            taken.append(1000 * (time.perf_counter() - start) / repeats)
    return [statistics.median(taken[1:]) for taken in times]
