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


def read_pickle(file: File, wanted: Collection[str]) -> dict[str, Any]:
    """The `wanted` entries of a pickled dict: arrays of numbers, or lists of them."""
    data = file.read()
    try:
        content = _Unpickler(io.BytesIO(data), encoding="latin-1").load()
        if not isinstance(content, dict):
            raise ValueError("it does not hold a dict")
        budget = [MAX_FILE_BYTES]
        return {
            key: _resolved(content[key], budget) for key in wanted if key in content
        }
    except Exception as error:  # A damaged pickle can fail in any way at all.
        reason = str(error) or "it ends early"
        raise InputError(
            f"{file}: not a readable pickle of arrays: {reason}."
        ) from error


class _Call:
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
class _Unpickler(pickle._Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        numpy_names = ("ndarray", "dtype", "_reconstruct", "_frombuffer", "scalar")
        if module.split(".")[0] == "numpy" and name in numpy_names:
            return type(name, (_Call,), {})
        if (module, name) in (("_codecs", "encode"), ("__builtin__", "bytes")):
            return lambda *arguments: _as_bytes(*arguments)
        raise ValueError(f"it names {module}.{name}, and only arrays are admitted")

    def _load_bytearray(self) -> None:
        """As bytes: a bytearray would be allocated at whatever length is claimed."""
        self.load_binbytes8()  # type: ignore[attr-defined]

    dispatch = pickle._Unpickler.dispatch | {pickle.BYTEARRAY8[0]: _load_bytearray}  # type: ignore[assignment]


def _resolved(value: Any, budget: list[int]) -> Any:
    """Builds the recorded arrays. Shared references count towards `budget` each time."""
    if isinstance(value, _Call):
        value = _array(value)
    budget[0] -= 64 + getattr(value, "nbytes", 0)
    if budget[0] < 0:
        raise ValueError(f"it expands beyond {MAX_FILE_BYTES:,} bytes")
    if isinstance(value, list | tuple):
        return [_resolved(item, budget) for item in value]
    return value


def _array(call: _Call) -> np.ndarray:
    kind, shape, order = type(call).__name__, (), "C"
    if kind == "scalar":
        dtype, data = call.arguments
    elif kind == "_frombuffer":
        data, dtype, shape, order = call.arguments[:4]
    else:
        shape, dtype, fortran, data = call.state[-4:]
        order = "F" if fortran else "C"
    code = dtype.state[1] + dtype.arguments[0]
    if not re.fullmatch("[<>|=][fiub][1248]", code):
        raise ValueError("an array holds something other than numbers")
    values = np.frombuffer(_as_bytes(data), code)
    if len(values) != math.prod(shape):
        raise ValueError(f"an array of shape {shape} has {len(values)} values")
    return values.reshape(shape, order="F" if order == "F" else "C")
