"""What a picture of a forecast shows."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

PAST_COLOR, TRUTH_COLOR = "#4d4d4d", "#b0b0b0"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLORS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
ELEVATION = 0.2  # The camera's angle above the floor, in radians.
_FAINTEST = 0.15


@dataclasses.dataclass(frozen=True)
class Scene:
    """All that a picture shows. Poses are `[time, joint, 3]` with y up, in any one unit.

    Attributes:
        title: The clip's name.
        parents: Each joint's parent; -1 for the root.
        frame_rate: Frames per second.
        past: The observed poses.
        futures: Each model's forecast, all of one length.
        truth: What really followed; it may be shorter.
        labels: For some models, a class for each future frame.
        probabilities: The probability of each future, if they all come from one model.
        radius: The first forecast's prediction radius `[time, joint]`, at `coverage`.
        circled: The joints whose radius is drawn; by default all.
        frame_numbers: The clip's own number of each frame of `past` and of the future.
    """

    title: str
    parents: Sequence[int]
    frame_rate: float
    past: np.ndarray
    futures: Mapping[str, np.ndarray]
    truth: np.ndarray | None = None
    labels: Mapping[str, np.ndarray] = dataclasses.field(default_factory=dict)
    probabilities: Mapping[str, float] = dataclasses.field(default_factory=dict)
    radius: np.ndarray | None = None
    coverage: float = 0.9
    circled: Sequence[int] | None = None
    frame_numbers: Sequence[int] | None = None

    def __repr__(self) -> str:
        return f"<Scene {self.title}: {len(self.futures)} forecast(s) of {self.frames} frames>"

    @property
    def panels(self) -> list[list[str]]:
        """The groups of forecasts that are drawn together. Many futures are one group."""
        names = list(self.futures)
        return [names] if self.probabilities else [[name] for name in names]

    @property
    def frames(self) -> int:
        """The length of the future."""
        return len(next(iter(self.futures.values())))

    @property
    def size(self) -> float:
        """The body's largest extent."""
        return float(np.ptp(self.past, axis=1).max()) or 1.0

    @property
    def floor(self) -> float:
        return float(self.past[..., 1].min())

    @property
    def azimuth(self) -> float:
        """A camera angle that shows the widest movement nearly from the side."""
        poses = np.concatenate([self.past, *self.futures.values()])[..., ::2]
        poses = poses - poses[:, :1]
        moves = (poses - poses.mean(0)).reshape(-1, 2)
        widest = np.linalg.eigh(moves.T @ moves)[1][:, -1]
        travel = (self.past[-1, 0] - self.past[0, 0])[::2]
        x, z = widest if widest @ travel >= 0 else -widest
        return float(np.arctan2(z, x) + 0.45)

    def color(self, model: str) -> str:
        return COLORS[list(self.futures).index(model) % len(COLORS)]

    def opacity(self, model: str) -> float:
        """How solid a future is drawn. The likeliest one is fully solid."""
        if not self.probabilities:
            return 1.0
        share = self.probabilities[model] / max(self.probabilities.values())
        return _FAINTEST + (1 - _FAINTEST) * share

    def caption(self, model: str) -> str:
        chance = self.probabilities.get(model)
        return model if chance is None else f"{model}: {chance:.0%}"
