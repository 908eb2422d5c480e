"""Tempo's loss, on trajectories `[joint, batch, xyz, time]` in mm."""

from typing import Any

import numpy as np
from keras import ops

from zoo.backend import Tensor
from zoo.layers.tensors import constant
from zoo_core.retarget.feet import FEET

_LEAST_SPREAD_MM = 0.5  # Without a least error, still windows would draw it to zero.


def forecast_loss(
    options: Any, past: Tensor, truth: Tensor, forecast: Tensor
) -> Tensor:
    """The joints' distances, with the terms that the model's options ask for."""
    # Errors grow about linearly with time, so 1/t gives each frame an equal say.
    weights = np.arange(1.0, truth.shape[-1] + 1) ** -options.temporal_weighting
    loss = ops.mean(_lengths(forecast - truth) * constant(weights / weights.mean()))
    steps = _steps(past, forecast)
    true_steps = _steps(past, truth)
    if options.velocity:
        loss = loss + options.velocity * ops.mean(_lengths(steps - true_steps))
    if options.foot_sliding:
        sliding = _slowest_foot(steps) - _slowest_foot(true_steps)
        loss = loss + options.foot_sliding * ops.mean(ops.relu(sliding))
    return loss


def spread_loss(truth: Tensor, forecast: Tensor, log_spread: Tensor) -> Tensor:
    """This is least where the spread is the mean error."""
    errors = ops.stop_gradient(_lengths(forecast - truth)) + _LEAST_SPREAD_MM
    return ops.mean(errors * ops.exp(-log_spread) + log_spread)


def _lengths(trajectories: Tensor) -> Tensor:
    return ops.sqrt(ops.sum(ops.square(trajectories), 2) + 1e-4)


def _steps(past: Tensor, future: Tensor) -> Tensor:
    return future - ops.concatenate([past[..., -1:], future[..., :-1]], -1)


def _slowest_foot(steps: Tensor) -> Tensor:
    """`[batch]`: the least step among ankles and toes, averaged over the future."""
    return ops.mean(ops.min(_lengths(ops.take(steps, FEET, axis=0)), 0), -1)
