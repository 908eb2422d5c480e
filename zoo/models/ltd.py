"""Learning Trajectory Dependencies (Mao, Liu, Salzmann and Li, ICCV 2019)."""

from typing import Literal

import keras
import numpy as np
import tensorflow as tf

from zoo import losses
from zoo.layers import DCT, GraphConvolution, InverseDCT
from zoo.layers.dense import dense, silence
from zoo.layers.dropout import Dropout
from zoo.layers.graph import NodeBatchNorm
from zoo.layers.tensors import split_joints
from zoo.models.forecaster import Forecaster, Options
from zoo.models.registry import register
from zoo.settings import Count, Rate
from zoo_core.errors import InputError


class LTDOptions(Options):
    """
    Attributes:
        coefficients: DCT coefficients kept; by default all.
        width: Features per node. With `graph="none"`, per pose.
        blocks: Residual blocks of two layers.
        graph: The adjacency: "learned", the fixed "kinematic" tree, or "none" for a
            fully connected network.
        dct: Model frequencies. Otherwise, the frames themselves.
        padding: Repeat the last pose over the future before encoding.
        residual: Add the input to the output, and each block's input to its output.
        zero_start: Start with a silent network: zero velocity, unless ablated.
    """

    input_frames: Count = 10
    coefficients: Count | None = None
    width: Count = 256
    blocks: Count = 12
    dropout: Rate = 0.5
    graph: Literal["learned", "kinematic", "none"] = "learned"
    dct: bool = True
    padding: bool = True
    residual: bool = True
    zero_start: bool = False


class HiddenLayer(keras.layers.Layer):
    """A linear map, batch norm, tanh and dropout, on `[node, batch, feature]`."""

    def __init__(self, linear: keras.layers.Layer, dropout: float) -> None:
        super().__init__()
        self.linear = linear
        self.norm = NodeBatchNorm()
        self.dropout = Dropout(dropout)

    def call(self, features: tf.Tensor, training: bool = False) -> tf.Tensor:
        features = self.norm(self.linear(features), training=training)
        return self.dropout(tf.tanh(features), training=training)


@register("ltd")
class LTD(Forecaster):
    """A graph network on the DCT of each channel's trajectory."""

    Options = LTDOptions
    options: LTDOptions

    def _create_layers(self) -> None:
        options = self.options
        length = self.input_frames + self.output_frames
        self._features = (options.dct and options.coefficients) or length
        if self._features > length:
            raise InputError(f"coefficients is at most {length}, the window's length.")
        frames = length if options.padding else self.input_frames
        self.dct = DCT(min(self._features, frames))
        self.inverse_dct = InverseDCT(length)
        self.hidden = [
            HiddenLayer(self._linear(options.width), options.dropout)
            for _ in range(1 + 2 * options.blocks)
        ]
        channels_per_node = self.codec.width if options.graph == "none" else 1
        self.head = self._linear(self._features * channels_per_node)

    def _initialize(self) -> None:
        silence([self.head.kernel, self.head.bias] if self.options.zero_start else [])

    def _linear(self, units: int) -> keras.layers.Layer:
        if self.options.graph == "none":
            return dense(units, self.options.width**-0.5)
        fixed = (
            self._kinematic_adjacency() if self.options.graph == "kinematic" else None
        )
        return GraphConvolution(units, fixed, nodes_first=True)

    def _kinematic_adjacency(self) -> np.ndarray:
        """Links a joint's channels, and each with its like in the modelled parent.

        A node's own weight exceeds that of all its links, so the matrix has full rank.
        """
        skeleton, modelled = self.space.skeleton, set(self.codec.joints)
        links = np.eye(self.space.shape[0])
        for joint in range(len(skeleton)):
            above = [a for a in skeleton.ancestors(joint) if a in modelled][:1]
            links[joint, above] = links[above, joint] = 1
        joints, axes = np.divmod(self.codec.channels, self.space.shape[1])
        is_alike = (axes[:, None] == axes) | (joints[:, None] == joints)
        own = np.eye(len(joints))
        others = links[np.ix_(joints, joints)] * is_alike - own
        degree = np.maximum(others.sum(1), 1)
        return own + others / np.sqrt(np.outer(degree, degree)) / 2

    def _trajectories(self, past: tf.Tensor, training: bool) -> tf.Tensor:
        """The whole window, past and future: `[batch, time, width]`."""
        options = self.options
        if options.padding:
            past = tf.concat([past, tf.repeat(past[:, -1:], self.output_frames, 1)], 1)
        inputs = tf.transpose(past, [2, 0, 1])
        inputs = self.dct(inputs) if options.dct else inputs
        outputs = self._network(inputs, training)
        if options.residual:
            missing = self._features - inputs.shape[-1]
            outputs += tf.pad(inputs, [[0, 0], [0, 0], [0, missing]])
        outputs = self.inverse_dct(outputs) if options.dct else outputs
        return tf.transpose(outputs, [1, 2, 0])

    def _network(self, inputs: tf.Tensor, training: bool) -> tf.Tensor:
        """`[node, batch, feature]` in and out."""
        one_node = self.options.graph == "none"
        if one_node:
            inputs = tf.concat(tf.unstack(inputs), -1)[None]
        features = self.hidden[0](inputs, training=training)
        for first, second in zip(self.hidden[1::2], self.hidden[2::2], strict=True):
            block = second(first(features, training=training), training=training)
            features = features + block if self.options.residual else block
        outputs = tf.cast(self.head(features), tf.float32)
        if one_node:
            return tf.transpose(split_joints(outputs[0], self._features), [1, 0, 2])
        return outputs

    def _predict(self, past: tf.Tensor, frames: int, training: bool) -> tf.Tensor:
        return self._trajectories(past, training)[:, self.input_frames :]

    def _objective(
        self, past: tf.Tensor, future: tf.Tensor, training: bool
    ) -> tf.Tensor:
        truth = self.codec.physical(tf.concat([past, future], 1))
        prediction = self.codec.physical(self._trajectories(past, training))
        if self.space.is_rotational:
            return tf.reduce_mean(tf.reduce_sum(tf.abs(prediction - truth), -1))
        return tf.reduce_mean(
            losses.MPJPE().call(*map(self.codec.by_joint, (truth, prediction)))
        )
