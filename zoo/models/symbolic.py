"""Human Motion Anticipation with Symbolic Label (Tanke, Weber and Gall 2019)."""

import keras
import numpy as np
import tensorflow as tf

from zoo.layers import ClusterLabels, TemporalBlock
from zoo.layers.dense import silence
from zoo.layers.loops import State, Step
from zoo.layers.recurrent import Recurrent
from zoo.layers.tensors import one_hot
from zoo.models import serving
from zoo.models.autoregressive import Autoregressive, AutoregressiveOptions, Loss
from zoo.models.forecaster import Batch, Normalization, Representation, poses_in
from zoo.models.registry import register
from zoo.settings import Amount, Count, Natural
from zoo_core.errors import InputError


class SymbolicOptions(AutoregressiveOptions):
    """
    Attributes:
        classes: The number of labels: k of k-means, or of the user's label files.
        filters, blocks: The TCN that labels the observed frames.
        forecaster_units: The GRUs that forecast labels.
        label_units, pose_units: The two encoders. The generator is as wide as both.
        warm_up: Observed frames that the generator reads before it predicts.
        warm_up_weight: The weight of the pose loss on its estimates of those frames. They
            are what teaches it velocity, which it must infer from poses.
        label_input: Feed the generator each frame's label.
        label_encoder, pose_encoder: Start the generator from that encoder, else zeros.
        whole_labels: The label encoder reads the labels up to any horizon, as published.
            Otherwise only `output_frames`, so that a longer forecast starts the same.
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

    In training the true labels are fed forward: those that come with the targets, as
    `{"poses", "labels"}`, or else clusters fitted by `adapt`.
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

        def gru(units: int) -> Recurrent:
            return Recurrent("gru", units, pytorch=True)

        if self.label_classes:
            self.clusters = ClusterLabels(options.classes)
            self.clusters.build((self.codec.width,))
            self.blocks = [
                TemporalBlock(options.filters, 2**n) for n in range(options.blocks)
            ]
            self.past_classifier = keras.layers.Dense(options.classes)
            self.label_reader, self.label_writer = (
                gru(options.forecaster_units) for _ in range(2)
            )
            self.future_classifier = keras.layers.Dense(options.classes)
        self.label_encoder = gru(options.label_units) if options.label_encoder else None
        self.pose_encoder = gru(options.pose_units) if options.pose_encoder else None
        self.generator = gru(options.label_units + options.pose_units)
        self.generator.build(
            (None, None, self.codec.width + options.classes * options.label_input)
        )
        self.head = keras.layers.Dense(self.codec.width)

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

    @property
    def needs_adapting(self) -> bool:
        return True

    @property
    def suits_xla(self) -> bool:
        return self.generator.suits_xla

    def _adapt(self, windows: np.ndarray) -> None:
        super()._adapt(windows)
        if self.label_classes:
            self.clusters.adapt(self.codec.encode(windows).numpy())

    def labels(self, past: Batch, frames: int | None = None) -> tf.Tensor:
        """The inferred and then the forecast labels, `[batch, input_frames + frames]`."""
        if not self.label_classes:
            raise InputError("This model was made without labels.")
        values = self._encode(self._past(past), past)
        return tf.argmax(
            self._infer(values, frames or self.output_frames), -1, tf.int32
        )

    def given_labels(self, past: Batch, labels: tf.Tensor) -> tf.Tensor:
        """The future poses for labels of your choice, shaped as `labels` returns them."""
        poses, classes = self._past(past), one_hot(labels, self.label_classes, "Labels")
        frames = classes.shape[1] - self.input_frames
        if frames < self.output_frames:
            raise InputError(
                f"Give labels for {self.input_frames} past and at least "
                f"{self.output_frames} future frames."
            )
        values = self._encode(poses, past)
        future = self._roll(values, self._start(values, False, classes), frames, False)
        return self.codec.decode(future, poses)

    def _endpoints(self) -> dict[str, serving.Endpoint]:
        endpoints = super()._endpoints()
        if self.label_classes:
            endpoints["serve_labels"] = (self.labels, endpoints["serve"][1])
        return endpoints

    def _predict(self, past: tf.Tensor, frames: int, training: bool) -> tf.Tensor:
        labels = None
        if self.label_classes:
            labels = self._infer(past, max(frames, self.output_frames))
        return self._roll(past, self._start(past, training, labels), frames, training)

    def objective(
        self, past: Batch, future: Batch, training: bool = False
    ) -> tf.Tensor:
        observed, target, labels = self._labelled_window(past, future)
        state, warm_up_loss = self._warm_up(observed, training, labels)
        loss = self._rollout_loss(observed, state, target, training) + warm_up_loss
        return loss + self._label_loss(observed, labels, training)

    def _side_loss(
        self, past: Batch, future: Batch, training: bool
    ) -> tf.Tensor | float:
        observed, _, labels = self._labelled_window(past, future)
        loss = self._label_loss(observed, labels, training)
        if self.options.warm_up_weight:
            loss += self._warm_up(observed, training, labels)[1]
        return loss

    # Labels. Inside the model they are one-hot: `[batch, time, class]`.

    def _labelled_window(
        self, past: Batch, future: Batch
    ) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor | None]:
        """The past and future values, and the true labels of both."""
        split, end = self.input_frames, self.input_frames + self.output_frames
        window = self._encode(
            tf.concat([self._past(past), self._future(future)], 1), past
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
            labels = tf.one_hot(self.clusters(window)[:, :end], self.label_classes)
        return window[:, :split], window[:, split:end], labels

    def _label_loss(
        self, past: tf.Tensor, labels: tf.Tensor | None, training: bool
    ) -> tf.Tensor | float:
        if labels is None:
            return 0.0
        observed = labels[:, : self.input_frames]
        future = labels[:, self.input_frames :]
        pairs = (
            (observed, self._past_logits(past)),
            (future, self._future_logits(past, observed, self.output_frames, training)),
        )
        cross_entropy = tf.nn.softmax_cross_entropy_with_logits
        terms = [tf.reduce_mean(cross_entropy(*pair)) for pair in pairs]
        return self.options.label_weight * tf.add_n(terms)

    def _infer(self, past: tf.Tensor, frames: int) -> tf.Tensor:
        def hardened(logits: tf.Tensor) -> tf.Tensor:
            return tf.one_hot(tf.argmax(logits, -1), self.label_classes)

        observed = hardened(self._past_logits(past))
        return tf.concat(
            [observed, hardened(self._future_logits(past, observed, frames, False))], 1
        )

    def _past_logits(self, past: tf.Tensor) -> tf.Tensor:
        for block in self.blocks:
            past = block(past)
        return tf.cast(self.past_classifier(past), tf.float32)

    def _future_logits(
        self, past: tf.Tensor, labels: tf.Tensor, frames: int, training: bool
    ) -> tf.Tensor:
        state = [_summary(self.label_reader, tf.concat([past, labels], -1), training)]
        nothing = tf.repeat(tf.zeros_like(past[:, :1, :1]), frames, 1)
        outputs, _ = self.label_writer(nothing, state, training=training)
        return tf.cast(self.future_classifier(outputs), tf.float32)

    # The generator. It reads each pose with the label of the frame after it.

    def _start(
        self, past: tf.Tensor, training: bool, labels: tf.Tensor | None = None
    ) -> State:
        return self._warm_up(past, training, labels)[0]

    def _warm_up(
        self, past: tf.Tensor, training: bool, labels: tf.Tensor | None
    ) -> tuple[State, tf.Tensor | float]:
        """The state to forecast from, and the weighted loss of the warm-up frames."""
        options, split = self.options, self.input_frames
        (zeros,) = self.generator.zero_state(past)
        parts = tf.split(zeros, [options.label_units, options.pose_units], -1)
        if labels is not None and self.label_encoder:
            end = None if options.whole_labels else split + self.output_frames
            parts[0] = _summary(self.label_encoder, labels[:, :end], training)
        if self.pose_encoder:
            parts[1] = _summary(self.pose_encoder, past, training)
        cell = [tf.concat(parts, -1)]
        fed = [labels] if labels is not None and options.label_input else []
        loss = 0.0
        if options.warm_up:
            first = split - options.warm_up
            poses = past[:, first - 1 : -1]
            inputs = tf.concat([poses, *(each[:, first:split] for each in fed)], -1)
            context, cell = self.generator(inputs, cell, training=training)
            if weight := options.warm_up_weight:
                estimates = self._next_poses(context, poses)
                loss = weight * self._distance(past[:, first:], estimates)
        return {"cell": cell, "labels": [each[:, split:] for each in fed]}, loss

    def _next_poses(self, context: tf.Tensor, poses: tf.Tensor) -> tf.Tensor:
        return poses + tf.cast(self.head(context), tf.float32)

    def _stepper(self, past: tf.Tensor, frames: int, training: bool) -> Step:
        generate = self.generator.stepper(past, frames, training)

        def step(
            pose: tf.Tensor, state: State, t: tf.Tensor
        ) -> tuple[tf.Tensor, State]:
            inputs = tf.concat(
                [pose, *(tf.gather(each, t, axis=1) for each in state["labels"])], -1
            )
            context, cell = generate(inputs, state["cell"], t)
            return self._next_poses(context, pose), state | {"cell": cell}

        return step


def _summary(encoder: Recurrent, sequence: tf.Tensor, training: bool) -> tf.Tensor:
    """An encoder's last output."""
    return encoder(sequence, encoder.zero_state(sequence), training=training)[1][0]
