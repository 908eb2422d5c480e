"""Losses on poses `[batch, time, joint, channel]`, with finite gradients at zero."""

import keras
import tensorflow as tf

from zoo.geometry import rotations as rot
from zoo.serialization import serializable

__all__ = ["MPJPE"]


@serializable
class MPJPE(keras.losses.Loss):
    """The mean distance between true and predicted joints, in the poses' unit."""

    def call(self, y_true: tf.Tensor, y_pred: tf.Tensor) -> tf.Tensor:
        return tf.reduce_mean(rot.norm(y_pred - y_true), -1)


def mean_distance(truth: tf.Tensor, prediction: tf.Tensor) -> tf.Tensor:
    return tf.reduce_mean(MPJPE().call(truth, prediction))
