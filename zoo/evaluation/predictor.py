"""One model's forecasts of a protocol's windows, checked and in the forms to score."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from zoo.evaluation import mistakes
from zoo.evaluation.measures import Forecasts, Measure
from zoo.evaluation.windows import Batch, ProtocolWindows
from zoo.models import Forecaster
from zoo.models.base.inference import forecast, forecast_futures
from zoo.pipeline.windows import action_index
from zoo_core.errors import InputError
from zoo_core.runtime.function_model import FunctionModel, check_shape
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

    @property
    def notes(self) -> list[str]:
        """What looked wrong in the forecasts so far."""
        if self._jumps and np.median(self._jumps) > mistakes.FAR:
            return [f"{_JUMP}. Check the order of its axes, joints and windows."]
        return []

    def forecasts(self, batch: Batch) -> dict[str, Forecasts]:
        """The model's forecasts in each representation that a measure compares."""
        space = self._model.space
        skeleton = self._windows.dataset.skeleton
        poses, futures = self._predict(batch)
        self._check(poses, futures, batch.past)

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
            if isinstance(
                model, FunctionModel
            ):  # A second call may be slow, or differ.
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
        if not np.isfinite(futures.poses if futures else poses).all():
            raise InputError(f"Model '{model.name}' forecasts a NaN or an infinity.")
        if isinstance(model, Forecaster | OnnxModel):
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
            len(self._jumps),
        )
        if mistake:
            raise InputError(f"'{model.name}' is not scored. {_JUMP}, and {mistake}.")
        self._jumps += [mistakes.jump(*pair)] * len(past)

    @functools.cached_property
    def _lasts(self) -> np.ndarray:
        batches = self._windows.batches(self._model.space, 1, BATCH)
        return np.concatenate([batch.past[:, 0] for batch in batches])
