"""C3D files of markers.

Only what the markers need is read, so that odd analog data or metadata cannot stand in the
way. The libraries check all of a file, and each refuses some that labs really write.
"""

import math
import re
import struct
from typing import Any

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats.files import MAX_SAMPLES, File, check_tree_size, precision
from zoo_core.formats.parsing.cells import unit_length
from zoo_core.formats.parsing.clocks import Clock
from zoo_core.formats.positions import Positions, of_markers
from zoo_core.geometry.arrays import parts

_MAGIC = b"\x50"
_BLOCK = 512
_DEC, _MIPS = 85, 86  # Processors whose numbers are not those of Intel.
_TEXT, _WORD, _FLOAT = -1, 2, 4  # The types of parameters.
_MOST_IN_A_WORD = 0xFFFF
# Models store their results among the points, and list them under these parameters.
_MATRIX = 17  # A segment has its 4 x 4 matrix, column by column, and a residual.
_NOT_MARKERS = ("ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS", "REACTIONS")


class _Bytes:
    """A file's bytes, and the numbers in them as its processor wrote those."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.parameters_at = max(data[0] - 1, 0) * _BLOCK
        self._processor = data[self.parameters_at + 3]
        self._order = ">" if self._processor == _MIPS else "<"

    def words(self, start: int, count: int) -> np.ndarray:
        return np.frombuffer(self.data, self._order + "u2", count, start)

    def floats(self, start: int, count: int) -> np.ndarray:
        if self._processor != _DEC:
            return np.frombuffer(self.data, self._order + "f4", count, start)
        # DEC has the two halves exchanged, and counts its exponent from 2 higher.
        halves = self.words(start, 2 * count).reshape(-1, 2)[:, ::-1]
        return halves.copy().view("<f4")[:, 0] / 4


def read_c3d(file: File) -> Positions:
    data = file.read()
    if data[1:2] != _MAGIC:
        raise InputError(f"{file}: not a C3D file.")
    try:
        with np.errstate(all="ignore"):
            return _read(file, _Bytes(data))
    except InputError:
        raise
    except (IndexError, ValueError, OverflowError) as error:
        raise InputError(f"{file}: a damaged C3D file: its header is cut.") from error


def _read(file: File, source: _Bytes) -> Positions:
    count, analog, first, last = source.words(2, 4).tolist()
    parameters = _parameters(source)

    def number(key: str, otherwise: float) -> float:
        values = parameters.get(key)
        return float(values[0]) if isinstance(values, np.ndarray) else otherwise

    def texts(*keys: str) -> list[str]:
        """A list of more than 255 words goes on in LABELS2, LABELS3 and so on."""
        lists = (
            parameters.get(f"{group}:{key}{n}")
            for key in keys
            for n in ["", *range(2, 9)]
        )
        return [word for each in lists if isinstance(each, list) for word in each]

    group = "POINT"
    unit, screen_up = ("".join(texts(key)[:1]) for key in ("UNITS", "Y_SCREEN"))

    # The header describes the data. A parameter may be left over from an earlier take.
    scale = float(source.floats(12, 1)[0]) or number("POINT:SCALE", 1)
    rate = float(source.floats(20, 1)[0]) or number("POINT:RATE", 0)
    start = (int(source.words(16, 1)[0] or number("POINT:DATA_START", 1)) - 1) * _BLOCK
    size = 4
    if not count:  # Markerless systems store segments, whose origins are the joints.
        group, size, scale, analog = "ROTATION", _MATRIX, -1, 0
        count = int(number("ROTATION:USED", 0))
        start = (int(number("ROTATION:DATA_START", 1)) - 1) * _BLOCK
        analog = (int(number("ROTATION:RATIO", 1)) - 1) * size * count
    if count <= 0 or analog < 0:
        raise InputError(
            f"{file}: it has no points or segments, only such things as analog signals. "
            "Export joint positions too, or a .bvh or .trc file."
        )
    check_tree_size(file, count, 0)
    width = size * count + analog
    held = (len(source.data) - start) // (width * (4 if scale < 0 else 2))
    first, stated = _frame_range(parameters, first, last)
    frames = held if stated is None else min(stated, held)
    if frames < max((stated or 0) - 1, 1):
        raise InputError(
            f"{file}: its header claims {stated or 1:,} frames of {count} points, which "
            f"its {len(source.data):,} bytes do not hold."
        )
    if frames * count > MAX_SAMPLES:
        raise InputError(
            f"{file}: it has more than the limit of {MAX_SAMPLES:,} points."
        )

    read, step = (source.floats, 4) if scale < 0 else (source.words, 2)
    table = (
        read(start, frames * width)
        if scale < 0
        else _signed(read(start, frames * width))
    )
    points = table.reshape(frames, width)[:, : size * count].reshape(
        frames, count, size
    )
    if stated is None:  # Zeros fill up the last block.
        points = points[: np.flatnonzero(points.any((1, 2)))[-1] + 1]
    # There may be more labels than points, or fewer, and they may be cut short.
    labels = texts("LABELS")[:count]
    longest = max(map(len, labels), default=0)
    others = {name[:longest] for name in texts(*_NOT_MARKERS)}
    kept = [n for n, name in enumerate(labels) if name not in others]
    shape = len(points), len(kept), 3
    values = np.empty(shape, precision(math.prod(shape)))
    for part in parts(values):
        some = points[part, kept]
        places = some[..., :3] if group == "POINT" else some[..., 12:15]
        values[part] = np.where(some[..., -1:] < 0, np.nan, places)  # By its residual.
    values *= 1 if scale < 0 else scale
    found = of_markers(file, values, [labels[n] for n in kept])
    notes = list(found.notes)
    claimed = max(stated or 0, number("POINT:FRAMES", 0))
    rest = source.data[start + frames * width * step :][
        : (held - frames) * width * step
    ]
    has_more = len(rest.rstrip(b"\0")) > _BLOCK and not (
        size == 4 and number("ROTATION:USED", 0)
    )
    if claimed == frames + 1:
        notes.append(f"It states {frames + 1:,} frames, and holds {frames:,}.")
    elif has_more:
        notes.append(
            f"Its header counts {frames:,} frames. It holds up to {held:,}, and the rest "
            "is not read."
        )
    return found._replace(
        frame_rate=float(f"{rate:.7g}") or None,
        unit_mm=unit_length(file, unit),
        up=screen_up.lower().lstrip("+")
        if re.fullmatch("[-+][XYZ]", screen_up)
        else None,
        notes=notes,
        clock=Clock(number=max(first, 1)),
    )


def _signed(words: np.ndarray) -> np.ndarray:
    return words.view(words.dtype.str.replace("u", "i"))


def _frame_range(
    parameters: dict[str, Any], first: int, last: int
) -> tuple[int, int | None]:
    """The first frame's number and the count of frames; None if no field can hold that."""
    ends = [parameters.get(f"TRIAL:ACTUAL_{end}_FIELD") for end in ("START", "END")]
    if all(isinstance(end, np.ndarray) and len(end) == 2 for end in ends):
        start, stop = (int(low) + (int(high) << 16) for low, high in ends)  # type: ignore[misc]
        if stop > _MOST_IN_A_WORD:
            return start, stop - start + 1
    return first, None if last == _MOST_IN_A_WORD else last - first + 1


def _parameters(source: _Bytes) -> dict[str, Any]:
    """By "GROUP:NAME", as arrays or lists of text; up to the first that makes no sense."""
    data, at = source.data, source.parameters_at + 4
    groups: dict[int, str] = {}
    found: dict[tuple[int, str], Any] = {}
    try:
        while data[at]:
            length, group = struct.unpack_from("bb", data, at)
            link = at + 2 + abs(length)
            name = data[at + 2 : link].decode("latin-1").upper()
            if group < 0:
                groups.setdefault(-group, name)
            elif (value := _value(source, link + 2)) is not None:
                found.setdefault((group, name), value)
            if not (step := int(source.words(link, 1)[0])):
                break
            at = link + step
    except (IndexError, ValueError, struct.error):
        pass
    return {f"{groups.get(group)}:{name}": v for (group, name), v in found.items()}


def _value(source: _Bytes, at: int) -> np.ndarray | list[str] | None:
    kind, rank = struct.unpack_from("bB", source.data, at)
    shape = source.data[at + 2 : at + 2 + rank]
    start, count = at + 2 + rank, math.prod(shape)
    if not 0 < count <= _MOST_IN_A_WORD:
        return None
    if kind == _TEXT:
        length = shape[0] if shape else 1
        words = (
            source.data[n : n + length] for n in range(start, start + count, length)
        )
        return [word.decode(errors="replace").strip(" \0") for word in words]
    if kind in (_WORD, _FLOAT):
        return (source.words if kind == _WORD else source.floats)(start, count)
    return None
