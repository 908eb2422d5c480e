"""Sensor noise and occlusion of positions `[window, time, joint, 3]`, drawn at random."""

from collections.abc import Callable, Sequence

import numpy as np
import tensorflow as tf

# Gives uniform draws `[window, *shape]`, new ones at each call.
Draw = Callable[..., tf.Tensor]

_BUMP_GAP, _BUMP_WIDTH = 0.1, 0.07  # Seconds: tracking noise is a sum of such bumps.
_LONGEST_HIDING = 0.3  # Seconds.
_HIDDEN_SHARE = 0.3  # Of the joints, in a window that has hidden ones.


def jitter(shape: Sequence[int], largest: float, draw: Draw) -> tf.Tensor:
    """New in each frame. Half of the windows get none, and most others little."""
    size = largest * tf.maximum(2 * draw(1) - 1, 0) ** 2
    return tf.reshape(size * (2 * draw(np.prod(shape[1:])) - 1), [-1, *shape[1:]])


def tracking_noise(
    shape: Sequence[int], largest: float, frame_rate: float, draw: Draw
) -> tf.Tensor:
    _, frames, joints, _ = shape
    times = np.arange(frames) / frame_rate
    centres = np.arange(-2 * _BUMP_GAP, times[-1] + 3 * _BUMP_GAP, _BUMP_GAP)
    bumps = np.exp(-(((times[:, None] - centres) / _BUMP_WIDTH) ** 2) / 2)
    size = largest * tf.maximum(4 * draw(1, 1) - 3, 0) ** 2
    heights = size * (2 * draw(len(centres), 3 * joints) - 1)
    return tf.reshape(bumps.astype(np.float32) @ heights, [-1, frames, joints, 3])


def with_hidden_joints(
    past: tf.Tensor, chance: float, frame_rate: float, draw: Draw
) -> tf.Tensor:
    """A hidden joint rides along with the root, where it was last seen."""
    _, frames, joints, _ = past.shape
    last_seen = tf.floor(draw(1, joints, 1) * frames)
    back = last_seen + 1 + tf.floor(draw(1, joints, 1) * _LONGEST_HIDING * frame_rate)
    chosen = (draw(1, 1, 1) < chance) & (draw(1, joints, 1) < _HIDDEN_SHARE)

    @tf.function(jit_compile=True, autograph=False)
    def frozen(past: tf.Tensor) -> tf.Tensor:
        times, root = tf.range(float(frames))[:, None, None], past[:, :, :1]
        place = tf.reduce_sum(tf.where(times == last_seen, past - root, 0), 1, True)
        is_hidden = chosen & (times > last_seen) & (times < back)
        return tf.where(is_hidden, root + place, past)

    return frozen(past)


def started_late(past: tf.Tensor, chance: float, latest: int, draw: Draw) -> tf.Tensor:
    """Up to `latest` first frames are repeats of the one after them."""
    start = tf.where(draw(1) < chance, draw(1) * latest, 0)
    rows = tf.maximum(tf.range(past.shape[1]), tf.cast(start, tf.int32))
    return tf.gather(past, rows, batch_dims=1)
