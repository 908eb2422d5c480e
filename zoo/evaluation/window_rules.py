"""Which windows a protocol scores. A window is named by its first predicted frame."""

import collections
import dataclasses
from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats import Recording

Selection = Iterator[tuple[Recording, np.ndarray]]


class WindowRule(Protocol):
    @property
    def about(self) -> str: ...

    @property
    def past(self) -> int:
        """The frames that every window has before it."""

    def select(self, recordings: Iterable[Recording]) -> Selection: ...


@dataclasses.dataclass(frozen=True)
class Strided:
    """Every `stride`-th window that has `past` frames before it and `future` in it.

    Some protocols also want frames to `spare` after it.
    """

    past: int
    future: int
    stride: int = 1
    spare: int = 0

    @property
    def about(self) -> str:
        return f"every window of {self.past} + {self.future} frames, at stride {self.stride}"

    def select(self, recordings: Iterable[Recording]) -> Selection:
        for recording in recordings:
            last = len(recording.motion) - self.future - self.spare
            yield recording, np.arange(self.past, last + 1, self.stride)


@dataclasses.dataclass(frozen=True)
class Seeded:
    """The random windows that have been handed down since Jain et al. 2016.

    For each action, a fresh legacy NumPy generator draws `count` starts from
    `[low, length - margin)`, taking that action's `files` recordings in turn.
    """

    count: int
    files: int
    low: int
    margin: int
    past: int = 50

    _SEED = 1234567890

    @property
    def about(self) -> str:
        return (
            f"{self.count} per action, drawn with seed {self._SEED}; "
            f"up to {self.past} observed frames"
        )

    def select(self, recordings: Iterable[Recording]) -> Selection:
        by_action = collections.defaultdict(list)
        for recording in sorted(recordings, key=lambda recording: recording.name):
            by_action[recording.action].append(recording)
        for action, takes in by_action.items():
            self._check(action, takes)
            random = np.random.RandomState(self._SEED)
            ends = [len(take.motion) - self.margin for take in takes]
            draws = [
                random.randint(self.low, ends[n % self.files])
                for n in range(self.count)
            ]
            for n, take in enumerate(takes):
                yield take, np.array(draws[n :: self.files]) + self.past

    def _check(self, action: str, takes: list[Recording]) -> None:
        if len(takes) != self.files:
            raise InputError(
                f"These windows are defined on {self.files} recording(s) per action, "
                f"but the split has {len(takes)} of {action}."
            )
        for take in takes:
            if len(take.motion) <= self.low + self.margin:
                raise InputError(
                    f"{take.name} has {len(take.motion)} frames at the protocol's rate; "
                    f"its windows need more than {self.low + self.margin}."
                )
