"""Pickles of NumPy arrays, read without running anything that they name."""

import io
import math
import pickle
import re
from collections.abc import Collection
from typing import Any

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats.files import MAX_FILE_BYTES, File

_NUMPY_NAMES = ("ndarray", "dtype", "_reconstruct", "_frombuffer", "scalar")
_DICTS = ("builtins.dict", "collections.defaultdict", "collections.OrderedDict")
_JOBLIB_ARRAY = "NumpyArrayWrapper"
_BYTES_PER_OBJECT = 1000  # So that a small file cannot unfold into many millions.
_WAY_FORWARD = (
    "If it is from PyTorch, compressed, or holds other objects, and you trust it, load it "
    "with the library that wrote it, and save its arrays: numpy.savez('take.npz', "
    "**{k: numpy.asarray(v) for k, v in person.items()})"
)


def read_pickle(file: File, wanted: Collection[str]) -> dict[str, Any]:
    """The `wanted` entries of a pickled dict: arrays of numbers, or lists of them."""
    content = unpickled(file, file.read(), wanted)
    if not isinstance(content, dict):
        raise InputError(
            f"{file}: not a readable pickle of arrays: it does not hold a dict."
        )
    return content


def unpickled(file: File, data: bytes, wanted: Collection[str] | None = None) -> Any:
    """Dicts, lists, arrays and plain values, as pickle or joblib dumped them.

    With `wanted`, a dict keeps only those of its keys.
    """
    try:
        content = Unpickler(io.BytesIO(data), encoding="latin-1").load()
        if wanted is not None and isinstance(content, dict):
            content = {key: content[key] for key in wanted if key in content}
        return _resolved(content, [MAX_FILE_BYTES])
    except Exception as error:  # A damaged pickle can fail in any way at all.
        reason = str(error) or "it ends early"
        raise InputError(
            f"{file}: not a readable pickle of arrays: {reason}. {_WAY_FORWARD}"
        ) from error


class Call:
    """Stands in for NumPy's constructors, and only records what it is given."""

    arguments: tuple[Any, ...] = ()
    state: Any = None

    def __init__(self, *arguments: Any) -> None:
        self.arguments = arguments

    def __setstate__(self, state: Any) -> None:
        self.state = state


def _as_bytes(content: str | bytes = b"", encoding: str = "latin-1") -> bytes:
    if not isinstance(content, str | bytes | bytearray):
        raise ValueError("an array holds Python objects instead of numbers")
    return content.encode("latin-1") if isinstance(content, str) else bytes(content)


# The Python implementation: the C one allocates whatever a memo index tells it to.
class Unpickler(pickle._Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if module.split(".")[0] == "numpy" and name in _NUMPY_NAMES:
            return type(name, (Call,), {})
        if module.endswith("joblib.numpy_pickle") and name == _JOBLIB_ARRAY:
            return type(name, (Call,), {})
        if f"{module}.{name}" in _DICTS:
            return lambda *arguments: {}
        if (module, name) in (("_codecs", "encode"), ("__builtin__", "bytes")):
            return lambda *arguments: _as_bytes(*arguments)
        raise ValueError(f"it names {module}.{name}, and only arrays are admitted")

    def _load_bytearray(self) -> None:
        """As bytes: a bytearray would be allocated at whatever length is claimed."""
        self.load_binbytes8()  # type: ignore[attr-defined]

    def _load_build(self: Any) -> None:
        """joblib writes an array's bytes straight after its description."""
        self.load_build()
        if type(call := self.stack[-1]).__name__ != _JOBLIB_ARRAY:
            return
        about = call.state
        if about.get("numpy_array_alignment_bytes"):
            self.read(self.read(1)[0])
        size = math.prod(about["shape"]) * np.dtype(_code(about["dtype"])).itemsize
        call.state = (
            about["shape"],
            about["dtype"],
            about["order"] == "F",
            self.read(size),
        )

    dispatch = pickle._Unpickler.dispatch | {
        pickle.BYTEARRAY8[0]: _load_bytearray,
        pickle.BUILD[0]: _load_build,
    }


def _resolved(value: Any, budget: list[int]) -> Any:
    """Builds the recorded arrays. Shared references count towards `budget` each time."""
    if isinstance(value, Call):
        value = _array(value)
    budget[0] -= _BYTES_PER_OBJECT if isinstance(value, dict) else 64
    budget[0] -= getattr(value, "nbytes", 0)
    if budget[0] < 0:
        raise ValueError(f"it expands beyond {MAX_FILE_BYTES:,} bytes")
    if isinstance(value, list | tuple):
        return [_resolved(item, budget) for item in value]
    if isinstance(value, dict):
        return {
            str(_resolved(key, budget)): _resolved(item, budget)
            for key, item in value.items()
        }
    return value


def _array(call: Call) -> Any:
    """An array of numbers or text. One of Python objects gives those."""
    kind, shape, order = type(call).__name__, (), "C"
    if kind == "scalar":
        dtype, data = call.arguments
    elif kind == "_frombuffer":
        data, dtype, shape, order = call.arguments[:4]
    else:
        shape, dtype, fortran, data = call.state[-4:]
        order = "F" if fortran else "C"
    if isinstance(data, list):
        return data if shape else data[0]
    values = np.frombuffer(_as_bytes(data), _code(dtype))
    if len(values) != math.prod(shape):
        raise ValueError(f"an array of shape {shape} has {len(values)} values")
    return values.reshape(shape, order="F" if order == "F" else "C")


def _code(dtype: Call) -> str:
    code = dtype.state[1] + dtype.arguments[0]
    if not re.fullmatch(r"[<>|=]([fiub][1248]|[US][1-9]\d{0,5})", code):
        raise ValueError("an array holds something other than numbers or text")
    return code
