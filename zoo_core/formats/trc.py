"""TRC files of markers, as Motion Analysis, OpenSim, OpenCap and Pose2Sim write them."""

import math
import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from zoo_core import atomic
from zoo_core.errors import InputError
from zoo_core.formats.files import MAX_JOINTS, File, check_tree_size
from zoo_core.formats.parsing import clocks, lazy, text
from zoo_core.formats.parsing.cells import Row, numbers_in, rows_of, unit_length
from zoo_core.formats.positions import Positions, of_markers

UNIT_NAMES = {1.0: "mm", 10.0: "cm", 100.0: "dm", 1000.0: "m", 25.4: "in", 304.8: "ft"}


def read_trc(file: File) -> Positions:
    rows = rows_of(file)
    starts = (n for n, row in enumerate(rows[:20]) if _is_first(row))
    rows = rows[next(starts, len(rows)) :]
    if len(rows) < 5:
        raise InputError(f"{file}: not a whole TRC file: it starts with PathFileType.")
    _, keys, settings, titles, first = rows[:5]
    about = dict(zip(map(str.lower, _words(keys)), _words(settings), strict=False))
    (rate,) = text.parse_numbers(file, settings.line, [about.get("datarate", "")], 1)
    axes = [word for word in _words(first) if re.fullmatch(r"[XYZxyz]\d+", word)]
    data = lazy.mapped(_split, rows[4 + bool(axes) :])
    stated = text.to_number(about.get("nummarkers", ""))
    names = [text.from_cell(name) for name in _labels(titles, stated)]
    if not (names and data):
        raise InputError(f"{file}: the file holds no frames.")
    # Markers without a name may follow, if the header counts them.
    most = (
        MAX_JOINTS if stated > len(names) or len(axes) > 3 * len(names) else len(names)
    )
    count = 0
    for row in data:
        # Blanks at the end of a row may be left out, but then a whole marker's are.
        filled = next(n for n in range(len(row.cells), 0, -1) if row.cells[n - 1])
        if filled > 2 + 3 * most or (filled > 2 and (filled - 2) % 3):
            expected = 2 + 3 * len(names)
            text.fail(file, row.line, f"expected {expected} values, found {filled}")
        count = max(count, (filled - 2) // 3)
    if len(names) > count == stated:
        text.fail(file, titles.line, f"{len(names)} names stand over {count} markers")
    count = max(count, len(names))
    check_tree_size(file, count, 0)
    numbers = numbers_in(file, data, [0])[:, 0]
    table = numbers_in(file, data, range(2, 2 + 3 * count))
    found = of_markers(file, table.reshape(len(table), -1, 3), names)
    start = text.to_number(data[0].cell(1))
    clock = clocks.Clock(start if abs(start) < text.MAX_MAGNITUDE else None)
    return found._replace(
        values=clocks.by_frame_number(file, found.values, numbers),
        frame_rate=rate,
        unit_mm=unit_length(file, about.get("units", "")),
        clock=clock.numbered(numbers),
    )


def _is_first(row: Row) -> bool:
    return row.cells[0].lower().startswith("pathfiletype")


def _words(row: Row) -> list[str]:
    return " ".join(row.cells).split()


def _split(row: Row) -> Row:
    """Where spaces stand among the tabs. Two tabs in a row still leave a blank."""
    if " " not in "".join(row.cells):
        return row
    parts = (c.split() if math.isnan(text.to_number(c)) else [c] for c in row.cells)
    return row._replace(cells=[word for words in parts for word in words or [""]])


def _labels(titles: Row, stated: float) -> list[str]:
    """After "Frame#" and "Time". A label may have spaces, or be blank, if it has a cell."""
    cells = titles.cells[2:]
    while cells and not cells[-1]:
        cells = cells[:-1]
    if len(cells) > 3 and not any(cells[1::3] + cells[2::3]):
        return cells[::3]
    labels = [cell for cell in cells if cell]
    return labels if len(labels) == stated else _words(titles)[2:]


def write_trc(
    path: str | os.PathLike[str],
    values: np.ndarray,
    names: Sequence[str],
    frame_rate: float,
    numbers: np.ndarray,
    times: np.ndarray,
    unit_mm: float,
) -> None:
    """`values` are `[time, marker, 3]` in that unit. Each frame has a number and a time."""
    count, rate = len(values), f"{frame_rate:.8g}"
    about = {
        "DataRate": rate,
        "CameraRate": rate,
        "NumFrames": count,
        "NumMarkers": len(names),
        "Units": UNIT_NAMES[unit_mm],
        "OrigDataRate": rate,
        "OrigDataStartFrame": numbers[0],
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
    table = np.column_stack([times, values.reshape(count, -1)]).tolist()
    for number, row in zip(numbers, table, strict=True):
        rows.append([number, *("" if math.isnan(v) else f"{v:.6f}" for v in row)])
    atomic.write_text(path, "".join("\t".join(map(str, row)) + "\n" for row in rows))


def _cell(name: str) -> str:
    return text.to_cell(re.sub(r'[\t\r\n"]', "_", name))
