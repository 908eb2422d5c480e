"""Tempo, this package's own forecaster."""

from typing import Annotated

import keras
import numpy as np
import pydantic
from keras import ops

from zoo.backend import Tensor
from zoo.layers.dense import Dense
from zoo.layers.tensors import constant, join_joints, mix_nodes
from zoo.models.base.fitting import Batch
from zoo.models.base.forecaster import Endpoint, Forecaster
from zoo.models.base.registry import register
from zoo.models.tempo import loss
from zoo.models.tempo.base import TrajectoryModel, TrajectoryOptions
from zoo.models.tempo.geometry import Frame, OwnFrame, trajectories_of, with_bones_of
from zoo.models.tempo.layers import BodyBlock, JointBlock, MotionBasis, Spread
from zoo.settings import Amount, Count, Natural, Rate
from zoo_core.errors import InputError


class TempoOptions(TrajectoryOptions):
    """The options of `Tempo`.

    Attributes:
        width, blocks: Features per joint, and the number of blocks.
        components: The principal components of future displacement that it predicts.
        temporal_weighting: The loss weighs future frame t by 1 / t to this power.
        symmetric: Average each forecast with that of the mirror image. It takes a
            skeleton that can be mirrored, and training with `mirror`.
        body_width: If above 0, a layer this wide reads the whole body before each block.
        velocity: The weight of a loss on the joints' velocities. It keeps the late frames
            smooth, which `temporal_weighting` gives little weight.
        foot_sliding: The weight of a loss on foot sliding, for the common body. If it is
            set, a forecast of a file also has its remaining sliding removed.
        stillness: If the past moves by less than about this many mm, the future is still.
        spread: Also predict each joint's error, which gives the prediction radius.
    """

    input_frames: Annotated[int, pydantic.Field(ge=2)] = 50
    width: Count = 64
    blocks: Count = 10
    dropout: Rate = 0.1
    components: Count = 12
    temporal_weighting: Amount = 1.0
    symmetric: bool = False
    body_width: Natural = 0
    velocity: Amount = 0.0
    foot_sliding: Amount = 0.0
    stillness: Amount = 0.0
    spread: bool = False


@register("tempo")
class Tempo(TrajectoryModel):
    """Predicts all future frames at once from one token per joint, and keeps bone lengths."""

    Options = TempoOptions

    def _create_layers(self) -> None:
        options = self.options
        skeleton = self.space.skeleton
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
        self.embedding = Dense(options.width, name="dense_embedding")
        self.identities = self.add_weight(
            (count, 1, options.width),
            keras.initializers.RandomNormal(0, 0.1),
            name="identities",
        )
        self.blocks = [
            JointBlock(options.dropout, name=f"block_{n}")
            for n in range(options.blocks)
        ]
        self.head = Dense(
            3 * self.basis.components, kernel_initializer="zeros", name="dense_head"
        )
        # Newer layers come last, since a checkpoint finds its weights by their order.
        if options.body_width:
            self.bodies = [
                BodyBlock(options.body_width, name=f"body_{n}")
                for n in range(options.blocks)
            ]
        if options.spread:
            self.spreads = Spread(self.output_frames)

    @property
    def has_spread(self) -> bool:
        return self.options.spread

    def as_teacher(self) -> Forecaster:
        """Returns the model without `symmetric`, which halves its cost.

        Distillation loses little by that, because it trains on mirrored windows too.
        """
        plain = self.from_config(self.get_config() | {"symmetric": False})
        plain.set_weights(self.get_weights())
        return plain

    def _adapt(self, windows: np.ndarray) -> None:
        points = self._adapting_points(windows)
        self.basis.adapt([points[joint] for joint in self._moving])

    def with_spread(self, past: Batch) -> dict[str, Tensor]:
        """Returns a dict of the "future" and its "spread".

        The spread `[batch, time, joint]` is each joint's expected error in mm, as the model
        learned it on the training data.
        """
        if not self.options.spread:
            raise InputError("This model was made without spread.")
        poses = self._past(past)
        future, tokens = self._forecast(self._encode(poses, past), False)
        logs = self._log_spread(tokens)
        if self.options.symmetric:
            own, image = ops.split(logs, 2, 1)
            logs = (own + ops.take(image, self._mirror_order, axis=0)) / 2
        spread = ops.exp(ops.transpose(logs, [1, 2, 0]))
        return {"future": self.codec.decode(future, poses), "spread": spread}

    def _portable_outputs(self, past: Tensor) -> dict[str, Tensor]:
        if self.options.spread:
            return self.with_spread(past)
        return super()._portable_outputs(past)

    def _endpoints(self) -> dict[str, Endpoint]:
        endpoints = super()._endpoints()
        if self.options.spread:
            endpoints["serve_spread"] = (self.with_spread, endpoints["serve"][1])
        return endpoints

    def _predict(self, past: Tensor, frames: int, training: bool) -> Tensor:
        return self._forecast(past, training)[0]

    def _forecast(self, values: Tensor, training: bool) -> tuple[Tensor, Tensor]:
        """The future's values, and the last tokens; those of the mirror image follow."""
        past = trajectories_of(values)
        frame = self._frame(past)
        past = frame.enter(past)
        if self.options.symmetric and not training:
            # One batch of both, since that takes half as many operations as two.
            both = ops.concatenate([past, self._mirrored(past, past)], 1)
            both, tokens = self._continue(both, False)
            future, image = ops.split(both, 2, 1)
            future = (future + self._mirrored(image, past)) / 2
            future = with_bones_of(self.space.skeleton, past[..., -1:], future)
        else:
            future, tokens = self._continue(past, training)
        return join_joints(ops.transpose(frame.leave(future), [1, 3, 0, 2])), tokens

    def _objective(self, past: Tensor, future: Tensor, training: bool) -> Tensor:
        past = trajectories_of(past)
        frame = self._frame(past)
        past = frame.enter(past)
        truth = frame.enter(trajectories_of(future))
        forecast, tokens = self._continue(past, training)
        total = loss.forecast_loss(self.options, past, truth, forecast)
        if not self.options.spread:
            return total
        logs = self._log_spread(ops.stop_gradient(tokens))  # It teaches no other layer.
        return total + loss.spread_loss(truth, forecast, logs)

    def _side_loss(self, past: Batch, future: Batch, training: bool) -> Tensor | float:
        if self.options.spread:
            raise InputError(
                "The spread is learned from Tempo's own loss: compile without one."
            )
        return 0.0

    def _log_spread(self, tokens: Tensor) -> Tensor:
        """`[joint, batch, time]`."""
        return mix_nodes(self._followers, self.spreads(tokens))

    def _frame(self, past: Tensor) -> Frame:
        """In the world, neither place nor heading may matter."""
        in_world = self.space.root == "world"
        return OwnFrame(self.space.skeleton, past) if in_world else Frame()

    def _continue(self, past: Tensor, training: bool) -> tuple[Tensor, Tensor]:
        """The future trajectories, and the last tokens."""
        features, motion = self.basis.encode(
            ops.take(past, self._moving, axis=0), self.space.root == "world"
        )
        tokens = self.embedding(features)
        tokens = tokens + ops.cast(self.identities, tokens.dtype)
        for number, block in enumerate(self.blocks):
            if self.options.body_width:
                tokens = self.bodies[number](tokens)
            tokens = block(tokens, training=training)
        moves = mix_nodes(
            self._followers, self.basis.decode(self.head(tokens), motion), exact=True
        )
        last = past[..., -1:]
        if stillness := self.options.stillness:
            stir = ops.mean(ops.square(past - last), (0, 2, 3), keepdims=True)
            moves = moves * (stir / (stir + stillness**2))
        return with_bones_of(self.space.skeleton, last, last + moves), tokens

    def _mirrored(self, trajectories: Tensor, past: Tensor) -> Tensor:
        """On the same bones, since left and right ones are seldom quite as long."""
        image = ops.take(trajectories, self._mirror_order, axis=0) * constant(
            [[-1], [1], [1]]
        )
        return with_bones_of(self.space.skeleton, past[..., -1:], image)
