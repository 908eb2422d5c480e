"""A glTF file's JSON and buffers: reading accessors, adding some, and saving."""

import base64
import contextlib
import copy
import json
import mimetypes
import os
import struct
import urllib.parse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from zoo_core import atomic
from zoo_core.errors import InputError
from zoo_core.formats.files import MAX_SAMPLES, File, as_file
from zoo_core.formats.parsing import text

_MAGIC, _JSON, _BINARY = b"glTF", b"JSON", b"BIN\0"
_FLOAT = 5126
_COMPONENTS = {
    5120: "i1",
    5121: "u1",
    5122: "<i2",
    5123: "<u2",
    5125: "<u4",
    _FLOAT: "<f4",
}
_WIDTHS = {"SCALAR": 1, "VEC3": 3, "VEC4": 4}
_MAX_JSON_DEPTH = 100


@contextlib.contextmanager
def distrusting(file: object) -> Iterator[None]:
    """JSON may hold anything anywhere, so whatever does not fit is the file's fault."""
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        ArithmeticError,
        RecursionError,
        struct.error,
    ) as error:
        reason = f"{type(error).__name__}: {str(error)[:120]}"
        raise InputError(f"{file}: damaged, or not glTF 2.0 ({reason}).") from error


class Document:
    """
    Attributes:
        json: The file's JSON.
        file: Where it came from; None for a new one.
    """

    def __init__(
        self,
        content: dict[str, Any],
        file: File | None = None,
        chunk: bytes | None = None,
    ) -> None:
        self.json, self.file = content, file
        self._buffers: dict[int, bytes] = {} if chunk is None else {0: chunk}
        self._values_read = 0

    @classmethod
    def read(cls, file: File) -> "Document":
        data, chunks, start = file.read(), dict[bytes, bytes](), 12
        while data.startswith(_MAGIC) and start + 8 <= len(data) and len(chunks) < 2:
            length, kind = struct.unpack_from("<I4s", data, start)
            start += 8 + length
            if start > len(data):
                raise InputError(f"{file}: it ends in the middle of a chunk.")
            if kind in chunks:
                break
            chunks[kind] = data[start - length : start]
        source = chunks[_JSON].rstrip(b"\0") if data.startswith(_MAGIC) else data
        content = json.loads(
            source if data.startswith(_MAGIC) else text.decode(file, normalise=False)
        )
        _check_depth(file, content)
        if not str(content["asset"]["version"]).startswith("2"):
            raise InputError(f"{file}: only glTF 2 can be read. Export it again.")
        has_own = _BINARY in chunks and "uri" not in (content.get("buffers") or [{}])[0]
        return cls(content, file, chunks[_BINARY] if has_own else None)

    def copy(self) -> "Document":
        twin = Document(copy.deepcopy(self.json), self.file)
        twin._buffers = dict(self._buffers)
        return twin

    def item(self, kind: str, index: int) -> dict[str, Any]:
        if type(index) is not int or not 0 <= index < len(self.json.get(kind, [])):
            raise InputError(
                f"{self.file}: it refers to {kind}[{index}], which it lacks."
            )
        return self.json[kind][index]

    def accessor(self, index: int) -> np.ndarray:
        """`[element, component]` as finite floats."""
        about = self.item("accessors", index)
        count, width = about["count"], _WIDTHS[about["type"]]
        # Many tracks may point to one large accessor, so all reads count together.
        self._values_read += max(count, 0) * width
        if not (count > 0 and self._values_read <= 10 * MAX_SAMPLES):
            raise InputError(
                f"{self.file}: accessor {index} claims {count:,} elements. The limit is "
                f"{10 * MAX_SAMPLES:,} values in all."
            )
        kind = about["componentType"]
        if "bufferView" in about:
            values = self._array(about, kind, count, width).astype(float)
        elif count > 1 << 16:
            raise InputError(
                f"{self.file}: accessor {index} claims {count:,} elements, "
                "without data."
            )
        else:
            values = np.zeros((count, width))
        if sparse := about.get("sparse"):
            indices = sparse["indices"]
            rows = self._array(indices, indices["componentType"], sparse["count"], 1)
            values[rows[:, 0]] = self._array(
                sparse["values"], kind, sparse["count"], width
            )
        if about.get("normalized"):
            values = np.maximum(values / np.iinfo(_COMPONENTS[kind]).max, -1)
        if not (np.abs(values) < text.MAX_MAGNITUDE).all():
            raise InputError(
                f"{self.file}: accessor {index} has a NaN or an enormous value."
            )
        return values

    def add_accessors(self, tables: list[np.ndarray]) -> list[int]:
        """Appends arrays `[element, 1, 3 or 4]` to the first buffer. Gives their indices."""
        content = self.json
        if not content.get("buffers"):
            content["buffers"], self._buffers = [{}], {0: b""}
        data = bytearray(_padded(self._buffer(0), b"\0"))
        views, accessors = (
            content.setdefault(key, []) for key in ("bufferViews", "accessors")
        )
        for table in tables:
            values = table.astype("<f4")
            views.append(
                {"buffer": 0, "byteOffset": len(data), "byteLength": values.nbytes}
            )
            data += values.tobytes()
            accessors.append(
                {
                    "bufferView": len(views) - 1,
                    "componentType": _FLOAT,
                    "count": len(values),
                    "type": next(k for k, n in _WIDTHS.items() if n == values.shape[1]),
                    "min": values.min(0).tolist(),
                    "max": values.max(0).tolist(),
                }
            )
        self._buffers[0], content["buffers"][0]["byteLength"] = bytes(data), len(data)
        return list(range(len(accessors) - len(tables), len(accessors)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """One file, with the buffers and the images beside the original taken into it."""
        content = copy.deepcopy(self.json)
        is_binary = Path(path).suffix.lower() != ".gltf"
        for index, buffer in enumerate(content["buffers"]):
            if index == 0 and is_binary:
                buffer.pop("uri", None)
            elif index == 0 or "uri" in buffer:
                buffer["uri"] = _data_uri(
                    "application/octet-stream", self._buffer(index)
                )
        for image in content.get("images", []):
            uri = image.get("uri", "data:")
            with contextlib.suppress(
                InputError
            ):  # What is not there stays a reference.
                if not uri.startswith("data:"):
                    kind = image.get("mimeType") or mimetypes.guess_type(uri)[0]
                    image["uri"] = _data_uri(kind or "image/png", self._beside(uri))
        data = json.dumps(content, separators=(",", ":")).encode()
        if is_binary:
            chunks = {
                _JSON: _padded(data, b" "),
                _BINARY: _padded(self._buffer(0), b"\0"),
            }
            data = b"".join(
                struct.pack("<I4s", len(v), k) + v for k, v in chunks.items()
            )
            data = struct.pack("<4sII", _MAGIC, 2, 12 + len(data)) + data
        with atomic.replacing(path) as draft:
            draft.write_bytes(data)

    def _array(
        self, about: dict[str, Any], kind: int, count: int, width: int
    ) -> np.ndarray:
        view = self.item("bufferViews", about["bufferView"])
        dtype = np.dtype(_COMPONENTS[kind])
        if any("meshopt" in name for name in view.get("extensions", {})):
            raise InputError(
                f"{self.file}: its animation is compressed with meshopt. Unpack it with: "
                "gltfpack -noq -i IN.glb -o OUT.glb"
            )
        data, size = self._buffer(view["buffer"]), width * dtype.itemsize
        start, inner = view.get("byteOffset", 0), about.get("byteOffset", 0)
        stride = view.get("byteStride", size)
        end = inner + stride * (count - 1) + size
        if min(start, inner, stride - size, count - 1) < 0 or end > min(
            view["byteLength"], len(data) - start
        ):
            raise InputError(
                f"{self.file}: an accessor claims {count:,} elements, beyond its buffer."
            )
        return np.ndarray(
            (count, width), dtype, data, start + inner, (stride, dtype.itemsize)
        )

    def _buffer(self, index: int) -> bytes:
        if index not in self._buffers:
            uri = self.item("buffers", index)["uri"]
            is_inline = uri.startswith("data:")
            if is_inline:
                self._buffers[index] = base64.b64decode(uri.partition(",")[2])
            else:
                self._buffers[index] = self._beside(uri)
        return self._buffers[index]

    def _beside(self, uri: str) -> bytes:
        """A file in this one's folder or below it. Nothing is ever downloaded."""
        folder = Path(self.file.path if self.file else "").parent.resolve()
        path = (folder / urllib.parse.unquote(uri).replace("\\", "/")).resolve()
        if urllib.parse.urlsplit(uri).scheme or not path.is_relative_to(folder):
            raise InputError(
                f"{self.file}: it refers to '{uri[:80]}', outside its own folder. Put that "
                "file beside it, or export one .glb."
            )
        try:
            return as_file(path).read()
        except OSError as error:
            raise InputError(f"{self.file}: cannot read '{uri[:80]}'.") from error


def _check_depth(file: File, content: Any) -> None:
    level = [content]
    for _ in range(_MAX_JSON_DEPTH):
        inside = (each.values() if isinstance(each, dict) else each for each in level)
        level = [x for each in inside for x in each if isinstance(x, dict | list)]
    if level:
        raise InputError(
            f"{file}: its JSON nests deeper than the limit of {_MAX_JSON_DEPTH}."
        )


def _padded(data: bytes, filler: bytes) -> bytes:
    return data + filler * (-len(data) % 4)


def _data_uri(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"
