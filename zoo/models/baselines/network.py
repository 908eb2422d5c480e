"""Any functional or sequential Keras model, as a forecaster."""

import copy
import json
import math
import warnings
from typing import Any, Literal

import keras
import pydantic
from keras import ops

from zoo.backend import Tensor
from zoo.models.base.forecaster import Forecaster
from zoo.models.base.options import Joints, Options
from zoo.models.base.registry import MODELS, register
from zoo.models.base.saving import all_layers
from zoo.models.baselines.untrained import ZeroVelocity
from zoo.models.papers.ltd import window_loss
from zoo.serialization import register_own
from zoo_core.errors import InputError
from zoo_core.geometry import Skeleton

LAMBDA = "__lambda__"  # How Keras marks Python code in a config.


class NetworkOptions(Options):
    """
    Attributes:
        network: The Keras model's config. `from_keras` fills it in.
        loss: The mean "distance" of joints in mm, which for rotations is the summed
            absolute error; or "mse", the mean squared error of the network's own values.
    """

    joints: Joints = "all"
    network: dict[str, Any] = pydantic.Field(repr=False)
    loss: Literal["distance", "mse"] = "distance"


@register("network")
class Network(Forecaster):
    """A Keras model of your own, as `zoo.from_keras` wraps it."""

    Options = NetworkOptions

    def __init__(self, *, instance: keras.Model | None = None, **options: Any) -> None:
        """An `instance` of the option `network` is used as it is, with its weights."""
        # Keras allows no attribute before its own constructor has run.
        object.__setattr__(self, "_instance", lambda: instance)
        super().__init__(**options)

    def _create_layers(self) -> None:
        network = self._instance()
        if network is None:
            config = copy.deepcopy(self.options.network)  # Keras empties it.
            network = keras.saving.deserialize_keras_object(config)
            if not network.built:  # While it loads a file, Keras puts that off.
                network.build_from_config(self.options.network["build_config"])
        past, future = _shapes(network)
        for shape, frames in (past, self.input_frames), (future, self.output_frames):
            if (shape[0], math.prod(shape[1:])) != (frames, self.codec.width):
                raise InputError(
                    f"The network maps {['batch', *past]} to {['batch', *future]}, but "
                    f"this model needs {frames} frames of {self.codec.width} values there."
                )
        self.network = network

    def _predict(self, past: Tensor, frames: int, training: bool) -> Tensor:
        inputs = ops.reshape(past, [-1, *_shapes(self.network)[0]])
        outputs = ops.cast(self.network(inputs, training=training), "float32")
        return ops.reshape(outputs, [-1, self.output_frames, self.codec.width])

    def _objective(self, past: Tensor, future: Tensor, training: bool) -> Tensor:
        if self.options.loss == "mse":
            return super()._objective(past, future, training)
        prediction = self._predict(past, self.output_frames, training)
        return window_loss(self.codec, future, prediction)


def from_keras(
    network: keras.Model,
    *,
    skeleton: str | Skeleton,
    frame_rate: float,
    representation: str = "positions",
    root: str = "fixed",
    normalization: str = "none",
    name: str | None = None,
) -> Forecaster:
    """Wraps your Keras network as a model that trains, scores and exports like ours.

    The model shares its weights with the network.

    Args:
        network: A functional or sequential model from past poses
            `[batch, time, joint, channel]` to future ones. Joints and channels may be
            flattened into one axis. The network may take all of the skeleton's joints, or
            only those that move, which are 22 of the 32 in Human3.6M. Its shapes give the
            numbers of input and output frames.
        skeleton: A `Skeleton`, or a built-in one's name, such as "h36m" or "body".
        frame_rate, representation, root: What the poses mean. See `PoseSpace`.
        normalization: How the network's values are scaled. With "none" they are mm or
            radians; most networks learn far sooner with "pooled".
        name: The model's name in reports. A recipe can use this name as its `model`. The
            recipe trains a newly initialised copy, in which frozen weights and statistics
            are kept.
    """
    past, future = _shapes(network)
    if not isinstance(MODELS.get(name or ""), _Named | None):
        raise InputError(f"Another model is called '{name}'. Choose another `name`.")
    for layer in all_layers(network):
        register_own([layer, *vars(layer).values()])  # Such as its activation.
    config = keras.saving.serialize_keras_object(network)
    config.pop("compile_config", None)
    options: dict[str, Any] = {
        "skeleton": skeleton,
        "frame_rate": frame_rate,
        "representation": representation,
        "root": root,
        "normalization": normalization,
        "input_frames": past[0],
        "output_frames": future[0],
        "network": json.loads(text := json.dumps(config)),
    }
    if LAMBDA in text:
        warnings.warn(
            "This network has a Lambda layer, whose Python code zoo.load will not run. "
            "To load it again, write that step with keras.ops or as a layer of your own.",
            stacklevel=2,
        )
    options["joints"] = _joints_for(math.prod(past[1:]), options)
    model = Network(name=name or network.name, instance=network, **options)
    if name:
        MODELS[name] = _Named(model)  # type: ignore[assignment]
    return model


class _Named:
    """Stands in `MODELS` for a network. What it makes loads without the user's code."""

    def __init__(self, model: Network) -> None:
        fields = NetworkOptions.model_fields
        defaults: dict[str, Any] = {
            key: (fields[key].annotation, value) for key, value in model.options
        }
        self.Options = pydantic.create_model(
            "Options", __base__=NetworkOptions, **defaults
        )
        self._options = dict(model.options)
        self._network = model.network
        self.__doc__ = "A Keras model of your own."

    def __call__(self, **options: Any) -> Network:
        model = Network(**self._options | options)
        for new, own in zip(model.network.weights, self._network.weights, strict=True):
            if not own.trainable:
                new.assign(own.numpy())
                new.trainable = False
        for layer in all_layers(model.network):
            if isinstance(layer, keras.layers.Normalization):
                layer.finalize_state()  # It computes with copies of its weights.
        return model


def _shapes(network: Any) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Those of one past and of one future."""
    if not isinstance(network, keras.Model) or isinstance(network, Forecaster):
        raise InputError(
            f"from_keras takes a plain Keras model, not a {type(network).__name__}."
        )
    try:
        ends = network.inputs, network.outputs
    except AttributeError:
        raise InputError(
            "This Keras model does not know its shapes. Start it with a keras.Input, as in "
            "keras.Model(inputs, outputs) or keras.Sequential([keras.Input(...), ...])."
        ) from None
    shapes = [tuple(tensor.shape[1:]) for tensors in ends for tensor in tensors]
    if len(shapes) != 2 or not all(len(s) in (2, 3) and all(s) for s in shapes):
        raise InputError(
            "A network has one input and one output, each [batch, time, joint, channel] "
            f"or [batch, time, value] with fixed sizes. This one has {shapes}."
        )
    return shapes[0], shapes[1]


def _joints_for(width: int, options: dict[str, Any]) -> str:
    """Whether a network of this width reads all channels, or those that move."""
    meaning = {
        key: options[key]
        for key in ("skeleton", "frame_rate", "representation", "root")
    }
    widths = {
        joints: ZeroVelocity(joints=joints, **meaning).codec.width
        for joints in ("all", "moving", "whole")
    }
    for joints, own in widths.items():
        if own == width:
            return joints
    raise InputError(
        f"The network reads {width} values a frame. This skeleton has {widths['all']}, of "
        f"which {widths['moving']} can move. Check `skeleton` and `representation`."
    )
