"""Dropout that costs little under XLA."""

from typing import Any

import keras
import tensorflow as tf

from zoo.hardware import uses_gpu


class Dropout(keras.layers.Layer):
    """Dropout whose mask is a hash of each element's index and a random key.

    A few integer operations fuse with their neighbours under XLA. A GPU has no kernels
    for some of them, and a fast generator of its own, so there it uses that.
    """

    def __init__(self, rate: float, shared_axis: int | None = None) -> None:
        super().__init__()
        self.rate = rate
        self.shared_axis = shared_axis
        self.seeds = keras.random.SeedGenerator() if rate else None

    def call(self, inputs: tf.Tensor, training: bool = False) -> tf.Tensor:
        if not training or self.seeds is None:
            return inputs
        shape = tf.unstack(tf.shape(inputs))
        if self.shared_axis is not None:
            shape[self.shared_axis] = 1
        context = tf.distribute.get_replica_context()
        replica = context.replica_id_in_sync_group if context else 0
        mask = self._drawn_mask if uses_gpu() else self._hashed_mask
        keep = tf.cast(mask(shape, self.seeds.next(), replica), inputs.dtype)
        return inputs * (keep * (1 / (1 - self.rate)))

    def _drawn_mask(self, shape: Any, seeds: tf.Tensor, replica: Any) -> tf.Tensor:
        key = tf.cast(seeds, tf.int64) + tf.cast(replica, tf.int64) * [1 << 32, 0]
        return tf.random.stateless_uniform(shape, key) >= self.rate

    def _hashed_mask(self, shape: Any, seeds: tf.Tensor, replica: Any) -> tf.Tensor:
        seed, count = tf.unstack(tf.cast(seeds, tf.uint32), 2)
        key = _mix(_mix(_mix(seed) + count) + tf.cast(replica, tf.uint32))
        index = tf.cast(tf.range(tf.reduce_prod(shape)), tf.uint32)
        bits = tf.reshape(_mix(index * 0x9E3779B1 + key), shape)
        return bits >= int(self.rate * 2**32)


def _mix(bits: tf.Tensor) -> tf.Tensor:
    """Spreads every bit of a uint32 over the high bits, with MurmurHash3's factors."""
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35)):
        bits = (
            tf.bitwise.bitwise_xor(bits, tf.bitwise.right_shift(bits, shift)) * factor
        )
    return bits
