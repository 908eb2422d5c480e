"""The position-velocity recurrent encoder-decoder (Wang et al., TIP 2021)."""

from typing import Literal

import tensorflow as tf

from zoo.layers import PositionEmbedding
from zoo.layers.dropout import Dropout
from zoo.layers.loops import State
from zoo.models.autoregressive import Loss
from zoo.models.forecaster import Joints
from zoo.models.recurrent import RecurrentForecaster, RecurrentOptions
from zoo.models.registry import register
from zoo.settings import Count, Rate


class PVREDOptions(RecurrentOptions):
    """
    Attributes:
        velocity: Feed each pose's difference from the one before.
        position: Feed an embedding of the frame number.
        position_width: Its width; by default that of the pose.
        dropout: Before the head.
        loss: "quaternion" is the quaternion transformation (QT); "huber" turns it off.
    """

    representation: Literal["axis_angle"] = "axis_angle"
    joints: Joints = "all"
    velocity: bool = True
    position: bool = True
    position_width: Count | None = None
    dropout: Rate = 0.2
    loss: Loss = "quaternion"


@register("pvred")
class PVRED(RecurrentForecaster):
    """A GRU that reads pose, velocity and time, trained on quaternions."""

    Options = PVREDOptions
    PYTORCH = True

    def _create_layers(self) -> None:
        super()._create_layers()
        self.embedding = PositionEmbedding(
            self.options.position_width or self.codec.width
        )
        self.dropout = Dropout(self.options.dropout)

    def _first_state(self, past: tf.Tensor) -> State:
        # Channels that stood still all through the past are held still.
        moving = tf.math.reduce_std(past, 1, keepdims=True) > 1e-4
        moving = tf.cast(moving | (self.input_frames == 1), tf.float32)
        return super()._first_state(past) | {"previous": past[:, :1], "moving": moving}

    def _features(
        self, poses: tf.Tensor, state: State, time: tf.Tensor, training: bool
    ) -> tf.Tensor:
        parts = [poses]
        if self.options.velocity:
            before = tf.concat([state["previous"], poses[:, :-1]], 1)
            parts.append((poses - before) / self.options.step_size)
            state["previous"] = poses[:, -1:]
        if self.options.position:
            code = self.embedding(time + tf.range(poses.shape[1]))
            parts.append(code * tf.ones_like(poses[..., :1]))
        return super()._features(tf.concat(parts, -1), state, time, training)

    def _next_poses(
        self, context: tf.Tensor, poses: tf.Tensor, state: State, training: bool
    ) -> tf.Tensor:
        return poses + state["moving"] * self._head(
            self.dropout(context, training=training)
        )
