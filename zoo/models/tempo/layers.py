"""Tempo's layers. Trajectories here are `[joint, batch, xyz, time]`, in mm."""

from collections.abc import Iterable
from typing import Any

import keras
import numpy as np
from keras import ops

from zoo.backend import Tensor
from zoo.layers.dense import Dense
from zoo.layers.dropout import Dropout
from zoo.layers.tensors import join_joints, mix_nodes, project, split_joints

_DENSE_LAGS, _SPARSE_LAGS, _VELOCITIES = 9, 10, 10


class MotionBasis(keras.layers.Layer):
    """Fixed linear maps over time, fitted to the data, into and out of the network."""

    needs_adapting = True

    def __init__(self, joints: int, past: int, future: int, components: int) -> None:
        super().__init__(name="basis", dtype="float32")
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
        self.build((joints, None, 3, past))

    def build(self, input_shape: tuple[int | None, ...]) -> None:
        pass

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        """That of the motion which `encode` gives."""
        return (*input_shape[:-1], self.into.shape[1])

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

    def encode(self, past: Tensor, travels: bool) -> tuple[Tensor, Tensor]:
        """Each joint's features `[joint, batch, feature]`, and its motion for `decode`.

        If the first joint `travels`, each one's motion is also given as seen from there:
        a planted foot shows best in the world, and a swinging arm from the pelvis.
        """
        last = past[..., -1:]
        motion = project(past - last, self.into, exact=True)
        views = (
            ops.concatenate([motion, 2 * (motion - motion[:1])], -1)
            if travels
            else motion
        )
        # Arcsinh, written out since XLA's own is slow: it tames sudden moves.
        tamed = ops.sign(views) * ops.log(
            ops.abs(views) + ops.sqrt(ops.square(views) + 1)
        )
        features = join_joints(
            ops.concatenate([(last - self.mean) / self.spread, tamed], -1)
        )
        # Sizes tell calm from lively in any direction, which signed features cannot.
        sizes = ops.log(ops.sum(ops.square(views), 2) + 0.01) / 2
        return ops.concatenate([features, sizes], -1), motion

    def coefficients(self, outputs: Tensor, motion: Tensor) -> Tensor:
        """Those of `out_of`, from the network's outputs and a linear extrapolation."""
        own = split_joints(ops.cast(outputs, "float32"), self.components)
        return own + project(motion, self.shortcut)

    def decode(self, outputs: Tensor, motion: Tensor) -> Tensor:
        """The future displacements."""
        return project(self.coefficients(outputs, motion), self.out_of, exact=True)


def _principal_axes(moment: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A second moment's axes as columns, and the spread along each, largest first."""
    variances, axes = np.linalg.eigh(moment)
    return axes[:, ::-1], np.sqrt(np.maximum(variances[::-1], 0))


class JointBlock(keras.layers.Layer):
    """A gated layer on `[joint, batch, width]`. Gate and value each mix the joints first."""

    def __init__(self, dropout: float, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.dropout = Dropout(dropout, shared_axis=0)

    def build(self, input_shape: tuple[int, ...]) -> None:
        joints, _, width = input_shape
        self.gain = self.add_weight((joints, 1, width), "ones", name="gain")
        self.adjacencies = [
            self.add_weight((joints, joints), "zeros", name=f"adjacency_{n}")
            for n in range(2)
        ]
        self.kernels = [
            self.add_weight((width, 2 * width), "glorot_uniform", name=f"kernel_{n}")
            for n in range(2)
        ]
        self.biases = [
            self.add_weight((joints, 1, 2 * width), "zeros", name=f"bias_{n}")
            for n in range(2)
        ]
        self.back = self.add_weight(
            (2 * width, width), keras.initializers.VarianceScaling(0.1), name="back"
        )

    def call(self, tokens: Tensor, training: bool = False) -> Tensor:
        inputs = normed(tokens) * self.gain
        itself = ops.eye(tokens.shape[0], dtype=inputs.dtype)
        gate, value = (
            project(mix_nodes(adjacency + itself, inputs), kernel) + bias
            for adjacency, kernel, bias in zip(
                self.adjacencies, self.kernels, self.biases, strict=True
            )
        )
        change = project(gate * ops.sigmoid(gate) * value, self.back)
        return tokens + self.dropout(change, training=training)

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return input_shape


class BodyBlock(keras.layers.Layer):
    """A gated layer on all joints at once, which `[joint, batch, width]` pass through.

    Joints share a `JointBlock`'s weights. This one holds many more for its arithmetic.
    """

    _SHARE = 16  # The features that each joint gives, and gets back.

    def __init__(self, width: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.width = width

    def build(self, input_shape: tuple[int, ...]) -> None:
        joints, _, width = input_shape
        whole = joints * self._SHARE
        self.squeeze = self.add_weight(
            (width, self._SHARE), "glorot_uniform", name="squeeze"
        )
        self.kernel = self.add_weight(
            (whole, 2 * self.width), "glorot_uniform", name="kernel"
        )
        self.bias = self.add_weight((2 * self.width,), "zeros", name="bias")
        self.back = self.add_weight((self.width, whole), "glorot_uniform", name="back")
        self.widen = self.add_weight(
            (self._SHARE, width), keras.initializers.VarianceScaling(0.05), name="widen"
        )

    def call(self, tokens: Tensor) -> Tensor:
        body = join_joints(ops.transpose(project(tokens, self.squeeze), [1, 0, 2]))
        gate, value = ops.split(project(normed(body), self.kernel) + self.bias, 2, -1)
        change = project(gate * ops.sigmoid(gate) * value, self.back)
        change = ops.transpose(split_joints(change, self._SHARE), [1, 0, 2])
        return tokens + project(change, self.widen)

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return input_shape


class Spread(keras.layers.Layer):
    """From tokens to the logarithm of an expected error in mm, `[joint, batch, time]`."""

    _WIDTH = 48
    _FIRST_MM_PER_FRAME = 8.0

    def __init__(self, frames: int) -> None:
        super().__init__(name="spread", dtype="float32")
        start = np.log(self._FIRST_MM_PER_FRAME * np.arange(1, frames + 1))
        self.hidden = Dense(self._WIDTH, "relu", name="dense_hidden", dtype="float32")
        self.head = Dense(
            frames,
            kernel_initializer="zeros",
            bias_initializer=keras.initializers.Constant(start),
            name="dense_head",
            dtype="float32",
        )

    def call(self, tokens: Tensor) -> Tensor:
        size = ops.log(ops.mean(ops.square(tokens), -1, keepdims=True) + 1e-6)
        return self.head(self.hidden(ops.concatenate([normed(tokens), size], -1)))

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return self.head.compute_output_shape(input_shape)


def normed(features: Tensor) -> Tensor:
    squares = ops.mean(ops.square(features), -1, keepdims=True)
    return features * ops.rsqrt(squares + 1e-6)
