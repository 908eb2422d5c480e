"""Tiny Keras models, and batches for them. The core's tests do without these."""

import numpy as np

import zoo
from zoo.checkup.samples import TINY as TINY
from zoo.checkup.samples import gait_recordings as gait_recordings
from zoo.checkup.samples import tiny as tiny


def batch_for(model, size=8, seed=0):
    """One batch of synthetic (past, future) arrays in the model's space."""
    windows = zoo.pipeline.Windows(
        gait_recordings(), model.space, model.input_frames, model.target_frames
    )
    return next(windows.batches(size, seed).as_numpy_iterator())


def randomize(model, scale=0.02):
    """Moves the weights off their start, where many models ignore their input."""
    random = np.random.default_rng(0)
    for weight in model.trainable_weights:
        weight.assign_add(random.normal(0, scale, weight.shape).astype("float32"))
    return model


def trainable_count(model):
    return sum(int(np.prod(weight.shape)) for weight in model.trainable_weights)
