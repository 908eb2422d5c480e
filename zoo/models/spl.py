"""The three base models of Structured Prediction Helps 3D Human Motion Modelling.

(Aksan, Kaufmann and Hilliges, ICCV 2019.) Each takes `head="spl"`.
"""

from collections.abc import Sequence
from typing import Literal

import keras
import tensorflow as tf

from zoo.layers.dense import Dense
from zoo.layers.loops import State
from zoo.layers.tensors import join_joints, one_hot, split_joints
from zoo.models import serving
from zoo.models.autoregressive import Feed, Loss
from zoo.models.forecaster import Batch, Joints, Normalization, Representation
from zoo.models.recurrent import RecurrentForecaster, RecurrentOptions
from zoo.models.registry import register
from zoo.settings import Amount, Count, Rate
from zoo_core.geometry import rotations as rot


class RNNOptions(RecurrentOptions):
    """`input_units` is the width of the ReLU layer before the cell."""

    representation: Representation = "matrix"
    normalization: Normalization = "variance"
    cell: Literal["gru", "lstm"] = "lstm"
    input_dropout: Rate = 0.1
    input_units: Count = 256
    head_units: Count | None = 960
    feed: Feed = "truth"


@register("rnn")
class RNN(RecurrentForecaster):
    """SPL's own RNN, which learns from every next frame of a window."""

    Options = RNNOptions

    def _create_layers(self) -> None:
        super()._create_layers()
        self.input_layer = Dense(self.options.input_units, "relu")

    def _features(
        self, poses: tf.Tensor, state: State, time: tf.Tensor, training: bool
    ) -> tf.Tensor:
        return self.input_layer(super()._features(poses, state, time, training))

    def _objective(
        self, past: tf.Tensor, future: tf.Tensor, training: bool
    ) -> tf.Tensor:
        if self.options.feed != "truth":
            return super()._objective(past, future, training)
        window = tf.concat([past, future], 1)
        prediction, _ = self._advance(
            window[:, :-1], self._first_state(past), 0, training
        )
        return self._distance(window[:, 1:], prediction) + self._penalty()


class Seq2seqOptions(RecurrentOptions):
    """`actions` names the classes of a one-hot label that joins each pose."""

    normalization: Normalization = "std"
    output_frames: Count = 10
    actions: tuple[str, ...] = ()


@register("seq2seq")
class Seq2seq(RecurrentForecaster):
    """The residual sequence-to-sequence model of Martinez, Black and Romero (2017).

    With `actions`, it takes `{"poses", "action"}`. Given poses alone, it takes all
    actions as equally likely.
    """

    Options = Seq2seqOptions
    HEAD_LIMIT = 0.04

    @property
    def actions(self) -> Sequence[str]:
        return self.options.actions

    def _encode(self, poses: tf.Tensor, inputs: Batch) -> tf.Tensor:
        values, count = super()._encode(poses, inputs), len(self.actions)
        if not count:
            return values
        label = tf.fill([1, count], 1 / count)
        if isinstance(inputs, dict) and "action" in inputs:
            label = one_hot(
                inputs["action"], count, "Actions, as indices into model.actions,"
            )
        return tf.concat([values, label[:, None] * tf.ones_like(values[..., :1])], -1)

    def _endpoints(self) -> dict[str, serving.Endpoint]:
        endpoints = super()._endpoints()
        if self.actions:
            index = tf.TensorSpec([None], tf.int32, name="action")
            endpoints["serve_action"] = (
                lambda past, action: self.call({"poses": past, "action": action}),
                [*endpoints["serve"][1], index],
            )
        return endpoints


class QuaterNetOptions(RecurrentOptions):
    """`norm_penalty` weighs how far the head's raw quaternions are from unit length."""

    representation: Literal["quaternion"] = "quaternion"
    normalization: Literal["none"] = "none"
    joints: Joints = "all"
    output_frames: Count = 10
    units: Count = 1000
    layers: Count = 2
    feed: Feed = "scheduled"
    loss: Loss = "euler"
    norm_penalty: Amount = 0.01


@register("quaternet")
class QuaterNet(RecurrentForecaster):
    """QuaterNet (Pavllo, Grangier and Auli 2018): each step turns every joint."""

    Options = QuaterNetOptions
    PYTORCH = True

    def _create_layers(self) -> None:
        super()._create_layers()
        self.first_outputs = self.add_weight(
            (self.options.layers, self.options.units),
            keras.initializers.RandomNormal(stddev=0.01),
            name="first_outputs",
        )

    def _first_state(self, past: tf.Tensor) -> State:
        state = super()._first_state(past)
        for layer, parts in enumerate(state["cells"]):
            parts[0] += tf.cast(self.first_outputs[layer], parts[0].dtype)
        return state

    # The penalty needs each raw length, so lengths travel as extra channels of a frame.

    def _encode(self, poses: tf.Tensor, inputs: Batch) -> tf.Tensor:
        values = super()._encode(poses, inputs)
        return tf.concat([values, tf.ones_like(values[..., ::4])], -1)

    def _features(
        self, poses: tf.Tensor, state: State, time: tf.Tensor, training: bool
    ) -> tf.Tensor:
        return super()._features(poses[..., : self.codec.width], state, time, training)

    def _next_poses(
        self, context: tf.Tensor, poses: tf.Tensor, state: State, training: bool
    ) -> tf.Tensor:
        turns = split_joints(self._head(context), 4)
        if self.options.zero_start:
            # A frame's turn is tiny. At full scale, the first noisy updates are so much
            # worse than no turn that they switch the head's ReLUs off for good.
            turns = tf.constant([1.0, 0, 0, 0]) + turns / 20
        turned = rot.multiply(turns, split_joints(poses[..., : self.codec.width], 4))
        squared_lengths = tf.reduce_sum(tf.square(turns), -1)
        return tf.concat([join_joints(rot.normalize(turned)), squared_lengths], -1)

    def _distance(self, truth: tf.Tensor, prediction: tf.Tensor) -> tf.Tensor:
        width = self.codec.width
        penalty = tf.reduce_mean(tf.square(prediction[..., width:] - 1))
        distance = super()._distance(truth[..., :width], prediction[..., :width])
        return distance + self.options.norm_penalty * penalty
