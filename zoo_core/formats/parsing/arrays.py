"""NumPy files, read without pickles and without trusting their headers."""

import contextlib
import io
import math
import tokenize
import zipfile
from collections.abc import Collection, Iterator
from typing import IO, Any

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats.files import DAMAGE, File, check_size
from zoo_core.formats.parsing.text import MAX_MAGNITUDE

_BAD_ARRAY = (ValueError, SyntaxError, RuntimeError, tokenize.TokenError, *DAMAGE)


def read_npy(file: File) -> np.ndarray:
    return parsed(file, file.read())


def read_npz(file: File, wanted: Collection[str]) -> dict[str, np.ndarray]:
    """Those of the `wanted` entries that the file has. Others are never opened."""
    return {key: parsed(file, npy) for key, npy in npz_members(file, wanted).items()}


def npz_members(file: File, wanted: Collection[str]) -> dict[str, bytes]:
    """As `read_npz`, each as the bytes of a `.npy` file."""
    with _distrusting(file), zipfile.ZipFile(io.BytesIO(file.read())) as archive:
        entries = {e.filename.removesuffix(".npy"): e for e in archive.infolist()}
        entries = {name: entries[name] for name in wanted if name in entries}
        check_size(file, sum(entry.file_size for entry in entries.values()))
        return {name: archive.read(entry) for name, entry in entries.items()}


def npz_headers(file: File) -> dict[str, tuple[tuple[int, ...], np.dtype]]:
    """The shape and type of each entry."""
    with _distrusting(file), zipfile.ZipFile(io.BytesIO(file.read())) as archive:
        headers = {}
        for name in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(name) as stream:
                shape, _, dtype = read_header(stream)
            headers[name.removesuffix(".npy")] = shape, dtype
        return headers


def read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """A `.npy` file's shape, whether it is in Fortran's order, and its type."""
    npy = np.lib.format
    if npy.read_magic(stream) == (1, 0):
        return npy.read_array_header_1_0(stream)
    return npy.read_array_header_2_0(stream)


def pickle_in(file: File, npy: bytes) -> bytes | None:
    """The pickle in the bytes of a `.npy` file of Python objects; None in any other."""
    with _distrusting(file):
        stream = io.BytesIO(npy)
        return stream.read() if read_header(stream)[2].hasobject else None


def parsed(file: File, npy: bytes) -> np.ndarray:
    """The array in the bytes of a `.npy` file."""
    with _distrusting(file):
        stream = io.BytesIO(npy)
        shape, fortran, dtype = read_header(stream)
        if dtype.hasobject:
            raise ValueError("it holds Python objects, which are never loaded")
        count = math.prod(shape)
        if not 0 <= count * dtype.itemsize <= len(npy) - stream.tell():
            raise ValueError(
                f"its header claims shape {shape}, but the data ends early"
            )
        values = np.frombuffer(npy, dtype, count, stream.tell())
        return values.reshape(shape, order="F" if fortran else "C")


def as_table(
    file: File,
    name: str,
    values: Any,
    widths: Collection[int],
    frames: int | None = None,
) -> np.ndarray:
    """Checks that `values` are finite numbers `[frames, one of the widths]`."""
    if values is None:
        raise InputError(f"{file}: it has no entry '{name}'.")
    try:
        table = np.asarray(values, float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{file}: {name} is not a table of numbers.") from None
    if table.ndim != 2 or table.shape[1] not in widths or not len(table):
        raise InputError(
            f"{file}: {name} has shape {table.shape}; expected frames by "
            f"{' or '.join(map(str, widths))} columns."
        )
    if frames not in (None, len(table)):
        raise InputError(f"{file}: {name} has {len(table)} frames, not {frames}.")
    bad_frames = np.flatnonzero(~(np.abs(table) < MAX_MAGNITUDE).all(1))
    if len(bad_frames):
        raise InputError(
            f"{file}: {name} has a NaN or an enormous value in frame {bad_frames[0]}."
        )
    return table


@contextlib.contextmanager
def _distrusting(file: File) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _BAD_ARRAY as error:
        kind = file.path.suffix.lower()
        raise InputError(f"{file}: not a readable {kind} file: {error}.") from error
