"""Many futures and their probabilities, from one pass of a small network."""

import functools
from typing import Annotated, Any, Literal, NamedTuple

import keras
import numpy as np
import pydantic
from keras import ops

from zoo import backend
from zoo.backend import Tensor
from zoo.layers.dense import Dense
from zoo.layers.tensors import join_joints, mix_nodes, project, split_joints
from zoo.models.base.fitting import Batch, as_array
from zoo.models.base.forecaster import Endpoint
from zoo.models.base.registry import register
from zoo.models.futures.layers import Departures, GatedBlock
from zoo.models.futures.loss import FuturesLoss
from zoo.models.tempo.base import TrajectoryModel, TrajectoryOptions
from zoo.models.tempo.geometry import Frame, OwnFrame, trajectories_of
from zoo.models.tempo.layers import MotionBasis, normed
from zoo.settings import Amount, Count, Rate
from zoo_core.errors import InputError
from zoo_core.runtime import futures

_DETOUR = 0.5  # The size of a root's detour, as a share of the usual displacement.
_BATCH = 32


class FuturesOptions(TrajectoryOptions):
    """The options of `Futures`.

    Attributes:
        futures: The number of futures.
        width, blocks: The size of the encoder, which reads the past once.
        joint_width: The number of features that each joint gives to the encoder.
        future_width, future_blocks: The size of the decoder, which runs once for each
            future.
        components: The principal components of displacement that all futures share.
        own_components: The principal components in which the futures differ.
        key_joints: The joints on which the distance to the truth is measured; by default
            all.
        final: The loss's weight on the future that is nearest at the last frame. The future
            that is nearest over all frames has the weight 1.
        loss_frames: The number of frames that the loss reads. They lie closer together at
            the start of the future.
        velocity, foot_sliding: The weights of the same losses as in Tempo. Here they are
            summed over the steps between the loss's frames.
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
    foot_sliding: Amount = 0.0


class Reading(NamedTuple):
    """What the network has made of a past, in the body's own frame.

    Attributes:
        last: The last pose, `[joint, batch, 3, 1]`.
        shared: What all futures start from, `[moving joint, batch, 3, component]`.
        context: `[batch, future_width]`.
        logits: `[batch, future]`.
    """

    frame: Frame
    last: Tensor
    shared: Tensor
    context: Tensor
    logits: Tensor


@register("futures")
class Futures(TrajectoryModel):
    """Stochastic prediction: K futures for one past, with their probabilities.

    All futures come from the same small network, and each has its own learned embedding.
    For each training window, only the future that is nearest to the truth is updated. So
    the futures learn to cover different outcomes. Calling the model gives one deterministic
    forecast.
    """

    Options = FuturesOptions

    def _create_layers(self) -> None:
        options = self.options
        skeleton = self.space.skeleton
        super()._create_layers()
        if not all(0 <= joint < len(skeleton) for joint in options.key_joints):
            raise InputError(f"key_joints are indices from 0 to {len(skeleton) - 1}.")
        self._find_bones()
        count = len(self._moving)
        self.basis = MotionBasis(
            count, self.input_frames, self.output_frames, options.components
        )
        self.embedding = Dense(
            options.joint_width, use_bias=False, name="dense_embedding"
        )
        self.identities = self.add_weight(
            (count, 1, options.joint_width),
            keras.initializers.RandomNormal(0, 0.1),
            name="identities",
        )
        self.body = Dense(
            options.width, kernel_initializer="lecun_normal", name="dense_body"
        )
        self.blocks = [
            GatedBlock(options.dropout, name=f"block_{n}")
            for n in range(options.blocks)
        ]
        moves = 3 * self.basis.components
        self.body_moves = Dense(
            count * moves, kernel_initializer="zeros", name="dense_body_moves"
        )
        self.joint_moves = Dense(
            moves, kernel_initializer="zeros", name="dense_joint_moves"
        )
        self.chances = Dense(
            self._modes, kernel_initializer="zeros", name="dense_chances"
        )
        self.context = Dense(options.future_width, use_bias=False, name="dense_context")
        self.choices = self.add_weight(  # The last gives the deterministic forecast.
            (self._modes + 1, options.future_width),
            keras.initializers.RandomNormal(0, 1),
            name="choices",
        )
        self.future_blocks = [
            GatedBlock(name=f"future_block_{n}") for n in range(options.future_blocks)
        ]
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
        has_length = sources != sources[parents]
        is_bone = (sources[:, None] == self._ends) & has_length[:, None]
        self._chains = skeleton.chains @ is_bone.astype(np.float32)

    @property
    def future_count(self) -> int:
        return self.options.futures

    @property
    def _modes(self) -> int:
        """The number of learned embeddings that futures start from."""
        return self.options.futures

    def _adapt(self, windows: np.ndarray) -> None:
        points = self._adapting_points(windows)
        self.basis.adapt(points[self._moving])
        self.departures.adapt(np.tensordot(self._bones, points.mean(-1), 1).mT)

    # Forecasting.

    def all_futures(self, past: Batch) -> futures.Futures:
        """Returns tensors of poses `[batch, future, time, joint, 3]` and probabilities."""
        reading = self._read(self._encode(self._past(past), past), False)
        poses = self._in_data_frame(reading, self.choices[:-1, None])
        return futures.Futures(poses, ops.softmax(reading.logits))

    def forecast_futures(self, past: np.ndarray, *noise: np.ndarray) -> futures.Futures:
        """`all_futures` on arrays. See `zoo.forecast_futures`."""
        key = "futures", *(each.shape[1] for each in noise)  # One graph per count.
        run = self._traced(key, self.all_futures)
        with backend.full_precision():
            parts = [
                run(*(each[start : start + _BATCH] for each in (past, *noise)))
                for start in range(0, max(len(past), 1), _BATCH)
            ]
        if len(parts) == 1:  # Joining would copy them, which takes long.
            return futures.Futures(*map(as_array, parts[0]))
        columns = zip(*parts, strict=True)
        return futures.Futures(*(np.concatenate([*map(as_array, c)]) for c in columns))

    def _predict(self, past: Tensor, frames: int, training: bool) -> Tensor:
        poses = self._in_data_frame(self._read(past, training), self.choices[-1:, None])
        return join_joints(poses[:, 0])

    def _portable_outputs(self, past: Tensor, *noise: Tensor) -> dict[str, Tensor]:
        poses, probabilities = self.all_futures(past, *noise)
        return {
            "future": self.call(past),
            "futures": poses,
            "probabilities": probabilities,
        }

    def _endpoints(self) -> dict[str, Endpoint]:
        endpoints = super()._endpoints()
        return endpoints | {"serve_futures": (self.all_futures, endpoints["serve"][1])}

    def _frame(self, past: Tensor) -> Frame:
        """Neither place nor heading matters."""
        is_fixed = self.space.root == "fixed"
        return Frame() if is_fixed else OwnFrame(self.space.skeleton, past)

    def _read(self, values: Tensor, training: bool) -> Reading:
        past = trajectories_of(values)
        frame = self._frame(past)
        past = frame.enter(past)
        moving = ops.take(past, self._moving, axis=0)
        features, motion = self.basis.encode(moving, self.space.root == "world")
        joints = self.embedding(features)
        joints = joints + ops.cast(self.identities, joints.dtype)
        joints = joints * (2 * ops.sigmoid(joints))
        pose = (moving[..., -1:] - self.basis.mean) / self.basis.spread
        inputs = ops.concatenate([joints, ops.cast(pose[..., 0], joints.dtype)], -1)
        body = self.body(join_joints(ops.transpose(inputs, [1, 0, 2])))
        for block in self.blocks:
            body = block(body, training=training)
        body = normed(body)
        own = self.joint_moves(joints)
        moves = ops.transpose(
            split_joints(self.body_moves(body), own.shape[-1]), [1, 0, 2]
        )
        return Reading(
            frame,
            past[..., -1:],
            self.basis.coefficients(own + moves / 2, motion),
            self.context(body),
            ops.cast(self.chances(body), "float32"),
        )

    def _tokens(self, reading: Reading, choices: Tensor) -> Tensor:
        """Each future's features, `[future, batch, future_width]`."""
        tokens = reading.context + ops.cast(choices, reading.context.dtype)
        for block in self.future_blocks:
            tokens = block(tokens)
        return tokens

    def _own_curves(self, curves: Tensor, sizes: Tensor, frames: Any) -> Tensor:
        """The shapes in time in which futures differ, from the components of those sizes."""
        # In the world, travel dwarfs the components that make a gait.
        return curves / ops.sqrt(sizes) if self.space.root == "world" else curves

    def _moves(
        self,
        reading: Reading,
        choices: Tensor,
        frames: np.ndarray,
        joints: np.ndarray,
    ) -> Tensor:
        """Some joints' displacements at some frames, `[joint, 3, time, future, batch]`.

        `choices` are embeddings, `[future, batch or 1, future_width]`.
        """
        tokens = self._tokens(reading, choices)
        curves = ops.take(self.basis.out_of, frames, axis=1)
        sizes = ops.max(ops.abs(self.basis.out_of), 1, keepdims=True) + 1e-6
        reach = ops.max(sizes)
        own_curves = self._own_curves(curves / reach, sizes / reach, frames)
        shared = batch_last(project(reading.shared, curves, exact=True))
        last = mix_nodes(self._bones, batch_last(reading.last), exact=True)
        swings = mix_nodes(self._bones @ self._followers, shared, exact=True)
        last, swings, travel = (
            ops.unstack(x, axis=1) for x in (last, swings, shared[:1])
        )
        bones, detour = self.departures.moved(
            tokens, own_curves, last, swings, turns=self.space.root != "fixed"
        )
        moves = []
        for c in range(3):
            move = mix_nodes(self._chains[joints], bones[c] - last[c], exact=True)
            if self.space.root == "world":
                move = move + (travel[c] + _DETOUR * reach * detour[c])
            moves.append(move)
        return ops.stack(moves, 1)

    def _in_data_frame(self, reading: Reading, choices: Tensor) -> Tensor:
        """`[batch, future, time, joint, 3]`."""
        count = choices.shape[0]
        frames = self.output_frames
        joints = len(self.space.skeleton)
        moves = self._moves(reading, choices, np.arange(frames), np.arange(joints))
        # One axis is moved at a time, which ONNX Runtime does many times as fast.
        moves = ops.reshape(moves, [joints, 3 * frames * count, -1])
        moves = ops.reshape(
            ops.transpose(moves, [0, 2, 1]), [joints, -1, 3, frames * count]
        )
        points = ops.transpose(reading.frame.leave(reading.last + moves), [1, 0, 2, 3])
        points = ops.transpose(
            ops.reshape(points, [-1, 3 * joints, frames * count]), [0, 2, 1]
        )
        points = ops.reshape(points, [-1, frames, count, 3 * joints])
        return split_joints(ops.transpose(points, [0, 2, 1, 3]), 3)

    # Training.

    def _objective(self, past: Tensor, future: Tensor, training: bool) -> Tensor:
        reading = self._read(past, training)
        compared = functools.partial(self._compared, reading, future)
        loss = FuturesLoss(self.options, self._moving)
        return loss(compared, self.choices, reading.logits)

    def _compared(
        self, reading: Reading, future: Tensor, choices: Tensor, frames: Any
    ) -> tuple[Tensor, Tensor]:
        """The moving joints' predicted and true displacements, shaped as `_moves` does."""
        truth = reading.frame.enter(trajectories_of(ops.take(future, frames, axis=1)))
        truth = batch_last(ops.take(truth - reading.last, self._moving, axis=0))
        return self._moves(reading, choices, frames, self._moving), truth

    def _side_loss(self, past: Batch, future: Batch, training: bool) -> Tensor:
        """A compiled loss sees the deterministic forecast alone."""
        return self.objective(past, future, training)


def batch_last(trajectories: Tensor) -> Tensor:
    """`[joint, batch, 3, time]` as `[joint, 3, time, 1, batch]`."""
    return ops.transpose(trajectories, [0, 2, 3, 1])[:, :, :, None]
