"""Tables of joint positions in CSV: wide, long, or under DeepLabCut's header."""

import collections
import re
import sys
import unicodedata
from collections.abc import Sequence

import numpy as np

from zoo_core.errors import InputError, some
from zoo_core.formats import columns as tables
from zoo_core.formats import lab_sheets
from zoo_core.formats.columns import GAP, HEADER_ROWS, UNIT, Columns, Stamps
from zoo_core.formats.files import MAX_SAMPLES, File, check_tree_size
from zoo_core.formats.parsing import text
from zoo_core.formats.parsing.cells import Row, numbers_in, rows_of
from zoo_core.formats.parsing.lazy import Lazy
from zoo_core.formats.positions import AGAIN, NO_DEPTH, Positions

_AXIS_LAST = re.compile(
    rf"(?P<name>.+?){GAP}*(?:pos(?:ition)?{GAP}*)?(?P<axis>[xyz])", re.I
)
_AXIS_FIRST = re.compile(
    rf"(?:[23]D{GAP})?(?P<axis>[xyz])(?:{GAP}+|(?=\d))(?P<name>.+)", re.I
)
_AXIS_INDEX = re.compile(r"(?P<name>.+?)\s*\[(?P<axis>[012])\]")
# The one x, y or z of a long table, as in "x", "Landmark_X" or "x_coord".
_LONE_AXIS = re.compile(rf"(?P<before>.+{GAP}|)(?P<axis>[xyz])(?P<after>{GAP}.+|)")
_JOINT = re.compile(
    rf"(landmark|joint|keypoint|marker|bone|point|body{GAP}?part|name){GAP}*(id|idx|index|name|no)?",
    re.I,
)
_PERSON = re.compile(
    rf"(person|subject|individual|track|body|skeleton){GAP}*(id|idx|index|name)?", re.I
)


def read_csv(file: File) -> Positions:
    rows = rows_of(file)
    if found := lab_sheets.read_export(file, rows):
        return found
    for start, row in enumerate(rows[:HEADER_ROWS]):
        if row.cells[0].lower() == "coords":
            row = _joined(rows[:start], row)
        if axes := _long_columns(row):
            return _long(file, row, axes, rows[start + 1 :])
        if columns := _wide_columns(file, row):
            return _wide(file, row, columns, rows[start + 1 :])
    raise InputError(
        f"{file}: found no header with columns like Hips_x, Hips_y and Hips_z, or like "
        "frame, joint, x, y and z."
    )


def _joined(above: Sequence[Row], axes: Row) -> Row:
    """DeepLabCut's rows of individuals, body parts and axes, as one row of titles."""
    rows = [
        row for row in above if row.cells[0].lower() in ("individuals", "bodyparts")
    ]
    titles = (
        f"{':'.join(row.cell(column) for row in rows)}_{axis}"
        for column, axis in enumerate(axes.cells[1:], 1)
    )
    return axes._replace(cells=["frame", *titles])


def _long_columns(header: Row) -> dict[str, int]:
    """The columns of x, y and z, in the world if there is a choice. Or none."""
    titles = [UNIT.sub("", title).lower() for title in header.cells]
    if tables.find(_JOINT, titles) is None:
        return {}
    found: Columns = {}
    for column, title in enumerate(titles):
        if match := _LONE_AXIS.fullmatch(title[:200]):
            name = match["before"] + match["after"]
            found.setdefault(name, {}).setdefault(match["axis"], column)
    whole = {name: axes for name, axes in found.items() if {"x", "y"} <= set(axes)}
    if not whole or (len(whole) > 3 and "" not in whole):  # It is a wide table.
        return {}
    return whole[max(whole, key=lambda n: (len(whole[n]), "world" in n, not n))]


def _wide_columns(file: File, header: Row) -> Columns:
    """By whichever spelling finds the most; none if this is no header."""
    titles = [UNIT.sub("", title) for title in header.cells]
    patterns = _AXIS_LAST, _AXIS_FIRST, _AXIS_INDEX
    matches = max(
        ([pattern.fullmatch(title[:200]) for title in titles] for pattern in patterns),
        key=lambda found: sum(map(bool, found)),
    )
    if sum(map(bool, matches)) < 6:
        return {}
    columns: Columns = {}
    for column, match in enumerate(matches):
        if match:
            axis = match["axis"].lower().translate(str.maketrans("012", "xyz"))
            name = text.from_cell(match["name"])
            if axis in columns.get(name, {}):  # Hand-written headers do repeat a name.
                name += AGAIN
            if columns.setdefault(name, {}).setdefault(axis, column) != column:
                text.fail(
                    file, header.line, f"two columns are named '{titles[column]}'"
                )
    # A lone "visibility" or "index" is no coordinate.
    return {name: axes for name, axes in columns.items() if len(axes) > 1}


def _wide(file: File, header: Row, columns: Columns, rows: Sequence[Row]) -> Positions:
    """A row per frame, under a header such as "time, Hips_x, Hips_y, Hips_z, ..."."""
    if not any("z" in axes for axes in columns.values()):
        raise InputError(f"{file}: {NO_DEPTH}.")
    if partial := [name for name, axes in columns.items() if len(axes) < 3]:
        text.fail(file, header.line, f"{some(partial)} need all of x, y and z")
    values = tables.points(file, rows, columns, len(header.cells))
    return tables.timed(
        file, Positions(values, list(columns)), rows, Stamps.of(header.cells)
    )


def _long(
    file: File, header: Row, axes: dict[str, int], rows: Sequence[Row]
) -> Positions:
    """A row per frame and joint, under a header such as "frame, landmark, x, y, z"."""
    titles = [UNIT.sub("", title).lower() for title in header.cells]
    if "z" not in axes:
        raise InputError(f"{file}: {NO_DEPTH}.")
    clock = Stamps.of(header.cells)
    when = clock.time if clock.frame is None else clock.frame
    if when is None:
        text.fail(file, header.line, "a long table needs a frame or a time column")
    if rows and not re.search(r"\d", "".join(rows[0].cells)):
        rows = rows[1:]  # Units, under the titles.
    points = tables.points(file, rows, {"": axes}, len(titles))[:, 0]
    # A name says more than a number beside it.
    named = [c for c, title in enumerate(titles) if _JOINT.fullmatch(title)]
    joint = min(named, key=lambda c: rows[0].cell(c).isdecimal())
    person = tables.find(_PERSON, titles)

    def label(row: Row) -> str:
        if not (name := row.cell(joint)):
            text.fail(file, row.line, "the row names no joint")
        return sys.intern(name if person is None else f"{row.cell(person)}:{name}")

    labels = list(map(label, rows))
    labels = _spelt_alike(labels)
    names = {label: n for n, label in enumerate(dict.fromkeys(labels))}
    check_tree_size(file, len(names), 0)
    stamps = numbers_in(file, rows, [when], limit=np.inf)[:, 0]
    _, firsts, frames = np.unique(stamps, return_index=True, return_inverse=True)
    slots = frames * len(names) + np.array([names[label] for label in labels], int)
    _, once = np.unique(slots, return_index=True)
    if len(once) < len(slots):
        again = np.setdiff1d(np.arange(len(slots)), once)[0]
        text.fail(file, rows[again].line, f"'{labels[again]}' comes twice in one frame")
    if len(firsts) * len(names) > min(MAX_SAMPLES, 20 * len(rows)):
        raise InputError(f"{file}: its joints share too few frames or times.")
    values = np.full((len(firsts), len(names), 3), np.nan, points.dtype)
    values.reshape(-1, 3)[slots] = points
    found = [text.from_cell(name) for name in names]
    heads = rows[firsts] if isinstance(rows, Lazy) else [rows[n] for n in firsts]
    return tables.timed(file, Positions(values, found), heads, clock)


def _spelt_alike(labels: list[str]) -> list[str]:
    """Each in its commonest spelling, where case, width or a full stop alone differ."""
    counts = collections.Counter(labels)
    keys = {
        label: unicodedata.normalize("NFKC", label).casefold().rstrip(".\0")
        for label in counts
    }
    usual = {keys[label]: label for label, _ in reversed(counts.most_common())}
    return [usual[keys[label]] for label in labels]
