"""Each trial returns a few words on what it saw, or raises."""

import math
from collections.abc import Callable

import numpy as np

from zoo import hub
from zoo.checkup.samples import gait_recordings, tiny
from zoo.models import Forecaster
from zoo.models.base.saving import precision_policy
from zoo.pipeline import Windows
from zoo.training import Cluster, Stage
from zoo.training.optimizers import create_optimizer
from zoo.training.stepper import Stepper
from zoo_core.runtime import presets, probes
from zoo_core.runtime.model import Model
from zoo_core.runtime.onnx_model import OnnxModel

_WINDOWS_PER_DEVICE = 4
# Loss scaling starts at 2^15 and halves after each overflow, which skips that update.
_STAGE = Stage(steps=24, learning_rate=1e-3, clip_norm=1)


def fit(name: str) -> str:
    """Plain Keras, with a last batch that is short. On a GPU, Keras compiles it."""
    model = tiny(name)
    past, future = next(_windows(model).batches(10).as_numpy_iterator())
    model.compile("adam")
    return _trained(
        model,
        lambda: model.fit(past, future, batch_size=4, verbose=0).history["loss"][-1],
    )


def steps(name: str, precision: str, cluster: Cluster) -> str:
    """The updates of `motion-zoo train`, on all devices."""
    with cluster.strategy.scope(), precision_policy(precision):
        model = tiny(name)
        model.compile(create_optimizer(_STAGE, precision), jit_compile=False)
        model.optimizer.build(model.variables_in_training)
    windows = _windows(model)
    model.adapt(*next(iter(windows.batches(32))))
    step = Stepper(
        model, cluster, windows, _WINDOWS_PER_DEVICE * cluster.replicas, 0, 0, True
    )
    return _trained(model, lambda: step(_STAGE.steps))


def keras_probe(preset: str) -> str:
    try:
        return _held_to_card(hub.load(preset), preset)
    except presets.NotInstalled:
        return f"not installed: set {presets.HUB_VARIABLE}"


def onnx_probe(preset: str) -> str:
    if presets.ONNX_FILE not in presets.card(preset)["files"]:
        return ""
    return _held_to_card(
        OnnxModel(presets.checked_file(preset, presets.ONNX_FILE)), preset
    )


def _windows(model: Forecaster) -> Windows:
    return Windows(
        gait_recordings(), model.space, model.input_frames, model.target_frames
    )


def _trained(model: Forecaster, train: Callable[[], float]) -> str:
    before = [weight.numpy() for weight in model.trainable_weights]
    loss = train()
    after = [weight.numpy() for weight in model.trainable_weights]
    if not (math.isfinite(loss) and all(np.isfinite(w).all() for w in after)):
        raise ArithmeticError("the loss or a weight is not finite")
    if before and all(map(np.array_equal, before, after)):
        raise ArithmeticError("no weight has changed")
    return "ok"


def _held_to_card(model: Model, preset: str) -> str:
    pose = model.forecast(probes.probe(model), model.output_frames)[0, -1]
    off = probes.deviation(pose.ravel(), np.array(presets.card(preset)["probe"]))
    if not off <= probes.CARD_TOLERANCE:
        raise ArithmeticError(
            f"its forecast is off its card's by {off:.1e} of its size"
        )
    return f"ok ({off:.0e})"
