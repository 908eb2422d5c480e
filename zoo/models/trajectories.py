"""What Tempo and the model of many futures share: both read joints' trajectories."""

from typing import Literal

import numpy as np
import tensorflow as tf

from zoo.models.forecaster import Forecaster, Options
from zoo_core.errors import InputError
from zoo_core.retarget.humanoid import BODY


class TrajectoryOptions(Options):
    """Whole poses in mm, since the model does its own geometry."""

    representation: Literal["positions"] = "positions"
    joints: Literal["all"] = "all"
    normalization: Literal["none"] = "none"


class TrajectoryModel(Forecaster):
    """Its options include `planting`, and its layers a basis that is fitted to the data."""

    def _create_layers(self) -> None:
        skeleton = self.space.skeleton
        if self.options.planting and (skeleton != BODY or self.space.root != "world"):
            raise InputError("planting needs skeleton=body and root=world.")
        # Joints that always coincide are modelled once, and fixed ones not at all.
        sources = np.array(self.space.position_sources)
        self._moving = np.flatnonzero(sources == np.arange(len(skeleton)))
        self._followers = (sources[:, None] == self._moving).astype(np.float32)

    def _create_weights(self) -> None:
        self._portable_outputs(tf.zeros([1, self.input_frames, *self.space.shape]))

    @property
    def plants_feet(self) -> bool:
        return self.options.planting > 0

    @property
    def keeps_pace(self) -> bool:
        """A model that was not trained against foot sliding has no pace worth keeping."""
        return self.options.planting > 0

    @property
    def needs_adapting(self) -> bool:
        return True
