"""Proper scoring rules, which only samples with the truth's own spread minimise.

So a sample that freezes is punished, and so is one that shakes. Positions here are
`[moving joint, 3, time, sample, batch]`, in mm.
"""

from collections.abc import Callable
from typing import Any

import keras
import numpy as np
from keras import ops

from zoo.backend import Tensor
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

    def frames(self, seeds: keras.random.SeedGenerator) -> Tensor:
        """Some frames with the two after each: the first, the last, and random ones.

        On fixed frames, samples would shake between them.
        """
        inner = self._options.loss_frames - 2
        last = self._options.output_frames - 3
        draws = keras.random.uniform([inner], seed=seeds)
        shares = ops.concatenate(
            [
                ops.zeros([1]),
                (ops.arange(inner, dtype="float32") + draws) / inner,
                ops.ones([1]),
            ]
        )
        starts = ops.cast(ops.round(shares * last), "int32")
        return ops.concatenate([starts, starts + 1, starts + 2], 0)

    def __call__(self, samples: Tensor, truth: Tensor) -> Tensor:
        """`[batch]`, for two samples at `frames`.

        With modes, two more follow: of the mode that is nearest throughout, and at the
        end. Poses are then learned by these alone, which are drawn towards the truth.
        """
        options = self._options
        rate = options.frame_rate
        before, middle, now = ops.split(
            ops.concatenate([samples[:, :, :, :2], truth], 3), 3, 2
        )
        velocity = (now - middle) * rate
        acceleration = (now - 2 * middle + before) * rate**2
        terms = []
        if options.root == "world":
            terms.append(_score(now, self._joint_distance))
            terms.append(options.velocity * _score(velocity, self._joint_distance))
            if options.foot_sliding:
                sliding = ops.min(_lengths(ops.take(velocity, FEET, axis=0)), 0)
                height = ops.min(ops.take(now[:, 1], FEET, axis=0), 0)
                terms.append(options.foot_sliding * _score(sliding, ops.abs))
                terms.append(_score(height, ops.abs))
            now, velocity, acceleration = (
                values - values[:1] for values in (now, velocity, acceleration)
            )
        if options.modes > 1:
            misses = self._pose_distance(
                ops.split(samples[:, :, :, 2:] - truth, 3, 2)[-1]
            )
            terms.append(ops.mean(misses[:, 0], 0) + options.final * misses[-1, 1])
        else:
            terms.append(_score(now, self._pose_distance))
        terms.append(options.velocity * _score(velocity, self._joint_distance))
        terms.append(options.speeds * _score(_lengths(velocity), self._difference))
        terms.append(
            options.accelerations * _score(_lengths(acceleration), self._difference)
        )
        return self._scale * sum(terms)

    def _over_joints(self, values: Tensor) -> Tensor:
        return mix_nodes(self._shares, values)[0]

    def _joint_distance(self, differences: Tensor) -> Tensor:
        return self._over_joints(_lengths(differences))

    def _pose_distance(self, differences: Tensor) -> Tensor:
        return ops.sqrt(self._over_joints(_squares(differences)))

    def _difference(self, differences: Tensor) -> Tensor:
        return self._over_joints(ops.abs(differences))


def _score(values: Tensor, distance: Callable[[Tensor], Tensor]) -> Tensor:
    """`[batch]`: the energy score, for `[..., time, two samples and the truth, batch]`."""
    one, other, truth = values[..., :1, :], values[..., 1:2, :], values[..., 2:, :]
    errors = distance(one - truth) + distance(other - truth)
    return ops.mean(errors - _NEARLY_PROPER * distance(one - other), (0, 1)) / 2


def _squares(vectors: Tensor) -> Tensor:
    x, y, z = ops.unstack(vectors, axis=1)
    return x * x + y * y + z * z + 0.01


def _lengths(vectors: Tensor) -> Tensor:
    return ops.sqrt(_squares(vectors))
