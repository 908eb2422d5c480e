"""Running a model over a protocol's windows."""

import collections
import dataclasses
import functools
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from zoo.evaluation import general, leaks
from zoo.evaluation.measures import Forecasts
from zoo.evaluation.protocol import Protocol
from zoo.evaluation.protocols import PROTOCOLS
from zoo.evaluation.report import Report, Table
from zoo.evaluation.window_rules import Selection
from zoo.models import Forecaster
from zoo.models.inference import forecast, forecast_futures
from zoo.pipeline import MotionDataset
from zoo.pipeline.windows import action_index
from zoo_core.errors import InputError, check_name, some
from zoo_core.formats import Recording
from zoo_core.runtime import matching
from zoo_core.runtime.futures import Futures
from zoo_core.runtime.model import abilities, has_futures

_BATCH = 256
_LEAST_BATCH = 32  # For a model of many futures, which fill the memory sooner.


class _Windows(NamedTuple):
    """Each field has one entry per window."""

    action: np.ndarray
    past: np.ndarray
    offsets: np.ndarray
    positions: np.ndarray
    axis_angle: np.ndarray
    last: np.ndarray


def find_protocol(name: str, dataset: str | None, frame_rate: float) -> Protocol:
    """A named protocol. Only the general ones adapt to the dataset and the rate."""
    check_name("protocol", name, [*PROTOCOLS, *general.ABOUT])
    if name in PROTOCOLS:
        return PROTOCOLS[name]
    if dataset is None:
        raise InputError(f"The protocol {name} needs a `dataset`.")
    return general.protocol(name, dataset, frame_rate)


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
        model: Forecaster,
        protocol: Protocol,
        dataset: MotionDataset,
        split: str,
        actions: Sequence[str] = (),
        keep: int | None = None,
    ) -> None:
        if dataset.name != protocol.dataset:
            raise InputError(
                f"Protocol {protocol.name} is defined on {protocol.dataset}, not on "
                f"{dataset.name}. The protocol 'general' takes any dataset."
            )
        dataset = dataset.suited_to(model.space.skeleton)
        if fault := protocol.fault(model, dataset.skeleton):
            raise InputError(
                f"Model '{model.name}' does not fit protocol {protocol.name}: {fault}. "
                + matching.advice(
                    model.space.skeleton,
                    lambda preset: not protocol.fault(preset, dataset.skeleton),
                )
            )
        self._model, self._protocol, self._dataset = model, protocol, dataset
        self._size = max(_BATCH // abilities(model).future_count, _LEAST_BATCH)
        self._subjects: set[str] = set()
        self._split, self._actions = split, actions
        self._too_short: list[str] = []
        self._kept: list[_Windows] | None = None
        self._peers = self._all_truths()
        if keep:
            total = sum(len(starts) for _, starts in self._selection())
            self._kept = list(self._batches(every=-(-total // keep)))

    def report(self, label: str | None = None) -> Report:
        protocol, frames = self._protocol, self._protocol.horizon_frames
        # Per action: weighted sums and weights, each [measure, horizon].
        totals: dict[str, np.ndarray] = collections.defaultdict(
            lambda: np.zeros((2, len(protocol.measures), len(frames)))
        )
        count = 0
        for batch in self._kept or self._batches():
            count += len(batch.action)
            forecasts = self._forecasts(batch)
            for m, measure in enumerate(protocol.measures):
                values, weights = measure.score(
                    forecasts[measure.representation], frames
                )
                terms = np.stack(np.broadcast_arrays(values * weights, weights))
                for action in np.unique(batch.action):
                    totals[str(action)][:, m] += terms[:, batch.action == action].sum(1)

        order = [action for action in protocol.actions if action in totals]
        order += sorted(set(totals) - set(order))
        sums, weights = np.stack([totals[action] for action in order], 2)
        means = sums / np.maximum(weights, 1e-30)
        pooled = sums.sum(1) / np.maximum(weights.sum(1), 1e-30)
        averages = means.mean(1) if protocol.actions else pooled
        tables = []
        for measure, mean, rows in zip(protocol.measures, averages, means, strict=True):
            per_action = dict(zip(order, rows.tolist(), strict=True))
            tables.append(Table(measure, mean.tolist(), per_action))
        name = label or self._model.name
        return Report(name, protocol, self._split, count, tables, self._notes(order))

    def _recordings(self, actions: Sequence[str]) -> Iterator[Recording]:
        protocol = self._protocol
        dataset = self._dataset.split_by(protocol.subjects)
        for each in dataset.recordings(self._split, actions):
            yield dataclasses.replace(each, motion=protocol.at_rate(each.motion))

    def _all_truths(self) -> np.ndarray | None:
        """Each window's last observed pose and its future, whatever the actions."""
        protocol = self._protocol
        form = next((m.peer_form for m in protocol.measures if m.peer_form), None)
        if form is None:
            return None
        space = protocol.space(self._dataset.skeleton, "positions")
        frames = np.arange(-1, max(protocol.horizon_frames))
        truths = [
            form(space.poses_of(recording.motion))[starts[:, None] + frames]
            for recording, starts in protocol.windows.select(self._recordings(()))
        ]
        return np.concatenate(truths) if truths else None

    def _selection(self) -> Selection:
        protocol, self._too_short, found = self._protocol, [], False
        recordings = self._recordings(self._actions)
        for recording, starts in protocol.windows.select(recordings):
            if len(starts):
                found = True
                self._subjects.add(recording.subject)
                yield recording, starts
            else:
                self._too_short.append(recording.name)
        if not found:
            raise InputError(
                f"No recording in split '{self._split}' of {self._dataset.name} is long "
                f"enough for protocol {protocol.name}: {protocol.windows.about}."
            )

    def _batches(self, every: int = 1) -> Iterator[_Windows]:
        """Windows of several recordings together, so that each call is a large one."""
        waiting: list[_Windows] = []
        for piece in self._pieces(every):
            waiting.append(piece)
            if sum(len(windows.action) for windows in waiting) >= self._size:
                yield _joined(waiting)
                waiting = []
        if waiting:
            yield _joined(waiting)

    def _pieces(self, every: int) -> Iterator[_Windows]:
        model, protocol, seen = self._model, self._protocol, 0
        before = np.arange(-model.input_frames, 0)
        after = np.arange(max(protocol.horizon_frames))
        needed = {measure.representation for measure in protocol.measures}
        for recording, all_starts in self._selection():
            starts = all_starts[-seen % every :: every, None]
            seen += len(all_starts)
            motion = recording.motion
            poses = model.space.poses_of(motion)
            truth = dict.fromkeys(
                ("positions", "axis_angle"), np.empty((len(motion), 0))
            )
            for representation in needed:
                space = protocol.space(model.space.skeleton, representation)
                same = space == model.space
                truth[representation] = poses if same else space.poses_of(motion)
            for first in range(0, len(starts), self._size):
                rows = starts[first : first + self._size]
                yield _Windows(
                    np.full(len(rows), recording.action),
                    poses[rows + before],
                    np.tile(
                        np.array(motion.skeleton.offsets, np.float32),
                        (len(rows), 1, 1, 1),
                    ),
                    **{name: values[rows + after] for name, values in truth.items()},
                    last=truth["positions"][rows[:, 0] - 1],
                )

    def _forecasts(self, batch: _Windows) -> dict[str, Forecasts]:
        """The model's forecasts in each representation that a measure compares."""
        model, protocol, skeleton = self._model, self._protocol, self._dataset.skeleton
        inputs = {"poses": batch.past}
        if model.actions:
            inputs["action"] = np.array(
                [action_index(model.actions, each) for each in batch.action]
            )
        poses = forecast(model, inputs, max(protocol.horizon_frames), 2 * _BATCH)
        if not np.isfinite(poses).all():
            raise InputError(f"Model '{model.name}' forecasts a NaN or an infinity.")
        found = dict.fromkeys({m.representation for m in protocol.measures}, poses)
        if model.space.is_rotational:
            rotations = np.asarray(model.space.to_axis_angle(poses))
            for name in found:
                space = protocol.space(skeleton, name)
                found[name] = space.encode(rotations, None, batch.offsets)
        futures = None
        if any(measure.of_futures for measure in protocol.measures):
            futures = (
                forecast_futures(model, batch.past, poses.shape[1])
                if has_futures(model)
                else Futures.of_one(found["positions"])
            )
        return {
            name: Forecasts(
                each, getattr(batch, name), skeleton, futures, batch.last, self._peers
            )
            for name, each in found.items()
        }

    @functools.cached_property
    def _leaks(self) -> list[str]:
        return leaks.warnings(
            self._model, self._protocol, self._dataset, self._subjects
        )

    def _notes(self, actions: Sequence[str]) -> list[str]:
        notes = [*self._leaks, *self._protocol.notes]
        if self._dataset.synthetic:
            notes.append(
                "The data is synthetic: these scores say nothing of real motion."
            )
        if missing := [a for a in self._protocol.actions if a not in actions]:
            notes.append(
                f"Not the published average: it covers {len(actions)} of "
                f"{len(self._protocol.actions)} actions, without {some(missing, 15)}."
            )
        if self._too_short:
            notes.append(f"Too short for a window: {some(self._too_short, 3)}.")
        return notes + self._dataset.notes


def _joined(pieces: Iterable[_Windows]) -> _Windows:
    return _Windows(*map(np.concatenate, zip(*pieces, strict=True)))


def evaluate(
    model: Forecaster,
    protocol: str,
    dataset: MotionDataset | None = None,
    *,
    split: str = "test",
    actions: Sequence[str] = (),
    data_dir: str | os.PathLike[str] | None = None,
) -> Report:
    """Scores a model under a named protocol.

    Args:
        model: Any forecaster that fits the protocol.
        protocol: A key of `PROTOCOLS`, "general", "general_world" or
            "general_futures".
        dataset: By default the protocol's own, which must be prepared in `data_dir`.
        split: The split to score.
        actions: Score only these, as for a model of one action.
        data_dir: Where TFDS keeps datasets.
    """
    found = find_protocol(
        protocol, dataset.name if dataset else None, model.space.frame_rate
    )
    dataset = dataset or MotionDataset(found.dataset, data_dir)
    return Benchmark(model, found, dataset, split, actions).report()
