"""Which files a forecast is saved in, and which of them it may replace."""

import hashlib
import itertools
import os
from pathlib import Path

from zoo_core import viz
from zoo_core.errors import InputError, some
from zoo_core.forecasting.writers import ONE_FUTURE, WRITERS

PICTURES = dict.fromkeys((".png", ".pdf", ".svg"), viz.strip)
PICTURES |= {".gif": viz.animation, ".html": viz.viewer}
SUFFIXES = (*WRITERS, *PICTURES)
# Beside numbered files. Each line has the version 1, and the SHA-256 of one that we wrote.
LEDGER = ".motion-zoo-futures"

Name = str | os.PathLike[str]


def written_paths(path: Name, futures: int | None) -> list[Name]:
    """What saving writes: next.bvh, or for many futures next_1.bvh, next_2.bvh, ..."""
    if not futures or Path(path).suffix.lower() not in ONE_FUTURE:
        return [path]
    return [_numbered(path, n + 1) for n in range(futures)]


def check_output(path: Name, source: Name | None, futures: int | None = None) -> None:
    """Refuses to replace the `source`, or a file that was neither named nor written by us."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: an output must end in one of {some(SUFFIXES, 20)}.")
    for each in written_paths(path, futures):
        target = Path(each).expanduser()
        if target.is_dir():
            raise InputError(f"{each}: a folder is in the way.")
        if source and target.resolve() == Path(source).expanduser().resolve():
            raise InputError(
                f"{each}: the output would replace the input. Name another file."
            )
        if each != path and target.exists() and not _is_ours(target):
            raise InputError(
                f"{each}: one of the futures would replace this file, which no forecast "
                "has written as it is now. Move it away, or name another output."
            )


def record(path: Name) -> None:
    target = Path(path).expanduser()
    if not _is_ours(target):
        with target.with_name(LEDGER).open("a") as ledger:
            ledger.write(_entry(target))


def stale(path: Name, futures: int | None) -> list[str]:
    """A note on the futures of an earlier, larger run that now lie beside the new ones."""
    later = (
        _numbered(path, n).expanduser() for n in itertools.count((futures or 0) + 1)
    )
    names = [p.name for p in itertools.takewhile(Path.is_file, later) if _is_ours(p)]
    return [f"These are left over from an earlier run: {some(names)}."] * bool(names)


def _numbered(path: Name, number: int) -> Path:
    return Path(path).with_stem(f"{Path(path).stem}_{number}")


def _is_ours(path: Path) -> bool:
    ledger = path.with_name(LEDGER)
    return ledger.is_file() and _entry(path) in ledger.read_text("latin-1")


def _entry(path: Path) -> str:
    return f"1 {hashlib.sha256(path.read_bytes()).hexdigest()}\n"
