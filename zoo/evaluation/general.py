"""The protocols for any dataset. They are stated in seconds, so any frame rate fits."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from zoo.evaluation import futures_measures, measures, realism
from zoo.evaluation.protocol import Protocol
from zoo.evaluation.window_rules import Selection
from zoo_core.formats import Recording

ABOUT = {
    "general": "Positions on any dataset, at the model's rate: 2 s observed, 1 s scored.",
    "general_world": "The same in the world, with the root's travel and turn.",
    "general_futures": "Many futures in the world, on any dataset: 2 s scored.",
}
BASELINE_RATE = 25.0
_MOST_PEERS = 4096


@dataclasses.dataclass(frozen=True)
class _Timed:
    frame_rate: float
    seconds: int = 1

    @property
    def about(self) -> str:
        return f"every 0.2 s, with 2 s observed and {self.seconds} s to predict"

    @property
    def past(self) -> int:
        return round(2 * self.frame_rate) + 1

    def select(self, recordings: Iterable[Recording]) -> Selection:
        rate = self.frame_rate
        for recording in recordings:
            length = len(recording.motion)
            starts = np.round(np.arange(2, length / rate, 0.2) * rate).astype(int) + 1
            yield recording, starts[starts + round(self.seconds * rate) <= length]


def protocol(name: str, dataset: str, frame_rate: float) -> Protocol:
    if name == "general_futures":
        many = futures_measures.measures(None, multimodal=False)
        many += realism.measures(frame_rate, of_futures=True)
        windows = _Timed(frame_rate, seconds=2)
        return Protocol(
            name,
            ABOUT[name],
            dataset,
            frame_rate,
            windows,
            (2000,),
            many,
            root="world",
            most_peers=_MOST_PEERS,
        )
    root = "world" if name == "general_world" else "fixed"
    frame = "in the world" if root == "world" else "with the root fixed"
    return Protocol(
        name,
        ABOUT[name],
        dataset,
        frame_rate,
        _Timed(frame_rate),
        horizons_ms=(200, 400, 600, 800, 1000),
        measures=[
            measures.mpjpe(f"all joints, {frame}"),
            *realism.measures(frame_rate),
        ],
        root=root,
    )
