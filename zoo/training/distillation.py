"""Distillation: learning from the mean forecast of other models."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import tensorflow as tf

from zoo.models import Forecaster
from zoo_core.errors import InputError

# The near future is nearly certain, so the data teaches it best. The far future is not,
# and a model that fits it for long learns the recordings by heart.
_TRUE_UNTIL, _TAUGHT_FROM = 0.12, 0.6  # Seconds.


def taught_step(
    model: Forecaster, teachers: Sequence[Forecaster]
) -> Callable[..., Any]:
    """`model.train_step`, with the far future replaced by the teachers' mean forecast."""
    if not teachers:
        return model.train_step
    if model.space.is_rotational or model.label_classes:
        raise InputError("Only models of positions alone can have teachers.")
    frames, teachers = model.target_frames, [each.as_teacher() for each in teachers]
    seconds = np.arange(1, frames + 1) / model.space.frame_rate
    share = np.interp(seconds, [_TRUE_UNTIL, _TAUGHT_FROM], [0, 1])[:, None, None]

    def step(batch: tuple[tf.Tensor, tf.Tensor]) -> Any:
        past, future = batch
        lesson = tf.add_n([each.extend(past, frames) for each in teachers]) / len(
            teachers
        )
        return model.train_step((past, future + share * (lesson - future)))

    return step
