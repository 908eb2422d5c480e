"""From the columns of any table to points in time."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats.files import File, check_tree_size
from zoo_core.formats.parsing import clocks, text
from zoo_core.formats.parsing.cells import Row, numbers_in
from zoo_core.formats.positions import Positions, checked

HEADER_ROWS = 20  # A title may come first.
GAP = r"[\s_.:-]"
UNIT = re.compile(r"\s*[(\[](\D*)[)\]]$")
_TIME = re.compile(rf"(?:timestamp|time stamp|time|seconds|t)(?:{GAP}*(\w+))?", re.I)
_TIME_UNITS = {
    "s": "s|secs?|seconds",
    "ms": "ms|msec|millis.*",
    "us": "us|µs|μs|micros.*",
    "ns": "ns|nanos.*",
}
_FRAME = re.compile(rf"(frames?|sync){GAP}*(#|no|num|number|id|idx|index)?", re.I)

Columns = dict[str, dict[str, int]]  # Each joint's column for each axis.


class Stamps(NamedTuple):
    """The columns that say when a row is."""

    time: int | None
    unit: str | None
    frame: int | None

    @classmethod
    def of(cls, titles: Sequence[str]) -> "Stamps":
        frame = find(_FRAME, titles)
        for column, title in enumerate(titles):
            if match := _TIME.fullmatch(UNIT.sub(r" \1", title)):
                word = match[1] or ("s" if title.lower() == "seconds" else None)
                spellings = _TIME_UNITS.items()
                units = (u for u, w in spellings if re.fullmatch(w, word or "", re.I))
                if (unit := next(units, None)) or not word:
                    return cls(column, unit, frame)
        return cls(None, None, frame)


def points(
    file: File, rows: Sequence[Row], columns: Columns, width: int | None = None
) -> np.ndarray:
    """`[row, joint, 3]`. If the `width` of a row is given, each must have it."""
    if not (rows and columns):
        raise InputError(f"{file}: the file holds no frames of positions.")
    check_tree_size(file, len(columns), 0)
    wanted = [axes[axis] for axes in columns.values() for axis in "xyz"]
    last = max(wanted)
    for row in rows if width else ():
        # A row of a frame without a person may stop after its time.
        is_cut = min(wanted) < len(row.cells) <= last and any(row.cells[min(wanted) :])
        if is_cut or any(row.cells[width:]):
            text.fail(
                file, row.line, f"expected {width} values, found {len(row.cells)}"
            )
    return numbers_in(file, rows, wanted).reshape(len(rows), -1, 3)


def timed(
    file: File, found: Positions, rows: Sequence[Row], stamps: Stamps
) -> Positions:
    """One frame for each of the `rows`, spaced evenly and with their clock."""
    values, rate, clock = checked(file, found.values), None, clocks.Clock()
    notes: list[str] = []
    if stamps.time is not None:
        times = numbers_in(file, rows, [stamps.time], limit=np.inf)[:, 0]
        values, clock, notes = clocks.evenly_spaced(file, values, times, stamps.unit)
        rate = clock.period and clocks.tidy_rate(1 / clock.period)
    if stamps.frame is not None:
        # Beside a time, a frame's name may be anything.
        numbers = np.array([text.to_number(row.cell(stamps.frame)) for row in rows])
        if stamps.time is None:
            numbers = numbers_in(file, rows, [stamps.frame])[:, 0]
            values = clocks.by_frame_number(file, values, numbers)
        clock = clock.numbered(numbers)
    notes = [*found.notes, *notes]
    return found._replace(values=values, frame_rate=rate, notes=notes, clock=clock)


def find(pattern: re.Pattern[str], titles: Sequence[str]) -> int | None:
    return next((n for n, title in enumerate(titles) if pattern.fullmatch(title)), None)
