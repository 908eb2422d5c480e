"""NumPy files, read without pickles and without trusting their headers."""

import io
import math
import tokenize
import zipfile
from collections.abc import Collection
from typing import Any

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats.files import DAMAGE, File, check_size
from zoo_core.formats.parsing.text import MAX_MAGNITUDE

_BAD_ARRAY = (ValueError, SyntaxError, RuntimeError, tokenize.TokenError, *DAMAGE)


def read_npy(file: File) -> np.ndarray:
    data = file.read()
    try:
        return _parse(data)
    except _BAD_ARRAY as error:
        raise InputError(f"{file}: not a readable .npy file: {error}.") from error


def read_npz(file: File, wanted: Collection[str]) -> dict[str, np.ndarray]:
    """Those of the `wanted` entries that the file has. Others are never opened."""
    data = file.read()
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = {e.filename.removesuffix(".npy"): e for e in archive.infolist()}
            entries = {name: entries[name] for name in wanted if name in entries}
            check_size(file, sum(entry.file_size for entry in entries.values()))
            return {
                name: _parse(archive.read(entry)) for name, entry in entries.items()
            }
    except InputError:
        raise
    except _BAD_ARRAY as error:
        raise InputError(f"{file}: not a readable .npz file: {error}.") from error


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


def _parse(data: bytes) -> np.ndarray:
    stream, npy = io.BytesIO(data), np.lib.format
    first_version = npy.read_magic(stream) == (1, 0)
    header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, fortran, dtype = header(stream)
    if dtype.hasobject:
        raise ValueError("it holds Python objects, which are never loaded")
    count = math.prod(shape)
    if not 0 <= count * dtype.itemsize <= len(data) - stream.tell():
        raise ValueError(f"its header claims shape {shape}, but the data ends early")
    values = np.frombuffer(data, dtype, count, stream.tell())
    return values.reshape(shape, order="F" if fortran else "C")
