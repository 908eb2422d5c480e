"""One progress bar for many processes, which leave their positions in small files."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

import tqdm

_QUIET_SECONDS = 2.0  # A quicker preparation shows nothing.
_TERMINAL_SECONDS = 0.5
_LOG_SECONDS = 30.0


def reporter(folder: Path, job: str) -> Callable[[int], object]:
    """The function with which a worker tells how many of a job's bytes it has read."""
    return lambda position: (folder / f"{job}.position").write_text(str(position))


@contextlib.contextmanager
def shown(folder: Path, sizes: dict[str, int]) -> Iterator[Callable[[str], None]]:
    """Shows the bytes read and the time left. Yields the function that ends a job."""
    for stale in folder.glob("*.position"):
        stale.unlink()
    positions = dict.fromkeys(sizes, 0)
    finished: set[str] = set()
    stop = threading.Event()
    bar = tqdm.tqdm(
        desc="Reading",
        total=sum(sizes.values()),
        unit="B",
        unit_scale=True,
        smoothing=0,
        miniters=0,
        delay=_QUIET_SECONDS,
    )

    def update() -> None:
        for path in folder.glob("*.position"):
            with contextlib.suppress(ValueError):  # It is being written.
                positions[path.stem] = int(path.read_text())
        read = (sizes[job] if job in finished else positions[job] for job in sizes)
        bar.update(sum(read) - bar.n)

    def follow() -> None:
        pause = _QUIET_SECONDS
        while not stop.wait(pause):
            update()
            pause = _TERMINAL_SECONDS if sys.stderr.isatty() else _LOG_SECONDS
        update()

    follower = threading.Thread(target=follow, daemon=True)
    with bar:
        follower.start()
        try:
            yield finished.add
        finally:
            stop.set()
            follower.join()
