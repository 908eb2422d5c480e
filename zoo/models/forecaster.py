"""The contract that every model keeps. `fitting` trains one, and `saving` stores it."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
import tensorflow as tf

from zoo.geometry import PoseSpace
from zoo.hardware import check_backend
from zoo.models import serving
from zoo.models.codec import PoseCodec
from zoo.models.fitting import Batch, Fitting, poses_in
from zoo.models.saving import FORMAT_VERSION as FORMAT_VERSION
from zoo.models.saving import Saving, keras_name
from zoo.settings import Count, Positive, Settings
from zoo.tensor_math import full_precision
from zoo_core.errors import InputError
from zoo_core.geometry import Skeleton
from zoo_core.geometry import rotations as rot
from zoo_core.runtime.model import check_past, checked_horizon, checked_past, in_rounds

Representation = Literal["positions", "axis_angle", "quaternion", "matrix"]
Root = Literal["fixed", "oriented", "turns", "steps", "world"]
Joints = Literal["moving", "whole", "all"] | tuple[int, ...]
Normalization = Literal["none", "metres", "std", "variance", "pooled"]


class Options(Settings):
    """What every model is told. See `PoseSpace` and `PoseCodec` for the meanings."""

    skeleton: str | dict[str, Any]
    frame_rate: Positive
    representation: Representation = "positions"
    root: Root = "fixed"
    input_frames: Count = 50
    output_frames: Count = 25
    joints: Joints = "moving"
    normalization: Normalization = "none"


class _Traces:
    """Traced functions, in an object that Keras and SavedModels do not look into."""

    def __init__(self) -> None:
        self.functions: dict[Any, Callable[..., Any]] = {}


class Forecaster(Fitting, Saving):
    """Maps past poses `[batch, time, joint, channel]` to future poses.

    Poses are whole and in physical units, as `space` describes. Of a longer past, the
    last `input_frames` are used. Compiled without a loss, a model trains on its own
    objective; with one, on that loss between whole future poses.

    A subclass gives its `Options`, and implements `_create_layers` and `_predict`.
    It may replace `_objective`, the mean squared error.
    These work on `codec`'s normalised values.

    Attributes:
        options: The checked keyword arguments of the constructor.
        space: The skeleton, representation, frame rate and root handling.
        part: One of `PARTS`, to train and run that part alone; None for the whole.
        source: The file that it was loaded from or trained into, if any.
    """

    Options: ClassVar[type[Options]] = Options
    PARTS: ClassVar[tuple[str, ...]] = ()
    # Whether `_predict` takes any horizon. Otherwise forecasts are fed back in rounds.
    ANY_HORIZON: ClassVar[bool] = False

    options: Any

    def __init__(self, *, name: str | None = None, **options: Any) -> None:
        check_backend()
        # Poses and losses stay in float32; only inner layers follow a mixed policy.
        super().__init__(name=name and keras_name(name), dtype="float32")
        if isinstance(options.get("skeleton"), Skeleton):
            options["skeleton"] = options["skeleton"].to_config()
        self.options = checked = self.Options.checked(options)
        try:
            skeleton = Skeleton.from_config(checked.skeleton)
            self.space = PoseSpace(
                skeleton, checked.representation, checked.frame_rate, checked.root
            )
        except ValueError as error:
            raise InputError(str(error)) from error
        self.input_frames = checked.input_frames
        self.output_frames = checked.output_frames
        self.part: str | None = None
        self.source: Path | None = None
        self.codec = PoseCodec(self.space, checked.joints, checked.normalization)
        self.adapted = self.add_weight((), "zeros", trainable=False, name="adapted")
        self._traces = _Traces()
        self._create_layers()
        self._create_weights()  # All shapes are known, so they exist from the start.
        self._initialize()
        self.build((None, self.input_frames, *self.space.shape))

    # What a subclass provides.

    def _create_layers(self) -> None:
        pass

    def _create_weights(self) -> None:
        """Builds the layers by running them once."""
        self.call(tf.zeros([1, self.input_frames, *self.space.shape]))

    def _initialize(self) -> None:
        """Adjusts the first weights, once they exist."""

    def _predict(self, past: tf.Tensor, frames: int, training: bool) -> tf.Tensor:
        """`[batch, input_frames, width]` to `[batch, frames, width]`."""
        raise NotImplementedError

    def _objective(
        self, past: tf.Tensor, future: tf.Tensor, training: bool
    ) -> tf.Tensor:
        """The scalar loss; by default the mean squared error of the forecast."""
        prediction = self._predict(past, self.output_frames, training)
        return tf.reduce_mean(tf.square(prediction - future))

    def _side_loss(
        self, past: Batch, future: Batch, training: bool
    ) -> tf.Tensor | float:
        """Trains the layers that a compiled loss on poses cannot reach."""
        return 0.0

    @property
    def actions(self) -> Sequence[str]:
        """The actions that the model can be told, as `{"poses", "action": index}`."""
        return ()

    @property
    def label_classes(self) -> int:
        """How many per-frame labels it can learn from, as `{"poses", "labels"}`."""
        return 0

    @property
    def target_frames(self) -> int:
        """How many future frames training can use."""
        return self.output_frames

    @property
    def learns(self) -> bool:
        return bool(self.trainable_weights)

    @property
    def needs_adapting(self) -> bool:
        return self.codec.needs_adapting

    @property
    def suits_xla(self) -> bool:
        """Whether its training step should be compiled on the devices at hand."""
        return True

    def as_teacher(self) -> "Forecaster":
        """The form of this model that runs at every step of a distillation."""
        return self

    def _adapt(self, windows: np.ndarray) -> None:
        """Takes statistics from poses `[window, past and future time, joint, channel]`."""
        self.codec.adapt(windows)

    def _encode(self, poses: tf.Tensor, inputs: Batch) -> tf.Tensor:
        """The network's values for some poses that belong to the batch `inputs`."""
        if self.space.representation == "quaternion":  # q and -q must not differ.
            poses = rot.make_continuous(poses)
        return self.codec.encode(poses)

    def _endpoints(self) -> dict[str, serving.Endpoint]:
        """The SavedModel's functions, each with its arguments."""
        shape = (None, self.input_frames, *self.space.shape)
        return {"serve": (self.call, [tf.TensorSpec(shape, name="past")])}

    def _portable_outputs(self, past: tf.Tensor) -> dict[str, tf.Tensor]:
        """The outputs of its ONNX and LiteRT files, by name."""
        return {"future": self.call(past)}

    # Forecasting.

    def build(self, input_shape: Any) -> None:
        pass

    def call(self, inputs: Batch, training: bool = False) -> tf.Tensor:
        return self.extend(inputs, self.output_frames, training)

    def extend(self, inputs: Batch, frames: int, training: bool = False) -> tf.Tensor:
        """The next `frames` poses, as a differentiable tensor."""
        past = self._past(inputs)
        values, length = self._encode(past, inputs), self.input_frames
        if self.ANY_HORIZON:
            future = self._predict(values, frames, training)
        else:
            while values.shape[1] < length + frames:
                more = self._predict(values[:, -length:], self.output_frames, training)
                values = tf.concat([values, more], 1)
            future = values[:, length : length + frames]
        poses = self.codec.decode(future[..., : self.codec.width], past)
        return tf.ensure_shape(poses, [None, frames, *self.space.shape])

    def traced(self, frames: int) -> Callable[[Batch], tf.Tensor]:
        """`extend` as a graph, traced once per horizon."""
        return self._traced(
            (frames, self.part), lambda inputs: self.extend(inputs, frames)
        )

    def _traced(self, key: Any, function: Callable[..., Any]) -> Callable[..., Any]:
        functions = self._traces.functions
        if key not in functions:
            functions[key] = tf.function(
                function, autograph=False, reduce_retracing=True
            )
        return functions[key]

    def check_past(self, shape: Sequence[int | None]) -> None:
        check_past(self, shape)

    def _past(self, inputs: Batch) -> tf.Tensor:
        poses = tf.cast(poses_in(inputs), tf.float32)
        self.check_past(poses.shape)
        shape = [None, self.input_frames, *self.space.shape]
        return tf.ensure_shape(poses[:, -self.input_frames :], shape)

    def forecast(
        self, past: Batch, frames: int | None = None, batch_size: int = 256
    ) -> np.ndarray:
        """`zoo.forecast` of this model, which makes it a model that the core can run."""
        frames = checked_horizon(self, frames)
        given = past if isinstance(past, dict) else {"poses": past}
        inputs = {key: np.asarray(value) for key, value in given.items()}
        if inputs["poses"].ndim == 3:
            return self.forecast({k: v[None] for k, v in inputs.items()}, frames)[0]
        # Round by round, one graph serves every horizon.
        length = frames if self.ANY_HORIZON else self.output_frames
        run = self.traced(length)

        def one_round(poses: np.ndarray) -> np.ndarray:
            future = np.empty((len(poses), length, *self.space.shape), np.float32)
            batch = inputs | {"poses": poses}
            for start in range(0, len(poses), batch_size):
                rows = slice(start, start + batch_size)
                future[rows] = run({key: value[rows] for key, value in batch.items()})
            return future

        with full_precision():
            return in_rounds(one_round, checked_past(self, inputs["poses"]), frames)

    def compute_output_shape(self, input_shape: Any) -> tuple[int | None, ...]:
        return (poses_in(input_shape)[0], self.output_frames, *self.space.shape)
