"""SkelNet, C-RNN and Skel-TNet.

Xiao Guo and Jongmoo Choi, Human Motion Prediction via Learning Local Structure
Representations and Temporal Dependencies, AAAI 2019. https://arxiv.org/abs/1902.07367

```python
import numpy as np, zoo

model = zoo.models.create(
    "skelnet", skeleton="h36m", frame_rate=25, widths=[16], output_frames=4
)
poses = np.random.normal(size=(8, 5, 32, 3))  # Stand-ins for axis-angle rotations.
past, future = poses[:, :1], poses[:, 1:]
model.compile("adam")  # With no loss, it trains on the paper's.
model.fit(past, future, verbose=0)
print(model.predict(past, verbose=0).shape)  # (8, 4, 32, 3)
```

| In the paper | What it is | Code | File in `zoo` |
|---|---|---|---|
| Fig. 1 | One branch per body part | `BodyPartBranches` | layers/skelnet.py |
| Fig. 1 | One frame of SkelNet | `SkelNet._step` | this one |
| Fig. 3 | C-RNN, and the three parts together | `CRNN`, `SkelTNet` | this one |
| Fig. 3 | The merging network | `MergingNetwork` | layers/skelnet.py |
| Eq. 1 | The converging loss | `ConvergingLoss` | losses.py |
| Fig. 4 | Its rollouts | `Autoregressive._rollout_loss` | models/base/autoregressive.py |

Departures:

- The widths, the squared loss and `beta=0.2` are those of the authors' code, and differ
  from the paper's.
- The released merging network mixes the windows of a batch. Here it sees one window.
- The root's increments are between frames at the model's rate. They are used on CMU too,
  whose published model has the absolute root, and whose branches follow from the tree.
- Table 6 trains the three parts jointly in a chain, and does not say how they connect.
  Here `jointly` trains the usual network end to end.
"""

import functools
from typing import Any, Literal

import keras
import numpy as np
import pydantic
from keras import ops

from zoo.backend import State, Step, Tensor
from zoo.layers import BodyPartBranches, MergingNetwork
from zoo.layers.dense import Dense, Stack
from zoo.layers.tensors import join_joints
from zoo.models.base.autoregressive import Autoregressive, AutoregressiveOptions, Feed
from zoo.models.base.forecaster import Forecaster
from zoo.models.base.options import Normalization, Options, Representation
from zoo.models.base.recurrent import RecurrentForecaster, RecurrentOptions
from zoo.models.base.registry import register
from zoo.settings import Amount, Count, Rate
from zoo_core.errors import InputError

_BRANCHES = {
    "five": [["right_leg"], ["left_leg"], ["torso"], ["left_arm"], ["right_arm"]],
    "left_right": [["right_leg", "right_arm"], ["torso"], ["left_leg", "left_arm"]],
    "up_down": [["right_leg", "left_leg"], ["torso"], ["left_arm", "right_arm"]],
}


class SkelNetOptions(AutoregressiveOptions):
    """The options of `SkelNet`.

    Attributes:
        input_frames: If this is above 1, that many latest frames also pass through dense
            layers of `prior_widths`. The paper calls this the "long prior", and uses 10
            frames.
        branches: How the body is divided. "five" gives five parts, "left_right" and
            "up_down" give three, and "none" keeps it whole.
        widths: The widths of each branch's layers.
        residual: Predict the change of pose instead of the pose.
        input_noise: The deviation of noise on the normalised past. As published, it is
            added in training and in forecasting alike.
    """

    normalization: Normalization = "std"
    input_frames: Count = 1
    branches: Literal["five", "left_right", "up_down", "none"] = "five"
    widths: tuple[Count, ...] = (128, 256, 128)
    prior_widths: tuple[Count, ...] = (1024, 512, 256)
    activation: Literal["leaky_relu", "tanh", "linear"] = "leaky_relu"
    dropout: Rate = 0.2
    residual: bool = True
    input_noise: Amount = 0.0
    penalty: Amount = 0.001


@register("skelnet")
class SkelNet(Autoregressive):
    """One small network per body part, applied frame after frame."""

    Options = SkelNetOptions

    def _create_layers(self) -> None:
        super()._create_layers()
        options = self.options
        style = (options.activation, options.dropout)
        self.branches = BodyPartBranches(
            self._groups(), options.widths, *style, name="branches"
        )
        self.prior = None
        if self.input_frames > 1:
            self.prior = Stack(options.prior_widths, *style, limit=0.04, name="prior")
        self.head = Stack([self.codec.width], *style, limit=0.04, name="head")

    def _groups(self) -> list[list[int]]:
        if self.options.branches == "none":
            return [list(range(self.codec.width))]
        skeleton = self.space.skeleton
        if not skeleton.body_parts:
            raise InputError(
                f"Skeleton '{skeleton.name}' has no left and right arms and legs to make "
                "branches of. Set branches=none."
            )
        part_of = {
            j: part for part, joints in skeleton.body_parts.items() for j in joints
        }
        # The published model sends the root's channels through the right leg's branch.
        part_of[0] = part_of[len(skeleton)] = "right_leg"
        joints = self.codec.channels // self.space.shape[1]
        parts = [part_of[joint] for joint in joints.tolist()]
        branches = _BRANCHES[self.options.branches]
        groups = [np.flatnonzero(np.isin(parts, names)) for names in branches]
        return [group.tolist() for group in groups if len(group)]

    def _roll(
        self,
        past: Tensor,
        state: State,
        frames: int,
        training: bool,
        **guidance: Any,
    ) -> Tensor:
        if deviation := self.options.input_noise:
            noise = keras.random.normal(ops.shape(past), 0, deviation, seed=self.seeds)
            past = past + noise
            state = self._start(past, training)
        return super()._roll(past, state, frames, training, **guidance)

    def _start(self, past: Tensor, training: bool) -> State:
        return [past[:, :-1]] if self.prior else []

    def _stepper(self, past: Tensor, frames: int, training: bool) -> Step:
        return functools.partial(self._step, training=training)

    def _step(
        self, pose: Tensor, state: State, t: Tensor, training: bool
    ) -> tuple[Tensor, State]:
        """From a pose to the next. The state is the long prior's earlier frames."""
        features = self.branches(pose, training=training)
        if self.prior:
            history = ops.concatenate([*state, pose[:, None]], 1)
            features = ops.concatenate(
                [features, self.prior(join_joints(history), training=training)], -1
            )
            state = [history[:, 1:]]
        output = ops.cast(self.head(features, training=training), "float32")
        return (pose + output if self.options.residual else output), state


class CRNNOptions(RecurrentOptions):
    """`widths` are those of the linear and the leaky ReLU layer that follow the cell."""

    normalization: Normalization = "std"
    input_frames: Count = 1
    output_frames: Count = 10
    widths: tuple[Count, Count] = (1024, 512)
    dropout: Rate = 0.5
    feed: Feed = "converging"
    penalty: Amount = 0.01


@register("crnn")
class CRNN(RecurrentForecaster):
    """A GRU that starts from the last pose alone, trained with the converging loss."""

    Options = CRNNOptions

    def _create_layers(self) -> None:
        super()._create_layers()
        self.linear = Dense(self.options.widths[0], name="dense_linear")
        self.leaky = Stack(
            self.options.widths[1:], "leaky_relu", self.options.dropout, name="leaky"
        )

    def _next_poses(
        self, context: Tensor, poses: Tensor, state: State, training: bool
    ) -> Tensor:
        return poses + self._head(self.leaky(self.linear(context), training=training))

    def _penalized_weights(self) -> list[keras.Variable]:
        layers: list[Any] = [x for x in (self.leaky, self.spl, self.head) if x]
        return [weight for layer in layers for weight in layer.weights]


class SkelTNetOptions(Options):
    """The options of `SkelTNet`.

    Attributes:
        skelnet, crnn: Further options of the two predictors.
        widths: The merging network's hidden layers.
        merge: With "both", the merging network blends the two predictors. With one
            predictor's name, it refines that one. With "mean", there is no merging network,
            and the forecast is the mean of the two.
        jointly: If no `part` is set, train all parts on the merged forecast's error alone.
    """

    representation: Representation = "axis_angle"
    normalization: Normalization = "std"
    input_frames: Count = 10
    output_frames: Count = 10
    skelnet: dict[str, Any] = pydantic.Field(default_factory=dict)
    crnn: dict[str, Any] = pydantic.Field(default_factory=dict)
    widths: tuple[Count, ...] = (256, 128, 64, 128, 256)
    merge: Literal["both", "skelnet", "crnn", "mean"] = "both"
    jointly: bool = False


@register("skel_tnet")
class SkelTNet(Forecaster):
    """A long-prior SkelNet and a C-RNN, blended by a merging network.

    A recipe trains the three parts one after another. If `part` is None, as in a plain
    `fit`, all three learn at once, and each learns only from its own loss. The merging
    network uses the same error measure as the C-RNN.
    """

    Options = SkelTNetOptions
    PARTS = ("skelnet", "crnn", "merging")

    def _create_layers(self) -> None:
        options = self.options
        shared = {name: getattr(options, name) for name in Options.model_fields}
        if clash := set(shared) & {*options.skelnet, *options.crnn}:
            raise InputError(
                f"Set '{min(clash)}' on skel_tnet itself, not on its parts."
            )
        # The scopes keep apart the paths of the two predictors' weights.
        with keras.name_scope("skelnet"):
            self.skelnet = SkelNet(name="skelnet", **options.skelnet | shared)
        with keras.name_scope("crnn"):
            self.crnn = CRNN(name="crnn", **options.crnn | shared | {"input_frames": 1})
        self.merging = MergingNetwork(options.widths, name="merging")
        if "scheduled" in (self.skelnet.options.feed, self.crnn.options.feed):
            raise InputError("The parts of skel_tnet cannot use feed=scheduled.")

    def _adapt(self, windows: np.ndarray) -> None:
        for model in self, self.skelnet, self.crnn:  # All work on the same values.
            model.codec.adapt(windows)

    def get_config(self) -> dict[str, Any]:
        """With the predictors' options in full, so that no later default can alter them."""
        parts = {"skelnet": self.skelnet, "crnn": self.crnn}
        own = set(Options.model_fields)
        return super().get_config() | {
            name: part.options.model_dump(mode="json", exclude=own)
            for name, part in parts.items()
        }

    @property
    def variables_in_training(self) -> list[keras.Variable]:
        return (getattr(self, self.part) if self.part else self).trainable_variables

    def _predict(self, past: Tensor, frames: int, training: bool) -> Tensor:
        if self.part in ("skelnet", "crnn"):
            return self._forecast_of(self.part, past)
        return self._merged(self._forecasts(past, training))

    def _forecasts(self, past: Tensor, training: bool = False) -> list[Tensor]:
        both = "skelnet", "crnn"
        parts = [self.options.merge] if self.options.merge in both else both
        return [
            self._forecast_of(part, past, training and self.options.jointly)
            for part in parts
        ]

    def _merged(self, forecasts: list[Tensor]) -> Tensor:
        if self.options.merge == "mean":
            return sum(forecasts) / 2
        return self.merging(forecasts)

    def _forecast_of(self, part: str, past: Tensor, training: bool = False) -> Tensor:
        predictor = getattr(self, part)
        return predictor._predict(
            past[:, -predictor.input_frames :], self.output_frames, training
        )

    def _objective(self, past: Tensor, future: Tensor, training: bool) -> Tensor:
        if self.options.jointly and not self.part:
            merged = self._predict(past, self.output_frames, training)
            return self.crnn._distance(future, merged)
        terms = []
        if self.part in (None, "skelnet"):
            terms.append(self.skelnet._objective(past, future, training))
        if self.part in (None, "crnn"):
            terms.append(self.crnn._objective(past[:, -1:], future, training))
        if self.part in (None, "merging"):
            frozen = [ops.stop_gradient(each) for each in self._forecasts(past)]
            terms.append(self.crnn._distance(future, self._merged(frozen)))
        return sum(terms)
