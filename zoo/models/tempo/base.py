"""What Tempo and the model of many futures share: both read joints' trajectories."""

from typing import Literal

import numpy as np

from zoo.backend import Tensor
from zoo.models.base.fitting import as_array
from zoo.models.base.forecaster import Forecaster
from zoo.models.base.options import Options
from zoo.models.tempo.geometry import Frame
from zoo_core.errors import InputError
from zoo_core.retarget.humanoid import BODY


class TrajectoryOptions(Options):
    """Whole poses in mm, since the model does its own geometry."""

    representation: Literal["positions"] = "positions"
    joints: Literal["all"] = "all"
    normalization: Literal["none"] = "none"


class TrajectoryModel(Forecaster):
    """Its options include `foot_sliding`, and its layers a basis that is fitted to the data."""

    def _create_layers(self) -> None:
        skeleton = self.space.skeleton
        if self.options.foot_sliding and (
            skeleton != BODY or self.space.root != "world"
        ):
            raise InputError("foot_sliding needs skeleton=body and root=world.")
        # Joints that always coincide are modelled once, and fixed ones not at all.
        sources = np.array(self.space.position_sources)
        self._moving = np.flatnonzero(sources == np.arange(len(skeleton)))
        self._followers = (sources[:, None] == self._moving).astype(np.float32)

    def _frame(self, past: Tensor) -> Frame:
        """The axes to forecast in."""
        raise NotImplementedError

    def _adapting_points(self, windows: np.ndarray) -> np.ndarray:
        """Poses as trajectories `[joint, window, 3, time]` in those axes."""
        trajectories = windows.transpose(2, 0, 3, 1)
        frame = self._frame(trajectories[..., : self.input_frames])
        return as_array(frame.enter(trajectories))

    @property
    def plants_feet(self) -> bool:
        return self.options.foot_sliding > 0

    @property
    def keeps_pace(self) -> bool:
        """A model that was not trained against foot sliding has no pace worth keeping."""
        return self.options.foot_sliding > 0
