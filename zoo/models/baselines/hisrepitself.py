"""HisRepItself. History Repeats Itself: Human Motion Prediction via Motion Attention.

Wei Mao, Miaomiao Liu and Mathieu Salzmann, ECCV 2020. https://arxiv.org/abs/2007.11755

```python
import numpy as np, zoo

model = zoo.models.create(
    "hisrepitself", skeleton="h36m", frame_rate=25, width=16, blocks=1
)
poses = np.random.normal(size=(8, 60, 32, 3))  # Stand-ins for joint positions in mm.
past, future = poses[:, :50], poses[:, 50:]
model.compile("adam")  # With no loss, it trains on the paper's.
model.fit(past, future, verbose=0)
print(model.predict(past, verbose=0).shape)  # (8, 10, 32, 3)
```

| Part | Code | File in `zoo` |
|---|---|---|
| Keys, query, and the weighted values | `MotionAttention` | layers/hisrepitself.py |
| The two DCTs, joined for the network | `HisRepItself._window` | this one |
| The network | `residual_blocks` | models/papers/ltd.py |
| Rounds on a growing history | `HisRepItself._predict` | this one |
| The loss | `window_loss` | models/papers/ltd.py |

This follows the authors' code. That weighs the values' DCTs; here the DCT is taken of the
weighted frames, which is the same.
"""

from keras import ops

from zoo.backend import Tensor
from zoo.layers import DCT, GraphConvolution, InverseDCT, MotionAttention
from zoo.layers.dense import silence
from zoo.models.base.forecaster import Forecaster
from zoo.models.base.options import Options
from zoo.models.base.registry import register
from zoo.models.papers.ltd import HiddenLayer, padded, residual_blocks, window_loss
from zoo.settings import Count, Rate
from zoo_core.errors import InputError


class HisRepItselfOptions(Options):
    """The options of `HisRepItself`.

    Attributes:
        query_frames: The number of latest frames that are compared with the history. They
            are also the frames that are padded into the network's input.
        coefficients: The number of DCT coefficients that are kept; by default all.
        width, blocks, dropout: LTD's network. The attention has that width too.
        zero_start: Start as the zero-velocity baseline, which speeds up short runs.
    """

    output_frames: Count = 10
    query_frames: Count = 10
    coefficients: Count | None = None
    width: Count = 256
    blocks: Count = 12
    dropout: Rate = 0.3
    zero_start: bool = False


@register("hisrepitself")
class HisRepItself(Forecaster):
    """LTD's network, which also reads what followed similar moments of the history."""

    Options = HisRepItselfOptions
    ANY_HORIZON = True

    def _create_layers(self) -> None:
        options = self.options
        length = options.query_frames + self.output_frames
        if self.input_frames < length:
            raise InputError(
                f"input_frames is at least {length}: one key and its value."
            )
        count = options.coefficients or length
        if count > length:
            raise InputError(f"coefficients is at most {length}, the window's length.")
        self.attention = MotionAttention(
            self.output_frames,
            options.query_frames,
            options.width,
            input_scale=1e-3 if options.normalization == "none" else 1.0,
            name="attention",
        )
        self.dct = DCT(count, name="dct")
        self.inverse_dct = InverseDCT(length, name="inverse_dct")
        self.hidden = [
            HiddenLayer(
                GraphConvolution(options.width, nodes_first=True, name="linear"),
                options.dropout,
                name=f"hidden_{n}",
            )
            for n in range(1 + 2 * options.blocks)
        ]
        self.head = GraphConvolution(2 * count, nodes_first=True, name="head")

    def _initialize(self) -> None:
        silence([self.head.kernel, self.head.bias] if self.options.zero_start else [])

    def _window(self, history: Tensor, training: bool) -> Tensor:
        """The latest frames again, and then the next ones: `[batch, time, width]`."""
        latest = padded(history[:, -self.options.query_frames :], self.output_frames)
        own, attended = (
            self.dct(ops.transpose(frames, [2, 0, 1]))
            for frames in (latest, self.attention(history))
        )
        inputs = ops.concatenate([own, attended], -1)
        outputs = self.head(residual_blocks(self.hidden, inputs, training))
        change = ops.cast(outputs[..., : own.shape[-1]], "float32")
        return ops.transpose(self.inverse_dct(own + change), [1, 2, 0])

    def _predict(self, past: Tensor, frames: int, training: bool) -> Tensor:
        """Each round adds to a growing history, which gives the next one more keys."""
        history = past
        while history.shape[1] < self.input_frames + frames:
            more = self._window(history, training)[:, -self.output_frames :]
            history = ops.concatenate([history, more], 1)
        return history[:, self.input_frames : self.input_frames + frames]

    def _objective(self, past: Tensor, future: Tensor, training: bool) -> Tensor:
        truth = ops.concatenate([past[:, -self.options.query_frames :], future], 1)
        return window_loss(self.codec, truth, self._window(past, training))
