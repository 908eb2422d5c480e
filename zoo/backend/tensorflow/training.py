"""The training step, on one device or on several."""

from typing import Any

import keras
import tensorflow as tf

from zoo.backend import hashing
from zoo.backend.plain import Shape
from zoo.backend.tensorflow.devices import uses_gpu


def replicas() -> int:
    return tf.distribute.get_strategy().num_replicas_in_sync


def dropout_mask(
    shape: Shape, rate: float, seeds: keras.random.SeedGenerator
) -> tf.Tensor:
    """Each replica has its own. A GPU lacks kernels for the hash, but draws quickly."""
    context = tf.distribute.get_replica_context()
    replica = context.replica_id_in_sync_group if context else 0
    if not uses_gpu():
        return hashing.hashed_mask(list(shape), rate, seeds.next(), replica)
    key = tf.cast(seeds.next(), tf.int64) + tf.cast(replica, tf.int64) * [1 << 32, 0]
    return tf.random.stateless_uniform(shape, key) >= rate


def train_step(self: Any, data: Any) -> dict[str, tf.Tensor]:
    """One update. Under a distribution strategy, call it on every replica."""
    variables = self.variables_in_training
    with tf.GradientTape() as tape:
        loss, logs = self._loss_and_logs(data, training=True)
        scaled = self.optimizer.scale_loss(loss)
    if variables:
        gradients = tape.gradient(scaled, variables)
        if replicas() > 1:
            # An unused weight has no gradient, and an embedding has a sparse one.
            dense = [tf.convert_to_tensor(g) for g in gradients if g is not None]
            shares = iter(_replica_shares(dense, self.optimizer))
            gradients = [None if g is None else next(shares) for g in gradients]
        self.optimizer.apply(gradients, variables)
    return logs


def _replica_shares(
    gradients: list[tf.Tensor], optimizer: keras.optimizers.Optimizer
) -> list[tf.Tensor]:
    """Gradients whose sum over the replicas is that of the global batch."""
    inner = getattr(optimizer, "inner_optimizer", optimizer)
    # Keras clips, and looks for overflow, in each replica's gradient before summing. So
    # all replicas are given the mean, already clipped, and come to the same decision.
    clips = inner.global_clipnorm or inner.clipnorm or inner.clipvalue
    if clips or inner is not optimizer:
        scale = optimizer.scale_loss(tf.ones([]))
        means = tf.distribute.get_replica_context().all_reduce("MEAN", gradients)
        unscaled = _clipped([mean / scale for mean in means], inner)
        gradients = [  # Clipping by value must not hide an overflow.
            tf.where(tf.math.is_finite(mean), clipped * scale, mean)
            for clipped, mean in zip(unscaled, means, strict=True)
        ]
    return [gradient / replicas() for gradient in gradients]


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
