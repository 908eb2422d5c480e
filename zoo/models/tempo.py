"""Tempo, this package's own forecaster."""

from typing import Annotated, Literal

import keras
import numpy as np
import pydantic
import tensorflow as tf

from zoo.errors import InputError
from zoo.layers.tempo import Frame, JointBlock, MotionBasis, OwnFrame, with_bones_of
from zoo.layers.tensors import join_joints, mix_nodes, split_joints
from zoo.models.forecaster import Forecaster, Options
from zoo.models.registry import register
from zoo.settings import Amount, Count, Rate


class TempoOptions(Options):
    """
    Attributes:
        width, blocks: Features per joint, and the number of blocks.
        components: The principal components of future displacement that it predicts.
        haste: The loss weighs future frame t by 1 / t^haste.
        symmetric: Average each forecast with that of the mirror image. It takes a
            skeleton that can be mirrored, and training with `mirror`.
    """

    representation: Literal["positions"] = "positions"
    joints: Literal["all"] = "all"
    normalization: Literal["none"] = "none"
    input_frames: Annotated[int, pydantic.Field(ge=2)] = 50
    width: Count = 64
    blocks: Count = 10
    dropout: Rate = 0.1
    components: Count = 12
    haste: Amount = 1.0
    symmetric: bool = False


@register("tempo")
class Tempo(Forecaster):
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
        sources = np.array(self.space.position_sources)
        self._moving = np.flatnonzero(sources == np.arange(len(skeleton)))
        self._followers = (sources[:, None] == self._moving).astype(np.float32)

        count = len(self._moving)
        self.basis = MotionBasis(
            count, self.input_frames, self.output_frames, options.components
        )
        self.embedding = keras.layers.Dense(options.width)
        self.identities = self.add_weight(
            (count, 1, options.width),
            keras.initializers.RandomNormal(0, 0.1),
            name="identities",
        )
        self.blocks = [JointBlock(options.dropout) for _ in range(options.blocks)]
        self.head = keras.layers.Dense(
            3 * self.basis.components, kernel_initializer="zeros"
        )

    @property
    def needs_adapting(self) -> bool:
        return True

    def as_teacher(self) -> Forecaster:
        """At half the cost: a pupil sees mirrored windows, and so learns the mean anyway."""
        plain = self.from_config(self.get_config() | {"symmetric": False})
        plain.set_weights(self.get_weights())
        return plain

    def _adapt(self, windows: np.ndarray) -> None:
        trajectories = tf.transpose(windows, [2, 0, 3, 1])
        frame = self._frame(trajectories[..., : self.input_frames])
        self.basis.adapt(frame.enter(trajectories).numpy()[self._moving])

    def _predict(self, past: tf.Tensor, frames: int, training: bool) -> tf.Tensor:
        frame = self._frame(past := _trajectories(past))
        past = frame.enter(past)
        if self.options.symmetric and not training:
            # One batch of both, since that takes half as many operations as two.
            both = self._continue(
                tf.concat([past, self._mirrored(past, past)], 1), False
            )
            future, image = tf.split(both, 2, 1)
            future = (future + self._mirrored(image, past)) / 2
            future = with_bones_of(self.space.skeleton, past[..., -1:], future)
        else:
            future = self._continue(past, training)
        return join_joints(tf.transpose(frame.leave(future), [1, 3, 0, 2]))

    def _objective(
        self, past: tf.Tensor, future: tf.Tensor, training: bool
    ) -> tf.Tensor:
        frame = self._frame(past := _trajectories(past))
        errors = self._continue(frame.enter(past), training) - frame.enter(
            _trajectories(future)
        )
        distances = tf.sqrt(tf.reduce_sum(tf.square(errors), 2) + 1e-4)
        # Errors grow about linearly with time, so 1/t gives each frame an equal say.
        weights = (
            np.arange(1, self.output_frames + 1, dtype=np.float32)
            ** -self.options.haste
        )
        return tf.reduce_mean(distances * (weights / weights.mean()))

    def _frame(self, past: tf.Tensor) -> Frame:
        """In the world, neither place nor heading may matter."""
        return (
            OwnFrame(self.space.skeleton, past)
            if self.space.root == "world"
            else Frame()
        )

    def _continue(self, past: tf.Tensor, training: bool) -> tf.Tensor:
        features, motion = self.basis.encode(
            tf.gather(past, self._moving), self.space.root == "world"
        )
        tokens = self.embedding(features)
        tokens += tf.cast(self.identities, tokens.dtype)
        for block in self.blocks:
            tokens = block(tokens, training=training)
        moves = mix_nodes(self._followers, self.basis.decode(self.head(tokens), motion))
        last = past[..., -1:]
        return with_bones_of(self.space.skeleton, last, last + moves)

    def _mirrored(self, trajectories: tf.Tensor, past: tf.Tensor) -> tf.Tensor:
        """On the same bones, since left and right ones are seldom quite as long."""
        image = tf.gather(trajectories, self._mirror_order) * [[-1.0], [1.0], [1.0]]
        return with_bones_of(self.space.skeleton, past[..., -1:], image)


def _trajectories(values: tf.Tensor) -> tf.Tensor:
    """`[batch, time, joint * 3]` as `[joint, batch, 3, time]`."""
    return tf.transpose(split_joints(values, 3), [2, 0, 3, 1])
