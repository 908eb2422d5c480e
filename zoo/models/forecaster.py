"""The contract that every model keeps."""

import os
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Literal

import keras
import numpy as np
import tensorflow as tf

from zoo.errors import InputError
from zoo.geometry import PoseSpace, Skeleton
from zoo.geometry import rotations as rot
from zoo.models import serving
from zoo.models.codec import PoseCodec
from zoo.settings import Count, Positive, Settings

FORMAT_VERSION = 1

Representation = Literal["positions", "axis_angle", "quaternion", "matrix"]
Root = Literal["fixed", "oriented", "turns", "steps", "world"]
Joints = Literal["moving", "whole", "all"] | tuple[int, ...]
Normalization = Literal["none", "metres", "std", "variance", "pooled"]

# Poses, or a dict that has them under "poses". See `zoo.pipeline.Windows`.
Batch = Any

_ADAPT_WINDOWS = 4096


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


class Forecaster(keras.Model):
    """Maps past poses `[batch, time, joint, channel]` to future poses.

    Poses are whole and in physical units, as `space` describes. Of a longer past, the
    last `input_frames` are used. Compiled without a loss, a model trains on its own
    objective; with one, on that loss between whole future poses.

    A subclass gives its `Options`, and implements `_create_layers`, `_predict` and,
    if it learns, `_objective`. These work on `codec`'s normalised values.

    Attributes:
        options: The checked keyword arguments of the constructor.
        space: The skeleton, representation, frame rate and root handling.
        part: One of `PARTS`, to train and run that part alone; None for the whole.
    """

    Options: ClassVar[type[Options]] = Options
    PARTS: ClassVar[tuple[str, ...]] = ()
    # Whether `_predict` takes any horizon. Otherwise forecasts are fed back in rounds.
    ANY_HORIZON: ClassVar[bool] = False

    options: Any

    def __init__(self, *, name: str | None = None, **options: Any) -> None:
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
    def needs_adapting(self) -> bool:
        return self.codec.needs_adapting

    @property
    def suits_xla(self) -> bool:
        """Whether its training step should be compiled on the devices at hand."""
        return True

    def as_teacher(self) -> "Forecaster":
        """The form of it that a pupil learns from, at every step of its training."""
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
        key, functions = (frames, self.part), self._traces.functions
        if key not in functions:
            functions[key] = tf.function(
                lambda inputs: self.extend(inputs, frames),
                autograph=False,
                reduce_retracing=True,
            )
        return functions[key]

    def check_past(self, shape: Sequence[int | None]) -> None:
        joints, channels = self.space.shape
        fits = len(shape) == 4 and tuple(shape[2:]) == (joints, channels)
        if not fits or (shape[1] is not None and shape[1] < self.input_frames):
            raise InputError(
                f"This model takes {self.space.representation} of shape [batch, "
                f"{self.input_frames} or more frames, {joints}, {channels}], "
                f"not {list(shape)}."
            )

    def _past(self, inputs: Batch) -> tf.Tensor:
        poses = tf.cast(poses_in(inputs), tf.float32)
        self.check_past(poses.shape)
        shape = [None, self.input_frames, *self.space.shape]
        return tf.ensure_shape(poses[:, -self.input_frames :], shape)

    # Training.

    def adapt(self, past: Batch | tf.data.Dataset, future: Batch | None = None) -> None:
        """Sets the statistics that the model keeps, from a sample of training windows.

        `fit` does this unasked the first time. It takes arrays, or a dataset of
        (past, future) batches.
        """
        pairs = past.as_numpy_iterator() if hasattr(past, "as_numpy_iterator") else None
        if pairs is None and future is None:
            raise InputError(
                "This model takes statistics from its data. Call model.adapt(past, "
                "future) with arrays or a tf.data.Dataset before fit."
            )
        windows: list[np.ndarray] = []
        for x, y, *_ in pairs or [(past, future)]:
            step = max(len(poses_in(x)) // _ADAPT_WINDOWS, 1)
            before, after = (np.asarray(poses_in(z))[::step] for z in (x, y))
            self.check_past(before.shape)
            windows.append(np.concatenate([before[:, -self.input_frames :], after], 1))
            if sum(map(len, windows)) >= _ADAPT_WINDOWS:
                break
        self._adapt(np.concatenate(windows, dtype=np.float32))
        self.adapted.assign(1.0)

    def fit(self, x: Any = None, y: Any = None, *args: Any, **kwargs: Any) -> Any:
        self._adapt_once(x, y)
        return super().fit(x, y, *args, **kwargs)

    def train_on_batch(self, x: Any, y: Any = None, *args: Any, **kwargs: Any) -> Any:
        self._adapt_once(x, y)
        return super().train_on_batch(x, y, *args, **kwargs)

    def _adapt_once(self, x: Any, y: Any) -> None:
        if self.needs_adapting and not self.adapted.numpy():
            self.adapt(x, y)

    def objective(
        self, past: Batch, future: Batch, training: bool = False
    ) -> tf.Tensor:
        """The model's own loss on a batch of windows."""
        target = self._future(future)[:, : self.output_frames]
        values = self._encode(tf.concat([self._past(past), target], 1), past)
        split = self.input_frames
        return self._objective(values[:, :split], values[:, split:], training)

    def _future(self, targets: Batch) -> tf.Tensor:
        poses = tf.cast(poses_in(targets), tf.float32)
        if poses.shape[1] < self.output_frames:
            raise InputError(
                f"The model predicts {self.output_frames} frames, but the targets have "
                f"{poses.shape[1]}."
            )
        return poses

    @property
    def variables_in_training(self) -> list[keras.Variable]:
        """The weights that a training step changes."""
        return self.trainable_variables

    def train_step(self, data: Any) -> dict[str, tf.Tensor]:
        """One update. Under a distribution strategy, call it on every replica."""
        variables = self.variables_in_training
        with tf.GradientTape() as tape:
            loss, logs = self._loss_and_logs(data, training=True)
            scaled = self.optimizer.scale_loss(loss)
        if variables:
            gradients = tape.gradient(scaled, variables)
            self.optimizer.apply(self._replica_share(gradients), variables)
        return logs

    def test_step(self, data: Any) -> dict[str, tf.Tensor]:
        return self._loss_and_logs(data, training=False)[1]

    def _loss_and_logs(
        self, data: Any, training: bool
    ) -> tuple[tf.Tensor, dict[str, tf.Tensor]]:
        """This replica's mean loss, and the updated metrics."""
        past, future, weights = keras.utils.unpack_x_y_sample_weight(data)
        truth = self._future(future)[:, : self.output_frames]
        tracker, *others = self.metrics
        needs_forecast = others or self.loss is not None
        prediction = self(past, training=training) if needs_forecast else None
        if self.loss is not None:
            loss = self.compute_loss(past, truth, prediction, weights, training)
            # Keras has already divided its loss among the replicas.
            loss *= tf.distribute.get_strategy().num_replicas_in_sync
            loss += self._side_loss(past, future, training)
        elif weights is not None:
            raise InputError("Sample weights need a loss: pass one to compile.")
        else:
            loss = self.objective(past, future, training)
        tracker.update_state(loss, sample_weight=tf.shape(truth)[0])
        if others:
            return loss, self.compute_metrics(past, truth, prediction, weights)
        return loss, {tracker.name: tracker.result()}

    def _replica_share(self, gradients: list[tf.Tensor]) -> list[tf.Tensor]:
        """Gradients whose sum over the replicas is that of the global batch."""
        context = tf.distribute.get_replica_context()
        replicas = context.num_replicas_in_sync
        if replicas == 1:
            return gradients
        if self.optimizer.global_clipnorm:
            # Keras would clip each replica's gradient before summing. Clipping their
            # mean here leaves it nothing to clip.
            gradients = context.all_reduce("MEAN", gradients)
            gradients, _ = tf.clip_by_global_norm(
                gradients, self.optimizer.global_clipnorm
            )
        return [gradient / replicas for gradient in gradients]

    # Saving.

    def get_config(self) -> dict[str, Any]:
        options = self.options.model_dump(mode="json")
        return {"name": self.name, "format_version": FORMAT_VERSION, **options}

    @classmethod
    def from_config(
        cls, config: dict[str, Any], custom_objects: Any = None
    ) -> "Forecaster":
        options = dict(config)
        if options.pop("format_version", FORMAT_VERSION) > FORMAT_VERSION:
            raise InputError("This model was saved by a newer motion-zoo: upgrade.")
        return cls(**options)

    def export(
        self,
        filepath: str | os.PathLike[str],
        format: str = "tf_saved_model",
        verbose: bool | None = None,
        input_signature: Any = None,
        **kwargs: Any,
    ) -> None:
        """Writes a SavedModel whose `serve` maps past to future, for any batch size."""
        if format == "tf_saved_model" and input_signature is None:
            serving.write(self, self._endpoints(), filepath)
        else:
            super().export(filepath, format, verbose, input_signature, **kwargs)


def keras_name(name: str) -> str:
    """Keras can neither call nor load a model that has a slash in its name."""
    return name.replace("/", "_")


def poses_in(batch: Batch) -> Any:
    return batch["poses"] if isinstance(batch, dict) else batch
