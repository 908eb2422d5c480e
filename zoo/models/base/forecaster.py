"""The base class of every model."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self

import keras
import numpy as np
from keras import ops

from zoo import backend
from zoo.backend import Tensor
from zoo.geometry import PoseSpace
from zoo.models.base import fitting, saving
from zoo.models.base.codec import PoseCodec
from zoo.models.base.fitting import Batch, checking, poses_in
from zoo.models.base.options import Options
from zoo_core.errors import InputError
from zoo_core.geometry import Skeleton
from zoo_core.geometry import rotations as rot
from zoo_core.runtime.model import check_past, checked_horizon, checked_past, in_rounds
from zoo_core.runtime.presets import PORTABLE_FILES

# An exported function, and its arguments from `backend.argument`.
Endpoint = tuple[Callable[..., Any], list[Any]]


class _Unsaved:
    """Holds what Keras and SavedModels must not take for a part of the model."""

    def __init__(self, model: "Forecaster") -> None:
        self.traces: dict[Any, Callable[..., Any]] = {}
        self.objective = fitting.Objective(model)
        self.precision = keras.config.dtype_policy().name
        self.frozen_at_first = saving.frozen(model)


class Forecaster(keras.Model):
    """Maps past poses `[batch, time, joint, channel]` to future poses.

    Poses have all of the skeleton's joints and are in physical units, as `space` describes.
    The model reads the last `input_frames` frames of a longer past. If you compile it
    without a loss, it trains on its own objective. If you give a loss, that loss compares
    the true and the predicted future poses.

    A subclass writes `_create_layers` and `_predict`. It also writes `_objective` if its
    loss is not the mean squared error. These methods work on the values of `codec`, which
    are the modelled channels, scaled as the option `normalization` says. A nested class
    `Options` declares further options.

    Attributes:
        options: The checked keyword arguments of the constructor.
        space: The skeleton, representation, frame rate and root handling.
        part: One of `PARTS`, to train and run that part alone; None for the whole.
        source: The file that it was loaded from or trained into, if any.
        notes: What had to be assumed in loading it.
    """

    Options: ClassVar[type[Options]] = Options
    PARTS: ClassVar[tuple[str, ...]] = ()
    # Whether `_predict` takes any horizon. Otherwise forecasts are fed back in rounds.
    ANY_HORIZON: ClassVar[bool] = False

    options: Any
    notes: Sequence[str] = ()

    def __init__(self, *, name: str | None = None, **options: Any) -> None:
        # Poses and losses stay in float32; only inner layers follow a mixed policy.
        super().__init__(name=name and saving.keras_name(name), dtype="float32")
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
        self._create_layers()
        self._create_weights()  # All shapes are known, so they exist from the start.
        self._initialize()
        self._unsaved = _Unsaved(self)
        self.build((None, self.input_frames, *self.space.shape))

    # What a subclass writes.

    def _create_layers(self) -> None:
        """Makes the layers, and keeps them as attributes."""

    def _predict(self, past: Tensor, frames: int, training: bool) -> Tensor:
        """`[batch, input_frames, width]` to `[batch, frames, width]`."""
        raise NotImplementedError

    def _objective(self, past: Tensor, future: Tensor, training: bool) -> Tensor:
        """The scalar loss; by default the mean squared error of the forecast."""
        prediction = self._predict(past, self.output_frames, training)
        return ops.mean(ops.square(prediction - future))

    # Forecasting.

    def build(self, input_shape: Any) -> None:
        pass

    def call(self, inputs: Batch, training: bool = False) -> Tensor:
        return self.extend(inputs, self.output_frames, training)

    def extend(self, inputs: Batch, frames: int, training: bool = False) -> Tensor:
        """The next `frames` poses, as a differentiable tensor."""
        past = self._past(inputs)
        values = self._encode(past, inputs)
        if self.ANY_HORIZON:
            future = self._predict(values, frames, training)
        else:
            length = self.input_frames
            while values.shape[1] < length + frames:
                more = self._predict(values[:, -length:], self.output_frames, training)
                values = ops.concatenate([values, more], 1)
            future = values[:, length : length + frames]
        poses = self.codec.decode(future[..., : self.codec.width], past)
        return backend.with_shape(poses, [None, frames, *self.space.shape])

    def traced(self, frames: int) -> Callable[[Batch], Tensor]:
        """Returns `extend` as a graph function, which is traced once for each horizon."""
        return self._traced(
            (frames, self.part), lambda inputs: self.extend(inputs, frames)
        )

    def _traced(self, key: Any, function: Callable[..., Any]) -> Callable[..., Any]:
        traces = self._unsaved.traces
        if key not in traces:
            traces[key] = backend.traced(function, self.variables)
        return traces[key]

    def check_past(self, shape: Sequence[int | None]) -> None:
        check_past(self, shape)

    def _past(self, inputs: Batch) -> Tensor:
        poses = ops.cast(poses_in(inputs), "float32")
        self.check_past(poses.shape)
        shape = [None, self.input_frames, *self.space.shape]
        return backend.with_shape(poses[:, -self.input_frames :], shape)

    def forecast(
        self, past: Batch, frames: int | None = None, batch_size: int = 256
    ) -> np.ndarray:
        """Forecasts from NumPy arrays, as `zoo.forecast` does."""
        frames = checked_horizon(self, frames)
        given = past if isinstance(past, dict) else {"poses": past}
        inputs = {key: fitting.as_array(value) for key, value in given.items()}
        if inputs["poses"].ndim == 3:
            return self.forecast({k: v[None] for k, v in inputs.items()}, frames)[0]
        fitting.check_batch(self, inputs)
        # Round by round, one graph serves every horizon.
        length = frames if self.ANY_HORIZON else self.output_frames
        run = self.traced(length)

        def one_round(poses: np.ndarray) -> np.ndarray:
            future = np.empty((len(poses), length, *self.space.shape), np.float32)
            batch = inputs | {"poses": poses}
            for start in range(0, len(poses), batch_size):
                rows = slice(start, start + batch_size)
                part = {key: value[rows] for key, value in batch.items()}
                future[rows] = fitting.as_array(run(part))
            return future

        with backend.full_precision():
            return in_rounds(one_round, checked_past(self, inputs["poses"]), frames)

    def compute_output_shape(self, input_shape: Any) -> tuple[int | None, ...]:
        return (poses_in(input_shape)[0], self.output_frames, *self.space.shape)

    # Training.

    def adapt(self, past: Any, future: Batch | None = None) -> None:
        """Sets the statistics that the model keeps, from a sample of training windows.

        The first call of `fit` does this automatically. The method takes arrays, or (past,
        future) batches from a `tf.data.Dataset`, a `keras.utils.PyDataset` or a PyTorch
        `DataLoader`.
        """
        self._adapt(fitting.sample_windows(self, past, future))
        self.adapted.assign(1.0)

    def objective(self, past: Batch, future: Batch, training: bool = False) -> Tensor:
        """The model's own loss on a batch of windows."""
        window = ops.concatenate([self._past(past), self._truth(future)], 1)
        values = self._encode(window, past)
        split = self.input_frames
        return self._objective(values[:, :split], values[:, split:], training)

    def _future(self, targets: Batch) -> Tensor:
        poses = ops.cast(poses_in(targets), "float32")
        if poses.shape[1] < self.output_frames:
            raise InputError(
                f"The model predicts {self.output_frames} frames, but the targets have "
                f"{poses.shape[1]}."
            )
        return poses

    def _truth(self, targets: Batch) -> Tensor:
        return self._future(targets)[:, : self.output_frames]

    def _loss_and_logs(
        self, data: Any, training: bool
    ) -> tuple[Tensor, dict[str, Tensor]]:
        return fitting.loss_and_logs(self, self._unsaved.objective, data, training)

    def _adapt_once(self, x: Any, y: Any) -> None:
        if self.needs_adapting and not self.adapted.numpy():
            self.adapt(x, y)

    # Keras's own calls.

    train_step = backend.train_step
    test_step = backend.test_step
    evaluate = checking(keras.Model.evaluate)
    predict = checking(keras.Model.predict)
    test_on_batch = checking(keras.Model.test_on_batch)
    predict_on_batch = checking(keras.Model.predict_on_batch)

    def fit(self, x: Any = None, y: Any = None, *args: Any, **kwargs: Any) -> Any:
        given = fitting.named(super().fit, (x, y, *args), kwargs)
        held_out = given["validation_split"] if given["validation_data"] is None else 0
        if held_out and y is not None:
            count = int(len(poses_in(x)) * (1 - held_out))  # As Keras splits them.
            self._adapt_once(poses_in(x)[: count or None], poses_in(y)[: count or None])
        else:
            self._adapt_once(x, y)
        return super().fit(**given | {"x": fitting.checked(self, x, y)})

    def train_on_batch(self, x: Any, y: Any = None, *args: Any, **kwargs: Any) -> Any:
        self._adapt_once(x, y)
        return super().train_on_batch(fitting.checked(self, x, y), y, *args, **kwargs)

    def compile(self, *args: Any, **kwargs: Any) -> None:
        # Keras decides on loss scaling by the model's own policy, which is float32.
        given = fitting.named(super().compile, args, kwargs)
        optimizer = keras.optimizers.get(given["optimizer"])
        in_float16 = any(x.compute_dtype == "float16" for x in saving.all_layers(self))
        is_scaled = isinstance(optimizer, keras.optimizers.LossScaleOptimizer)
        if optimizer and in_float16 and given["auto_scale_loss"] and not is_scaled:
            optimizer = keras.optimizers.LossScaleOptimizer(optimizer)
        super().compile(**given | {"optimizer": optimizer})

    def compile_from_config(self, config: dict[str, Any]) -> None:
        """Keras would not restore the optimiser of a model that overrides `compile`."""
        super().compile(**keras.saving.deserialize_keras_object(config))
        if self.optimizer:
            self.optimizer.build(self.trainable_variables)

    # Under PyTorch and JAX, Keras first tries the next two on the targets as they come.

    def compute_loss(
        self,
        x: Batch = None,
        y: Batch = None,
        y_pred: Tensor = None,
        sample_weight: Tensor = None,
        training: bool = True,
    ) -> Tensor:
        return super().compute_loss(x, self._truth(y), y_pred, sample_weight, training)

    def compute_metrics(
        self, x: Batch, y: Batch, y_pred: Tensor, sample_weight: Tensor = None
    ) -> dict[str, Tensor]:
        return super().compute_metrics(x, self._truth(y), y_pred, sample_weight)

    # Files.

    def get_config(self) -> dict[str, Any]:
        state: dict[str, Any] = {"precision": self._unsaved.precision}
        if (frozen := saving.frozen(self)) != self._unsaved.frozen_at_first:
            state["frozen"] = frozen
        header = {"name": self.name, "format_version": saving.FORMAT_VERSION}
        return header | {"layer_state": state} | self.options.model_dump(mode="json")

    @classmethod
    def from_config(cls, config: dict[str, Any], custom_objects: Any = None) -> Self:
        options = cls.Options.renamed(config, warn=False)
        if options.pop("format_version", 1) > saving.FORMAT_VERSION:
            raise InputError("This model was saved by a newer motion-zoo: upgrade.")
        state = options.pop("layer_state", {})
        with saving.precision_policy(state.get("precision")):
            model = cls(**options)
        if "frozen" in state:
            saving.freeze(model, state["frozen"])
        return model

    def save(self, filepath: Any, *args: Any, **kwargs: Any) -> Any:
        """Saves as Keras does, but refuses the old HDF5 format, which could not be loaded."""
        if str(filepath).lower().endswith((".h5", ".hdf5")):
            raise InputError(
                f"{filepath}: it could not be loaded again. Name a .keras file."
            )
        return super().save(filepath, *args, **kwargs)

    def export(
        self,
        filepath: str | os.PathLike[str],
        format: str = "tf_saved_model",
        verbose: bool | None = None,
        input_signature: Any = None,
        **kwargs: Any,
    ) -> None:
        """Writes a SavedModel, or an "onnx" or "litert" file, that maps past to future.

        Each format takes any batch size. If you pass a signature or a converter's
        arguments, Keras's own exporter does the work.
        """
        if format == "tf_saved_model" and input_signature is None:
            backend.write_saved_model(self, self._endpoints(), filepath)
        elif format in PORTABLE_FILES and input_signature is None and not kwargs:
            backend.write_portable(self, format, filepath)
        else:
            signature = input_signature or self._endpoints()["serve"][1]
            super().export(filepath, format, verbose, signature, **kwargs)

    # What few models need to change. The architecture page says which model uses each.

    @property
    def actions(self) -> Sequence[str]:
        """The names of the actions that the model takes as `{"poses", "action": index}`."""
        return ()

    @property
    def label_classes(self) -> int:
        """The number of per-frame label classes that it takes as `{"poses", "labels"}`."""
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
        """Whether one of its layers takes statistics from the data."""
        return any(getattr(layer, "needs_adapting", False) for layer in self.layers)

    @property
    def suits_xla(self) -> bool:
        """Whether its layers gain by a compiled training step, on the devices at hand."""
        return all(getattr(layer, "suits_xla", True) for layer in self.layers)

    @property
    def _splits_batch(self) -> bool:
        """Whether the runner may give each core a part of the batch. See `split_step`."""
        return False

    @property
    def variables_in_training(self) -> list[keras.Variable]:
        """The weights that a training step changes."""
        return self.trainable_variables

    def as_teacher(self) -> "Forecaster":
        """Returns the form of this model that teaches another one in distillation."""
        return self

    def _create_weights(self) -> None:
        """Builds the layers by running them once."""
        self._portable_outputs(ops.zeros([1, self.input_frames, *self.space.shape]))

    def _initialize(self) -> None:
        """Adjusts the first weights, once they exist."""

    def _adapt(self, windows: np.ndarray) -> None:
        """Takes statistics from poses `[window, past and future time, joint, channel]`."""
        self.codec.adapt(windows)

    def _encode(self, poses: Tensor, inputs: Batch) -> Tensor:
        """The network's values for some poses that belong to the batch `inputs`."""
        if self.space.representation == "quaternion":  # q and -q must not differ.
            poses = rot.make_continuous(poses)
        return self.codec.encode(poses)

    def _side_loss(self, past: Batch, future: Batch, training: bool) -> Tensor | float:
        """Trains the layers that a compiled loss on poses cannot reach."""
        return 0.0

    def _endpoints(self) -> dict[str, Endpoint]:
        """The SavedModel's functions, each with its arguments."""
        shape = (None, self.input_frames, *self.space.shape)
        return {"serve": (self.call, [backend.argument("past", shape)])}

    def _portable_outputs(self, past: Tensor) -> dict[str, Tensor]:
        """The outputs of its ONNX and LiteRT files, by name."""
        return {"future": self.call(past)}
