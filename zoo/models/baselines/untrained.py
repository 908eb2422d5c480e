"""Forecasts that need no training. A model that cannot beat them has learned nothing."""

from typing import Annotated

import pydantic
from keras import ops

from zoo.backend import Tensor
from zoo.models.base.forecaster import Forecaster
from zoo.models.base.options import Joints, Options
from zoo.models.base.registry import MODELS, register
from zoo.settings import Count


class BaselineOptions(Options):
    input_frames: Count = 2
    joints: Joints = "all"


class Baseline(Forecaster):
    Options = BaselineOptions
    ANY_HORIZON = True


@register("zero_velocity")
class ZeroVelocity(Baseline):
    """The zero-velocity baseline: it repeats the last observed pose."""

    class Options(BaselineOptions):
        input_frames: Count = 1

    def _predict(self, past: Tensor, frames: int, training: bool) -> Tensor:
        return ops.repeat(past[:, -1:], frames, 1)


@register("constant_velocity")
class ConstantVelocity(Baseline):
    """Continues at the mean velocity of its input frames."""

    class Options(BaselineOptions):
        input_frames: Annotated[int, pydantic.Field(ge=2)] = 2

    def _predict(self, past: Tensor, frames: int, training: bool) -> Tensor:
        velocity = (past[:, -1:] - past[:, :1]) / (self.input_frames - 1)
        return (
            past[:, -1:]
            + velocity * ops.arange(1, frames + 1, dtype="float32")[:, None]
        )


@register("running_average")
class RunningAverage(Baseline):
    """Repeats the mean of its input frames."""

    def _predict(self, past: Tensor, frames: int, training: bool) -> Tensor:
        return ops.repeat(ops.mean(past, 1, keepdims=True), frames, 1)


BASELINES = [name for name, cls in MODELS.items() if issubclass(cls, Baseline)]
