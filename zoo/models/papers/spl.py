"""SPL: Structured Prediction Helps 3D Human Motion Modelling.

Emre Aksan, Manuel Kaufmann and Otmar Hilliges, ICCV 2019.
https://arxiv.org/abs/1910.09070

The paper puts its layer on three base models. Here each takes `head="spl"`, and
`loss="per_joint"` for the paper's loss.

```python
import numpy as np, zoo

model = zoo.models.create(
    "seq2seq", skeleton="h36m", frame_rate=25, head="spl", loss="per_joint",
    units=16, spl_units=4, joints=[1, 2, 3], input_frames=5, output_frames=4,
)
poses = np.random.normal(size=(8, 9, 32, 3))  # Stand-ins for axis-angle rotations.
past, future = poses[:, :5], poses[:, 5:]
model.compile("adam")  # With no loss, it trains on that of its options.
model.fit(past, future, verbose=0)
print(model.predict(past, verbose=0).shape)  # (8, 4, 32, 3)
```

| In the paper | What it is | Code | File in `zoo` |
|---|---|---|---|
| Eq. 1 | Frame after frame | `rollout` | layers/loops.py |
| Eq. 2, 3 | Joint after joint | `StructuredPrediction` | layers/spl.py |
| Eq. 4 | Both together | `RecurrentForecaster._stepper` | models/base/recurrent.py |
| Eq. 5 | The usual loss | `Autoregressive._distance` | models/base/autoregressive.py |
| Eq. 6 | The per-joint loss | `PerJointLoss` | losses.py |
| Sec. 4.2 | The base models | `RNN`, `Seq2seq`, `QuaterNet` | this one |
| Eq. 7 to 10 | The metrics | `SPL_MEASURES` | evaluation/spl_measures.py |

Departures:

- As in the authors' code, equation 6 is an unsquared norm that is averaged over time,
  AMASS is divided by its variance, the RNN's input layer has a ReLU, and Seq2seq's plain
  head is one linear layer.
- QuaterNet-SPL and the other hierarchies were not released. Here `random` shuffles the
  joints over the tree, and `reverse` predicts from the leaves in.
- Equation 9 is in lengths of the left thigh, as in the code. The paper says the right.
- Quaternion signs are made continuous within each window.
"""

from collections.abc import Sequence
from typing import Literal

import keras
from keras import ops

from zoo import backend
from zoo.backend import State, Tensor
from zoo.layers.dense import Dense
from zoo.layers.tensors import constant, join_joints, one_hot, split_joints
from zoo.models.base.autoregressive import Feed, Loss
from zoo.models.base.fitting import ACTIONS, Batch
from zoo.models.base.forecaster import Endpoint
from zoo.models.base.options import Joints, Normalization, Representation
from zoo.models.base.recurrent import RecurrentForecaster, RecurrentOptions
from zoo.models.base.registry import register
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
        self.input_layer = Dense(self.options.input_units, "relu", name="dense_input")

    def _features(
        self, poses: Tensor, state: State, time: Tensor, training: bool
    ) -> Tensor:
        return self.input_layer(super()._features(poses, state, time, training))

    def _objective(self, past: Tensor, future: Tensor, training: bool) -> Tensor:
        if self.options.feed != "truth":
            return super()._objective(past, future, training)
        window = ops.concatenate([past, future], 1)
        prediction, _ = self._advance(
            window[:, :-1], self._first_state(past), 0, training
        )
        return self._distance(window[:, 1:], prediction) + self._penalty()


class Seq2seqOptions(RecurrentOptions):
    """`actions` names the classes of a one-hot label that is appended to each pose."""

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

    def _encode(self, poses: Tensor, inputs: Batch) -> Tensor:
        values = super()._encode(poses, inputs)
        count = len(self.actions)
        if not count:
            return values
        label = ops.full([1, count], 1 / count)
        if isinstance(inputs, dict) and "action" in inputs:
            label = one_hot(inputs["action"], count, ACTIONS)
        return ops.concatenate(
            [values, label[:, None] * ops.ones_like(values[..., :1])], -1
        )

    def _endpoints(self) -> dict[str, Endpoint]:
        endpoints = super()._endpoints()
        if self.actions:
            index = backend.argument("action", [None], "int32")
            endpoints["serve_action"] = (
                lambda past, action: self.call({"poses": past, "action": action}),
                [*endpoints["serve"][1], index],
            )
        return endpoints


class QuaterNetOptions(RecurrentOptions):
    """`norm_penalty` is the weight of a loss that keeps raw quaternions at unit length."""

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

    def _first_state(self, past: Tensor) -> State:
        state = super()._first_state(past)
        for layer, parts in enumerate(state["cells"]):
            parts[0] = parts[0] + ops.cast(self.first_outputs[layer], parts[0].dtype)
        return state

    # The penalty needs each raw length, so lengths travel as extra channels of a frame.

    def _encode(self, poses: Tensor, inputs: Batch) -> Tensor:
        values = super()._encode(poses, inputs)
        return ops.concatenate([values, ops.ones_like(values[..., ::4])], -1)

    def _features(
        self, poses: Tensor, state: State, time: Tensor, training: bool
    ) -> Tensor:
        return super()._features(poses[..., : self.codec.width], state, time, training)

    def _next_poses(
        self, context: Tensor, poses: Tensor, state: State, training: bool
    ) -> Tensor:
        turns = split_joints(self._head(context), 4)
        if self.options.zero_start:
            # A frame's turn is tiny. At full scale, the first noisy updates are so much
            # worse than no turn that they switch the head's ReLUs off for good.
            turns = constant([1, 0, 0, 0]) + turns / 20
        turned = rot.multiply(turns, split_joints(poses[..., : self.codec.width], 4))
        squared_lengths = ops.sum(ops.square(turns), -1)
        return ops.concatenate(
            [join_joints(rot.normalize(turned)), squared_lengths], -1
        )

    def _distance(self, truth: Tensor, prediction: Tensor) -> Tensor:
        width = self.codec.width
        penalty = ops.mean(ops.square(prediction[..., width:] - 1))
        distance = super()._distance(truth[..., :width], prediction[..., :width])
        return distance + self.options.norm_penalty * penalty
