"""Text and tables of numbers, however an editor or a spreadsheet saved them."""

import codecs
import contextlib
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
from zoo_core.formats.parsing import lazy

# No angle or length in any unit comes near this, and float32 can still square it.
MAX_MAGNITUDE = 1e12

_GLUED = re.compile(r"[-+]?[\d.]*\d(e[-+]?\d+)?(-[\d.]*|\.\d+\.)\d+(e[-+]?\d+)?", re.I)
# Thousands separators that cannot be decimal marks, as in 1'234 or 1,234.5.
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[ '\u2019\u00a0\u202f]|,(?=.*\.)|\.(?=.*,))"
    r"\d{3}(?:(?P=mark)\d{3})*(?:[.,]\d*)?"
)
_FENCE = re.compile(r"^[ \t]*```\w*[ \t]*(?=\r|$)", re.M)  # As pasted from Markdown.
# The second byte of a character in these may be a brace or a backslash.
_TWO_BYTE_CODE_PAGES = ("cp932", "gbk", "cp949", "cp950")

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
    return list(lazy_lines(file))


def lazy_lines(file: File) -> Sequence[Line]:
    """As `read_lines`, in little memory."""
    lines = lazy.lines_of(decode(file).rstrip("\x1a\0"))
    return lazy.kept(
        lambda line: line[1], lazy.mapped(lambda x: (x[0], x[1].strip()), lines)
    )


def first_lines(file: File, count: int) -> list[Line]:
    """As `read_lines`, of the first `count` lines."""
    lines = re.split(r"\r+\n|\r|\n", decode(file).rstrip("\x1a\0"), maxsplit=count)[
        :count
    ]
    return [line for line in enumerate(map(str.strip, lines), 1) if line[1]]


class ColumnCountError(InputError):
    """A line has another number of values than it should: `found`."""

    found: int


def fail(file: File, line: Line, problem: str) -> NoReturn:
    raise InputError(f"{file}, line {line[0]}: {problem}.")


def parse_numbers(
    file: File, line: Line, words: Sequence[str], count: int
) -> list[float]:
    """Exactly `count` finite numbers from the words of a line."""
    numbers = list(map(to_number, words[: count + 1]))
    for word, number in zip(words, numbers, strict=False):
        if math.isnan(number) and _GLUED.fullmatch(word[:80]):
            fail(
                file, line, f"'{word[:40]}' is two numbers without a space between them"
            )
    if len(words) != count:
        error = ColumnCountError(
            f"{file}, line {line[0]}: expected {count} values, found {len(words)}."
        )
        error.found = len(words)
        raise error
    for word, number in zip(words, numbers, strict=True):
        if not abs(number) < MAX_MAGNITUDE:
            fail(file, line, f"'{word[:40]}' is not a finite number of a usable size")
    return numbers


def to_number(word: str) -> float:
    """NaN if it is none. Cells are already apart, so a comma in one is a decimal comma."""
    word = word.replace("\N{MINUS SIGN}", "-")
    if match := _GROUPED.fullmatch(word):
        word = word.replace(match["mark"], "")
    try:
        return float(word.replace(",", "."))
    except ValueError:
        return math.nan


def parse_table(file: File, lines: Sequence[Line], columns: int) -> np.ndarray:
    """`[rows, columns]` from cells split by commas, semicolons or white space."""
    lines = lazy.kept(lambda line: line[1].strip(',; \t"'), lines)
    if lines and re.fullmatch("sep=.", lines[0][1]):  # A hint for Excel.
        lines = lines[1:]
    if not lines:
        raise InputError(f"{file}: the file holds no frames.")
    delimiter = _delimiter(lines[0][1], columns)
    try:
        texts = (line[1] for line in lines)
        table = np.loadtxt(texts, float, None, delimiter, ndmin=2, max_rows=len(lines))
        if table.shape[1] == columns and max(table.max(), -table.min()) < MAX_MAGNITUDE:
            return table
    except ValueError:
        pass
    # The slow way forgives quotes and decimal commas, and finds the line at fault.
    rows = []
    for line in lines:
        cells = line[1].replace('"', "").rstrip(",; \t").split(delimiter)
        rows.append(np.array(parse_numbers(file, line, cells, columns)))
    return np.array(rows)


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """CSV in which no name can run as a spreadsheet's formula."""
    table = io.StringIO()
    csv.writer(table).writerows(
        [to_cell(cell) if isinstance(cell, str) else cell for cell in row]
        for row in rows
    )
    # The byte-order mark makes Excel read accents correctly.
    content = table.getvalue()
    return content if content.isascii() else "\ufeff" + content


def to_cell(name: str) -> str:
    """With a leading apostrophe, if a spreadsheet would run it as a formula."""
    return f"'{name}" if _is_formula(name) else name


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


def decode(file: File, normalise: bool = True) -> str:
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
        text = _from_code_page(data)
    text = text.replace("\ufeff", "")
    if "```" in text:
        text = _FENCE.sub("", text)
    return unicodedata.normalize("NFC", text) if normalise else text


def _from_code_page(data: bytes) -> str:
    """Only names can be affected by this guess, and never a number."""
    # A Western accent stands among letters, and is rarely a code below 0xA0.
    if re.search(rb"[\x81-\x90\x9d].[\x80-\xff]|[\x80-\xff]{4}|\x83[{}]", data):
        for code_page in _TWO_BYTE_CODE_PAGES:
            with contextlib.suppress(UnicodeDecodeError):
                return data.decode(code_page)
    return data.decode("cp1252", errors="replace")
