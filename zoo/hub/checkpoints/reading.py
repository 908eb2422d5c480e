"""The arrays in a file from `torch.save`. Nothing that its pickles name is ever run."""

import functools
import io
import math
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats.parsing.pickles import Call, Unpickler

MAX_BYTES = 512 << 20  # Of the file, and of the weights in it.
_MAX_PICKLE_BYTES = 4 << 20

_LEGACY_START = (
    b"\x80\x02\x8a\x0al\xfc\x9cF\xf9 j\xa8P\x19."  # Its magic number, pickled.
)
_STORAGES = {
    "FloatStorage": "<f4",
    "DoubleStorage": "<f8",
    "HalfStorage": "<f2",
    "LongStorage": "<i8",
    "IntStorage": "<i4",
}
_TENSORS = ("_rebuild_tensor", "_rebuild_tensor_v2")

Storages = Callable[[str], bytes | memoryview]


def is_checkpoint(path: Path) -> bool:
    """By the file's first bytes, so that one which is cut short is still known."""
    with path.open("rb") as file:
        start = file.read(30 + 1024)
    first_member = start[30 : 30 + int.from_bytes(start[26:28], "little")]
    is_zip = start.startswith(b"PK") and first_member.endswith(b"/data.pkl")
    return is_zip or start.startswith(_LEGACY_START)


def read_weights(path: Path) -> dict[str, np.ndarray]:
    """The model's tensors by key, whether the file holds them alone or in `state_dict`."""
    if (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(f"{path}: {size:,} bytes, and the limit is {MAX_BYTES:,}.")
    data = path.read_bytes()
    try:
        content, storages = (
            _legacy(data) if data.startswith(_LEGACY_START) else _zip(data)
        )
        weights = content.get("state_dict", content)
        tensors = {str(k): v for k, v in weights.items() if isinstance(v, _Tensor)}
        if 4 * sum(math.prod(each.shape) for each in tensors.values()) > MAX_BYTES:
            raise ValueError(f"its weights expand beyond {MAX_BYTES:,} bytes")
        return {
            key.removeprefix("module."): tensor.values(storages)  # From DataParallel.
            for key, tensor in tensors.items()
        }
    except Exception as error:  # A damaged pickle can fail in any way at all.
        reason = str(error)[:200].rstrip(".") or "it ends early"
        raise InputError(
            f"{path}: a PyTorch file that is cut short, damaged or holds more than "
            f"weights: {reason}. Accepted is torch.save of a state_dict, alone or under "
            "the key 'state_dict'."
        ) from error


class _Dict(dict[Any, Any]):
    def __setstate__(self, state: Any) -> None:
        """A state_dict also has versions of its layers, which say nothing here."""


class _Tensor(Call):
    @property
    def shape(self) -> tuple[int, ...]:
        shape = tuple(self.arguments[2])
        if not all(isinstance(size, int) and size >= 0 for size in shape):
            raise ValueError("a tensor has no valid shape")
        return shape

    def values(self, storages: Storages) -> np.ndarray:
        (_, dtype, key, _, _, *view), offset, _, strides = self.arguments[:4]
        if view and view[0]:  # In old files, a storage may be a part of another.
            offset += view[0][1]
        step = np.dtype(dtype).itemsize
        # NumPy refuses a shape and strides that reach outside the storage.
        values: np.ndarray = np.ndarray(
            self.shape, dtype, storages(key), offset * step, [n * step for n in strides]
        )
        with np.errstate(over="ignore", invalid="ignore"):
            return values.astype(np.float32)


class _Unpickler(Unpickler):
    """Records tensors, and the width of each storage's elements."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, encoding="latin-1")
        self.widths: dict[str, int] = {}

    def find_class(self, module: str, name: str) -> Any:
        if module == "torch._utils" and name in _TENSORS:
            return type(name, (_Tensor,), {})
        if (module, name) == ("torch._utils", "_rebuild_parameter"):
            return lambda tensor, *others: tensor
        if module == "torch" and name in _STORAGES:
            return _STORAGES[name]
        if (module, name) == ("collections", "OrderedDict"):
            return lambda pairs=(): _Dict(pairs)
        return super().find_class(module, name)

    def persistent_load(self, identity: Any) -> Any:
        """("storage", type, key, device, element count), and in old files a view."""
        if identity[1] not in _STORAGES.values():
            raise ValueError("it holds a whole model, or a storage of another type")
        self.widths[identity[2]] = np.dtype(identity[1]).itemsize
        return identity


def _zip(data: bytes) -> tuple[Any, Storages]:
    """One folder holds the pickle, and each storage as a file."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = archive.infolist()
    if sum(each.file_size for each in members) > MAX_BYTES:
        raise ValueError(f"it expands beyond {MAX_BYTES:,} bytes")
    folder = members[0].filename.removesuffix("data.pkl")
    order = f"{folder}byteorder"
    if order in archive.namelist() and archive.read(order) != b"little":
        raise ValueError("it is from a big-endian machine")
    pickled = archive.open(members[0]).read(_MAX_PICKLE_BYTES)
    content = _Unpickler(io.BytesIO(pickled)).load()
    return content, functools.cache(lambda key: archive.read(f"{folder}data/{key}"))


def _legacy(data: bytes) -> tuple[Any, Storages]:
    """Five pickles, of which the fourth is the content; and then each storage in turn."""
    file = io.BytesIO(data[:_MAX_PICKLE_BYTES])
    readers = [_Unpickler(file) for _ in range(5)]
    *_, content, keys = [reader.load() for reader in readers]
    storages = {}
    place = file.tell()
    for key in keys:
        count = int.from_bytes(data[place : place + 8], "little")
        end = place + 8 + count * readers[3].widths[key]
        if end > len(data):
            raise ValueError("it ends early")
        storages[key] = memoryview(data)[place + 8 : end]
        place = end
    return content, storages.__getitem__
