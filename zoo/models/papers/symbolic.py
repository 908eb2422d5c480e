"""Human Motion Anticipation with Symbolic Label.

Julian Tanke, Andreas Weber and Juergen Gall, 2019. https://arxiv.org/abs/1912.06079

```python
import numpy as np, zoo

model = zoo.models.create(
    "symbolic", skeleton="h36m", frame_rate=25, input_frames=5, output_frames=4,
    warm_up=2, filters=8, blocks=1, forecaster_units=8, label_units=4, pose_units=4,
)
poses = np.random.normal(size=(8, 9, 32, 3))  # Stand-ins for joint positions in mm.
past, future = poses[:, :5], poses[:, 5:]
model.compile("adam")  # With no loss, it trains on the paper's.
model.fit(past, future, verbose=0)
print(model.predict(past, verbose=0).shape)  # (8, 4, 32, 3)
```

| In the paper | What it is | Code | File in `zoo` |
|---|---|---|---|
| Eq. 1 | The pose label predictor | `Symbolic._past_logits` | this one |
| Fig. 5 | Its residual block | `TemporalBlock` | layers/symbolic.py |
| Eq. 2, 7 | The losses on labels | `Symbolic._label_loss` | this one |
| Eq. 3 to 6 | The label forecaster | `Symbolic._future_logits` | this one |
| Eq. 8 | The generator's first state | `Symbolic._warm_up` | this one |
| Eq. 9 | One step of the generator | `Symbolic._stepper` | this one |
| Eq. 10 | The loss on poses | `MPJPE` | losses.py |
| Sec. 4.2 | Labels by clustering | `ClusterLabels` | layers/symbolic.py |

No code was released, so these are our choices: centred convolutions without weight norm,
two per block; a residual in the generator; pooled normalisation; equal loss weights; and
25 frames in training. Equations 2 and 7 lack the minus sign of a cross-entropy.
"""

import numpy as np
from keras import ops

from zoo import backend
from zoo.backend import State, Step, Tensor
from zoo.layers import ClusterLabels, TemporalBlock
from zoo.layers.dense import Dense, silence
from zoo.layers.recurrent import Recurrent
from zoo.layers.tensors import one_hot
from zoo.models.base.autoregressive import Autoregressive, AutoregressiveOptions, Loss
from zoo.models.base.fitting import Batch, poses_in
from zoo.models.base.forecaster import Endpoint
from zoo.models.base.options import Normalization, Representation
from zoo.models.base.registry import register
from zoo.settings import Amount, Count, Natural
from zoo_core.errors import InputError


class SymbolicOptions(AutoregressiveOptions):
    """The options of `Symbolic`.

    Attributes:
        classes: The number of labels: k of k-means, or of the user's label files.
        filters, blocks: The TCN that labels the observed frames.
        forecaster_units: The GRUs that forecast labels.
        label_units, pose_units: The two encoders. The generator is as wide as both.
        warm_up: Observed frames that the generator reads before it predicts.
        warm_up_weight: The weight of the pose loss on the warm-up frames. That loss teaches
            the generator to infer velocity, which is not among its inputs.
        label_input: Feed the generator each frame's label.
        label_encoder, pose_encoder: Take that half of the generator's first state from the
            encoder. If false, that half is zero.
        whole_labels: Let the label encoder read the labels of the whole horizon, as
            published. If false, it reads only `output_frames` labels, so a longer forecast
            starts like a shorter one.
        label_weight: The weight of the two label losses beside the pose loss.
        zero_start: Start as the zero-velocity baseline, which speeds up short runs.
    """

    representation: Representation = "positions"
    normalization: Normalization = "pooled"
    loss: Loss = "mpjpe"
    classes: Count = 4
    filters: Count = 256
    blocks: Count = 5
    forecaster_units: Count = 512
    label_units: Count = 256
    pose_units: Count = 512
    warm_up: Natural = 24
    warm_up_weight: Amount = 0.0
    label_input: bool = True
    label_encoder: bool = True
    pose_encoder: bool = True
    whole_labels: bool = False
    label_weight: Amount = 1.0
    zero_start: bool = False


@register("symbolic")
class Symbolic(Autoregressive):
    """Labels the past, forecasts labels, then generates the poses that fit them.

    In training, the generator reads the true labels. They come with the targets, as
    `{"poses", "labels"}`. If the targets have none, they come from the clusters that
    `adapt` fits.
    """

    Options = SymbolicOptions

    def _create_layers(self) -> None:
        super()._create_layers()
        options = self.options
        if options.warm_up_weight and not options.warm_up:
            raise InputError("warm_up_weight needs a warm_up of at least one frame.")
        if options.warm_up >= self.input_frames:
            raise InputError(
                f"warm_up must be below input_frames, {self.input_frames}."
            )

        def gru(units: int, name: str) -> Recurrent:
            return Recurrent("gru", units, pytorch=True, name=name)

        if self.label_classes:
            self.clusters = ClusterLabels(options.classes, name="clusters")
            self.clusters.build((None, None, self.codec.width))
            self.blocks = [
                TemporalBlock(options.filters, 2**n, name=f"block_{n}")
                for n in range(options.blocks)
            ]
            self.past_classifier = Dense(options.classes, name="dense_past_labels")
            self.label_reader = gru(options.forecaster_units, "label_reader")
            self.label_writer = gru(options.forecaster_units, "label_writer")
            self.future_classifier = Dense(options.classes, name="dense_future_labels")
        self.label_encoder = self.pose_encoder = None
        if options.label_encoder:
            self.label_encoder = gru(options.label_units, "label_encoder")
        if options.pose_encoder:
            self.pose_encoder = gru(options.pose_units, "pose_encoder")
        self.generator = gru(options.label_units + options.pose_units, "generator")
        self.generator.build(
            (None, None, self.codec.width + options.classes * options.label_input)
        )
        self.head = Dense(self.codec.width, name="dense_head")

    def _initialize(self) -> None:
        silence(self.head.weights if self.options.zero_start else [])

    @property
    def label_classes(self) -> int:
        return self.options.classes * (
            self.options.label_input or self.options.label_encoder
        )

    @property
    def target_frames(self) -> int:
        return self.output_frames + (
            self.clusters.span - 1 if self.label_classes else 0
        )

    def _adapt(self, windows: np.ndarray) -> None:
        super()._adapt(windows)
        if self.label_classes:
            self.clusters.adapt(ops.convert_to_numpy(self.codec.encode(windows)))

    def labels(self, past: Batch, frames: int | None = None) -> Tensor:
        """The inferred and then the forecast labels, `[batch, input_frames + frames]`."""
        if not self.label_classes:
            raise InputError("This model was made without labels.")
        values = self._encode(self._past(past), past)
        return backend.argmax(self._infer(values, frames or self.output_frames), -1)

    def given_labels(self, past: Batch, labels: Tensor) -> Tensor:
        """The future poses for labels of your choice, shaped as `labels` returns them."""
        poses = self._past(past)
        classes = one_hot(labels, self.label_classes, "Labels")
        frames = classes.shape[1] - self.input_frames
        if frames < self.output_frames:
            raise InputError(
                f"Give labels for {self.input_frames} past and at least "
                f"{self.output_frames} future frames."
            )
        values = self._encode(poses, past)
        future = self._roll(values, self._start(values, False, classes), frames, False)
        return self.codec.decode(future, poses)

    def _endpoints(self) -> dict[str, Endpoint]:
        endpoints = super()._endpoints()
        if self.label_classes:
            endpoints["serve_labels"] = (self.labels, endpoints["serve"][1])
        return endpoints

    def _predict(self, past: Tensor, frames: int, training: bool) -> Tensor:
        labels = None
        if self.label_classes:
            labels = self._infer(past, max(frames, self.output_frames))
        return self._roll(past, self._start(past, training, labels), frames, training)

    def objective(self, past: Batch, future: Batch, training: bool = False) -> Tensor:
        observed, target, labels = self._labelled_window(past, future)
        state, warm_up_loss = self._warm_up(observed, training, labels)
        loss = self._rollout_loss(observed, state, target, training) + warm_up_loss
        return loss + self._label_loss(observed, labels, training)

    def _side_loss(self, past: Batch, future: Batch, training: bool) -> Tensor | float:
        observed, _, labels = self._labelled_window(past, future)
        loss = self._label_loss(observed, labels, training)
        if self.options.warm_up_weight:
            loss = loss + self._warm_up(observed, training, labels)[1]
        return loss

    # Labels. Inside the model they are one-hot: `[batch, time, class]`.

    def _labelled_window(
        self, past: Batch, future: Batch
    ) -> tuple[Tensor, Tensor, Tensor | None]:
        """The past and future values, and the true labels of both."""
        split = self.input_frames
        end = split + self.output_frames
        window = self._encode(
            ops.concatenate([self._past(past), self._future(future)], 1), past
        )
        labels = None
        if self.label_classes and isinstance(future, dict) and "labels" in future:
            frames = poses_in(past).shape[1] + poses_in(future).shape[1]
            if future["labels"].shape[1] != frames:
                raise InputError(
                    f"Give one label for each of the {frames} past and future frames."
                )
            labels = one_hot(
                future["labels"][:, -window.shape[1] :], self.label_classes, "Labels"
            )[:, :end]
        elif self.label_classes:
            labels = ops.one_hot(self.clusters(window)[:, :end], self.label_classes)
        return window[:, :split], window[:, split:end], labels

    def _label_loss(
        self, past: Tensor, labels: Tensor | None, training: bool
    ) -> Tensor | float:
        """Equations 2 and 7."""
        if labels is None:
            return 0.0
        observed = labels[:, : self.input_frames]
        future = labels[:, self.input_frames :]
        pairs = (
            (observed, self._past_logits(past)),
            (future, self._future_logits(past, observed, self.output_frames, training)),
        )
        terms = [
            ops.categorical_crossentropy(*pair, from_logits=True) for pair in pairs
        ]
        return self.options.label_weight * sum(map(ops.mean, terms))

    def _infer(self, past: Tensor, frames: int) -> Tensor:
        def hardened(logits: Tensor) -> Tensor:
            return ops.one_hot(backend.argmax(logits, -1), self.label_classes)

        observed = hardened(self._past_logits(past))
        return ops.concatenate(
            [observed, hardened(self._future_logits(past, observed, frames, False))], 1
        )

    def _past_logits(self, past: Tensor) -> Tensor:
        """Equation 1."""
        for block in self.blocks:
            past = block(past)
        return ops.cast(self.past_classifier(past), "float32")

    def _future_logits(
        self, past: Tensor, labels: Tensor, frames: int, training: bool
    ) -> Tensor:
        """Equations 3 and 4 read the past, and equation 5 writes the future labels."""
        state = [
            _summary(self.label_reader, ops.concatenate([past, labels], -1), training)
        ]
        nothing = ops.repeat(ops.zeros_like(past[:, :1, :1]), frames, 1)
        outputs, _ = self.label_writer(nothing, state, training=training)
        return ops.cast(self.future_classifier(outputs), "float32")

    # The generator. It reads each pose with the label of the frame after it.

    def _start(
        self, past: Tensor, training: bool, labels: Tensor | None = None
    ) -> State:
        return self._warm_up(past, training, labels)[0]

    def _warm_up(
        self, past: Tensor, training: bool, labels: Tensor | None
    ) -> tuple[State, Tensor | float]:
        """The state to forecast from, and the weighted loss of the warm-up frames."""
        options = self.options
        split = self.input_frames
        (zeros,) = self.generator.zero_state(past)
        parts = [zeros[:, : options.label_units], zeros[:, options.label_units :]]
        if labels is not None and self.label_encoder:
            end = None if options.whole_labels else split + self.output_frames
            parts[0] = _summary(self.label_encoder, labels[:, :end], training)
        if self.pose_encoder:
            parts[1] = _summary(self.pose_encoder, past, training)
        cell = [ops.concatenate(parts, -1)]  # Equation 8.
        fed = [labels] if labels is not None and options.label_input else []
        loss = 0.0
        if options.warm_up:
            first = split - options.warm_up
            poses = past[:, first - 1 : -1]
            inputs = ops.concatenate(
                [poses, *(each[:, first:split] for each in fed)], -1
            )
            context, cell = self.generator(inputs, cell, training=training)
            if weight := options.warm_up_weight:
                estimates = self._next_poses(context, poses)
                loss = weight * self._distance(past[:, first:], estimates)
        return {"cell": cell, "labels": [each[:, split:] for each in fed]}, loss

    def _next_poses(self, context: Tensor, poses: Tensor) -> Tensor:
        return poses + ops.cast(self.head(context), "float32")

    def _stepper(self, past: Tensor, frames: int, training: bool) -> Step:
        """Equation 9."""
        generate = self.generator.stepper(past, frames, training)

        def step(pose: Tensor, state: State, t: Tensor) -> tuple[Tensor, State]:
            inputs = ops.concatenate(
                [pose, *(ops.take(each, t, axis=1) for each in state["labels"])], -1
            )
            context, cell = generate(inputs, state["cell"], t)
            return self._next_poses(context, pose), state | {"cell": cell}

        return step


def _summary(encoder: Recurrent, sequence: Tensor, training: bool) -> Tensor:
    """An encoder's last output."""
    return encoder(sequence, encoder.zero_state(sequence), training=training)[1][0]
