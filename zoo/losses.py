"""Losses on poses `[batch, time, joint, channel]`, with finite gradients at zero."""

import math
from collections.abc import Iterable
from typing import Any

import keras
from keras import ops

from zoo.backend import Tensor
from zoo.serialization import serializable
from zoo_core.errors import InputError, check_name
from zoo_core.geometry import rotations as rot

__all__ = ["MPJPE", "ConvergingLoss", "EulerLoss", "PerJointLoss", "QuaternionLoss"]


@serializable
class MPJPE(keras.losses.Loss):
    """The mean distance between true and predicted joints, in the poses' unit.

    This is LTD's equation 6 for whole poses. As in the authors' code, the distance is not
    squared. Our LTD model trains on `window_loss` in models/papers/ltd.py instead, which
    reads only the channels that the model predicts.
    """

    def call(self, y_true: Tensor, y_pred: Tensor) -> Tensor:
        return ops.mean(rot.norm(y_pred - y_true), -1)


@serializable
class PerJointLoss(keras.losses.Loss):
    """SPL's equation 6: each joint's distance, summed over joints and averaged over frames.

    Args:
        distance: "l2" is the Euclidean distance, which is not squared. "geodesic" is the
            angle between two rotations, and "euler" is the Euclidean distance between their
            Euler angles. These two take rotations of 3 (axis-angle), 4 (quaternion) or 9
            (matrix) channels.
    """

    def __init__(self, distance: str = "l2", **kwargs: Any) -> None:
        super().__init__(**kwargs)
        check_name("distance", distance, ("l2", "geodesic", "euler"))
        self.distance = distance

    def call(self, y_true: Tensor, y_pred: Tensor) -> Tensor:
        if self.distance == "euler":
            return ops.sum(rot.norm(_euler_difference(y_true, y_pred)), -1)
        if self.distance == "l2":
            return ops.sum(rot.norm(y_pred - y_true), -1)
        return ops.sum(
            rot.angle_between(_quaternions(y_pred), _quaternions(y_true)), -1
        )

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"distance": self.distance}


@serializable
class QuaternionLoss(keras.losses.Loss):
    """PVRED's equation 13: the mean absolute difference of quaternions.

    The signs of the quaternions are not aligned. Axis-angle poses go through the quaternion
    transformation first. Our PVRED model trains on `PVRED._distance` in
    models/papers/pvred.py instead, which reads only the channels that the model predicts.
    """

    def call(self, y_true: Tensor, y_pred: Tensor) -> Tensor:
        difference = _quaternions(y_pred) - _quaternions(y_true)
        return ops.mean(ops.abs(difference), (-2, -1))


@serializable
class EulerLoss(keras.losses.Loss):
    """QuaterNet's loss: the mean absolute difference of z-y-x Euler angles, wrapped."""

    def call(self, y_true: Tensor, y_pred: Tensor) -> Tensor:
        return ops.mean(ops.abs(_euler_difference(y_true, y_pred)), (-2, -1))


@serializable
class ConvergingLoss(keras.losses.Loss):
    """Skel-TNet's equation 1: `alpha * loss(teacher-forced) + beta * loss(free-running)`.

    The prediction holds both rollouts in that order, `[batch, 2, time, ...]`.

    Args:
        loss: Any Keras loss, or its name.
        alpha: The weight of the teacher-forced rollout.
        beta: The weight of the free-running one.
    """

    def __init__(
        self, loss: Any = "mse", alpha: float = 1.0, beta: float = 0.1, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.loss = keras.losses.get(loss)
        self.alpha = alpha
        self.beta = beta

    def call(self, y_true: Tensor, y_pred: Tensor) -> Tensor:
        if len(y_pred.shape) != len(y_true.shape) + 1 or y_pred.shape[1] != 2:
            raise InputError(
                "The converging loss takes two rollouts, [batch, 2, time, ...], not "
                f"{y_pred.shape}. For a model of the zoo, set feed='converging' instead."
            )
        # A loss object's `call` keeps the batch axis, which its `__call__` would reduce.
        unreduced = getattr(self.loss, "call", self.loss)
        forced, free = (
            unreduced(y_true, rollout) for rollout in ops.unstack(y_pred, 2, 1)
        )
        return self.alpha * forced + self.beta * free

    def get_config(self) -> dict[str, Any]:
        loss = keras.losses.serialize(self.loss)
        own = {"loss": loss, "alpha": self.alpha, "beta": self.beta}
        return super().get_config() | own


def half_sum_of_squares(weights: Iterable[keras.Variable]) -> Tensor:
    """The penalty whose gradient is the weights themselves, as in weight decay."""
    return sum(ops.sum(ops.square(weight)) for weight in weights) / 2


def euler_angles(rotations: Tensor) -> Tensor:
    """The z-y-x angles `[..., 3]` of axis-angle vectors, quaternions or matrices."""
    return rot.matrix_to_euler(rot.quaternion_to_matrix(_quaternions(rotations)), "zyx")


def _euler_difference(y_true: Tensor, y_pred: Tensor) -> Tensor:
    """Of z-y-x angles, wrapped to within a half turn."""
    difference = euler_angles(y_pred) - euler_angles(y_true)
    return difference - math.tau * ops.stop_gradient(ops.round(difference / math.tau))


def _quaternions(rotations: Tensor) -> Tensor:
    channels = rotations.shape[-1]
    check_name("number of channels for a rotation:", channels, (3, 4, 9))
    if channels == 9:
        return rot.matrix_to_quaternion(rot.from_rows(rotations))
    return rot.axis_angle_to_quaternion(rotations) if channels == 3 else rotations
