"""Human Motion Anticipation with Symbolic Label (Tanke, Weber and Gall 2019)."""

import keras
import numpy as np
import tensorflow as tf

from zoo import losses
from zoo.errors import InputError
from zoo.layers import ClusterLabels, TemporalBlock, rollout
from zoo.layers.basic import silence
from zoo.layers.loops import State
from zoo.layers.recurrent import Recurrent
from zoo.models import serving
from zoo.models.forecaster import Batch, Forecaster, Normalization, Options
from zoo.models.registry import register
from zoo.settings import Amount, Count, Natural


class SymbolicOptions(Options):
    """
    Attributes:
        classes: The number of labels: k of k-means, or of the user's label files.
        filters, blocks: The TCN that labels the observed frames.
        forecaster_units: The GRUs that forecast labels.
        label_units, pose_units: The two encoders. The generator is as wide as both.
        warm_up: Observed frames that the generator reads before it predicts.
        label_input: Feed the generator each frame's label.
        label_encoder, pose_encoder: Start the generator from that encoder, else zeros.
        label_weight: The weight of the two label losses beside the pose loss.
        zero_start: Start as the zero-velocity baseline, which speeds up short runs.
    """

    normalization: Normalization = "pooled"
    classes: Count = 4
    filters: Count = 256
    blocks: Count = 5
    forecaster_units: Count = 512
    label_units: Count = 256
    pose_units: Count = 512
    warm_up: Natural = 24
    label_input: bool = True
    label_encoder: bool = True
    pose_encoder: bool = True
    label_weight: Amount = 1.0
    zero_start: bool = False


@register("symbolic")
class Symbolic(Forecaster):
    """Labels the past, forecasts labels, then generates the poses that fit them.

    In training the true labels are fed forward: those that come with the targets, as
    `{"poses", "labels"}`, or else clusters fitted by `adapt`.
    """

    Options = SymbolicOptions

    def _create_layers(self) -> None:
        options = self.options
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

    def labels(self, past: Batch) -> tf.Tensor:
        """The inferred and then the forecast labels, `[batch, input + output frames]`."""
        if not self.label_classes:
            raise InputError("This model was made without labels.")
        return self._infer(self._encode(self._past(past), past))

    def given_labels(self, past: Batch, labels: tf.Tensor) -> tf.Tensor:
        """The future poses for labels of your choice, shaped as `labels` returns them."""
        poses = self._past(past)
        values = self._generate(
            self._encode(poses, past), tf.cast(labels, tf.int32), False
        )
        return self.codec.decode(values, poses)

    def _endpoints(self) -> dict[str, serving.Endpoint]:
        endpoints = super()._endpoints()
        if self.label_classes:
            endpoints["serve_labels"] = (self.labels, endpoints["serve"][1])
        return endpoints

    def _predict(self, past: tf.Tensor, frames: int, training: bool) -> tf.Tensor:
        return self._generate(
            past, self._infer(past) if self.label_classes else None, training
        )

    def objective(
        self, past: Batch, future: Batch, training: bool = False
    ) -> tf.Tensor:
        split, end = self.input_frames, self.input_frames + self.output_frames
        window = self._encode(
            tf.concat([self._past(past), self._future(future)], 1), past
        )
        labels, label_loss = None, 0.0
        if self.label_classes:
            if isinstance(future, dict) and "labels" in future:
                labels = tf.cast(future["labels"][:, -window.shape[1] :], tf.int32)[
                    :, :end
                ]
            else:
                labels = self.clusters(window)[:, :end]
            for truth, logits in (
                (labels[:, :split], self._past_logits(window[:, :split])),
                (
                    labels[:, split:],
                    self._future_logits(window[:, :split], labels[:, :split], training),
                ),
            ):
                one_hot = tf.one_hot(truth, self.label_classes)
                label_loss += tf.reduce_mean(
                    tf.nn.softmax_cross_entropy_with_logits(one_hot, logits)
                )
        poses = (
            window[:, split:end],
            self._generate(window[:, :split], labels, training),
        )
        pose_loss = tf.reduce_mean(
            losses.MPJPE().call(*map(self.codec.by_joint, poses))
        )
        return pose_loss + self.options.label_weight * label_loss

    def _infer(self, past: tf.Tensor) -> tf.Tensor:
        observed = tf.argmax(self._past_logits(past), -1, tf.int32)
        forecast = tf.argmax(self._future_logits(past, observed, False), -1, tf.int32)
        return tf.concat([observed, forecast], 1)

    def _past_logits(self, past: tf.Tensor) -> tf.Tensor:
        for block in self.blocks:
            past = block(past)
        return tf.cast(self.past_classifier(past), tf.float32)

    def _future_logits(
        self, past: tf.Tensor, labels: tf.Tensor, training: bool
    ) -> tf.Tensor:
        labelled = tf.concat([past, tf.one_hot(labels, self.label_classes)], -1)
        state = [_summary(self.label_reader, labelled, training)]
        nothing = tf.repeat(tf.zeros_like(past[:, :1, :1]), self.output_frames, 1)
        outputs, _ = self.label_writer(nothing, state, training=training)
        return tf.cast(self.future_classifier(outputs), tf.float32)

    def _generate(
        self, past: tf.Tensor, labels: tf.Tensor | None, training: bool
    ) -> tf.Tensor:
        options, split = self.options, self.input_frames
        one_hot = None if labels is None else tf.one_hot(labels, self.label_classes)
        (zeros,) = self.generator.zero_state(past)
        parts = tf.split(zeros, [options.label_units, options.pose_units], -1)
        if self.label_encoder:
            parts[0] = _summary(self.label_encoder, one_hot, training)
        if self.pose_encoder:
            parts[1] = _summary(self.pose_encoder, past, training)
        state = [tf.concat(parts, -1)]

        def labelled(poses: tf.Tensor, times: tf.Tensor) -> tf.Tensor:
            """Each pose comes with the label of the frame after it."""
            if not options.label_input:
                return poses
            return tf.concat([poses, tf.gather(one_hot, times + 1, axis=1)], -1)

        if options.warm_up:
            first = split - 1 - options.warm_up
            inputs = labelled(past[:, first:-1], tf.range(first, split - 1))
            _, state = self.generator(inputs, state, training=training)
        generate = self.generator.stepper(past, self.output_frames, training)

        def step(
            pose: tf.Tensor, state: State, t: tf.Tensor
        ) -> tuple[tf.Tensor, State]:
            context, state = generate(labelled(pose, split - 1 + t), state, t)
            return pose + tf.cast(self.head(context), tf.float32), state

        return rollout(step, past[:, -1], state, self.output_frames)


def _summary(encoder: Recurrent, sequence: tf.Tensor, training: bool) -> tf.Tensor:
    """An encoder's last output."""
    return encoder(sequence, encoder.zero_state(sequence), training=training)[1][0]
