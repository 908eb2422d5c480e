"""One model's forecasts of a protocol's windows, checked and in the forms to score."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from zoo.evaluation import mistakes
from zoo.evaluation.first_frames import FirstFrames
from zoo.evaluation.measures import Forecasts, Measure
from zoo.evaluation.windows import Batch, ProtocolWindows
from zoo.models import Forecaster
from zoo.models.base.inference import forecast, forecast_futures
from zoo.pipeline.windows import action_index
from zoo_core.errors import InputError
from zoo_core.runtime.function_model import (
    FunctionModel,
    NotFinite,
    check_finite,
    check_shape,
)
from zoo_core.runtime.futures import Futures
from zoo_core.runtime.model import Model, abilities, has_futures
from zoo_core.runtime.onnx_model import OnnxModel

BATCH = 256
_JUMP = "Its first frame is far from the last observed pose"


class Predictor:
    """Takes the batches of one pass over the windows, in their order."""

    def __init__(
        self, model: Model, windows: ProtocolWindows, measures: Sequence[Measure]
    ) -> None:
        self._model = model
        self._windows = windows
        self._protocol = windows.protocol
        self._measures = measures
        self._jumps: list[float] = []  # For each window of a model that is not ours.
        self._first_frames = FirstFrames(model.space)
        self._is_ours = isinstance(model, Forecaster | OnnxModel)
        self._done = 0  # The windows before this batch.

    @property
    def notes(self) -> list[str]:
        """What looked wrong in the forecasts so far."""
        notes = self._first_frames.notes()
        if self._jumps and np.median(self._jumps) > mistakes.FAR:
            notes.append(f"{_JUMP}. Check the order of its axes, joints and windows.")
        return notes

    def forecasts(self, batch: Batch) -> dict[str, Forecasts]:
        """The model's forecasts in each representation that a measure compares."""
        space = self._model.space
        skeleton = self._windows.dataset.skeleton
        try:
            poses, futures = self._predict(batch)
            self._check(poses, futures, batch.past)
        except NotFinite as error:
            window = f"That is in window {self._done + error.window}, counted from 0."
            raise InputError(f"{error} {window}") from error
        self._done += len(batch.past)
        if not self._is_ours:
            # It may fill the same arrays again while these are scored.
            poses = poses.copy()
            futures = futures and Futures(*map(np.copy, futures))

        def scored(
            poses: np.ndarray, representation: str, offsets: np.ndarray
        ) -> np.ndarray:
            if not space.is_rotational:
                return poses
            rotations = np.asarray(space.to_axis_angle(poses))
            return self._protocol.space(skeleton, representation).encode(
                rotations, None, offsets
            )

        forms = {}
        for name in {measure.representation for measure in self._measures}:
            one = scored(poses, name, batch.offsets)
            many = Futures.of_one(one)
            if futures:
                many = futures._replace(
                    poses=scored(futures.poses, name, batch.offsets[:, None])
                )
            truth = getattr(batch, name)
            forms[name] = Forecasts(
                one, truth, skeleton, many, batch.last, self._windows.peers
            )
        return forms

    def _predict(self, batch: Batch) -> tuple[np.ndarray, Futures | None]:
        """The deterministic forecast; and all futures, if there are many to score."""
        model = self._model
        frames = max(self._protocol.horizon_frames)
        futures = None
        if has_futures(model) and any(each.of_futures for each in self._measures):
            futures = forecast_futures(model, batch.past, frames)
            # A second call may be slow, or differ.
            if isinstance(model, FunctionModel):
                return futures.likeliest, futures
        inputs: Any = batch.past
        if actions := abilities(model).actions:
            indices = [action_index(actions, each) for each in batch.action]
            inputs = {"poses": batch.past, "action": np.array(indices)}
        return forecast(model, inputs, frames, 2 * BATCH), futures

    def _check(
        self, poses: np.ndarray, futures: Futures | None, past: np.ndarray
    ) -> None:
        model = self._model
        check_finite(futures.poses if futures else poses, model.name)
        if self._is_ours:
            return  # Its units, joints and windows are ours.
        space = model.space
        check_shape(
            poses.shape, (len(past), max(self._protocol.horizon_frames), *space.shape)
        )
        joints = self._protocol.usual_joints(space)
        names = [space.skeleton.joint_names[joint] for joint in joints]
        pair = poses[:, :, joints], past[:, :, joints]
        mistake = mistakes.find(
            *pair,
            names,
            space.is_rotational,
            lambda: self._lasts[:, joints],
            self._done,
        )
        if mistake:
            window = self._done + mistakes.first_far(*pair)
            raise InputError(
                f"'{model.name}' is not scored. {_JUMP}, and {mistake}. That starts at "
                f"window {window}, counted from 0."
            )
        self._first_frames.add(*pair)
        self._jumps += [mistakes.jump(*pair)] * len(past)

    @functools.cached_property
    def _lasts(self) -> np.ndarray:
        batches = self._windows.batches(self._model.space, 1, BATCH)
        return np.concatenate([batch.past[:, 0] for batch in batches])
