"""Dropout that costs little under XLA."""

import keras
import tensorflow as tf


class Dropout(keras.layers.Layer):
    """Dropout whose mask is a hash of each element's index and a random key.

    A few integer operations fuse with their neighbours under XLA.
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
        seed, count = tf.unstack(tf.cast(self.seeds.next(), tf.uint32), 2)
        context = tf.distribute.get_replica_context()
        replica = tf.cast(context.replica_id_in_sync_group if context else 0, tf.uint32)
        key = _mix(_mix(_mix(seed) + count) + replica)
        index = tf.cast(tf.range(tf.reduce_prod(shape)), tf.uint32)
        bits = tf.reshape(_mix(index * 0x9E3779B1 + key), shape)
        keep = tf.cast(bits >= int(self.rate * 2**32), inputs.dtype)
        return inputs * (keep * (1 / (1 - self.rate)))


def _mix(bits: tf.Tensor) -> tf.Tensor:
    """Spreads every bit of a uint32 over the high bits, with MurmurHash3's factors."""
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35)):
        bits = (
            tf.bitwise.bitwise_xor(bits, tf.bitwise.right_shift(bits, shift)) * factor
        )
    return bits
