"""The windows that a protocol scores, in their fixed order."""

import dataclasses
import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from zoo.evaluation.peers import Peers
from zoo.evaluation.protocol import Protocol
from zoo.evaluation.window_rules import Selection
from zoo.pipeline import MotionDataset
from zoo_core.errors import InputError, some
from zoo_core.formats import Recording
from zoo_core.geometry import PoseSpace


class Batch(NamedTuple):
    """Each field has one entry per window.

    Attributes:
        past: What a model is given.
        offsets: The recording's bones, `[window, 1, joint, 3]`.
        positions, axis_angle: The true future; empty if no measure needs that form.
        last: The last observed pose, as `positions`.
    """

    action: np.ndarray
    recording: np.ndarray
    past: np.ndarray
    offsets: np.ndarray
    positions: np.ndarray
    axis_angle: np.ndarray
    last: np.ndarray


@dataclasses.dataclass(eq=False)
class ProtocolWindows:
    """A protocol's windows in one split of its dataset, which are read anew each time.

    Attributes:
        actions: If given, only the windows of these.
        subjects, too_short: Once they were read: who performs, and what gave no window.
    """

    protocol: Protocol
    dataset: MotionDataset
    split: str
    actions: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.dataset.name != self.protocol.dataset:
            raise InputError(
                f"Protocol {self.protocol.name} is defined on {self.protocol.dataset}, not "
                f"on {self.dataset.name}. The protocol 'general' takes any dataset."
            )
        self.subjects: set[str] = set()
        self.too_short: set[str] = set()

    @functools.cached_property
    def count(self) -> int:
        return sum(len(starts) for _, starts in self._selection())

    @functools.cached_property
    def peers(self) -> Peers | None:
        """The truths of all actions' windows, if a measure compares with those."""
        protocol = self.protocol
        form = next((m.peer_form for m in protocol.measures if m.peer_form), None)
        if form is None:
            return None
        space = protocol.space(self.dataset.skeleton, "positions")
        frames = np.arange(-1, max(protocol.horizon_frames))
        everyone = dataclasses.replace(self, actions=())
        truths = [
            form(space.poses_of(recording.motion))[starts[:, None] + frames]
            for recording, starts in everyone._selection(protocol.most_peers)
        ]
        return Peers(np.concatenate(truths))

    def batches(
        self, space: PoseSpace, input_frames: int, size: int, most: int | None = None
    ) -> Iterator[Batch]:
        """From `size` to twice as many at once; with `most`, only about that many in all."""
        waiting: list[Batch] = []
        for piece in self._pieces(space, input_frames, size, most):
            waiting.append(piece)
            if sum(len(batch.action) for batch in waiting) >= size:
                yield _joined(waiting)
                waiting = []
        if waiting:
            yield _joined(waiting)

    def _recordings(self) -> Iterator[Recording]:
        dataset = self.dataset.split_by(self.protocol.subjects)
        for each in dataset.recordings(self.split, self.actions):
            yield dataclasses.replace(each, motion=self.protocol.at_rate(each.motion))

    def _selection(self, most: int | None = None) -> Selection:
        protocol = self.protocol
        every = -(-self.count // most) if most else 1
        seen = 0
        for recording, starts in protocol.windows.select(self._recordings()):
            if len(starts):
                self.subjects.add(recording.subject)
                yield recording, starts[-seen % every :: every]
                seen += len(starts)
            else:
                self.too_short.add(recording.name)
        if not seen:
            subjects = (
                protocol.subjects.splits.get(self.split) if protocol.subjects else ()
            )
            whose = f" That split is the subjects {some(subjects)}." if subjects else ""
            raise InputError(
                f"No recording in split '{self.split}' of {self.dataset.name} is long "
                f"enough for protocol {protocol.name}: {protocol.windows.about}.{whose}"
            )

    def _pieces(
        self, space: PoseSpace, input_frames: int, size: int, most: int | None
    ) -> Iterator[Batch]:
        protocol = self.protocol
        before = np.arange(-input_frames, 0)
        after = np.arange(max(protocol.horizon_frames))
        needed = {measure.representation for measure in protocol.measures}
        for recording, starts in self._selection(most):
            motion = recording.motion
            poses = space.poses_of(motion)
            bones = np.array(motion.skeleton.offsets, np.float32)
            truth = dict.fromkeys(
                ("positions", "axis_angle"), np.empty((len(motion), 0))
            )
            for representation in needed:
                scored = protocol.space(space.skeleton, representation)
                truth[representation] = (
                    poses if scored == space else scored.poses_of(motion)
                )
            for first in range(0, len(starts), size):
                rows = starts[first : first + size, None]
                yield Batch(
                    np.full(len(rows), recording.action),
                    np.full(len(rows), recording.name),
                    poses[rows + before],
                    np.tile(bones, (len(rows), 1, 1, 1)),
                    **{name: values[rows + after] for name, values in truth.items()},
                    last=truth["positions"][rows[:, 0] - 1],
                )


def _joined(pieces: Iterable[Batch]) -> Batch:
    return Batch(*map(np.concatenate, zip(*pieces, strict=True)))
