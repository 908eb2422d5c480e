"""Where training runs: one device, all local GPUs, or several machines."""

import contextlib
import json
import os
from collections.abc import Iterator, Sequence

import numpy as np
import tensorflow as tf

from zoo.backend.tensorflow.devices import choose_device as choose_device
from zoo.backend.tensorflow.devices import uses_gpu
from zoo_core.errors import InputError

_LOST_WORKER = (
    tf.errors.UnavailableError,
    tf.errors.AbortedError,
    tf.errors.CancelledError,
    tf.errors.DeadlineExceededError,
)


class Cluster:
    """The devices and workers of one run.

    Attributes:
        strategy: The TensorFlow strategy.
        is_chief: Whether this worker is the one that writes.
    """

    def __init__(self, strategy: tf.distribute.Strategy | None = None) -> None:
        self.strategy = strategy or tf.distribute.get_strategy()
        resolver = self.strategy.cluster_resolver
        jobs = resolver.cluster_spec().as_dict() if resolver else {}
        self.workers = max(len(jobs.get("chief", [])) + len(jobs.get("worker", [])), 1)
        leader = "chief" if "chief" in jobs else "worker"
        task = (resolver.task_type, resolver.task_id) if jobs else (leader, 0)
        self.is_chief = task == (leader, 0)
        self._sum = tf.function(self._sum_over_replicas, autograph=False)

    @property
    def replicas(self) -> int:
        return self.strategy.num_replicas_in_sync

    def __str__(self) -> str:
        kind = "GPU" if uses_gpu() else "CPU"
        devices = (
            f"the {kind}" if self.replicas == 1 else f"{self.replicas} {kind} devices"
        )
        return devices + (f" of {self.workers} workers" if self.workers > 1 else "")

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """Turns the loss of another worker into an `InputError` that says what to do."""
        try:
            yield
        except _LOST_WORKER as error:
            if self.workers == 1:
                raise
            raise InputError(
                "Lost contact with another worker. Start all of them again: the run "
                "resumes from its last checkpoint."
            ) from error

    def total(self, values: Sequence[float]) -> np.ndarray:
        """Sums values over the workers, which must all call this together."""
        if self.workers == 1:
            return np.array(values, float)
        summed = self._sum(tf.constant(values, tf.float64)).numpy()
        return summed / (self.replicas / self.workers)

    def _sum_over_replicas(self, values: tf.Tensor) -> tf.Tensor:
        copies = self.strategy.run(tf.identity, (values,))
        return self.strategy.reduce("SUM", copies, axis=None)


def connect() -> Cluster:
    """Returns the cluster of all workers in TF_CONFIG, if that variable is set.

    Otherwise the cluster has all local GPUs, or one device if there are fewer than two.
    """
    if config := os.environ.get("TF_CONFIG"):
        try:
            task, jobs = (json.loads(config)[key] for key in ("task", "cluster"))
            jobs[task["type"]][task["index"]]
        except (ValueError, LookupError, TypeError):
            raise InputError(
                'TF_CONFIG must be JSON like {"cluster": {"worker": ["host:port", ...]}, '
                '"task": {"type": "worker", "index": 0}}, with the task in the cluster.'
            ) from None
        return Cluster(tf.distribute.MultiWorkerMirroredStrategy())
    devices = tf.config.list_logical_devices("GPU" if uses_gpu() else "CPU")
    return Cluster(
        tf.distribute.MirroredStrategy(devices) if len(devices) > 1 else None
    )
