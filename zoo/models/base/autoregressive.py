"""Models that predict one frame at a time, and the ways of training them."""

from typing import Any, Literal

import keras
from keras import ops

from zoo import losses
from zoo.backend import State, Step, Tensor
from zoo.layers import rollout
from zoo.models.base.forecaster import Forecaster
from zoo.models.base.options import Options, Representation
from zoo.settings import Amount, Count
from zoo_core.errors import InputError
from zoo_core.geometry import rotations as rot

Feed = Literal["truth", "forecast", "scheduled", "converging"]
Loss = Literal[
    "mse",
    "huber",
    "per_joint",
    "mpjpe",
    "geodesic",
    "quaternion",
    "euler",
    "per_joint_euler",
]

# These compare true rotations, so the normalisation is undone for them.
_ROTATION_LOSSES: dict[str, keras.losses.Loss] = {
    "geodesic": losses.PerJointLoss("geodesic"),
    "quaternion": losses.QuaternionLoss(),
    "euler": losses.EulerLoss(),
    "per_joint_euler": losses.PerJointLoss("euler"),
}
_JOINT_LOSSES: dict[str, keras.losses.Loss] = {
    "per_joint": losses.PerJointLoss(),
    "mpjpe": losses.MPJPE(),
}
_CHANNEL_LOSSES = {
    "mse": keras.losses.MeanSquaredError(),
    "huber": keras.losses.Huber(),
}


class AutoregressiveOptions(Options):
    """
    Attributes:
        feed: What each training step is given: the "truth" (teacher forcing), its own
            "forecast" (sampling), a "scheduled" mix, or both, under the "converging" loss.
        teacher_decay_steps: With "scheduled", the updates of a stage over which the
            chance of the truth falls by a factor of e.
        beta: With "converging", the weight of the free-running rollout.
        loss: How a rollout is compared with the truth. On rotations, "mpjpe" compares
            their forward kinematics, in metres.
        penalty: The factor on half the sum of squares of the penalised weights.
    """

    representation: Representation = "axis_angle"
    feed: Feed = "forecast"
    teacher_decay_steps: Count = 1200
    beta: Amount = 0.2
    loss: Loss = "mse"
    penalty: Amount = 0.0


class Autoregressive(Forecaster):
    """A model whose forecast is a `rollout`. A subclass writes `_start` and `_stepper`."""

    ANY_HORIZON = True

    def _create_layers(self) -> None:
        if self.options.loss in _ROTATION_LOSSES and not self.space.is_rotational:
            raise InputError(
                f"The {self.options.loss} loss needs rotations, not positions."
            )
        self.seeds = keras.random.SeedGenerator()

    def _start(self, past: Tensor, training: bool) -> State:
        """The state before the last frame of `past` is read."""
        raise NotImplementedError

    def _stepper(self, past: Tensor, frames: int, training: bool) -> Step:
        """The step of one rollout, from values `[batch, width]` to the next frame's."""
        raise NotImplementedError

    def _penalized_weights(self) -> list[keras.Variable]:
        return self.trainable_variables

    def _predict(self, past: Tensor, frames: int, training: bool) -> Tensor:
        return self._roll(past, self._start(past, training), frames, training)

    def _roll(
        self,
        past: Tensor,
        state: State,
        frames: int,
        training: bool,
        **guidance: Any,
    ) -> Tensor:
        step = self._stepper(past, frames, training)
        return rollout(step, past[:, -1], state, frames, **guidance)

    def _forced(
        self, past: Tensor, state: State, future: Tensor, training: bool
    ) -> Tensor:
        """The teacher-forced rollout."""
        return self._roll(past, state, self.output_frames, training, truth=future)

    def _objective(self, past: Tensor, future: Tensor, training: bool) -> Tensor:
        return self._rollout_loss(past, self._start(past, training), future, training)

    def _rollout_loss(
        self, past: Tensor, state: State, future: Tensor, training: bool
    ) -> Tensor:
        options = self.options
        frames = self.output_frames
        if options.feed == "truth":
            prediction = self._forced(past, state, future, training)
        elif options.feed == "scheduled" and training:
            updates = self.optimizer.iterations if self.compiled else 0
            chance = ops.exp(
                -ops.cast(updates, "float32") / options.teacher_decay_steps
            )
            mix = {"truth": future, "teacher_forcing": chance, "seed": self.seeds}
            prediction = self._roll(past, state, frames, training, **mix)
        else:
            prediction = self._roll(past, state, frames, training)
        if options.feed != "converging":
            return self._distance(future, prediction) + self._penalty()
        both = ops.stack([self._forced(past, state, future, training), prediction], 1)
        converging = losses.ConvergingLoss(self._distance, beta=options.beta)
        return converging.call(future, both) + self._penalty()

    def _distance(self, truth: Tensor, prediction: Tensor) -> Tensor:
        """The chosen loss between values `[batch, time, width]`."""
        name = self.options.loss
        codec = self.codec
        if name in _CHANNEL_LOSSES:
            return ops.mean(_CHANNEL_LOSSES[name].call(truth, prediction))
        poses = [values[..., : codec.width] for values in (truth, prediction)]
        if name in _ROTATION_LOSSES:
            poses = [codec.physical(values) for values in poses]
        is_posed = name == "mpjpe" and self.space.is_rotational
        loss = (_JOINT_LOSSES | _ROTATION_LOSSES)[name].call(
            *map(codec.joint_positions if is_posed else codec.by_joint, poses)
        )
        # Channels beyond the pose, such as an action label, count as one more joint.
        extra = (prediction - truth)[..., codec.width :]
        return ops.mean(loss + rot.norm(extra) if extra.shape[-1] else loss)

    def _penalty(self) -> Tensor | float:
        if not self.options.penalty:
            return 0.0
        return self.options.penalty * losses.half_sum_of_squares(
            self._penalized_weights()
        )
