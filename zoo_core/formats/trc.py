"""TRC files of markers, as Motion Analysis, OpenSim, OpenCap and Pose2Sim write them."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from zoo_core import atomic
from zoo_core.errors import InputError
from zoo_core.formats.files import File, check_tree_size
from zoo_core.formats.parsing import clocks, text
from zoo_core.formats.parsing.cells import numbers_in, rows_of, unit_length
from zoo_core.formats.positions import Positions, checked

_UNIT_NAMES = {1.0: "mm", 10.0: "cm", 100.0: "dm", 1000.0: "m", 25.4: "in", 304.8: "ft"}


def read_trc(file: File) -> Positions:
    rows = rows_of(file)
    if len(rows) < 5 or not rows[0].cells[0].lower().startswith("pathfiletype"):
        raise InputError(f"{file}: not a whole TRC file: it starts with PathFileType.")
    _, keys, settings, titles, *data = rows
    about = dict(zip(map(str.lower, keys.cells), settings.cells, strict=False))
    (rate,) = text.parse_numbers(file, settings.line, [about.get("datarate", "")], 1)
    names = [text.from_cell(name) for name in titles.cells[2:] if name]
    check_tree_size(file, len(names), 0)
    if any(cell.lower() == "x1" for cell in data[0].cells[:3]):
        data = data[1:]
    if not (names and data):
        raise InputError(f"{file}: the file holds no frames.")
    width = 2 + 3 * len(names)
    for row in data:
        # Blanks at the end of a row may be left out, but then a whole marker's are.
        filled = max(n for n, cell in enumerate(row.cells, 1) if cell)
        if filled > width or (filled > 2 and (filled - 2) % 3):
            text.fail(file, row.line, f"expected {width} values, found {filled}")
    table = numbers_in(file, data, [0, *range(2, width)])
    values = checked(file, table[:, 1:].reshape(len(table), -1, 3))
    values = clocks.by_frame_number(file, values, table[:, 0])
    return Positions(values, names, rate, unit_length(file, about.get("units", "")))


def write_trc(
    path: str | os.PathLike[str],
    values: np.ndarray,
    names: Sequence[str],
    frame_rate: float,
    first_frame: int,
    unit_mm: float,
) -> None:
    """`values` are `[time, marker, 3]` in that unit. Frames count from 0, as in a clip."""
    count, rate = len(values), f"{frame_rate:.8g}"
    about = {
        "DataRate": rate,
        "CameraRate": rate,
        "NumFrames": count,
        "NumMarkers": len(names),
        "Units": _UNIT_NAMES[unit_mm],
        "OrigDataRate": rate,
        "OrigDataStartFrame": first_frame + 1,
        "OrigNumFrames": count,
    }
    rows: list[Sequence[object]] = [
        ["PathFileType", 4, "(X/Y/Z)", _cell(Path(path).name)],
        list(about),
        list(about.values()),
        ["Frame#", "Time", *(c for name in names for c in (_cell(name), "", ""))],
        ["", "", *(f"{axis}{n + 1}" for n in range(len(names)) for axis in "XYZ")],
        [],
    ]
    for frame, points in enumerate(values.reshape(count, -1).tolist(), first_frame):
        rows.append([frame + 1, *(f"{v:.6f}" for v in (frame / frame_rate, *points))])
    atomic.write_text(path, "".join("\t".join(map(str, row)) + "\n" for row in rows))


def _cell(name: str) -> str:
    return text.to_cell(re.sub(r'[\t\r\n"]', "_", name))
