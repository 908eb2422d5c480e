"""Text and tables of numbers, however an editor or a spreadsheet saved them."""

import codecs
import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NoReturn

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats.files import File

# No angle or length in any unit comes near this, and float32 can still square it.
MAX_MAGNITUDE = 1e12

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


# A line's number in its file, and its text. A plain tuple is many times cheaper to make
# and to hold than a named one, which counts at millions of lines.
Line = tuple[int, str]


def read_lines(file: File) -> list[Line]:
    """The lines that hold something, trimmed, each with its number in the file."""
    return first_lines(file, -1)


def first_lines(file: File, count: int) -> list[Line]:
    """As `read_lines`, of the first `count` lines; of all if that is -1."""
    text = decode(file)
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    lines = text.rstrip("\x1a\0").split("\n", count)[: None if count < 0 else count]
    return [line for line in enumerate(map(str.strip, lines), 1) if line[1]]


def fail(file: File, line: Line, problem: str) -> NoReturn:
    raise InputError(f"{file}, line {line[0]}: {problem}.")


def parse_numbers(
    file: File, line: Line, words: Sequence[str], count: int
) -> list[float]:
    """Exactly `count` finite numbers from the words of a line."""
    if len(words) != count:
        fail(file, line, f"expected {count} values, found {len(words)}")
    numbers = []
    for word in words:
        try:
            # Cells are already apart, so a comma left in one is a decimal comma.
            numbers.append(float(word.replace(",", ".").replace("\N{MINUS SIGN}", "-")))
        except ValueError:
            numbers.append(math.nan)
        if not abs(numbers[-1]) < MAX_MAGNITUDE:
            fail(file, line, f"'{word[:40]}' is not a finite number of a usable size")
    return numbers


def parse_table(file: File, lines: Sequence[Line], columns: int) -> np.ndarray:
    """`[rows, columns]` from cells split by commas, semicolons or white space."""
    lines = [line for line in lines if line[1].strip(',; \t"')]
    if lines and re.fullmatch("sep=.", lines[0][1]):  # A hint for Excel.
        lines = lines[1:]
    if not lines:
        raise InputError(f"{file}: the file holds no frames.")
    delimiter = _delimiter(lines[0][1], columns)
    try:
        texts = [line[1] for line in lines]
        table = np.loadtxt(texts, delimiter=delimiter, comments=None, ndmin=2)
        if table.shape[1] == columns and np.abs(table).max() < MAX_MAGNITUDE:
            return table
    except ValueError:
        pass
    # The slow way forgives quotes and decimal commas, and finds the line at fault.
    rows = []
    for line in lines:
        cells = line[1].replace('"', "").rstrip(",; \t").split(delimiter)
        rows.append(parse_numbers(file, line, cells, columns))
    return np.array(rows)


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """CSV in which no name can run as a spreadsheet's formula."""
    table = io.StringIO()
    csv.writer(table).writerows(
        [f"'{cell}" if _is_formula(cell) else cell for cell in row] for row in rows
    )
    # The byte-order mark makes Excel read accents correctly.
    content = table.getvalue()
    return content if content.isascii() else "\ufeff" + content


def from_cell(cell: str) -> str:
    """The name that `csv_text` was given."""
    return cell[1:] if cell.startswith("'") and _is_formula(cell[1:]) else cell


def _is_formula(cell: object) -> bool:
    return isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))


def _delimiter(row: str, columns: int) -> str | None:
    """The separator that comes nearest to giving a row its columns."""
    return min(
        [mark for mark in (";", ",", None) if mark is None or mark in row],
        key=lambda mark: abs(len(row.rstrip(",; \t").split(mark)) - columns),
    )


def decode(file: File) -> str:
    data = file.read()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not encoding and len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{file}: damaged {encoding} text: {error.reason}."
            ) from None
        # Only names can be affected by this guess at a code page, never a number.
        text = data.decode("cp1252", errors="replace")
    return unicodedata.normalize("NFC", text.replace("\ufeff", ""))
