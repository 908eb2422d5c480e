"""Tables of joint positions in CSV: wide or long, and those of Motive and Vicon."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from zoo_core.errors import InputError, some
from zoo_core.formats.files import MAX_SAMPLES, File, check_tree_size
from zoo_core.formats.parsing import clocks, text
from zoo_core.formats.parsing.cells import Row, numbers_in, rows_of, unit_length
from zoo_core.formats.positions import AGAIN, NO_DEPTH, Positions, checked

_HEADER_ROWS = 20  # A title may come first.
_GAP = r"[\s_.:-]"
_AXIS_LAST = re.compile(
    rf"(?P<name>.+?){_GAP}*(?:pos(?:ition)?{_GAP}*)?(?P<axis>[xyz])", re.I
)
_AXIS_FIRST = re.compile(rf"(?P<axis>[xyz])(?:{_GAP}+|(?=\d))(?P<name>.+)", re.I)
_AXIS_INDEX = re.compile(r"(?P<name>.+?)\s*\[(?P<axis>[012])\]")
_UNIT = re.compile(r"\s*[(\[](\D*)[)\]]$")
_TIME = re.compile(rf"(?:timestamp|time stamp|time|seconds|t)(?:{_GAP}*(\w+))?", re.I)
_TIME_UNITS = {
    "s": "s|secs?|seconds",
    "ms": "ms|msec|millis.*",
    "us": "us|µs|μs|micros.*",
    "ns": "ns|nanos.*",
}
_FRAME = re.compile(rf"frames?{_GAP}*(#|no|num|number|id|idx|index)?", re.I)
_JOINT = re.compile(
    rf"(landmark|joint|keypoint|marker|bone|point|name){_GAP}*(id|idx|index|name|no)?",
    re.I,
)
_PERSON = re.compile(
    rf"(person|subject|track|body|skeleton){_GAP}*(id|idx|index|name)?", re.I
)

Columns = dict[str, dict[str, int]]  # Each joint's column for each axis.


class _Clock(NamedTuple):
    """The columns that say when a row is."""

    time: int | None
    unit: str | None
    frame: int | None

    @classmethod
    def of(cls, titles: Sequence[str]) -> "_Clock":
        frame = _find(_FRAME, titles)
        for column, title in enumerate(titles):
            if match := _TIME.fullmatch(_UNIT.sub(r" \1", title)):
                word = match[1] or ("s" if title.lower() == "seconds" else None)
                spellings = _TIME_UNITS.items()
                units = (u for u, w in spellings if re.fullmatch(w, word or "", re.I))
                if (unit := next(units, None)) or not word:
                    return cls(column, unit, frame)
        return cls(None, None, frame)


def read_csv(file: File) -> Positions:
    rows = rows_of(file)
    head = rows[:_HEADER_ROWS]
    if head and head[0].cells[0].lower() == "format version":
        return _motive(file, rows)
    for start, row in enumerate(rows):
        if row.cells[0].lower() == "trajectories" and not any(row.cells[1:]):
            return _vicon(file, rows[start:])
    for start, row in enumerate(head):
        bare = [_UNIT.sub("", title).lower() for title in row.cells]
        if {"x", "y"} <= set(bare) and _find(_JOINT, bare) is not None:
            return _long(file, row, rows[start + 1 :])
        if columns := _wide_columns(file, row):
            return _wide(file, row, columns, rows[start + 1 :])
    raise InputError(
        f"{file}: found no header with columns like Hips_x, Hips_y and Hips_z, or like "
        "frame, joint, x, y and z."
    )


def _wide_columns(file: File, header: Row) -> Columns:
    """By whichever spelling finds the most; none if this is no header."""
    titles = [_UNIT.sub("", title) for title in header.cells]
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
    values = _points(file, rows, columns, len(header.cells))
    return _timed(file, values, list(columns), rows, _Clock.of(header.cells))


def _long(file: File, header: Row, rows: Sequence[Row]) -> Positions:
    """A row per frame and joint, under a header such as "frame, landmark, x, y, z"."""
    titles = [_UNIT.sub("", title).lower() for title in header.cells]
    if "z" not in titles:
        raise InputError(f"{file}: {NO_DEPTH}.")
    clock = _Clock.of(header.cells)
    when = clock.time if clock.frame is None else clock.frame
    if when is None:
        text.fail(file, header.line, "a long table needs a frame or a time column")
    axes = {axis: titles.index(axis) for axis in "xyz"}
    points = _points(file, rows, {"": axes}, len(titles))[:, 0]
    # A name says more than a number beside it.
    named = [c for c, title in enumerate(titles) if _JOINT.fullmatch(title)]
    joint = min(named, key=lambda c: rows[0].cell(c).isdecimal())
    person = _find(_PERSON, titles)
    labels = [
        row.cell(joint) if person is None else f"{row.cell(person)}:{row.cell(joint)}"
        for row in rows
    ]
    spellings = {label.casefold(): label for label in reversed(labels)}
    labels = [spellings[label.casefold()] for label in labels]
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
    values = np.full((len(firsts), len(names), 3), np.nan)
    values.reshape(-1, 3)[slots] = points
    found = [text.from_cell(name) for name in names]
    return _timed(file, values, found, [rows[n] for n in firsts], clock)


def _motive(file: File, rows: Sequence[Row]) -> Positions:
    """OptiTrack's export: the skeletons' bones if it has any, else the named markers."""
    about = dict(
        zip(map(str.lower, rows[0].cells[::2]), rows[0].cells[1::2], strict=False)
    )
    if about.get("coordinate space", "").lower() == "local":
        raise InputError(
            f"{file}: its bones are in local coordinates. Export global ones."
        )
    head = {row.cell(1).lower(): row for row in rows[1:_HEADER_ROWS]}
    firsts = [row.cells[0].lower() for row in rows[:_HEADER_ROWS]]
    start = firsts.index("frame") if "frame" in firsts else 0
    if not (start and {"type", "name"} <= set(head)):
        raise InputError(
            f"{file}: Motive's header is not whole. Export it with the header."
        )
    by_kind: dict[str, Columns] = {}
    for column, axis in enumerate(rows[start].cells):
        if rows[start - 1].cell(column).lower() == "position" and axis.lower() in (
            "x",
            "y",
            "z",
        ):
            columns = by_kind.setdefault(head["type"].cell(column).lower(), {})
            columns.setdefault(head["name"].cell(column), {})[axis.lower()] = column
    columns = (
        by_kind.get("bone") or by_kind.get("marker") or by_kind.get("bone marker", {})
    )
    columns = {k: v for k, v in columns.items() if not k.startswith("Unlabeled")}
    columns = {k: v for k, v in columns.items() if len(v) == 3}
    data = rows[start + 1 :]
    values = _points(file, data, columns)
    found = _timed(file, values, list(columns), data, _Clock(1, "s", 0))
    return found._replace(unit_mm=unit_length(file, about.get("length units", "")))


def _vicon(file: File, rows: Sequence[Row]) -> Positions:
    """Nexus's "Trajectories" section: a rate, names, axes, units, and then the frames."""
    if len(rows) < 6:
        raise InputError(f"{file}: the file holds no frames.")
    _, rate, names, axes, units, *data = rows
    columns = {
        name: {axis: column + n for n, axis in enumerate("xyz")}
        for column, name in enumerate(names.cells)
        if name and axes.cell(column).lower() == "x"
    }
    # Another section may follow, under a title of its own.
    end = next(
        (n for n, row in enumerate(data) if row.cells[0][:1].isalpha()), len(data)
    )
    values = _points(file, data[:end], columns)
    found = _timed(file, values, list(columns), data[:end], _Clock(None, None, 0))
    return found._replace(
        frame_rate=text.parse_numbers(file, rate.line, rate.cells[:1], 1)[0],
        unit_mm=unit_length(file, units.cell(2)),
    )


def _points(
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


def _timed(
    file: File, values: np.ndarray, names: list[str], rows: Sequence[Row], clock: _Clock
) -> Positions:
    values = checked(file, values)
    if clock.time is not None:
        stamps = numbers_in(file, rows, [clock.time], limit=np.inf)[:, 0]
        values, rate, notes = clocks.evenly_spaced(file, values, stamps, clock.unit)
        return Positions(values, names, rate, notes=notes)
    if clock.frame is not None:
        values = clocks.by_frame_number(
            file, values, numbers_in(file, rows, [clock.frame])[:, 0]
        )
    return Positions(values, names)


def _find(pattern: re.Pattern[str], titles: Sequence[str]) -> int | None:
    return next((n for n, title in enumerate(titles) if pattern.fullmatch(title)), None)
