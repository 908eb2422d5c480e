"""The spread of a clip's forecast, for which the clip's last seconds are replayed."""

import functools
from typing import Any

import numpy as np

from zoo_core.forecasting import continuation
from zoo_core.forecasting.doubt import TRIAL_SECONDS, TRIALS, Doubt, Spread
from zoo_core.geometry import Motion
from zoo_core.model import Model
from zoo_core.retarget import Humanoid


class Hindsight:
    """It costs many runs of the model, so they wait until a radius is asked for.

    Args:
        model: One that has a spread.
        past: What the model has read.
        humanoid, up: How that maps to the common body.
        seconds: The time of each frame of the forecast, from the end of `past`.
    """

    def __init__(
        self,
        model: Model,
        past: Motion,
        humanoid: Humanoid,
        up: str,
        seconds: np.ndarray,
    ) -> None:
        self._sources, self.seconds = (model, past, humanoid, up), seconds

    @functools.cached_property
    def spread(self) -> Spread:
        """That of the rig's joints, in its unit."""
        model, past, humanoid, up = self._sources
        rate, read = model.space.frame_rate, model.input_frames
        gap = max(round(TRIAL_SECONDS * rate), 1)
        positions = continuation.recent(past, model, TRIALS * gap).positions()
        points = humanoid.points(positions)
        standard, doubt = humanoid.to_standard(points[-read:], up), Doubt(model)
        for end in range(len(points), min(gap, len(points) - 1), -gap)[TRIALS::-1]:
            spread = doubt.spread(points[:end][-read:], standard, end / rate)
        return spread.on_points(positions[-1], points[-1])

    def __getstate__(self) -> dict[str, Any]:
        """A forecast can be pickled, which a model cannot."""
        return {"spread": self.spread, "seconds": self.seconds}
