"""Scoring a model under a protocol."""

import functools
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import tqdm
from threadpoolctl import threadpool_limits

from zoo.evaluation import general, leaks
from zoo.evaluation.catalog import PROTOCOLS
from zoo.evaluation.measures import SCORERS, Forecasts, Groups, Measure, Scores
from zoo.evaluation.predictor import BATCH, Predictor
from zoo.evaluation.protocol import Protocol
from zoo.evaluation.report import Report, Table
from zoo.evaluation.windows import Batch, ProtocolWindows
from zoo.models import Forecaster, create
from zoo.pipeline import MotionDataset
from zoo_core.errors import InputError, check_name, some
from zoo_core.geometry import Skeleton
from zoo_core.runtime import matching
from zoo_core.runtime.model import Model, abilities, check_model

_LEAST_BATCH = 16  # For a model of many futures, which fill the memory sooner.


def find_protocol(name: str, dataset: str | None, frame_rate: float) -> Protocol:
    """A named protocol. Only the general ones adapt to the dataset and the rate."""
    check_name("protocol", name, [*PROTOCOLS, *general.ABOUT])
    if name in PROTOCOLS:
        return PROTOCOLS[name]
    if dataset is None:
        raise InputError(f"The protocol {name} needs a `dataset`.")
    return general.protocol(name, dataset, frame_rate)


def baseline(
    protocol: Protocol, skeleton: Skeleton, name: str = "zero_velocity"
) -> Forecaster:
    """A model that needs no training, in the pose space that the protocol scores."""
    return create(
        name,
        skeleton=skeleton,
        frame_rate=protocol.frame_rate,
        representation=protocol.measures[0].representation,
        root=protocol.root,
    )


class Benchmark:
    """A protocol on one split of a dataset, set up for one model.

    Args:
        model: Its current weights are scored at each call of `report`.
        protocol: The protocol.
        dataset: The protocol's dataset.
        split: The split to score.
        actions: Score only these.
        keep: Thin the windows to about this many, and keep them in memory for
            repeated scoring. By default all windows are streamed.
    """

    def __init__(
        self,
        model: Model,
        protocol: Protocol,
        dataset: MotionDataset,
        split: str,
        actions: Sequence[str] = (),
        keep: int | None = None,
    ) -> None:
        dataset = dataset.suited_to(model.space.skeleton)
        self._windows = ProtocolWindows(protocol, dataset, split, actions)
        if fault := protocol.fault(model, dataset.skeleton):
            raise InputError(
                f"Model '{model.name}' does not fit protocol {protocol.name}: {fault}. "
                + matching.advice(
                    model.space.skeleton,
                    lambda preset: not protocol.fault(preset, dataset.skeleton),
                )
            )
        self._model = model
        self._protocol = protocol
        self._measures = [
            each
            for each in protocol.measures
            if not each.applies or each.applies(dataset.skeleton)
        ]
        self._kept = list(self._batches(keep)) if keep else None

    def report(self, label: str | None = None, progress: bool = False) -> Report:
        """With `progress`, a run that takes a while shows a bar."""
        windows = self._windows
        frames = self._protocol.horizon_frames
        groups = []
        predictor = Predictor(self._model, windows, self._measures)
        scores: list[list[Scores]] = [[] for _ in self._measures]
        curves: dict[str, Any] = {m.name: 0.0 for m in self._measures if m.curves}
        total = windows.count if progress else None
        bar = tqdm.tqdm(
            total=total,
            unit=" windows",
            disable=not progress,
            leave=False,
            delay=2,
            mininterval=1,
        )

        def score(forms: dict[str, Forecasts]) -> list[tuple[Scores, Any]]:
            """Each measure's scores, and the sum of any curves."""
            pairs = [(each, forms[each.representation]) for each in self._measures]
            return [
                (m.score(f, frames), m.curves and m.curves(f).sum(0, dtype=float))
                for m, f in pairs
            ]

        # Threads score earlier batches while the model predicts the next. Many futures
        # take many small products, in which NumPy's own threads only wait for each other.
        threads = 1 if any(each.of_futures for each in self._measures) else None
        jobs = []
        with (
            bar,
            threadpool_limits(threads, "blas"),
            ThreadPoolExecutor(SCORERS) as pool,
        ):
            for batch in self._kept or self._batches():
                jobs.append(pool.submit(score, predictor.forecasts(batch)))
                groups.append((batch.action, batch.recording))
                if len(jobs) > SCORERS:
                    jobs[-SCORERS - 1].result()  # Forecasts must not pile up in memory.
                bar.update(len(batch.action))
        for job in jobs:
            for measure, own, (found, curve) in zip(
                self._measures, scores, job.result(), strict=True
            ):
                own.append(found)
                if measure.curves:
                    curves[measure.name] += curve

        joined = Groups(*map(np.concatenate, zip(*groups, strict=True)))
        count = len(joined.actions)
        means = {name: (sums / count).tolist() for name, sums in curves.items()}
        tables = [
            Table(measure, *self._pooled(measure, own, joined), means.get(measure.name))
            for measure, own in zip(self._measures, scores, strict=True)
        ]
        notes = self._notes(list(tables[0].per_action), predictor.notes)
        name = label or self._model.name
        details = self._model.input_frames, windows.actions
        return Report(
            name, self._protocol, windows.split, count, tables, notes, *details
        )

    def _pooled(
        self, measure: Measure, scores: list[Scores], groups: Groups
    ) -> tuple[list[float], dict[str, list[float]]]:
        """A measure's average, and its values for each action."""
        values = np.concatenate([each.values for each in scores])
        weights = np.concatenate([np.broadcast_to(w, v.shape[:2]) for v, w in scores])

        def pooled(rows: Any) -> list[float]:
            chosen = Groups(*(each[rows] for each in groups))
            return measure.pool(Scores(values[rows], weights[rows]), chosen).tolist()

        found = np.unique(groups.actions).tolist()
        order = [action for action in self._protocol.actions if action in found]
        per_action = {
            action: pooled(groups.actions == action) for action in order + found
        }
        if self._protocol.actions:
            return np.mean(list(per_action.values()), 0).tolist(), per_action
        return pooled(slice(None)), per_action

    def _batches(self, most: int | None = None) -> Iterator[Batch]:
        model = self._model
        size = max(BATCH // abilities(model).future_count, _LEAST_BATCH)
        return self._windows.batches(model.space, model.input_frames, size, most)

    @functools.cached_property
    def _of_the_model(self) -> list[str]:
        if not isinstance(self._model, Forecaster):
            return []
        windows = self._windows
        found = leaks.warnings(
            self._model, self._protocol, windows.dataset, windows.subjects
        )
        return [*self._model.notes, *found]

    def _notes(self, actions: Sequence[str], doubts: list[str]) -> list[str]:
        dataset = self._windows.dataset
        notes = [*self._of_the_model, *self._protocol.notes, *doubts]
        if dataset.synthetic:
            notes.append(
                "The data is synthetic: these scores say nothing of real motion."
            )
        if missing := [a for a in self._protocol.actions if a not in actions]:
            notes.append(
                f"Not the published average: it covers {len(actions)} of "
                f"{len(self._protocol.actions)} actions, without {some(missing, 15)}."
            )
        if too_short := self._windows.too_short:
            notes.append(f"Too short for a window: {some(sorted(too_short), 3)}.")
        return notes + dataset.notes


def evaluate(
    model: Model,
    protocol: str,
    dataset: MotionDataset | None = None,
    *,
    split: str = "test",
    actions: Sequence[str] = (),
    data_dir: str | os.PathLike[str] | None = None,
) -> Report:
    """Scores a model under a named protocol.

    Args:
        model: A Keras forecaster, one from `from_function`, or any other
            `zoo_core.runtime.Model` that fits the protocol.
        protocol: A key of `PROTOCOLS`, "general", "general_world" or
            "general_futures".
        dataset: By default the protocol's own, which must be prepared in `data_dir`.
        split: The split to score.
        actions: Score only these, as for a model of one action.
        data_dir: Where TFDS keeps datasets.
    """
    check_model(model)
    found = find_protocol(
        protocol, dataset.name if dataset else None, model.space.frame_rate
    )
    dataset = dataset or MotionDataset(found.dataset, data_dir)
    return Benchmark(model, found, dataset, split, actions).report()
