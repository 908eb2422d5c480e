"""A stage's optimiser and learning rate."""

import math
from typing import Any

import keras
import tensorflow as tf

from zoo.training.recipe import Stage


class Schedule(keras.optimizers.schedules.LearningRateSchedule):
    """The rate at each of a stage's steps, counted from 0."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage

    def __call__(self, step: Any) -> tf.Tensor:
        stage, step = self._stage, tf.cast(step, tf.float32)
        rate = stage.learning_rate * tf.minimum(
            (step + 1) / (stage.warmup_steps + 1), 1
        )
        if stage.schedule == "cosine":
            return rate * (1 + tf.cos(math.pi * step / stage.steps)) / 2
        if stage.schedule == "staircase" and stage.milestones:
            ends = [float(round(share * stage.steps)) for share in stage.milestones]
            return rate * stage.decay ** tf.reduce_sum(
                tf.cast(step >= ends, tf.float32)
            )
        if stage.schedule == "staircase":
            return rate * stage.decay ** tf.floor(step / stage.decay_steps)
        return rate


def create_optimizer(stage: Stage, precision: str) -> keras.optimizers.Optimizer:
    settings = {
        "learning_rate": Schedule(stage),
        "global_clipnorm": stage.clip_norm,
        "weight_decay": stage.weight_decay or None,
    }
    if stage.optimizer == "sgd":
        optimizer = keras.optimizers.SGD(**settings)
    elif stage.optimizer == "muon":
        # It is made for hidden matrices. Keras gives all other weights to Adam.
        optimizer = keras.optimizers.Muon(
            epsilon=1e-8,
            adam_weight_decay=stage.weight_decay,
            exclude_layers=["dense", "shortcut"],
            **settings,
        )
    else:
        optimizer = keras.optimizers.Adam(epsilon=1e-8, **settings)
    if precision == "mixed_float16":  # Small gradients underflow in float16.
        return keras.optimizers.LossScaleOptimizer(optimizer)
    return optimizer
