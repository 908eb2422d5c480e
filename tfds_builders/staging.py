"""Where a dataset is built and then put in place: on a disk, or in a bucket."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import filelock
from etils import epath

from zoo_core import atomic
from zoo_core.errors import InputError

_INFO = "dataset_info.json"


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
    """An empty data_dir on a disk; inside `root` if that is one, and then under a lock."""
    if atomic.is_remote(root):  # A bucket has neither locks nor a true rename.
        with tempfile.TemporaryDirectory() as folder:
            yield folder
        return
    home = Path(root) / f".preparing-{name}"
    home.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(home / "lock"):
        atomic.remove_leftovers(home)
        with atomic.staging_folder(home) as staging:
            yield str(staging)


def install(draft: str, target: str, has_configs: bool) -> None:
    """Moves a finished version's folder to its place, over any that is there."""
    if atomic.is_remote(target):
        _upload(Path(draft), epath.Path(target))
    else:
        with atomic.replacing(target) as path:
            Path(draft).rename(path)
    if has_configs:  # This small folder tells `tfds.load` which config is the default.
        configs = epath.Path(target).parents[1] / ".config"
        _upload(Path(draft).parents[1] / ".config", configs)


def _upload(source: Path, target: epath.Path) -> None:
    """TFDS takes a folder for prepared by its info file, so that goes first and comes last."""
    target.mkdir(parents=True, exist_ok=True)
    for stale in sorted(target.iterdir(), key=lambda path: path.name != _INFO):
        stale.unlink()
    for path in sorted(source.iterdir(), key=lambda path: path.name == _INFO):
        epath.Path(path).copy(target / path.name, overwrite=True)
