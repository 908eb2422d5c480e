"""The rows and cells of a text table, whatever separates them."""

import csv
import functools
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats.files import MAX_SAMPLES, File, precision
from zoo_core.formats.parsing import lazy, text

_NANS = {"nan", "-nan", "nan(ind)", "-nan(ind)"}
_BLANKS = _NANS | {"", "-", "na", "n/a", "#n/a", "null", "none"}
_NUMBER = re.compile(r"[-+]?\d[\d.,\s]*")
_UNITS_MM = {
    "mm|mill(imet(er|re)s?)?": 1.0,
    "cm|cent(imet(er|re)s?)?": 10.0,
    "dm|decimet(er|re)s?": 100.0,
    "m|met(e|r|ers?|res?)": 1000.0,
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


def rows_of(file: File) -> Sequence[Row]:
    """The rows that hold something. The separator is the commonest in the first ones."""
    content = text.decode(file).rstrip("\x1a\0")
    lines = lazy.lines_of(content)
    first = [line.rstrip("\r\n") for _, line in lines[:40] if line.strip()]
    # Semicolons and tabs outrank commas, which may then be decimal ones.
    counts = {mark: sum(line.count(mark) for line in first) for mark in ";\t,"}
    delimiter = next((m for m in ";\t" if counts[m] > max(counts[","] / 3, 1)), ",")
    if (
        not counts[delimiter]
        or sum(len(line.split()) - 1 for line in first) > 3 * sum(counts.values()) + 40
    ):
        delimiter = " "

    def split(numbered: text.Line) -> Row:
        number, line = numbered
        if "sep=" in line and re.fullmatch('"?sep=."?', line.strip()):
            return Row(number, [])
        if '"' in line:
            cells = _quoted(line.strip(" \r\n"), delimiter)
        else:
            cells = line.split(None if delimiter == " " else delimiter)
        return Row(number, list(map(str.strip, cells)))

    rows = lazy.kept(lambda row: any(row.cells), lazy.mapped(split, lines))
    # A table may have been pasted beside empty columns.
    if rows and not any(row.cells[0] for row in rows):
        margin = min(next(n for n, c in enumerate(row.cells) if c) for row in rows)
        rows = lazy.mapped(lambda row: Row(row.number, row.cells[margin:]), rows)
    has_commas = delimiter != "," or '"' in content
    return _ungrouped(rows) if has_commas and "," in content else rows


def _ungrouped(rows: Sequence[Row]) -> Sequence[Row]:
    """Without thousands separators. "1,234" has one only if the table has decimal points."""

    def numbers_with(mark: str) -> Iterator[str]:
        cells = (cell for row in rows for cell in row.cells if mark in cell)
        return filter(_NUMBER.fullmatch, cells)

    def without(mark: str, row: Row) -> Row:
        cells = [c.replace(mark, "") if _NUMBER.fullmatch(c) else c for c in row.cells]
        return Row(row.number, cells)

    for mark, decimal in (",", "."), (".", ","):
        grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{decimal}]\d*)?")
        are_grouped = all(map(grouped.fullmatch, numbers_with(mark)))
        if are_grouped and any(numbers_with(mark)) and any(numbers_with(decimal)):
            return lazy.mapped(functools.partial(without, mark), rows)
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
    shape, limit = (len(rows), len(columns)), min(limit, 1e30)
    table = np.empty(shape, precision(math.prod(shape)) if len(columns) > 1 else float)
    with np.errstate(over="ignore"):
        for values, row in zip(table, rows, strict=True):
            try:
                values[:] = [float(row.cells[column]) for column in columns]
            except (ValueError, IndexError):
                values[:] = [_number(file, row, row.cell(column)) for column in columns]
    if len(bad := np.argwhere((table >= limit) | (table <= -limit))):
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
