"""Several models' scores in one table, beside the published ones."""

import dataclasses
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from zoo.evaluation import published
from zoo.evaluation.measures import Measure
from zoo.evaluation.published import AVERAGE
from zoo.evaluation.report import Report, cell_text, decimals

# What papers on many futures print, in their order.
_OF_FUTURES = ("apd", "ade", "fde", "mmade", "mmfde", "cmd")


class Column(NamedTuple):
    measure: Measure
    action: str
    horizon_ms: int


class Cell(NamedTuple):
    """`digits` are those after the point. A published figure gets none that it lacks."""

    value: float
    digits: int
    deviation: float | None = None


class Line(NamedTuple):
    """One method. A cell is None where its source has no figure."""

    label: str
    input_frames: int | None
    source: str
    cells: list[Cell | None]


@dataclasses.dataclass(frozen=True, repr=False)
class Comparison:
    """The published lines, and then the scored ones. `str` gives the printed form."""

    title: str
    columns: list[Column]
    lines: list[Line]
    notes: list[str]

    @property
    def is_by_measure(self) -> bool:
        """Whether the columns are measures at one horizon, instead of horizons."""
        return len({column.measure.name for column in self.columns}) > 1

    @property
    def has_sources(self) -> bool:
        return any(line.source for line in self.lines)

    def heading(self, column: Column) -> str:
        return (
            column.measure.name.upper()
            if self.is_by_measure
            else str(column.horizon_ms)
        )

    def by_action(self) -> dict[str, list[int]]:
        """The numbers of each action's columns."""
        groups: dict[str, list[int]] = {}
        for number, column in enumerate(self.columns):
            groups.setdefault(column.action, []).append(number)
        return groups

    def __str__(self) -> str:
        groups = self.by_action()
        blocks = []
        for action, numbers in groups.items():
            corner = "" if self.is_by_measure else "ms"
            corner = f"{action} {corner}" if len(groups) > 1 else corner
            rows = [[corner, *(self.heading(self.columns[n]) for n in numbers)]]
            notes = ["  Input  Source"]
            for line in self.lines:
                cells = (line.cells[n] for n in numbers)
                rows.append([line.label, *(cell_text(*c) if c else "-" for c in cells)])
                notes.append(f"{line.input_frames or '-':>7}  {line.source}")
            first = max(12, *(len(row[0]) for row in rows))
            width = max(9, *(len(cell) + 2 for row in rows for cell in row[1:]))
            blocks.append(
                "\n".join(
                    f"{label:{first}}{''.join(cell.rjust(width) for cell in cells)}"
                    + (note.rstrip() if self.has_sources else "")
                    for (label, *cells), note in zip(rows, notes, strict=True)
                )
            )
        return "\n".join([self.title, "\n\n".join(blocks), *self.notes])


def compare(
    reports: Sequence[Report], per_action: bool = False, with_published: bool = False
) -> Comparison:
    """One table of reports under one protocol, on the same windows."""
    first = reports[0]
    columns = _columns(first, per_action)
    lines = [_scored_line(report, columns) for report in reports]
    notes = []
    if len({report.protocol.frame_rate for report in reports}) > 1:
        notes.append(
            "The models' frame rates differ, and so their windows do slightly."
        )
    if with_published:
        quoted = _published_lines(first, columns)
        lines = [*quoted, *lines]
        if first.split != "test":
            notes.append("Published rows are left out: they are of the test split.")
        elif not quoted:
            notes.append(
                "We know of no published row for this protocol and these actions."
            )
    measure = columns[0].measure
    several = len({column.measure.name for column in columns}) > 1
    what = f"scores at {columns[0].horizon_ms} ms" if several else measure.name
    what = what if per_action else f"average {what}"
    title = f"{first.protocol.name} ({first.split}): {what} in {measure.unit}"
    return Comparison(title, columns, lines, notes)


def _columns(report: Report, per_action: bool) -> list[Column]:
    measures = {table.measure.name: table.measure for table in report.tables}
    horizons = report.protocol.horizons_ms
    shown = [measures[name] for name in _OF_FUTURES if name in measures]
    if len(horizons) > 1 or not shown:
        shown = [report.tables[0].measure]
    actions = list(report.tables[0].per_action) if per_action else []
    if len(actions) != 1:
        actions.append(AVERAGE)
    return [
        Column(m, action, ms) for action in actions for m in shown for ms in horizons
    ]


def _scored_line(report: Report, columns: Sequence[Column]) -> Line:
    tables = {table.measure.name: table for table in report.tables}
    cells: list[Cell | None] = []
    for measure, action, ms in columns:
        table = tables[measure.name]
        horizon = list(report.protocol.horizons_ms).index(ms)
        deviation = table.deviations[action][horizon] if table.deviations else None
        cells.append(
            Cell(dict(table.rows)[action][horizon], decimals(measure), deviation)
        )
    source = f"{len(report.seeds)} seeds" if len(report.seeds) > 1 else ""
    return Line(report.model, report.input_frames, source, cells)


def _published_lines(report: Report, columns: Sequence[Column]) -> list[Line]:
    protocol = report.protocol
    lines: dict[tuple[str, str], Line] = {}
    for number, column in enumerate(columns if report.split == "test" else []):
        measure = column.measure
        name = None if measure is protocol.measures[0] else measure.name
        for row in published.rows_under(protocol.name, name, len(protocol.actions)):
            if (value := _figure(row, column, report)) is not None:
                empty = Line(
                    row.method, row.input_frames, row.source, [None] * len(columns)
                )
                line = lines.setdefault((row.method, row.source), empty)
                line.cells[number] = Cell(value, min(_digits(row), decimals(measure)))
    return list(lines.values())


def _figure(row: published.Row, column: Column, report: Report) -> float | None:
    """An average covers the very actions that the report's does, or there is none."""
    ms = column.horizon_ms
    if column.action != AVERAGE:
        return row.figures.get((column.action, ms))
    scored = list(report.tables[0].per_action)
    expected = report.protocol.actions
    if (
        not report.actions
        and set(scored) >= set(expected)
        and (AVERAGE, ms) in row.figures
    ):
        return row.figures[AVERAGE, ms]
    if expected and all((action, ms) in row.figures for action in scored):
        return statistics.fmean(row.figures[action, ms] for action in scored)
    return None


def _digits(row: published.Row) -> int:
    return max(len(repr(value).partition(".")[2]) for value in row.figures.values())
