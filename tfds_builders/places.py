"""Where a dataset is built and then put in place: on a disk, or in a bucket."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import filelock
from etils import epath

from zoo_core import atomic
from zoo_core.errors import InputError


def data_folder(data_dir: str | os.PathLike[str]) -> str:
    """A data_dir as TFDS takes it."""
    if not atomic.is_remote(data_dir):
        return str(atomic.local(data_dir))
    with contextlib.suppress(KeyError):  # An unknown scheme.
        if "://" in str(epath.Path(data_dir)):
            return os.fspath(data_dir)
    raise InputError(
        f"{data_dir}: TFDS cannot reach such an address. Give a folder, or one like "
        "gs://bucket/folder as text."
    )


@contextlib.contextmanager
def workshop(root: str | os.PathLike[str], name: str) -> Iterator[str]:
    """An empty data_dir inside `root`. On a disk, one process has it at a time."""
    if atomic.is_remote(root):  # A bucket has no locks.
        folder = epath.Path(root) / f".preparing-{name}-{os.urandom(6).hex()}"
        try:
            yield str(folder)
        finally:
            folder.rmtree(missing_ok=True)
        return
    home = Path(root) / f".preparing-{name}"
    home.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(home / "lock"):
        atomic.remove_leftovers(home)
        with atomic.staging_folder(home) as staging:
            yield str(staging)


def install(draft: str, target: str, has_configs: bool) -> None:
    """Moves a finished version's folder to its place, over any that is there."""
    finished, place = epath.Path(draft), epath.Path(target)
    if atomic.is_remote(target):
        place.parent.mkdir(parents=True, exist_ok=True)
        place.rmtree(missing_ok=True)
        finished.rename(place)
    else:
        with atomic.replacing(target) as path:
            Path(draft).rename(path)
    # This small folder tells `tfds.load` which config is the default.
    if has_configs and not (place.parents[1] / ".config").exists():
        (finished.parents[1] / ".config").rename(place.parents[1] / ".config")
