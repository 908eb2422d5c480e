"""Finding files in folders and archives, and reading them within stated limits."""

import contextlib
import dataclasses
import functools
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Self

import numpy as np

from zoo_core.errors import InputError

MAX_FILE_BYTES = 1 << 30
MAX_JOINTS = 2000
MAX_DEPTH = 250
MAX_SAMPLES = 50_000_000  # Frames times joints.
MIN_RATE, MAX_RATE = 5, 2000  # Frames per second.

ARCHIVE_SUFFIXES = (".zip", ".tar.bz2", ".tar.gz", ".tgz", ".tar.xz", ".tar")
DAMAGE = (EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error)


@dataclasses.dataclass(frozen=True, eq=False)
class File:
    """A file on disk or inside an archive; in messages it is its full path."""

    path: PurePosixPath
    size: int
    _read: Callable[[], bytes]

    def __str__(self) -> str:
        return printable(self.path)

    def read(self) -> bytes:
        check_size(self, self.size)
        try:
            return self._read()
        except (OSError, RuntimeError, *DAMAGE) as error:
            raise InputError(f"{self}: cannot be read: {error}.") from error

    def loaded(self) -> "File":
        """A copy in memory, which outlives the archive that it came from."""
        content = self.read()
        return File(self.path, self.size, lambda: content)

    def spooled(self, spool: IO[bytes]) -> "File":
        """A copy at the end of an open file, for when there are too many for memory."""
        start = spool.seek(0, os.SEEK_END)
        if self.size <= MAX_FILE_BYTES:  # A larger one is refused when it is read.
            spool.write(self.read())

        def read() -> bytes:
            spool.seek(start)
            return spool.read(self.size)

        return File(self.path, self.size, read)


Source = str | os.PathLike[str] | File


def printable(path: str | os.PathLike[str]) -> str:
    """A path as text, even if its bytes are in an old code page instead of UTF-8."""
    try:
        return os.fsencode(path).decode()
    except UnicodeDecodeError:
        return os.fsencode(path).decode("cp1252", errors="replace")


def as_file(source: Source) -> File:
    if isinstance(source, File):
        return source
    path = Path(source).expanduser()
    if not path.is_file():
        raise InputError(f"{path}: no such file.")
    return File(PurePosixPath(path.as_posix()), path.stat().st_size, path.read_bytes)


def precision(numbers: int) -> type[np.floating]:
    """A long recording is held in single precision, which no capture exceeds."""
    return np.float32 if numbers > 1_000_000 else np.float64


def check_size(file: File, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{file}: {size:,} bytes is beyond the limit of {MAX_FILE_BYTES:,}."
        )


def check_tree_size(file: File | None, joints: int, depth: int) -> None:
    if joints > MAX_JOINTS:
        raise InputError(
            f"{file}: it has more than the limit of {MAX_JOINTS:,} joints."
        )
    if depth > MAX_DEPTH:
        raise InputError(
            f"{file}: its joints nest deeper than the limit of {MAX_DEPTH}."
        )


def distinct(names: list[str]) -> list[str]:
    """Numbers repeated names: Finger, Finger_2."""
    taken: dict[str, None] = {}
    for name in names:
        unique, number = name, 1
        while unique in taken:
            unique = f"{name}_{(number := number + 1)}"
        taken[unique] = None
    return list(taken)


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith(ARCHIVE_SUFFIXES)


def find(root: Path, suffixes: tuple[str, ...], deep: bool = True) -> list[Path]:
    """The files at or below `root` with one of the suffixes, in any letter case."""
    if not root.exists():
        raise InputError(f"{root}: no such folder or file.")
    found, visited = [root] if root.is_file() else [], set()
    for folder, children, names in os.walk(root, followlinks=True):
        visited.add(os.path.realpath(folder))  # A link may lead back up the tree.
        children[:] = sorted(
            child
            for child in children
            if deep
            and not _is_litter(child)
            and os.path.realpath(Path(folder, child)) not in visited
        )
        found += [Path(folder, name) for name in names if not _is_litter(name)]
    return sorted(path for path in found if path.name.lower().endswith(suffixes))


def members(
    path: Path,
    suffixes: tuple[str, ...],
    progress: Callable[[int], object] = lambda position: None,
) -> Iterator[File]:
    """Yields the file itself, or an archive's files, if they have one of the suffixes.

    Nothing is extracted, and a tar archive is passed through once, so read each file
    before asking for the next. `progress` is told how many of its bytes are behind.
    """
    if not is_archive(path):
        if path.name.lower().endswith(suffixes):
            yield as_file(path)
        return
    is_zip = path.suffix.lower() == ".zip"
    listing = _zip_members(path) if is_zip else _tar_members(path, progress)
    try:
        with contextlib.closing(listing) as entries:
            for name, size, read in entries:
                parts = PurePosixPath(name.replace("\\", "/").lstrip("/")).parts
                if name.lower().endswith(suffixes) and not any(map(_is_litter, parts)):
                    yield File(PurePosixPath(path.as_posix(), *parts), size, read)
    except (OSError, *DAMAGE) as error:
        reason = str(error).partition("\n")[0].rstrip(":")
        raise InputError(f"{path}: the archive is damaged: {reason}.") from error


_Listing = Generator[tuple[str, int, Callable[[], bytes]], None, None]


def _zip_members(path: Path) -> _Listing:
    with zipfile.ZipFile(path) as archive:
        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
            read = functools.partial(archive.read, entry)
            yield entry.filename, entry.file_size, read


def _tar_members(path: Path, progress: Callable[[int], object]) -> _Listing:
    with (
        path.open("rb") as raw,
        tarfile.open(fileobj=raw, tarinfo=_StrictHeader) as archive,
    ):
        for entry in archive:
            if entry.isfile() and (stream := archive.extractfile(entry)):
                yield entry.name, entry.size, stream.read
                progress(raw.tell())


class _StrictHeader(tarfile.TarInfo):
    """tarfile takes a cut between two files for the end. This insists on the end mark.

    Going back to look for the mark would decompress the whole archive again.
    """

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Self:
        try:
            return super().fromtarfile(archive)
        except tarfile.EOFHeaderError:  # type: ignore[attr-defined]
            raise
        except tarfile.HeaderError as error:
            raise tarfile.ReadError("it ends early") from error


def _is_litter(name: str) -> bool:
    # A run's checkpoint is no clip, though its work directory may lie among them.
    return name.startswith(".") or name in ("__MACOSX", "checkpoint.npz")
