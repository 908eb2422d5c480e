"""PVRED: A Position-Velocity Recurrent Encoder-Decoder for Human Motion Prediction.

Hongsong Wang, Jian Dong, Bin Cheng and Jiashi Feng, IEEE Transactions on Image
Processing, 2021. https://arxiv.org/abs/1906.06514

```python
import numpy as np, zoo

model = zoo.models.create(
    "pvred", skeleton="h36m", frame_rate=25, units=16, input_frames=5, output_frames=4
)
poses = np.random.normal(size=(8, 9, 32, 3))  # Stand-ins for axis-angle rotations.
past, future = poses[:, :5], poses[:, 5:]
model.compile("adam")  # With no loss, it trains on the paper's.
model.fit(past, future, verbose=0)
print(model.predict(past, verbose=0).shape)  # (8, 4, 32, 3)
```

| In the paper | What it is | Code | File in `zoo` |
|---|---|---|---|
| Eq. 7 | The position embedding | `PositionEmbedding` | layers/pvred.py |
| Eq. 8 | The GRU's three inputs | `PVRED._features` | this one |
| Eq. 8 | The GRU's gates | `_pytorch_gru` | layers/recurrent.py |
| Eq. 9 | Velocity, then the next pose | `PVRED._next_poses` | this one |
| Eq. 10 to 12 | The quaternion transformation | `QuaternionTransform` | layers/pvred.py |
| Eq. 13 | The loss | `PVRED._distance` | this one |

Equations 1 to 6 describe earlier work: `Seq2seq` in spl.py is their residual model.

Departures:

- The GRU gets the true velocity, as in the paper. In the authors' code that input has the
  wrong sign and twice the root's increments, and the decoder's is zero after one step.
- Equation 7 counts frames and frequencies from 1. Here they count from 0, as in the
  Transformer.
- As in the code, the GRU is PyTorch's, whose reset gate comes after its product.
- Channels that stood still throughout the past are held. The code sets them to zero.
- The first row of equation 11 lacks a factor of -1/2. The layer has the true gradient.
"""

from typing import Literal

from keras import ops

from zoo.backend import State, Tensor
from zoo.layers import PositionEmbedding, QuaternionTransform
from zoo.layers.dropout import Dropout
from zoo.models.base.autoregressive import Loss
from zoo.models.base.options import Joints
from zoo.models.base.recurrent import RecurrentForecaster, RecurrentOptions
from zoo.models.base.registry import register
from zoo.settings import Count, Rate


class PVREDOptions(RecurrentOptions):
    """The options of `PVRED`.

    Attributes:
        velocity: Feed each pose's difference from the one before.
        position: Feed an embedding of the frame number.
        position_width: The width of that embedding; by default that of the pose.
        dropout: The dropout rate before the output layer.
        loss: "quaternion" is the quaternion transformation (QT); "huber" turns it off.
    """

    representation: Literal["axis_angle"] = "axis_angle"
    joints: Joints = "all"
    velocity: bool = True
    position: bool = True
    position_width: Count | None = None
    dropout: Rate = 0.2
    loss: Loss = "quaternion"


@register("pvred")
class PVRED(RecurrentForecaster):
    """A GRU that reads pose, velocity and time, trained on quaternions."""

    Options = PVREDOptions
    PYTORCH = True

    def _create_layers(self) -> None:
        super()._create_layers()
        width = self.options.position_width or self.codec.width
        self.embedding = PositionEmbedding(width, name="position_embedding")
        self.dropout = Dropout(self.options.dropout)
        self.quaternions = QuaternionTransform(name="quaternion_transform")
        self.quaternions.build((None, None, len(self.codec.joints), 3))

    def _features(
        self, poses: Tensor, state: State, time: Tensor, training: bool
    ) -> Tensor:
        """The inputs of equation 8: pose, velocity and position in time."""
        parts = [poses]
        if self.options.velocity:
            before = ops.concatenate([state["previous"], poses[:, :-1]], 1)
            parts.append((poses - before) / self.options.step_size)
            state["previous"] = poses[:, -1:]
        if self.options.position:
            position = self.embedding(time + ops.arange(poses.shape[1]))
            parts.append(position * ops.ones_like(poses[..., :1]))
        return super()._features(ops.concatenate(parts, -1), state, time, training)

    def _next_poses(
        self, context: Tensor, poses: Tensor, state: State, training: bool
    ) -> Tensor:
        """Equation 9."""
        velocity = self._head(self.dropout(context, training=training))
        return poses + state["moving"] * velocity

    def _distance(self, truth: Tensor, prediction: Tensor) -> Tensor:
        """Equation 13."""
        if self.options.loss != "quaternion":
            return super()._distance(truth, prediction)
        true, predicted = (
            self.quaternions(self.codec.by_joint(self.codec.physical(values)))
            for values in (truth, prediction)
        )
        return ops.mean(ops.abs(predicted - true))

    def _first_state(self, past: Tensor) -> State:
        """The GRU's, the pose before the first, and the channels that may move."""
        moving = ops.std(past, 1, keepdims=True) > 1e-4
        moving = ops.cast(moving | (self.input_frames == 1), "float32")
        return super()._first_state(past) | {"previous": past[:, :1], "moving": moving}
