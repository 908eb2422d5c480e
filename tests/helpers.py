"""What several test modules need."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import zoo
from zoo.checkup.samples import TINY as TINY
from zoo.checkup.samples import gait_recordings
from zoo.checkup.samples import tiny as tiny

ROOT = Path(__file__).parents[1]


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


def python(*arguments, **kwargs):
    """Runs Python in a new process, as a user's shell would."""
    environment = {k: v for k, v in os.environ.items() if k != "TF_CPP_MIN_LOG_LEVEL"}
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        **{"cwd": ROOT, "env": environment, "timeout": 600} | kwargs,
        capture_output=True,
        text=True,
    )


def reference(name):
    """Check values that were computed independently of this package."""
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def refusal(cli, *words, **flags):
    """The one-line message with which a command exits."""
    with pytest.raises(SystemExit) as stop:
        cli(*words, **flags)
    assert isinstance(stop.value.code, str)
    return stop.value.code
