"""Where a dataset is built and then put in place: on a disk, or in a bucket."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import filelock
from etils import epath

from tfds_builders.shards import INFO_FILE
from zoo_core import atomic
from zoo_core.errors import InputError, some
from zoo_core.formats import snapshots

# A finished version waits here for its place, so a kill at any moment leaves a whole one.
_NEXT = ".next"

Log = Callable[[str], None]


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
def workshop(root: str | os.PathLike[str], name: str, log: Log) -> Iterator[Path]:
    """A folder to work in. If `root` is on a disk, it lies there and is locked."""
    if atomic.is_remote(root):  # A bucket has neither locks nor a true rename.
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder)
        return
    home = Path(root) / f".preparing-{name}"
    home.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(home / "lock")
    try:
        held = lock.acquire(timeout=0)
    except filelock.Timeout:
        log(f"Waiting for another process, which is preparing {name} in {root}.")
        held = lock.acquire()
    with held:
        atomic.remove_leftovers(home)
        yield home


def install(draft: Path, dataset_dir: epath.Path, log: Log) -> None:
    """Moves a finished version's folder into `dataset_dir`, over any that is there."""
    # This small folder tells `tfds.load` which config is the default.
    for path in snapshots.listing(draft.parents[1] / ".config"):
        configs = dataset_dir.parent / ".config"
        configs.mkdir(parents=True, exist_ok=True)
        epath.Path(path).copy(configs / path.name, overwrite=True)
    _move(epath.Path(draft), dataset_dir / _NEXT / draft.name)
    finish_installing(dataset_dir, log)


def is_half_installed(dataset_dir: epath.Path) -> bool:
    return (dataset_dir / _NEXT).exists()


def finish_installing(dataset_dir: epath.Path, log: Log) -> None:
    """The steps of `install` that may be repeated after a kill."""
    for new in snapshots.listing(dataset_dir / _NEXT):
        if (new / INFO_FILE).exists():
            target = dataset_dir / new.name
            _keep_for_runs(target, snapshots.metadata(new)["digest"], log)
            _move(new, target)
    _remove(dataset_dir / _NEXT)


def drop_unclaimed(dataset_dir: epath.Path, log: Log) -> None:
    """Removes the snapshots whose runs have all been deleted."""
    for home in snapshots.listing(dataset_dir / snapshots.FOLDER):
        if not any(not run or Path(run).exists() for run in snapshots.claimants(home)):
            log(f"Removing {home}, whose runs are gone.")
            _remove(home)


def _keep_for_runs(old: epath.Path, new_digest: str, log: Log) -> None:
    """Moves a version that is about to be replaced aside, if a run has claimed it."""
    metadata = snapshots.metadata(old)
    if not (metadata and (old / INFO_FILE).exists()):
        return
    if metadata["format_version"] == 1:  # The runs of those releases left no claims.
        snapshots.claim(old.parent, metadata["digest"], "")
    home = snapshots.home(old.parent, metadata["digest"])
    runs = [run or "runs of an earlier release" for run in snapshots.claimants(home)]
    if runs and metadata["digest"] != new_digest:
        _move(old, home / old.name)
        log(f"The data as it was stays in {home}, for {some(runs, 3)}.")


def _move(source: epath.Path, target: epath.Path) -> None:
    """TFDS takes a folder for prepared by its info file, so that comes last."""
    _remove(target)
    if atomic.is_remote(target):
        target.mkdir(parents=True, exist_ok=True)
        for path in sorted(source.iterdir(), key=lambda path: path.name == INFO_FILE):
            path.copy(target / path.name, overwrite=True)
        _remove(source)
    else:
        target.parent.mkdir(parents=True, exist_ok=True)
        Path(source).rename(target)


def _remove(folder: epath.Path) -> None:
    """The info file goes first, so that half a folder never passes for a dataset."""
    if not folder.exists():
        return
    (folder / INFO_FILE).unlink(missing_ok=True)
    if atomic.is_remote(folder):
        folder.rmtree()
    else:
        shutil.rmtree(folder)
