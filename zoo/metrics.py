"""The field's errors as Keras metrics, for `compile(metrics=...)`.

They take poses `[batch, time, joint, channel]`. They follow training on your own windows;
a score that compares with a paper's comes from `zoo.evaluate`.
"""

from typing import Any

import keras
from keras import ops

from zoo import losses
from zoo.backend import Tensor
from zoo.layers.tensors import join_joints
from zoo_core.errors import InputError
from zoo_core.geometry import rotations as rot

__all__ = ["MPJPE", "EulerError"]

# Under a package of their own, since a loss is called MPJPE too.
_serializable = keras.saving.register_keras_serializable("motion_zoo.metrics")


class _FrameError(keras.metrics.Mean):
    """The mean over windows of an error that each frame has."""

    _NAME: str

    def __init__(self, frame: int | None = None, **kwargs: Any) -> None:
        name = self._NAME if frame is None else f"{self._NAME}_{frame}"
        super().__init__(**{"name": name, **kwargs})
        self.frame = frame

    def _errors(self, truth: Tensor, prediction: Tensor) -> Tensor:
        """`[batch, time]`."""
        raise NotImplementedError

    def update_state(
        self, y_true: Tensor, y_pred: Tensor, sample_weight: Tensor | None = None
    ) -> None:
        errors = self._errors(
            ops.cast(y_true, self.dtype), ops.cast(y_pred, self.dtype)
        )
        if self.frame is not None:
            if not 1 <= self.frame <= errors.shape[1]:
                raise InputError(f"frame must be from 1 to {errors.shape[1]}.")
            errors = errors[:, self.frame - 1 : self.frame]
        super().update_state(ops.mean(errors, 1), sample_weight)

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"frame": self.frame}


@_serializable
class MPJPE(_FrameError):
    """The mean per-joint position error, in the poses' unit.

    Args:
        frame: The future frame to score, counted from 1: at 25 frames per second, 10 is
            400 ms. By default it is the mean over all frames.
    """

    _NAME = "mpjpe"

    def _errors(self, truth: Tensor, prediction: Tensor) -> Tensor:
        return losses.MPJPE().call(truth, prediction)


@_serializable
class EulerError(_FrameError):
    """One L2 norm over the z-y-x Euler angles of all joints but the root, in radians.

    As in the benchmarks, the differences are not wrapped. It takes axis-angle vectors,
    quaternions or matrices, and `frame` as `MPJPE` does.
    """

    _NAME = "euler_error"

    def _errors(self, truth: Tensor, prediction: Tensor) -> Tensor:
        difference = losses.euler_angles(prediction) - losses.euler_angles(truth)
        return rot.norm(join_joints(difference[:, :, 1:]))
