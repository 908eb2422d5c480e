"""The published figures that this package quotes. `published.toml` holds them all."""

import re
import tomllib
from collections.abc import Iterator
from importlib import resources
from typing import NamedTuple

import numpy as np
import pydantic

AVERAGE = "average"


class Part(pydantic.BaseModel, extra="forbid"):
    """The rows of a table that share a protocol.

    Attributes:
        baseline_protocol: Zero velocity's, if that is another.
        measure: The protocol's measure; by default its first.
        averages_all: The average is over all of the protocol's actions, shown or not.
        presets: Ours that stand in the table.
        blocks: How many actions stand side by side, in each block of the printed table.
        comparable: The only rows that were scored under this very protocol.
        incomparable: Instead, the rows that were not, or that have a misprint.
        sources: Where a row is from, if not from this table's paper.
    """

    protocol: str
    baseline_protocol: str | None = None
    measure: str | None = None
    horizons_ms: tuple[int, ...]
    actions: list[str]
    averages_all: bool = False
    presets: list[str]
    blocks: list[int] = []
    comparable: list[str] | None = None
    incomparable: list[str] = []
    sources: dict[str, str] = {}
    rows: dict[str, str] = {}

    @property
    def published(self) -> dict[str, np.ndarray]:
        """`[action, horizon]` for each row, with NaN where the paper has nothing."""
        figures = {
            name: np.array(re.split(r"[,\s]+", row.replace("-", "nan")), float)
            for name, row in self.rows.items()
        }
        return {
            name: row.reshape(len(self.actions), -1) for name, row in figures.items()
        }

    def compares(self, row: str) -> bool:
        allowed = self.rows if self.comparable is None else self.comparable
        return row in allowed and row not in self.incomparable


class Table(pydantic.BaseModel, extra="forbid"):
    """`obstacle` says why we cannot print it, or not in full."""

    title: str
    note: str = ""
    obstacle: str = ""
    parts: list[Part] = []


class Row(NamedTuple):
    """One method's published figures under one protocol and measure.

    Attributes:
        input_frames: The length of the past that it read, if its source says so.
        figures: By action, or "average" over all of the protocol's, and horizon in ms.
    """

    method: str
    source: str
    input_frames: int | None
    figures: dict[tuple[str, int], float]


_DATA = tomllib.loads(
    (resources.files(__package__) / "published.toml").read_text("utf-8")
)
PRESETS = _DATA.pop("presets")
SOURCES: dict[str, str] = _DATA.pop("sources")
_INPUT_FRAMES: dict[str, int] = _DATA.pop("input_frames")
TABLES = pydantic.TypeAdapter(dict[str, dict[str, Table]]).validate_python(_DATA)


def parts() -> Iterator[tuple[str, Part]]:
    """Each part of each table, with its paper."""
    for paper, tables in TABLES.items():
        yield from ((paper, part) for table in tables.values() for part in table.parts)


def rows_under(protocol: str, measure: str | None, action_count: int) -> list[Row]:
    """The rows that were scored under this very protocol. A paper's tables are joined.

    Args:
        protocol: Its name.
        measure: One of its measures, or None for its first.
        action_count: How many actions it averages. An average of fewer is left out.
    """
    found: dict[tuple[str, str], Row] = {}
    for paper, part in parts():
        if (part.protocol, part.measure) != (protocol, measure):
            continue
        is_whole = part.averages_all or len(part.actions) in (1, action_count + 1)
        for method, values in part.published.items():
            if not part.compares(method):
                continue
            source = part.sources.get(method, SOURCES[paper])
            fresh = Row(method, source, _INPUT_FRAMES.get(method), {})
            row = found.setdefault((method, source), fresh)
            for (a, h), value in np.ndenumerate(values):
                if not np.isnan(value) and (is_whole or part.actions[a] != AVERAGE):
                    row.figures[part.actions[a], part.horizons_ms[h]] = float(value)
    return list(found.values())
