"""A protocol's result, as text, JSON and CSV."""

import dataclasses
import os
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from zoo.evaluation.measures import Measure
from zoo.evaluation.protocol import Protocol
from zoo_core import atomic
from zoo_core.formats.parsing.text import csv_text

FORMAT_VERSION = 1


@dataclasses.dataclass(frozen=True)
class Table:
    """One measure's values at the protocol's horizons, and any curves over all frames.

    Over several seeds the values are means, and `deviations` has each row's sample standard
    deviation.
    """

    measure: Measure
    average: list[float]
    per_action: dict[str, list[float]]
    curves: list[list[float]] | None = None
    deviations: dict[str, list[float]] | None = None

    def __repr__(self) -> str:
        return f"<Table of {self.measure.name}: {_summary(self)}>"

    @property
    def rows(self) -> list[tuple[str, list[float]]]:
        return [*self.per_action.items(), ("average", self.average)]

    def deviations_of(self, action: str) -> Sequence[float | None]:
        return (
            self.deviations[action] if self.deviations else [None] * len(self.average)
        )


@dataclasses.dataclass(frozen=True)
class Report:
    """A model's scores, with the protocol and data behind them. `str` formats a table.

    Attributes:
        input_frames: The length of the past that the model read, if that is known.
        actions: The actions that were scored, if the caller chose only some.
        seeds: The seeds of the runs, if this report is the mean of several runs.
    """

    model: str
    protocol: Protocol
    split: str
    window_count: int
    tables: list[Table]
    notes: list[str]
    input_frames: int | None = None
    actions: Sequence[str] = ()
    seeds: Sequence[int] = ()

    def __repr__(self) -> str:
        table = self.tables[0]
        horizons = _listed(self.protocol.horizons_ms)
        return (
            f"<Report of {self.model} on {self.protocol.name} ({self.split}): "
            f"{table.measure.name} {_summary(table)} at {horizons} ms>"
        )

    @property
    def average(self) -> list[float]:
        """The headline measure at each of `protocol.horizons_ms`."""
        return self.tables[0].average

    @property
    def _averaging(self) -> str:
        return f"{'actions' if self.protocol.actions else 'windows'} weigh the same"

    def to_dict(self) -> dict[str, Any]:
        """The report as plain values, as `write_json` stores it."""
        protocol = self.protocol
        tables: dict[str, dict[str, Any]] = {
            table.measure.name: {
                "unit": table.measure.unit,
                "joints": table.measure.joints,
                "horizon_rule": table.measure.horizon_rule,
                "average": table.average,
                "per_action": table.per_action,
            }
            for table in self.tables
        }
        for table in self.tables:
            if table.deviations:
                tables[table.measure.name]["deviations"] = table.deviations
            if table.curves:
                forecast, truth = table.curves
                tables[table.measure.name]["by_frame"] = {
                    "forecast": forecast,
                    "truth": truth,
                }
        headline = self.tables[0].measure.name
        return {
            "format_version": FORMAT_VERSION,
            "model": self.model,
            "protocol": protocol.name,
            "dataset": protocol.dataset,
            "split": self.split,
            "windows": protocol.windows.about,
            "window_count": self.window_count,
            "averaging": self._averaging,
            "frame_rate": protocol.frame_rate,
            "horizons_ms": list(protocol.horizons_ms),
            "true_horizons_ms": protocol.true_horizons_ms,
            "horizon_frames": protocol.horizon_frames,
            "notes": self.notes,
            **({"seeds": list(self.seeds)} if self.seeds else {}),
            "metric": headline,
            **tables[headline],
            "metrics": tables,
        }

    def __str__(self) -> str:
        protocol = self.protocol
        lines = [
            f"{self.model} on {protocol.name} ({protocol.dataset}, {self.split})",
            _field("Windows", f"{self.window_count:,}: {protocol.windows.about}"),
            _field("Average", self._averaging),
            _field(
                "Frames",
                f"{_listed(protocol.horizon_frames)} at {protocol.frame_rate:g} fps",
            ),
        ]
        if protocol.true_horizons_ms != list(protocol.horizons_ms):
            lines.append(_field("True ms", _listed(protocol.true_horizons_ms)))
        if len(self.seeds) > 1:
            about = "the mean and the sample standard deviation"
            lines.append(
                _field("Seeds", f"{len(self.seeds)} ({_listed(self.seeds)}): {about}")
            )
        lines += [_field("Note", note) for note in self.notes]
        width = max(12, *(len(name) for name, _ in self.tables[0].rows))
        cell = 15 if self.tables[0].deviations else 9

        def row(name: str, cells: Iterable[object]) -> str:
            return name.ljust(width) + "".join(f"{each:>{cell}}" for each in cells)

        for table in self.tables:
            measure = table.measure
            if not measure.brief:
                lines += [
                    "",
                    _field("Metric", f"{measure.name} in {measure.unit}"),
                    _field("Joints", measure.joints),
                    _field("Horizon", measure.horizon_rule),
                    row("ms", protocol.horizons_ms),
                ]
            for action, values in table.rows[-1:] if measure.brief else table.rows:
                pairs = zip(values, table.deviations_of(action), strict=True)
                cells = (cell_text(v, decimals(measure), spread) for v, spread in pairs)
                lines.append(row(measure.name if measure.brief else action, cells))
        return "\n".join(lines)


def over_seeds(reports: Mapping[int, Report], label: str) -> Report:
    """The mean of one recipe's reports, each under its seed."""
    first = next(iter(reports.values()))
    tables = []
    for own in zip(*(report.tables for report in reports.values()), strict=True):
        actions = [action for action, _ in own[0].rows]
        values = np.array([[row for _, row in table.rows] for table in own])
        *means, average = values.mean(0).tolist()
        curves = (
            own[0].curves and np.mean([np.array(t.curves) for t in own], 0).tolist()
        )
        table = Table(
            own[0].measure, average, dict(zip(actions, means, strict=False)), curves
        )
        if len(own) > 1:
            spreads = dict(zip(actions, values.std(0, ddof=1).tolist(), strict=True))
            table = dataclasses.replace(table, deviations=spreads)
        tables.append(table)
    notes = list(
        dict.fromkeys(note for each in reports.values() for note in each.notes)
    )
    return dataclasses.replace(
        first, model=label, tables=tables, notes=notes, seeds=list(reports)
    )


def write_json(reports: Sequence[Report], path: str | os.PathLike[str]) -> None:
    """Writes one report as a JSON object, or several reports as a list of objects."""
    content = [report.to_dict() for report in reports]
    atomic.write_json(path, content[0] if len(content) == 1 else content)


def write_csv(reports: Sequence[Report], path: str | os.PathLike[str]) -> None:
    """Writes one row for each model, measure, action and horizon.

    A report of several seeds adds two columns at the end.
    """
    columns = "model protocol split metric unit action horizon_ms true_horizon_ms value"
    rows: list[list[Any]] = [
        [*columns.split(), "windows", "joints", "horizon_rule", "notes"]
    ]
    has_seeds = any(report.seeds for report in reports)
    rows[0] += ["deviation", "seeds"] * has_seeds
    for report in reports:
        protocol = report.protocol
        for table in report.tables:
            measure = table.measure
            about = [protocol.windows.about, measure.joints, measure.horizon_rule]
            for action, values in table.rows:
                key = [report.model, protocol.name, report.split]
                key += [measure.name, measure.unit, action]
                times = protocol.horizons_ms, protocol.true_horizons_ms
                spreads = table.deviations_of(action)
                for *numbers, spread in zip(*times, values, spreads, strict=True):
                    rows.append([*key, *numbers, *about, " ".join(report.notes)])
                    seeds = ["" if spread is None else spread, len(report.seeds) or 1]
                    rows[-1] += seeds * has_seeds
    atomic.write_text(path, csv_text(rows))


def cell_text(value: float, digits: int, deviation: float | None = None) -> str:
    return f"{value:.{digits}f}" + (
        "" if deviation is None else f" ± {deviation:.{digits}f}"
    )


def decimals(measure: Measure) -> int:
    return 1 if measure.unit.endswith("mm") else 3


def _summary(table: Table) -> str:
    values = (cell_text(value, decimals(table.measure)) for value in table.average)
    return f"{', '.join(values)} {table.measure.unit}"


def _listed(numbers: Sequence[int]) -> str:
    return ", ".join(map(str, numbers))


def _field(name: str, text: str) -> str:
    return textwrap.fill(
        text, 88, initial_indent=f"{name}:".ljust(9), subsequent_indent=" " * 9
    )
