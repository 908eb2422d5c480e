"""A paper's table, with our presets and zero velocity scored now on the test split."""

import dataclasses
import functools
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from zoo import hub
from zoo.evaluation.catalog import PROTOCOLS
from zoo.evaluation.published import AVERAGE, TABLES, Part, Table
from zoo.evaluation.report import Report
from zoo.evaluation.scoring import Benchmark, baseline
from zoo.pipeline import MotionDataset
from zoo_core import InputError
from zoo_core.errors import look_up
from zoo_core.formats.parsing.text import csv_text
from zoo_core.runtime import Model
from zoo_core.runtime.loading import load_models

ZERO_VELOCITY = "zero_velocity"
_ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX"]

Grid = list[list[str]]


class Scorer:
    """Scores models on the parts of tables, and none of them twice."""

    def __init__(self, data_dir: str | Path | None = None) -> None:
        self.notes: dict[str, None] = {}
        self._dataset = functools.cache(lambda name: MotionDataset(name, data_dir))
        self._report = functools.cache(self._scored)

    def row(self, name: str, part: Part) -> np.ndarray:
        """`[action, horizon]`, with NaN for actions that the dataset lacks."""
        protocol = (name == ZERO_VELOCITY and part.baseline_protocol) or part.protocol
        named = [each for each in part.actions if each != AVERAGE]
        wanted = PROTOCOLS[protocol].actions if part.averages_all else named
        present = self.actions(part)
        actions = tuple(
            a for a in wanted or PROTOCOLS[protocol].actions if a in present
        )
        runs = [(name, actions)]
        if "{action}" in name:
            runs = [(name.replace("{action}", each), (each,)) for each in actions]
        ms = tuple(sorted({*PROTOCOLS[protocol].horizons_ms, *part.horizons_ms}))
        reports = [self._report(model, protocol, ms, own) for model, own in runs]
        tables = [
            next(t for t in report.tables if part.measure in (None, t.measure.name))
            for report in reports
        ]
        found = {action: row for t in tables for action, row in t.per_action.items()}
        found[AVERAGE] = np.mean([each.average for each in tables], 0).tolist()
        rows = np.array([found.get(each, [np.nan] * len(ms)) for each in part.actions])
        return rows[:, [ms.index(each) for each in part.horizons_ms]]

    def actions(self, part: Part) -> set[str]:
        """Those that the test split has."""
        protocol = PROTOCOLS[part.protocol]
        report = self._report(
            ZERO_VELOCITY, part.protocol, tuple(protocol.horizons_ms), ()
        )
        return set(report.tables[0].per_action)

    def fault(self, name: str, part: Part) -> str | None:
        """Why a user's model has no row in a part, if so."""
        protocol = PROTOCOLS[part.protocol]
        present = self.actions(part)
        first = next((each for each in part.actions if each in present), min(present))
        model = self._model(name.replace("{action}", first), part.protocol)
        return protocol.fault(model, self._dataset(protocol.dataset).skeleton)

    def _model(self, name: str, protocol: str) -> Model:
        if name != ZERO_VELOCITY:
            return _loaded(name)
        found = PROTOCOLS[protocol]
        return baseline(found, self._dataset(found.dataset).skeleton)

    def _scored(
        self, name: str, protocol: str, ms: Sequence[int], actions: Sequence[str]
    ) -> Report:
        found = dataclasses.replace(PROTOCOLS[protocol], horizons_ms=ms)
        model, dataset = self._model(name, protocol), self._dataset(found.dataset)
        report = Benchmark(model, found, dataset, "test", actions).report()
        # Our own header says which actions an average covers.
        self.notes |= {n: None for n in report.notes if "published average" not in n}
        return report


@functools.cache
def _loaded(name: str) -> Model:
    return load_models(name)[0] if name.lower().endswith(".onnx") else hub.load(name)


def grids(part: Part, ours: dict[str, np.ndarray]) -> Iterator[Grid]:
    """The published rows and then ours, in the paper's blocks of actions."""
    rows, titles = part.published, [each.replace("_", " ") for each in part.actions]
    has = ~np.isnan(ours[ZERO_VELOCITY][:, 0])
    if part.actions[-1] == AVERAGE and not (has.all() or part.averages_all):
        titles[-1] = f"average ({has.sum() - 1} actions)"
        for row in rows.values():
            row[-1] = row[:-1][has[:-1]].mean(0)
    rows |= {f"motion-zoo: {name}": row for name, row in ours.items()}
    is_small = part.measure == "npss_real" or part.protocol == "h36m_dlow"
    digits = 3 if is_small else 1 if "mpjpe" in part.protocol else 2
    ends = itertools.accumulate(part.blocks or [len(titles)], initial=0)
    for start, end in itertools.pairwise(ends):
        header = [
            f"{title} {ms}" for title in titles[start:end] for ms in part.horizons_ms
        ]
        yield [
            [f"{part.measure or part.protocol}, ms", *header],
            *(
                [
                    name,
                    *(
                        f"{v:.{digits}f}".replace("nan", "")
                        for v in row[start:end].flat
                    ),
                ]
                for name, row in rows.items()
            ),
        ]


def scored_grids(
    table: Table, scorer: Scorer, models: Sequence[str] = ()
) -> list[Grid]:
    """A user's model gets a row in each part that it fits."""
    names = [[ZERO_VELOCITY, *part.presets] for part in table.parts]
    for model in models:
        faults = [scorer.fault(model, part) for part in table.parts]
        if all(faults):
            raise InputError(f"'{model}' does not fit this table: {faults[0]}.")
        for own, fault in zip(names, faults, strict=True):
            if fault:
                scorer.notes[f"'{model}' lacks some rows: {fault}."] = None
            else:
                own.append(model)
    return [
        grid
        for part, own in zip(table.parts, names, strict=True)
        for grid in grids(part, {name: scorer.row(name, part) for name in own})
    ]


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        plain = (re.sub(r"([|<\[])", r"\\\1", " ".join(cell.split())) for cell in cells)
        return f"| {' | '.join(plain)} |"

    return "\n".join([line(header), "|---" * len(header) + "|", *map(line, rows)])


def listing() -> str:
    rows = (
        [f"{paper} {number}", table.title, table.obstacle]
        for paper, tables in TABLES.items()
        for number, table in tables.items()
    )
    return markdown(["Table", "What it shows", "What stands in the way"], rows)


def text_of(
    paper: str,
    number: str,
    scorer: Scorer,
    models: Sequence[str] = (),
    as_csv: bool = False,
) -> str:
    tables = look_up("paper", paper.lower().replace("skel_tnet", "skelnet"), TABLES)
    if number.upper() in _ROMAN:
        number = str(_ROMAN.index(number.upper()) + 1)
    table = look_up("table", number, tables)
    if not table.parts:
        raise InputError(f"That table cannot be printed. {table.obstacle}")
    found = scored_grids(table, scorer, models)
    notes = [each for each in (table.note, *scorer.notes) if each]
    if as_csv:
        return csv_text([*(row for grid in found for row in [*grid, []]), *zip(notes)])
    blocks = [markdown(header, rows) for header, *rows in found]
    return "\n\n".join([f"{paper} {number}: {table.title}", *blocks, *notes]) + "\n"
