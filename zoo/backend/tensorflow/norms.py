"""Normalisation with faster gradients. That of `normalized_columns` sums by matrix products.

On a CPU, XLA's own sums down columns take longer than the rest of such a layer's step.
"""

from collections.abc import Callable
from typing import Any

import tensorflow as tf


def normalized_columns(
    values: tf.Tensor, gamma: tf.Tensor, beta: tf.Tensor, epsilon: float
) -> tf.Tensor:
    count = values.shape[0]

    def mean(matrix: tf.Tensor, weights: tf.Tensor) -> tf.Tensor:
        return (weights[None] / count) @ matrix

    def row_sums(matrix: tf.Tensor) -> tf.Tensor:
        return tf.linalg.matvec(matrix, tf.ones(tf.shape(matrix)[1:]))

    @tf.custom_gradient
    def normalized(
        values: tf.Tensor, gamma: tf.Tensor, beta: tf.Tensor
    ) -> tuple[tf.Tensor, Callable[..., Any]]:
        deviations = values - mean(values, tf.ones([count]))
        scale = tf.math.rsqrt(mean(tf.square(deviations), tf.ones([count])) + epsilon)
        standard = deviations * scale

        def gradient(upstream: tf.Tensor) -> tuple[tf.Tensor, ...]:
            along = upstream * standard
            centred = upstream * gamma[:, None] - mean(upstream, gamma)
            inward = scale * (centred - standard * mean(along, gamma))
            return inward, row_sums(along), row_sums(upstream)

        return standard * gamma[:, None] + beta[:, None], gradient

    return normalized(values, gamma, beta)


def moments(values: tf.Tensor, axis: int) -> tuple[tf.Tensor, tf.Tensor]:
    """XLA makes a faster gradient of TensorFlow's own."""
    return tf.nn.moments(values, [axis % len(values.shape)], keepdims=True)
