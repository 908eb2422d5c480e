"""Running a model's own `train_step`, many times per call, on all replicas."""

from collections.abc import Mapping, Sequence

import tensorflow as tf

from zoo.models import Forecaster
from zoo.pipeline import Windows
from zoo.training.devices import Cluster
from zoo.training.distillation import taught_step


class Stepper:
    """Updates a compiled model on batches `start`, `start + 1`, ..."""

    def __init__(
        self,
        model: Forecaster,
        cluster: Cluster,
        windows: Windows,
        batch_size: int,
        seed: int,
        start: int,
        xla: bool,
        teachers: Sequence[Forecaster] = (),
        mix: Mapping[str, float] | None = None,
    ) -> None:
        self._model, self._strategy = model, cluster.strategy

        def share(context: tf.distribute.InputContext) -> tf.data.Dataset:
            """This worker's part of each batch, split among its replicas."""
            shard = (context.input_pipeline_id, context.num_input_pipelines)
            batches = windows.batches(batch_size, seed, start, shard, mix)
            per_replica = context.get_per_replica_batch_size(batch_size)
            if cluster.replicas == cluster.workers:
                return batches
            return batches.rebatch(per_replica, drop_remainder=True)

        self._batches = iter(self._strategy.distribute_datasets_from_function(share))
        self._step = taught_step(model, teachers)
        # Replicas meet inside the step to exchange gradients, which XLA cannot span.
        if xla and model.suits_xla and cluster.replicas == 1:
            self._step = tf.function(self._step, jit_compile=True, autograph=False)
        self._run = tf.function(self._steps, autograph=False)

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
