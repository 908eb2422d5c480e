"""Running a model's own `train_step`, many times per call, on all replicas."""

import contextlib
from collections.abc import Mapping, Sequence

import joblib
import keras
import numpy as np
import tensorflow as tf

from zoo.backend.tensorflow.devices import uses_gpu
from zoo.models import Forecaster
from zoo.pipeline import Windows
from zoo.training.devices import Cluster
from zoo.training.distillation import taught_step
from zoo.training.split_step import part_count, split_step


class Stepper:
    """Updates a compiled model on batches `start`, `start + 1`, ...

    If the windows are not ready yet, pass None, and `feed` them later.

    Attributes:
        compiles: Whether XLA runs the step.
    """

    def __init__(
        self,
        model: Forecaster,
        cluster: Cluster,
        windows: Windows | None,
        batch_size: int,
        seed: int,
        start: int,
        xla: bool,
        teachers: Sequence[Forecaster] = (),
        mix: Mapping[str, float] | None = None,
    ) -> None:
        self._model, self._cluster, self._strategy = model, cluster, cluster.strategy
        self._batch_size, self._seed, self._start = batch_size, seed, start
        self._mix = mix
        self._step = taught_step(model, teachers)
        # Replicas meet inside the step to exchange gradients, which XLA cannot span.
        self.compiles = xla and model.suits_xla and cluster.replicas == 1
        splits = model._splits_batch and not (teachers or uses_gpu())
        parts = part_count(batch_size, joblib.cpu_count()) if splits else 1
        if self.compiles and parts > 1:
            self._step = split_step(model, parts)
        elif self.compiles:
            self._step = tf.function(self._step, jit_compile=True, autograph=False)
        self._run = tf.function(self._steps, autograph=False)
        if windows is not None:
            self.feed(windows)

    def feed(self, windows: Windows) -> None:
        """Takes all further batches from these windows."""
        size, cluster = self._batch_size, self._cluster

        def share(context: tf.distribute.InputContext) -> tf.data.Dataset:
            """This worker's part of each batch, split among its replicas."""
            shard = (context.input_pipeline_id, context.num_input_pipelines)
            batches = windows.batches(size, self._seed, self._start, shard, self._mix)
            per_replica = context.get_per_replica_batch_size(size)
            if cluster.replicas == cluster.workers:
                return batches
            return batches.rebatch(per_replica, drop_remainder=True)

        self._batches = iter(self._strategy.distribute_datasets_from_function(share))

    def rehearse(self) -> None:
        """Has XLA compile the step, which needs no data, and changes no variable.

        XLA compiles only what it runs, so this updates on zeros and then undoes that.
        """
        model = self._model
        # Actions and labels make batches of another form.
        if not self.compiles or model.actions or model.label_classes:
            return
        zeros = tuple(
            tf.zeros([self._batch_size, frames, *model.space.shape])
            for frames in (model.input_frames, model.target_frames)
        )
        variables = [*model.variables, *model.optimizer.variables]
        values = [variable.numpy() for variable in variables]
        try:
            # A true fault comes again at the first real step, and is reported there.
            with contextlib.suppress(Exception):
                batches = iter(tf.data.Dataset.from_tensors(zeros))
                self._run(batches, tf.constant(1))
        finally:
            assign(variables, values)

    def __call__(self, count: int) -> float:
        """Makes `count` updates, and returns their mean loss over all replicas."""
        self._model.reset_metrics()
        self._run(self._batches, tf.constant(count))
        return float(self._model.metrics[0].result())

    def _steps(
        self, batches: tf.distribute.DistributedIterator, count: tf.Tensor
    ) -> None:
        def step(done: tf.Tensor) -> list[tf.Tensor]:
            self._strategy.run(self._step, (next(batches),))
            return [done + 1]

        tf.while_loop(lambda done: done < count, step, [0], parallel_iterations=1)


def assign(variables: list[keras.Variable], values: list[np.ndarray] | None) -> None:
    """Gives each variable its value, if there are any."""
    if values is not None:
        for variable, value in zip(variables, values, strict=True):
            variable.assign(value)
