"""Tempo's layers. Trajectories here are `[joint, batch, xyz, time]`, in mm.

With joints first and time last, mixing over either is one plain matrix product.
"""

from collections.abc import Iterable

import keras
import numpy as np
import tensorflow as tf

from zoo.layers.dense import Dense
from zoo.layers.dropout import Dropout
from zoo.layers.tensors import join_joints, mix_nodes, project, split_joints
from zoo_core.errors import InputError
from zoo_core.geometry import Skeleton

_DENSE_LAGS, _SPARSE_LAGS, _VELOCITIES = 9, 10, 10


class MotionBasis(keras.layers.Layer):
    """Fixed linear maps over time, fitted to the data, into and out of the network."""

    def __init__(self, joints: int, past: int, future: int, components: int) -> None:
        super().__init__(dtype="float32")
        sparse = np.geomspace(min(_DENSE_LAGS, past - 1), past - 1, _SPARSE_LAGS + 1)
        lags = np.unique(np.r_[1 : min(_DENSE_LAGS, past), sparse.round()]).astype(int)
        frames = np.eye(past)
        self._displacements = frames[:, -1 - lags] - frames[:, -1:]
        self._velocities = np.diff(frames)[:, -_VELOCITIES:]
        width = len(lags) + self._velocities.shape[1]
        self.components = min(components, future)

        def statistic(name: str, start: str, *shape: int) -> keras.Variable:
            return self.add_weight(shape, start, trainable=False, name=name)

        self.mean = statistic("mean", "zeros", joints, 1, 3, 1)
        self.spread = statistic("spread", "ones", joints, 1, 3, 1)
        self.into = statistic("into", "zeros", past, width)
        self.out_of = statistic("out_of", "zeros", self.components, future)
        self.shortcut = self.add_weight(
            (width, self.components), "zeros", name="shortcut"
        )
        self.built = True

    def adapt(self, windows: Iterable[np.ndarray]) -> None:
        """Takes each joint's `[window, xyz, time]`: the past and then the future frames."""
        past = self.into.shape[0]
        means, spreads, moments, paces = [], [], [], []
        for joint in windows:  # One at a time, which keeps the copies small.
            joint = np.array(joint, float, order="C")
            means.append(joint.mean((0, 2), keepdims=True))
            spreads.append(joint.std((0, 2), keepdims=True))
            rows = (joint - joint[..., past - 1 : past]).reshape(-1, joint.shape[2])
            moments.append(rows.T @ rows / len(rows))
            paces.append(np.abs(rows[:, :past] @ self._velocities).mean())
        self.mean.assign(np.stack(means))
        self.spread.assign(np.stack(spreads) + 0.05 * np.mean(spreads) + 1e-6)

        moment, lags = np.mean(moments, 0), self._displacements
        axes, scales = _principal_axes(lags.T @ moment[:past, :past] @ lags)
        whitened = lags @ axes / (scales + 1e-4 * scales[0] + 1e-6)
        pace = np.mean(paces) + 1e-6
        self.into.assign(np.hstack([whitened, self._velocities / pace]))
        future = slice(past, past + self.out_of.shape[1])
        axes, scales = _principal_axes(moment[future, future])
        self.out_of.assign((axes * scales).T[: self.components])

    def encode(self, past: tf.Tensor, travels: bool) -> tuple[tf.Tensor, tf.Tensor]:
        """Each joint's features `[joint, batch, feature]`, and its motion for `decode`.

        If the first joint `travels`, each one's motion is also given as seen from there:
        a planted foot shows best in the world, and a swinging arm from the pelvis.
        """
        last = past[..., -1:]
        motion = project(past - last, self.into, exact=True)
        views = (
            tf.concat([motion, 2 * (motion - motion[:1])], -1) if travels else motion
        )
        # Arcsinh, written out since XLA's own is slow: it tames sudden moves.
        tamed = tf.sign(views) * tf.math.log(
            tf.abs(views) + tf.sqrt(tf.square(views) + 1)
        )
        features = join_joints(tf.concat([(last - self.mean) / self.spread, tamed], -1))
        # Sizes tell calm from lively in any direction, which signed features cannot.
        sizes = tf.math.log(tf.reduce_sum(tf.square(views), 2) + 0.01) / 2
        return tf.concat([features, sizes], -1), motion

    def coefficients(self, outputs: tf.Tensor, motion: tf.Tensor) -> tf.Tensor:
        """Those of `out_of`, from the network's outputs and a linear extrapolation."""
        own = split_joints(tf.cast(outputs, tf.float32), self.components)
        return own + project(motion, self.shortcut)

    def decode(self, outputs: tf.Tensor, motion: tf.Tensor) -> tf.Tensor:
        """The future displacements."""
        return project(self.coefficients(outputs, motion), self.out_of, exact=True)


def _principal_axes(moment: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A second moment's axes as columns, and the spread along each, largest first."""
    variances, axes = np.linalg.eigh(moment)
    return axes[:, ::-1], np.sqrt(np.maximum(variances[::-1], 0))


class JointBlock(keras.layers.Layer):
    """A gated layer on `[joint, batch, width]`. Gate and value each mix the joints first."""

    def __init__(self, dropout: float) -> None:
        super().__init__()
        self.dropout = Dropout(dropout, shared_axis=0)

    def build(self, input_shape: tuple[int, ...]) -> None:
        joints, _, width = input_shape
        self.gain = self.add_weight((joints, 1, width), "ones", name="gain")
        self.adjacencies = [
            self.add_weight((joints, joints), "zeros") for _ in range(2)
        ]
        self.kernels = [
            self.add_weight((width, 2 * width), "glorot_uniform") for _ in range(2)
        ]
        self.biases = [
            self.add_weight((joints, 1, 2 * width), "zeros") for _ in range(2)
        ]
        self.back = self.add_weight(
            (2 * width, width), keras.initializers.VarianceScaling(0.1), name="back"
        )

    def call(self, tokens: tf.Tensor, training: bool = False) -> tf.Tensor:
        inputs = normed(tokens) * self.gain
        itself = tf.eye(tokens.shape[0], dtype=inputs.dtype)
        gate, value = (
            project(mix_nodes(adjacency + itself, inputs), kernel) + bias
            for adjacency, kernel, bias in zip(
                self.adjacencies, self.kernels, self.biases, strict=True
            )
        )
        change = project(gate * tf.sigmoid(gate) * value, self.back)
        return tokens + self.dropout(change, training=training)


class BodyBlock(keras.layers.Layer):
    """A gated layer on all joints at once, which `[joint, batch, width]` pass through.

    Joints share a `JointBlock`'s weights. This one holds many more for its arithmetic.
    """

    _SHARE = 16  # The features that each joint gives, and gets back.

    def __init__(self, width: int) -> None:
        super().__init__()
        self.width = width

    def build(self, input_shape: tuple[int, ...]) -> None:
        joints, _, width = input_shape
        whole = joints * self._SHARE
        self.squeeze = self.add_weight((width, self._SHARE), "glorot_uniform")
        self.kernel = self.add_weight((whole, 2 * self.width), "glorot_uniform")
        self.bias = self.add_weight((2 * self.width,), "zeros")
        self.back = self.add_weight((self.width, whole), "glorot_uniform")
        self.widen = self.add_weight(
            (self._SHARE, width), keras.initializers.VarianceScaling(0.05)
        )

    def call(self, tokens: tf.Tensor) -> tf.Tensor:
        body = join_joints(tf.transpose(project(tokens, self.squeeze), [1, 0, 2]))
        gate, value = tf.split(project(normed(body), self.kernel) + self.bias, 2, -1)
        change = project(gate * tf.sigmoid(gate) * value, self.back)
        change = tf.transpose(split_joints(change, self._SHARE), [1, 0, 2])
        return tokens + project(change, self.widen)


class Spread(keras.layers.Layer):
    """From tokens to the logarithm of an expected error in mm, `[joint, batch, time]`."""

    _WIDTH = 48
    _FIRST_MM_PER_FRAME = 8.0

    def __init__(self, frames: int) -> None:
        super().__init__(dtype="float32")
        start = np.log(self._FIRST_MM_PER_FRAME * np.arange(1, frames + 1))
        self.hidden = Dense(self._WIDTH, "relu", dtype="float32")
        self.head = Dense(
            frames,
            kernel_initializer="zeros",
            bias_initializer=keras.initializers.Constant(start),
            dtype="float32",
        )

    def call(self, tokens: tf.Tensor) -> tf.Tensor:
        size = tf.math.log(tf.reduce_mean(tf.square(tokens), -1, keepdims=True) + 1e-6)
        return self.head(self.hidden(tf.concat([normed(tokens), size], -1)))


def normed(features: tf.Tensor) -> tf.Tensor:
    squares = tf.reduce_mean(tf.square(features), -1, keepdims=True)
    return features * tf.math.rsqrt(squares + 1e-6)


def trajectories_of(values: tf.Tensor) -> tf.Tensor:
    """`[batch, time, joint * 3]` as `[joint, batch, 3, time]`."""
    return tf.transpose(split_joints(values, 3), [2, 0, 3, 1])


def with_bones_of(
    skeleton: Skeleton, pose: tf.Tensor, trajectories: tf.Tensor
) -> tf.Tensor:
    """Keeps each bone's direction, and gives it the length that it has in `pose`."""

    def bones(points: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        vectors = points - tf.gather(points, np.maximum(skeleton.parents, 0))
        return vectors, tf.sqrt(
            tf.reduce_sum(tf.square(vectors), 2, keepdims=True) + 1e-6
        )

    vectors, lengths = bones(trajectories)
    return trajectories[:1] + mix_nodes(
        skeleton.chains, vectors * (bones(pose)[1] / lengths), exact=True
    )


class Frame:
    """Axes to forecast in; by default those of the data."""

    def enter(self, trajectories: tf.Tensor) -> tf.Tensor:
        return trajectories

    def leave(self, trajectories: tf.Tensor) -> tf.Tensor:
        return trajectories


class OwnFrame(Frame):
    """The axes in which a body stands at the origin and faces z in its last pose."""

    def __init__(self, skeleton: Skeleton, past: tf.Tensor) -> None:
        self._origin = past[:1, ..., -1:]
        across = mix_nodes(sides(skeleton)[None], past[..., -1:], exact=True)
        x, z = across[:, :, :1] + 1e-4, across[:, :, 2:]
        length = tf.sqrt(x * x + z * z)
        self._cos, self._sin = x / length, z / length

    def enter(self, trajectories: tf.Tensor) -> tf.Tensor:
        return self._turned(trajectories - self._origin, self._sin)

    def leave(self, trajectories: tf.Tensor) -> tf.Tensor:
        return self._turned(trajectories, -self._sin) + self._origin

    def _turned(self, trajectories: tf.Tensor, sin: tf.Tensor) -> tf.Tensor:
        x, y, z = tf.split(trajectories, 3, 2)
        return tf.concat([self._cos * x + sin * z, y, self._cos * z - sin * x], 2)


def sides(skeleton: Skeleton) -> np.ndarray:
    """`[joint]`: 1 for the left hip and shoulder, -1 for the right ones, and else 0.

    They are the first joints beside the spine in the rest pose, which must be symmetric.
    """
    x = (skeleton.chains[:, 1:] @ np.array(skeleton.offsets)[1:])[:, 0]
    aside = np.abs(x) > 0.05 * np.abs(x).max()
    signs = np.sign(x) * aside * (skeleton.chains @ aside == 1)
    if not signs.any() or signs.sum():
        raise InputError(
            f"root=world needs a rest pose that is symmetric in x; '{skeleton.name}' has none."
        )
    return signs.astype(np.float32)
