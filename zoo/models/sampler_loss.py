"""Proper scoring rules, which only samples with the truth's own spread minimise.

So a sample that freezes is punished, and so is one that shakes. Positions here are
`[moving joint, 3, time, sample, batch]`, in mm.
"""

from collections.abc import Callable
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from zoo.layers.tensors import mix_nodes
from zoo_core.retarget.feet import FEET

_NEARLY_PROPER = 0.98  # A slight bias towards the truth keeps training stable.


class SamplerLoss:
    """The energy score of two samples, on positions, velocities and their sizes.

    Args:
        options: The model's.
        weights: How much each moving joint counts.
    """

    def __init__(self, options: Any, weights: np.ndarray) -> None:
        self._options = options
        self._shares = (weights / weights.sum())[None]
        # One norm over a pose is this many times a joint's distance.
        self._scale = float(np.sqrt(weights.sum()))

    def frames(self, seeds: keras.random.SeedGenerator) -> tf.Tensor:
        """Some frames with the two after each: the first, the last, and random ones.

        On fixed frames, samples would shake between them.
        """
        inner = self._options.loss_frames - 2
        last = self._options.output_frames - 3
        draws = keras.random.uniform([inner], seed=seeds)
        shares = tf.concat([[0.0], (tf.range(float(inner)) + draws) / inner, [1.0]], 0)
        starts = tf.cast(tf.round(shares * last), tf.int32)
        return tf.concat([starts, starts + 1, starts + 2], 0)

    def __call__(self, samples: tf.Tensor, truth: tf.Tensor) -> tf.Tensor:
        """`[batch]`, for two samples at `frames`.

        With modes, two more follow: of the mode that is nearest throughout, and at the
        end. Poses are then learned by these alone, which are drawn towards the truth.
        """
        options = self._options
        rate = options.frame_rate
        before, middle, now = tf.split(
            tf.concat([samples[:, :, :, :2], truth], 3), 3, 2
        )
        velocity = (now - middle) * rate
        acceleration = (now - 2 * middle + before) * rate**2
        loss = 0.0
        if options.root == "world":
            loss += _score(now, self._joint_distance)
            loss += options.velocity * _score(velocity, self._joint_distance)
            if options.planting:
                sliding = tf.reduce_min(_lengths(tf.gather(velocity, FEET)), 0)
                height = tf.reduce_min(tf.gather(now[:, 1], FEET), 0)
                loss += options.planting * _score(sliding, tf.abs) + _score(
                    height, tf.abs
                )
            now, velocity, acceleration = (
                values - values[:1] for values in (now, velocity, acceleration)
            )
        if options.modes > 1:
            misses = self._pose_distance(
                tf.split(samples[:, :, :, 2:] - truth, 3, 2)[-1]
            )
            loss += tf.reduce_mean(misses[:, 0], 0) + options.final * misses[-1, 1]
        else:
            loss += _score(now, self._pose_distance)
        loss += options.velocity * _score(velocity, self._joint_distance)
        loss += options.speeds * _score(_lengths(velocity), self._difference)
        loss += options.accelerations * _score(_lengths(acceleration), self._difference)
        return self._scale * loss

    def _over_joints(self, values: tf.Tensor) -> tf.Tensor:
        return mix_nodes(self._shares, values)[0]

    def _joint_distance(self, differences: tf.Tensor) -> tf.Tensor:
        return self._over_joints(_lengths(differences))

    def _pose_distance(self, differences: tf.Tensor) -> tf.Tensor:
        return tf.sqrt(self._over_joints(_squares(differences)))

    def _difference(self, differences: tf.Tensor) -> tf.Tensor:
        return self._over_joints(tf.abs(differences))


def _score(values: tf.Tensor, distance: Callable[[tf.Tensor], tf.Tensor]) -> tf.Tensor:
    """`[batch]`: the energy score, for `[..., time, two samples and the truth, batch]`."""
    one, other, truth = values[..., :1, :], values[..., 1:2, :], values[..., 2:, :]
    errors = distance(one - truth) + distance(other - truth)
    return tf.reduce_mean(errors - _NEARLY_PROPER * distance(one - other), [0, 1]) / 2


def _squares(vectors: tf.Tensor) -> tf.Tensor:
    x, y, z = tf.unstack(vectors, axis=1)
    return x * x + y * y + z * z + 0.01


def _lengths(vectors: tf.Tensor) -> tf.Tensor:
    return tf.sqrt(_squares(vectors))
