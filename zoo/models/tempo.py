"""Tempo, this package's own forecaster."""

from typing import Annotated

import keras
import numpy as np
import pydantic
import tensorflow as tf

from zoo.layers.dense import Dense
from zoo.layers.tempo import (
    BodyBlock,
    Frame,
    JointBlock,
    MotionBasis,
    OwnFrame,
    Spread,
    trajectories_of,
    with_bones_of,
)
from zoo.layers.tensors import join_joints, mix_nodes
from zoo.models import serving
from zoo.models.fitting import Batch
from zoo.models.forecaster import Forecaster
from zoo.models.registry import register
from zoo.models.trajectories import TrajectoryModel, TrajectoryOptions
from zoo.settings import Amount, Count, Natural, Rate
from zoo_core.errors import InputError
from zoo_core.retarget.feet import FEET

_LEAST_SPREAD_MM = 0.5  # Without a least error, still windows would draw it to zero.


class TempoOptions(TrajectoryOptions):
    """
    Attributes:
        width, blocks: Features per joint, and the number of blocks.
        components: The principal components of future displacement that it predicts.
        haste: The loss weighs future frame t by 1 / t^haste.
        symmetric: Average each forecast with that of the mirror image. It takes a
            skeleton that can be mirrored, and training with `mirror`.
        body_width: If above 0, a layer this wide reads the whole body before each block.
        velocity: The weight of a loss on each frame's step. It keeps the far future smooth,
            which has little weight otherwise.
        planting: The weight of a loss on foot sliding, for the common body. What sliding
            remains is then also removed on a file's rig.
        stillness: A past that stirs less than about this many mm gives a still future.
        spread: Also predict each joint's error, which gives the prediction radius.
    """

    input_frames: Annotated[int, pydantic.Field(ge=2)] = 50
    width: Count = 64
    blocks: Count = 10
    dropout: Rate = 0.1
    components: Count = 12
    haste: Amount = 1.0
    symmetric: bool = False
    body_width: Natural = 0
    velocity: Amount = 0.0
    planting: Amount = 0.0
    stillness: Amount = 0.0
    spread: bool = False


@register("tempo")
class Tempo(TrajectoryModel):
    """One token per joint, all future frames at once, and bones that keep their length."""

    Options = TempoOptions

    def _create_layers(self) -> None:
        options, skeleton = self.options, self.space.skeleton
        try:
            self._mirror_order = (
                np.array(skeleton.mirror_order) if options.symmetric else None
            )
        except ValueError as error:
            raise InputError(f"{error} Set symmetric=false.") from error
        super()._create_layers()
        count = len(self._moving)
        self.basis = MotionBasis(
            count, self.input_frames, self.output_frames, options.components
        )
        self.embedding = Dense(options.width)
        self.identities = self.add_weight(
            (count, 1, options.width),
            keras.initializers.RandomNormal(0, 0.1),
            name="identities",
        )
        self.blocks = [JointBlock(options.dropout) for _ in range(options.blocks)]
        self.head = Dense(3 * self.basis.components, kernel_initializer="zeros")
        # Newer layers come last, since a checkpoint finds its weights by their order.
        if options.body_width:
            self.bodies = [BodyBlock(options.body_width) for _ in self.blocks]
        if options.spread:
            self.spreads = Spread(self.output_frames)

    @property
    def has_spread(self) -> bool:
        return self.options.spread

    def as_teacher(self) -> Forecaster:
        """Without `symmetric`, at half the cost: distillation sees mirrored windows anyway."""
        plain = self.from_config(self.get_config() | {"symmetric": False})
        plain.set_weights(self.get_weights())
        return plain

    def _adapt(self, windows: np.ndarray) -> None:
        trajectories = windows.transpose(2, 0, 3, 1)
        frame = self._frame(trajectories[..., : self.input_frames])
        entered = np.asarray(frame.enter(trajectories))
        self.basis.adapt([entered[joint] for joint in self._moving])

    def with_spread(self, past: Batch) -> dict[str, tf.Tensor]:
        """The "future", and its "spread": each joint's expected error in mm.

        That is `[batch, time, joint]`, as learned on the training data.
        """
        if not self.options.spread:
            raise InputError("This model was made without spread.")
        poses = self._past(past)
        future, tokens = self._forecast(self._encode(poses, past), False)
        logs = self._log_spread(tokens)
        if self.options.symmetric:
            own, image = tf.split(logs, 2, 1)
            logs = (own + tf.gather(image, self._mirror_order)) / 2
        spread = tf.exp(tf.transpose(logs, [1, 2, 0]))
        return {"future": self.codec.decode(future, poses), "spread": spread}

    def _portable_outputs(self, past: tf.Tensor) -> dict[str, tf.Tensor]:
        if self.options.spread:
            return self.with_spread(past)
        return super()._portable_outputs(past)

    def _endpoints(self) -> dict[str, serving.Endpoint]:
        endpoints = super()._endpoints()
        if self.options.spread:
            endpoints["serve_spread"] = (self.with_spread, endpoints["serve"][1])
        return endpoints

    def _predict(self, past: tf.Tensor, frames: int, training: bool) -> tf.Tensor:
        return self._forecast(past, training)[0]

    def _forecast(
        self, values: tf.Tensor, training: bool
    ) -> tuple[tf.Tensor, tf.Tensor]:
        """The future's values, and the last tokens; those of the mirror image follow."""
        past = trajectories_of(values)
        frame = self._frame(past)
        past = frame.enter(past)
        if self.options.symmetric and not training:
            # One batch of both, since that takes half as many operations as two.
            both = tf.concat([past, self._mirrored(past, past)], 1)
            both, tokens = self._continue(both, False)
            future, image = tf.split(both, 2, 1)
            future = (future + self._mirrored(image, past)) / 2
            future = with_bones_of(self.space.skeleton, past[..., -1:], future)
        else:
            future, tokens = self._continue(past, training)
        return join_joints(tf.transpose(frame.leave(future), [1, 3, 0, 2])), tokens

    def _objective(
        self, past: tf.Tensor, future: tf.Tensor, training: bool
    ) -> tf.Tensor:
        options, past = self.options, trajectories_of(past)
        frame = self._frame(past)
        past = frame.enter(past)
        truth = frame.enter(trajectories_of(future))
        forecast, tokens = self._continue(past, training)
        distances = _lengths(forecast - truth)
        # Errors grow about linearly with time, so 1/t gives each frame an equal say.
        weights = (
            np.arange(1, self.output_frames + 1, dtype=np.float32) ** -options.haste
        )
        loss = tf.reduce_mean(distances * (weights / weights.mean()))
        steps, true_steps = _steps(past, forecast), _steps(past, truth)
        if options.velocity:
            loss += options.velocity * tf.reduce_mean(_lengths(steps - true_steps))
        if options.planting:
            sliding = _slowest_foot(steps) - _slowest_foot(true_steps)
            loss += options.planting * tf.reduce_mean(tf.nn.relu(sliding))
        if options.spread:
            # This is least where the spread is the mean error. It teaches no other layer.
            logs = self._log_spread(tf.stop_gradient(tokens))
            errors = tf.stop_gradient(distances) + _LEAST_SPREAD_MM
            loss += tf.reduce_mean(errors * tf.exp(-logs) + logs)
        return loss

    def _side_loss(
        self, past: Batch, future: Batch, training: bool
    ) -> tf.Tensor | float:
        if self.options.spread:
            raise InputError(
                "The spread is learned from Tempo's own loss: compile without one."
            )
        return 0.0

    def _log_spread(self, tokens: tf.Tensor) -> tf.Tensor:
        """`[joint, batch, time]`."""
        return mix_nodes(self._followers, self.spreads(tokens))

    def _frame(self, past: tf.Tensor) -> Frame:
        """In the world, neither place nor heading may matter."""
        in_world = self.space.root == "world"
        return OwnFrame(self.space.skeleton, past) if in_world else Frame()

    def _continue(self, past: tf.Tensor, training: bool) -> tuple[tf.Tensor, tf.Tensor]:
        """The future trajectories, and the last tokens."""
        features, motion = self.basis.encode(
            tf.gather(past, self._moving), self.space.root == "world"
        )
        tokens = self.embedding(features)
        tokens += tf.cast(self.identities, tokens.dtype)
        for number, block in enumerate(self.blocks):
            if self.options.body_width:
                tokens = self.bodies[number](tokens)
            tokens = block(tokens, training=training)
        moves = mix_nodes(
            self._followers, self.basis.decode(self.head(tokens), motion), exact=True
        )
        last = past[..., -1:]
        if stillness := self.options.stillness:
            stir = tf.reduce_mean(tf.square(past - last), [0, 2, 3], keepdims=True)
            moves *= stir / (stir + stillness**2)
        return with_bones_of(self.space.skeleton, last, last + moves), tokens

    def _mirrored(self, trajectories: tf.Tensor, past: tf.Tensor) -> tf.Tensor:
        """On the same bones, since left and right ones are seldom quite as long."""
        image = tf.gather(trajectories, self._mirror_order) * [[-1.0], [1.0], [1.0]]
        return with_bones_of(self.space.skeleton, past[..., -1:], image)


def _lengths(trajectories: tf.Tensor) -> tf.Tensor:
    return tf.sqrt(tf.reduce_sum(tf.square(trajectories), 2) + 1e-4)


def _steps(past: tf.Tensor, future: tf.Tensor) -> tf.Tensor:
    return future - tf.concat([past[..., -1:], future[..., :-1]], -1)


def _slowest_foot(steps: tf.Tensor) -> tf.Tensor:
    """`[batch]`: the least step among ankles and toes, averaged over the future."""
    return tf.reduce_mean(tf.reduce_min(_lengths(tf.gather(steps, FEET)), 0), -1)
