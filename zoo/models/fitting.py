"""How a forecaster trains, under `fit` and under the runner alike."""

import contextlib
import inspect
from collections.abc import Iterator
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from zoo_core.errors import InputError

# Poses, or a dict that has them under "poses". See `zoo.pipeline.Windows`.
Batch = Any

_ADAPT_WINDOWS = 4096


def poses_in(batch: Batch) -> Any:
    return batch["poses"] if isinstance(batch, dict) else batch


class Fitting(keras.Model):
    """The half of `Forecaster` that takes statistics from data, and makes updates."""

    def compile(self, *args: Any, **kwargs: Any) -> None:
        # Keras decides on loss scaling by the model's own policy, which is float32.
        given = _named(super().compile, args, kwargs)
        optimizer = keras.optimizers.get(given["optimizer"])
        in_float16 = any(x.compute_dtype == "float16" for x in self._flatten_layers())
        is_scaled = isinstance(optimizer, keras.optimizers.LossScaleOptimizer)
        if optimizer and in_float16 and given["auto_scale_loss"] and not is_scaled:
            optimizer = keras.optimizers.LossScaleOptimizer(optimizer)
        super().compile(**given | {"optimizer": optimizer})

    def compile_from_config(self, config: dict[str, Any]) -> None:
        """Keras would not restore the optimiser of a model that overrides `compile`."""
        super().compile(**keras.saving.deserialize_keras_object(config))
        if self.optimizer:
            self.optimizer.build(self.trainable_variables)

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
        given = _named(super().fit, (x, y, *args), kwargs)
        held_out = given["validation_split"] if given["validation_data"] is None else 0
        if held_out and y is not None:
            count = int(len(poses_in(x)) * (1 - held_out))  # As Keras splits them.
            self._adapt_once(poses_in(x)[: count or None], poses_in(y)[: count or None])
        else:
            self._adapt_once(x, y)
        return super().fit(**given)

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
            self.optimizer.apply(_replica_share(gradients, self.optimizer), variables)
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
            with self._as_one_call():
                loss = self.objective(past, future, training)
            loss += self._added_losses()
        tracker.update_state(loss, sample_weight=tf.shape(truth)[0])
        if others:
            return loss, self.compute_metrics(past, truth, prediction, weights)
        return loss, {tracker.name: tracker.result()}

    @contextlib.contextmanager
    def _as_one_call(self) -> Iterator[None]:
        """Collects the layers' `add_loss` afresh, as calling the model does."""
        self._get_call_context()
        try:
            yield
        finally:
            self._maybe_reset_call_context()

    def _added_losses(self) -> tf.Tensor | float:
        """Those of regularizers and of `add_loss`."""
        losses, graph = self.losses, tf.compat.v1.get_default_graph()
        if any(tf.is_symbolic_tensor(x) and x.graph is not graph for x in losses):
            raise InputError(
                "A layer adds a loss inside a loop over time, which no loss can leave. "
                "Regularize its weights, or add the term in the model's _objective."
            )
        return sum(tf.reduce_sum(tf.cast(loss, tf.float32)) for loss in losses)


def _named(function: Any, args: tuple[Any, ...], kwargs: Any) -> dict[str, Any]:
    """All arguments of a call by name, the defaults too."""
    bound = inspect.signature(function).bind(*args, **kwargs)
    bound.apply_defaults()
    return dict(bound.arguments)


def _replica_share(
    gradients: list[tf.Tensor], optimizer: keras.optimizers.Optimizer
) -> list[tf.Tensor]:
    """Gradients whose sum over the replicas is that of the global batch."""
    context = tf.distribute.get_replica_context()
    replicas = context.num_replicas_in_sync
    if replicas == 1:
        return gradients
    inner = getattr(optimizer, "inner_optimizer", optimizer)
    # Keras clips, and looks for overflow, in each replica's gradient before summing. So
    # all replicas are given the mean, already clipped, and come to the same decision.
    clips = inner.global_clipnorm or inner.clipnorm or inner.clipvalue
    if clips or inner is not optimizer:
        scale = optimizer.scale_loss(tf.ones([]))
        means = context.all_reduce("MEAN", gradients)
        unscaled = _clipped([mean / scale for mean in means], inner)
        gradients = [  # Clipping by value must not hide an overflow.
            tf.where(tf.math.is_finite(mean), clipped * scale, mean)
            for clipped, mean in zip(unscaled, means, strict=True)
        ]
    return [gradient / replicas for gradient in gradients]


def _clipped(
    gradients: list[tf.Tensor], optimizer: keras.optimizers.Optimizer
) -> list[tf.Tensor]:
    if limit := optimizer.global_clipnorm:
        return tf.clip_by_global_norm(gradients, limit)[0]
    if limit := optimizer.clipnorm:
        return [tf.clip_by_norm(gradient, limit) for gradient in gradients]
    if limit := optimizer.clipvalue:
        return [tf.clip_by_value(gradient, -limit, limit) for gradient in gradients]
    return gradients
