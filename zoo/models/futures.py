"""Many futures and their probabilities, from one pass of a small network."""

import functools
from typing import Annotated, Any, Literal, NamedTuple

import keras
import numpy as np
import pydantic
import tensorflow as tf

from zoo.layers.dense import Dense
from zoo.layers.futures import Departures, GatedBlock
from zoo.layers.tempo import Frame, MotionBasis, OwnFrame, normed, trajectories_of
from zoo.layers.tensors import join_joints, mix_nodes, project, split_joints
from zoo.models import serving
from zoo.models.fitting import Batch
from zoo.models.futures_loss import FuturesLoss
from zoo.models.registry import register
from zoo.models.trajectories import TrajectoryModel, TrajectoryOptions
from zoo.settings import Amount, Count, Rate
from zoo.tensor_math import full_precision
from zoo_core.errors import InputError
from zoo_core.runtime import futures

_DETOUR = 0.5  # The size of a root's detour, as a share of the usual displacement.
_BATCH = 32


class FuturesOptions(TrajectoryOptions):
    """
    Attributes:
        futures: How many there are.
        width, blocks: The part that reads the past, once.
        joint_width: The features that each joint gives to it.
        future_width, future_blocks: The part that runs once for each future.
        components: The principal components of displacement that all futures share.
        own_components: Those in which they differ.
        key_joints: The joints by which a future is near the truth; by default all.
        final: The weight of the future that is nearest at the last frame. The one that is
            nearest throughout has 1.
        loss_frames: The loss looks at this many frames, more of them early.
        velocity, planting: As in Tempo, but summed over the steps between those frames.
    """

    root: Literal["fixed", "oriented", "world"] = "oriented"
    input_frames: Annotated[int, pydantic.Field(ge=2)] = 25
    output_frames: Count = 100
    futures: Annotated[int, pydantic.Field(ge=2)] = 50
    width: Count = 192
    blocks: Count = 2
    joint_width: Count = 32
    future_width: Count = 64
    future_blocks: Count = 1
    dropout: Rate = 0.0
    components: Count = 14
    own_components: Count = 6
    key_joints: tuple[int, ...] = ()
    final: Amount = 1.0
    loss_frames: Annotated[int, pydantic.Field(ge=2)] = 12
    velocity: Amount = 0.0
    planting: Amount = 0.0


class Reading(NamedTuple):
    """What the network has made of a past, in the body's own frame.

    Attributes:
        last: The last pose, `[joint, batch, 3, 1]`.
        shared: What all futures start from, `[moving joint, batch, 3, component]`.
        context: `[batch, future_width]`.
        logits: `[batch, future]`.
    """

    frame: Frame
    last: tf.Tensor
    shared: tf.Tensor
    context: tf.Tensor
    logits: tf.Tensor


@register("futures")
class Futures(TrajectoryModel):
    """Stochastic prediction: K futures for one past, with their probabilities.

    Each future is the same small network with another learned embedding. For each training
    window only the nearest future learns, so they divide what can happen among them.
    Calling the model gives one deterministic forecast.
    """

    Options = FuturesOptions

    def _create_layers(self) -> None:
        options, skeleton = self.options, self.space.skeleton
        super()._create_layers()
        if not all(0 <= joint < len(skeleton) for joint in options.key_joints):
            raise InputError(f"key_joints are indices from 0 to {len(skeleton) - 1}.")
        self._find_bones()
        count = len(self._moving)
        self.basis = MotionBasis(
            count, self.input_frames, self.output_frames, options.components
        )
        self.embedding = Dense(options.joint_width, use_bias=False)
        self.identities = self.add_weight(
            (count, 1, options.joint_width),
            keras.initializers.RandomNormal(0, 0.1),
            name="identities",
        )
        self.body = Dense(options.width, kernel_initializer="lecun_normal")
        self.blocks = [GatedBlock(options.dropout) for _ in range(options.blocks)]
        moves = 3 * self.basis.components
        self.body_moves = Dense(count * moves, kernel_initializer="zeros")
        self.joint_moves = Dense(moves, kernel_initializer="zeros")
        self.chances = Dense(self._modes, kernel_initializer="zeros")
        self.context = Dense(options.future_width, use_bias=False)
        self.choices = self.add_weight(  # The last gives the deterministic forecast.
            (self._modes + 1, options.future_width),
            keras.initializers.RandomNormal(0, 1),
            name="choices",
        )
        self.future_blocks = [GatedBlock() for _ in range(options.future_blocks)]
        self.departures = Departures(
            len(self._ends),
            options.future_width,
            min(options.own_components, self.basis.components),
        )

    def _find_bones(self) -> None:
        skeleton, sources = self.space.skeleton, np.array(self.space.position_sources)
        parents = np.maximum(skeleton.parents, 0)
        self._ends = self._moving[self._moving > 0]
        joints = np.eye(len(skeleton), dtype=np.float32)
        # From joints to bones, and back.
        self._bones = joints[self._ends] - joints[parents[self._ends]]
        is_bone = (sources[:, None] == self._ends) & (sources != sources[parents])[
            :, None
        ]
        self._chains = skeleton.chains @ is_bone.astype(np.float32)

    @property
    def future_count(self) -> int:
        return self.options.futures

    @property
    def _modes(self) -> int:
        """The number of learned embeddings that futures start from."""
        return self.options.futures

    def _adapt(self, windows: np.ndarray) -> None:
        trajectories = tf.transpose(windows, [2, 0, 3, 1])
        frame = self._frame(trajectories[..., : self.input_frames])
        points = frame.enter(trajectories).numpy()
        self.basis.adapt(points[self._moving])
        self.departures.adapt(np.tensordot(self._bones, points.mean(-1), 1).mT)

    # Forecasting.

    def all_futures(self, past: Batch) -> futures.Futures:
        """Tensors of poses `[batch, future, time, joint, 3]`, and of probabilities."""
        reading = self._read(self._encode(self._past(past), past), False)
        poses = self._in_data_frame(reading, self.choices[:-1, None])
        return futures.Futures(poses, tf.nn.softmax(reading.logits))

    def forecast_futures(self, past: np.ndarray, *noise: np.ndarray) -> futures.Futures:
        """`all_futures` on arrays. See `zoo.forecast_futures`."""
        key = "futures", *(each.shape[1] for each in noise)  # One graph per count.
        run = self._traced(key, self.all_futures)
        with full_precision():
            parts = [
                run(*(each[start : start + _BATCH] for each in (past, *noise)))
                for start in range(0, max(len(past), 1), _BATCH)
            ]
        return futures.Futures(*map(np.concatenate, zip(*parts, strict=True)))

    def _predict(self, past: tf.Tensor, frames: int, training: bool) -> tf.Tensor:
        poses = self._in_data_frame(self._read(past, training), self.choices[-1:, None])
        return join_joints(poses[:, 0])

    def _portable_outputs(
        self, past: tf.Tensor, *noise: tf.Tensor
    ) -> dict[str, tf.Tensor]:
        poses, probabilities = self.all_futures(past, *noise)
        return {
            "future": self.call(past),
            "futures": poses,
            "probabilities": probabilities,
        }

    def _endpoints(self) -> dict[str, serving.Endpoint]:
        endpoints = super()._endpoints()
        return endpoints | {"serve_futures": (self.all_futures, endpoints["serve"][1])}

    def _frame(self, past: tf.Tensor) -> Frame:
        """Neither place nor heading matters."""
        is_fixed = self.space.root == "fixed"
        return Frame() if is_fixed else OwnFrame(self.space.skeleton, past)

    def _read(self, values: tf.Tensor, training: bool) -> Reading:
        past = trajectories_of(values)
        frame = self._frame(past)
        past = frame.enter(past)
        moving = tf.gather(past, self._moving)
        features, motion = self.basis.encode(moving, self.space.root == "world")
        joints = self.embedding(features)
        joints += tf.cast(self.identities, joints.dtype)
        joints *= 2 * tf.sigmoid(joints)
        pose = (moving[..., -1:] - self.basis.mean) / self.basis.spread
        inputs = tf.concat([joints, tf.cast(pose[..., 0], joints.dtype)], -1)
        body = self.body(join_joints(tf.transpose(inputs, [1, 0, 2])))
        for block in self.blocks:
            body = block(body, training=training)
        body = normed(body)
        own = self.joint_moves(joints)
        moves = tf.transpose(
            split_joints(self.body_moves(body), own.shape[-1]), [1, 0, 2]
        )
        return Reading(
            frame,
            past[..., -1:],
            self.basis.coefficients(own + moves / 2, motion),
            self.context(body),
            tf.cast(self.chances(body), tf.float32),
        )

    def _tokens(self, reading: Reading, choices: tf.Tensor) -> tf.Tensor:
        """Each future's features, `[future, batch, future_width]`."""
        tokens = reading.context + tf.cast(choices, reading.context.dtype)
        for block in self.future_blocks:
            tokens = block(tokens)
        return tokens

    def _own_curves(
        self, curves: tf.Tensor, sizes: tf.Tensor, frames: Any
    ) -> tf.Tensor:
        """The shapes in time in which futures differ, from the components of those sizes."""
        # In the world, travel dwarfs the components that make a gait.
        return curves / tf.sqrt(sizes) if self.space.root == "world" else curves

    def _moves(
        self,
        reading: Reading,
        choices: tf.Tensor,
        frames: np.ndarray,
        joints: np.ndarray,
    ) -> tf.Tensor:
        """Some joints' displacements at some frames, `[joint, 3, time, future, batch]`.

        `choices` are embeddings, `[future, batch or 1, future_width]`.
        """
        tokens = self._tokens(reading, choices)
        curves = tf.gather(self.basis.out_of, frames, axis=1)
        sizes = tf.reduce_max(tf.abs(self.basis.out_of), 1, keepdims=True) + 1e-6
        reach = tf.reduce_max(sizes)
        own_curves = self._own_curves(curves / reach, sizes / reach, frames)
        shared = batch_last(project(reading.shared, curves, exact=True))
        last = mix_nodes(self._bones, batch_last(reading.last), exact=True)
        swings = mix_nodes(self._bones @ self._followers, shared, exact=True)
        last, swings, travel = (
            tf.unstack(x, axis=1) for x in (last, swings, shared[:1])
        )
        bones, detour = self.departures.moved(
            tokens, own_curves, last, swings, turns=self.space.root != "fixed"
        )
        moves = []
        for c in range(3):
            move = mix_nodes(self._chains[joints], bones[c] - last[c], exact=True)
            if self.space.root == "world":
                move += travel[c] + _DETOUR * reach * detour[c]
            moves.append(move)
        return tf.stack(moves, 1)

    def _in_data_frame(self, reading: Reading, choices: tf.Tensor) -> tf.Tensor:
        """`[batch, future, time, joint, 3]`."""
        count = choices.shape[0]
        frames = self.output_frames
        joints = len(self.space.skeleton)
        moves = self._moves(reading, choices, np.arange(frames), np.arange(joints))
        # One axis is moved at a time, which ONNX Runtime does many times as fast.
        moves = tf.reshape(moves, [joints, 3 * frames * count, -1])
        moves = tf.reshape(
            tf.transpose(moves, [0, 2, 1]), [joints, -1, 3, frames * count]
        )
        points = tf.transpose(reading.frame.leave(reading.last + moves), [1, 0, 2, 3])
        points = tf.transpose(
            tf.reshape(points, [-1, 3 * joints, frames * count]), [0, 2, 1]
        )
        points = tf.reshape(points, [-1, frames, count, 3 * joints])
        return split_joints(tf.transpose(points, [0, 2, 1, 3]), 3)

    # Training.

    def _objective(
        self, past: tf.Tensor, future: tf.Tensor, training: bool
    ) -> tf.Tensor:
        reading = self._read(past, training)
        compared = functools.partial(self._compared, reading, future)
        loss = FuturesLoss(self.options, self._moving)
        return loss(compared, self.choices, reading.logits)

    def _compared(
        self, reading: Reading, future: tf.Tensor, choices: tf.Tensor, frames: Any
    ) -> tuple[tf.Tensor, tf.Tensor]:
        """The moving joints' predicted and true displacements, shaped as `_moves` does."""
        truth = reading.frame.enter(trajectories_of(tf.gather(future, frames, axis=1)))
        truth = batch_last(tf.gather(truth - reading.last, self._moving))
        return self._moves(reading, choices, frames, self._moving), truth

    def _side_loss(self, past: Batch, future: Batch, training: bool) -> tf.Tensor:
        """A compiled loss sees the deterministic forecast alone."""
        return self.objective(past, future, training)


def batch_last(trajectories: tf.Tensor) -> tf.Tensor:
    """`[joint, batch, 3, time]` as `[joint, 3, time, 1, batch]`."""
    return tf.transpose(trajectories, [0, 2, 3, 1])[:, :, :, None]
