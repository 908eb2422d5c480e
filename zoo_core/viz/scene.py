"""What a picture of a forecast shows."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

PAST_COLOR, TRUTH_COLOR = "#4d4d4d", "#b0b0b0"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLORS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
ELEVATION = 0.2  # The camera's angle above the floor, in radians.


@dataclasses.dataclass(frozen=True)
class Scene:
    """Poses are `[time, joint, 3]` with y up, in any one unit.

    Attributes:
        title: The clip's name.
        parents: Each joint's parent; -1 for the root.
        frame_rate: Frames per second.
        past: The observed poses.
        futures: Each model's forecast, all of one length.
        truth: What really followed; it may be shorter.
        labels: For some models, a class for each future frame.
    """

    title: str
    parents: Sequence[int]
    frame_rate: float
    past: np.ndarray
    futures: Mapping[str, np.ndarray]
    truth: np.ndarray | None = None
    labels: Mapping[str, np.ndarray] = dataclasses.field(default_factory=dict)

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
