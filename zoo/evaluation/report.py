"""A protocol's result, as text, JSON and CSV."""

import dataclasses
import os
import textwrap
from collections.abc import Sequence
from typing import Any

from zoo.evaluation.measures import Measure
from zoo.evaluation.protocol import Protocol
from zoo_core import atomic
from zoo_core.formats.parsing.text import csv_text

FORMAT_VERSION = 1


@dataclasses.dataclass(frozen=True)
class Table:
    """One measure's values at the protocol's horizons, and any curves over all frames."""

    measure: Measure
    average: list[float]
    per_action: dict[str, list[float]]
    curves: list[list[float]] | None = None

    @property
    def rows(self) -> list[tuple[str, list[float]]]:
        return [*self.per_action.items(), ("average", self.average)]


@dataclasses.dataclass(frozen=True)
class Report:
    """Scores with all that is needed to read them. `str` gives the printed form."""

    model: str
    protocol: Protocol
    split: str
    window_count: int
    tables: list[Table]
    notes: list[str]

    @property
    def average(self) -> list[float]:
        """The headline measure at each of `protocol.horizons_ms`."""
        return self.tables[0].average

    @property
    def _averaging(self) -> str:
        return f"{'actions' if self.protocol.actions else 'windows'} weigh the same"

    def to_dict(self) -> dict[str, Any]:
        """The content of its JSON file."""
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
        lines += [_field("Note", note) for note in self.notes]
        width = max(12, *(len(name) for name, _ in self.tables[0].rows))
        for table in self.tables:
            measure = table.measure
            if not measure.brief:
                lines += [
                    "",
                    _field("Metric", f"{measure.name} in {measure.unit}"),
                    _field("Joints", measure.joints),
                    _field("Horizon", measure.horizon_rule),
                    _row("ms", width, protocol.horizons_ms, 0),
                ]
            rows = [(measure.name, table.average)] if measure.brief else table.rows
            lines += [
                _row(name, width, values, _decimals(measure)) for name, values in rows
            ]
        return "\n".join(lines)


def side_by_side(reports: Sequence[Report]) -> str:
    """One table of several models' headline averages under one protocol."""
    protocol, measure = reports[0].protocol, reports[0].tables[0].measure
    width = max(12, *(len(report.model) for report in reports))
    lines = [
        f"{protocol.name} ({reports[0].split}): average {measure.name} in {measure.unit}",
        _row("ms", width, protocol.horizons_ms, 0),
        *(_row(r.model, width, r.average, _decimals(measure)) for r in reports),
    ]
    if len({report.protocol.frame_rate for report in reports}) > 1:
        lines.append(
            "The models' frame rates differ, and so their windows do slightly."
        )
    return "\n".join(lines)


def write_json(reports: Sequence[Report], path: str | os.PathLike[str]) -> None:
    """One report as an object; several as a list of them."""
    content = [report.to_dict() for report in reports]
    atomic.write_json(path, content[0] if len(content) == 1 else content)


def write_csv(reports: Sequence[Report], path: str | os.PathLike[str]) -> None:
    """One row per model, measure, action and horizon."""
    columns = "model protocol split metric unit action horizon_ms true_horizon_ms value"
    rows: list[list[Any]] = [
        [*columns.split(), "windows", "joints", "horizon_rule", "notes"]
    ]
    for report in reports:
        protocol = report.protocol
        for table in report.tables:
            measure = table.measure
            about = [protocol.windows.about, measure.joints, measure.horizon_rule]
            for action, values in table.rows:
                key = [report.model, protocol.name, report.split]
                key += [measure.name, measure.unit, action]
                times = protocol.horizons_ms, protocol.true_horizons_ms
                for numbers in zip(*times, values, strict=True):
                    rows.append([*key, *numbers, *about, " ".join(report.notes)])
    atomic.write_text(path, csv_text(rows))


def _row(name: str, width: int, values: Sequence[float], decimals: int) -> str:
    return name.ljust(width) + "".join(f"{value:9.{decimals}f}" for value in values)


def _decimals(measure: Measure) -> int:
    return 1 if measure.unit.endswith("mm") else 3


def _listed(numbers: Sequence[int]) -> str:
    return ", ".join(map(str, numbers))


def _field(name: str, text: str) -> str:
    return textwrap.fill(
        text, 88, initial_indent=f"{name}:".ljust(9), subsequent_indent=" " * 9
    )
