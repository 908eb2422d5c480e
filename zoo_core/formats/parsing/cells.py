"""The rows and cells of a text table, whatever separates them."""

import csv
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats.files import MAX_SAMPLES, File
from zoo_core.formats.parsing import text

_NANS = {"nan", "-nan", "nan(ind)", "-nan(ind)"}
_BLANKS = _NANS | {"", "-", "na", "n/a", "#n/a", "null", "none"}
_NUMBER = re.compile(r"[-+]?\d[\d.,\s]*")
_UNITS_MM = {
    "mm|millimet(er|re)s?": 1.0,
    "cm|centimet(er|re)s?": 10.0,
    "dm|decimet(er|re)s?": 100.0,
    "m|met(er|re)s?": 1000.0,
    "in|inch|inches": 25.4,
    "ft|feet": 304.8,
}


class Row(NamedTuple):
    number: int
    cells: list[str]

    @property
    def line(self) -> text.Line:
        return self.number, ""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def rows_of(file: File) -> list[Row]:
    """The rows that hold something. The separator is the commonest in the first ones."""
    content = text.decode(file).rstrip("\x1a\0")
    lines = re.split(r"\r+\n|\r|\n", content)
    first = [line for line in lines[:40] if line.strip()]
    # Semicolons and tabs outrank commas, which may then be decimal ones.
    counts = {mark: sum(line.count(mark) for line in first) for mark in ";\t,"}
    delimiter = next((m for m in ";\t" if counts[m] > max(counts[","] / 3, 1)), ",")
    if (
        not counts[delimiter]
        or sum(len(line.split()) - 1 for line in first) > 3 * sum(counts.values()) + 40
    ):
        delimiter = " "
    rows = []
    for number, line in enumerate(lines, 1):
        if '"' in line:
            cells = _quoted(line.strip(" "), delimiter)
        else:
            cells = line.split(None if delimiter == " " else delimiter)
        cells = list(map(str.strip, cells))
        if any(cells) and not re.fullmatch('"?sep=."?', line.strip()):
            rows.append(Row(number, cells))
    # A table may have been pasted beside empty columns.
    margin = min(
        (next(n for n, c in enumerate(row.cells) if c) for row in rows), default=0
    )
    if margin:
        rows = [Row(number, cells[margin:]) for number, cells in rows]
    has_commas = delimiter != "," or '"' in content
    return _ungrouped(rows) if has_commas and "," in content else rows


def _ungrouped(rows: list[Row]) -> list[Row]:
    """Without thousands separators. "1,234" has one only if the table has decimal points."""
    numbers = [cell for row in rows for cell in row.cells if _NUMBER.fullmatch(cell)]
    for mark, decimal in (",", "."), (".", ","):
        grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{decimal}]\d*)?")
        marked = {cell for cell in numbers if mark in cell}
        if (
            marked
            and all(map(grouped.fullmatch, marked))
            and decimal in "".join(numbers)
        ):
            return [
                Row(number, [c.replace(mark, "") if c in marked else c for c in cells])
                for number, cells in rows
            ]
    return rows


def numbers_in(
    file: File,
    rows: Sequence[Row],
    columns: Sequence[int],
    limit: float = text.MAX_MAGNITUDE,
) -> np.ndarray:
    """`[row, column]`, with NaN where a cell is blank or says so."""
    if len(rows) * len(columns) > 3 * MAX_SAMPLES:
        raise InputError(
            f"{file}: it has more than the limit of {MAX_SAMPLES:,} points."
        )
    table = np.empty((len(rows), len(columns)))
    for values, row in zip(table, rows, strict=True):
        try:
            values[:] = [float(row.cells[column]) for column in columns]
        except (ValueError, IndexError):
            values[:] = [_number(file, row, row.cell(column)) for column in columns]
    if len(bad := np.argwhere(np.abs(table) >= min(limit, 1e30))):
        row, word = rows[bad[0, 0]], rows[bad[0, 0]].cell(columns[bad[0, 1]])
        text.fail(
            file, row.line, f"'{word[:40]}' is not a finite number of a usable size"
        )
    return table


def unit_length(file: File, word: str) -> float | None:
    """In mm; None if the file names no unit."""
    for spellings, length in _UNITS_MM.items():
        if re.fullmatch(spellings, word.strip(), re.I):
            return length
    if word.strip():
        raise InputError(
            f"{file}: '{word[:40]}' is no unit of length, such as mm or m."
        )
    return None


def _number(file: File, row: Row, word: str) -> float:
    if word.lower() in _BLANKS:
        return math.nan
    number = text.to_number(word)
    if math.isnan(number):
        text.fail(
            file, row.line, f"'{word[:40]}' is not a finite number of a usable size"
        )
    return number


def _quoted(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
