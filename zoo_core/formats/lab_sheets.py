"""The tables that motion labs export: those of Motive, Vicon Nexus and Qualisys."""

import itertools
from collections.abc import Sequence

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats import columns as tables
from zoo_core.formats.columns import HEADER_ROWS, Columns, Stamps
from zoo_core.formats.files import File
from zoo_core.formats.parsing import text
from zoo_core.formats.parsing.cells import Row, unit_length
from zoo_core.formats.positions import Positions, of_markers


def read_export(file: File, rows: Sequence[Row]) -> Positions | None:
    """None if no lab's program wrote these rows."""
    firsts = [row.cells[0].lower() for row in rows[: 10 * HEADER_ROWS]]
    if "format version" in firsts[:HEADER_ROWS]:
        return _motive(file, rows[firsts.index("format version") :])
    if "marker_names" in firsts:  # Events may come before it.
        return _qualisys(file, rows, firsts)
    for start, row in enumerate(rows):
        if row.cells[0].lower() == "trajectories" and not any(row.cells[1:]):
            return _vicon(file, rows[start:])
    return None


def _motive(file: File, rows: Sequence[Row]) -> Positions:
    """OptiTrack's export: the skeletons' bones if it has any, else the named markers."""
    settings = rows[0].cells
    about = dict(zip(map(str.lower, settings[::2]), settings[1::2], strict=False))
    if about.get("coordinate space", "").lower() == "local":
        raise InputError(
            f"{file}: its bones are in local coordinates. Export global ones."
        )
    head = {row.cell(1).lower(): row for row in rows[1:HEADER_ROWS]}
    firsts = [row.cells[0].lower() for row in rows[:HEADER_ROWS]]
    start = firsts.index("frame") if "frame" in firsts else 0
    if not (start and {"type", "name"} <= set(head)):
        raise InputError(
            f"{file}: Motive's header is not whole. Export it with the header."
        )
    by_kind: dict[str, Columns] = {}
    for column, axis in enumerate(map(str.lower, rows[start].cells)):
        if rows[start - 1].cell(column).lower() == "position" and axis in (
            "x",
            "y",
            "z",
        ):
            columns = by_kind.setdefault(head["type"].cell(column).lower(), {})
            columns.setdefault(head["name"].cell(column), {})[axis] = column
    columns = (
        by_kind.get("bone") or by_kind.get("marker") or by_kind.get("bone marker", {})
    )
    columns = {k: v for k, v in columns.items() if not k.startswith("Unlabeled")}
    columns = {k: v for k, v in columns.items() if len(v) == 3}
    if "" in columns:
        text.fail(file, head["name"].line, "some positions have no name above them")
    data = rows[start + 1 :]
    found = Positions(tables.points(file, data, columns), list(columns))
    found = tables.timed(file, found, data, Stamps(1, "s", 0))
    return found._replace(unit_mm=unit_length(file, about.get("length units", "")))


def _vicon(file: File, rows: Sequence[Row]) -> Positions:
    """Nexus's "Trajectories" section: a rate, names, axes, units, and then the frames."""
    if len(rows) < 6:
        raise InputError(f"{file}: the file holds no frames.")
    (_, rate, names, axes, units), data = rows[:5], rows[5:]
    starts = [
        c for c, name in enumerate(names.cells) if name and axes.cell(c).lower() == "x"
    ]
    # Another section may follow, under a title of its own.
    end = next(
        (n for n, row in enumerate(data) if row.cells[0][:1].isalpha()), len(data)
    )
    values = tables.points(file, data[:end], _triples(starts))
    found = of_markers(file, values, [names.cells[column] for column in starts])
    return tables.timed(file, found, data[:end], Stamps(None, None, 0))._replace(
        frame_rate=text.parse_numbers(file, rate.line, rate.cells[:1], 1)[0],
        unit_mm=unit_length(file, units.cell(2)),
    )


def _qualisys(file: File, rows: Sequence[Row], firsts: list[str]) -> Positions:
    """Track Manager's export. The row of titles and the two clock columns are optional."""
    start = firsts.index("marker_names")
    about = dict(zip(firsts[:start], rows, strict=False))
    if "frequency" not in about:
        raise InputError(
            f"{file}: Qualisys's header is not whole: it has no FREQUENCY."
        )
    names = [text.from_cell(name) for name in rows[start].cells[1:] if name]
    data = rows[start + 1 :]
    data = data[sum(1 for _ in itertools.takewhile(_is_header, data)) :]
    filled = max(
        (n for row in data for n, c in enumerate(row.cells, 1) if c), default=0
    )
    clock_columns = 2 if filled % 3 == 2 else 0
    width = clock_columns + 3 * len(names)
    values = tables.points(file, data, _triples(range(clock_columns, width, 3)), width)
    stamps = Stamps(1, "s", 0) if clock_columns else Stamps(None, None, None)
    found = tables.timed(file, of_markers(file, values, names), data, stamps)
    rate = about["frequency"]
    (stated,) = text.parse_numbers(file, rate.line, [rate.cell(1)], 1)
    return found._replace(frame_rate=found.frame_rate or stated)


def _is_header(row: Row) -> bool:
    is_blank = row.cells[0].lower() in ("", "null", "nan")
    return not is_blank and all(np.isnan(text.to_number(c)) for c in row.cells[:4])


def _triples(starts: Sequence[int]) -> Columns:
    return {str(c): {"x": c, "y": c + 1, "z": c + 2} for c in starts}
