"""The layers of the model of many futures.

Bones here are x, y and z, each `[bone, time, future, batch]` in mm. With the many futures
last, all arithmetic runs along long rows; and LiteRT broadcasts over four axes at most.
"""

from collections.abc import Sequence

import keras
import numpy as np
import tensorflow as tf

from zoo.layers.dropout import Dropout
from zoo.layers.tempo import normed
from zoo.layers.tensors import project
from zoo.tensor_math import exact_matmul

# The sizes of a future's own changes: in bone lengths, in radians, and in the share of
# the way to the mean pose.
_BEND, _TURN, _RELAX = 0.25, 1.0, 0.5


class GatedBlock(keras.layers.Layer):
    """A residual gated layer on `[..., width]`."""

    def __init__(self, dropout: float = 0.0) -> None:
        super().__init__()
        self.dropout = Dropout(dropout)

    def build(self, input_shape: tuple[int, ...]) -> None:
        width = input_shape[-1]
        inner = 3 * width // 2
        self.kernel = self.add_weight((width, 2 * inner), "lecun_normal")
        self.bias = self.add_weight((2 * inner,), "zeros")
        self.back = self.add_weight(
            (inner, width), keras.initializers.VarianceScaling(0.1)
        )

    def call(self, values: tf.Tensor, training: bool = False) -> tf.Tensor:
        gate, value = tf.split(project(normed(values), self.kernel, self.bias), 2, -1)
        hidden = self.dropout(gate * tf.sigmoid(gate) * value, training=training)
        return values + project(hidden, self.back)


class Departures(keras.layers.Layer):
    """How each future departs from what all of them share.

    Its bones swing, it relaxes towards the mean pose, it turns about the vertical, and
    its root goes elsewhere. Swinging alone could do the first three, but would have to
    learn each turn and each return anew for every pose.
    """

    def __init__(self, bones: int, width: int, components: int) -> None:
        super().__init__(dtype="float32")
        self._sizes = [3 * bones, bones, 1, 3]
        # Futures that start alike would all learn the mean.
        start = keras.initializers.RandomNormal(0, 0.3 / np.sqrt(width))
        self.kernel = self.add_weight((width, sum(self._sizes), components), start)
        self.usual = self.add_weight(
            (bones, 3, 1, 1, 1), "zeros", trainable=False, name="usual"
        )
        self.built = True

    def adapt(self, bones: np.ndarray) -> None:
        """`bones` are `[bone, 3, ...]`."""
        mean = bones.reshape(len(bones), 3, -1).mean(-1)
        mean /= np.linalg.norm(mean, axis=1, keepdims=True) + 1e-9
        self.usual.assign(mean[..., None, None, None])

    def moved(
        self,
        tokens: tf.Tensor,
        curves: tf.Tensor,
        last: Sequence[tf.Tensor],
        shared: Sequence[tf.Tensor],
        turns: bool,
    ) -> tuple[list[tf.Tensor], list[tf.Tensor]]:
        """The bones, as long as before, and the root's detour as one more.

        Args:
            tokens: `[future, batch, width]`.
            curves: The shapes in time that changes are made of, `[component, time]`.
                They are at most 1, which is also the unit of the detour.
            last: The last observed bones.
            shared: Their change in all futures.
            turns: Whether the body may turn.
        """
        futures, _, width = tokens.shape
        grid = [curves.shape[1], futures, -1]
        _, outputs, components = self.kernel.shape
        # Folding time into the kernel first makes a few frames cheap to compute.
        kernel = project(self.kernel, curves[:components], exact=True)
        changes = exact_matmul(
            tf.transpose(tf.reshape(kernel, [width, -1])),
            tf.transpose(tf.reshape(tokens, [-1, width])),
        )
        changes = tf.reshape(changes, [outputs, *grid])
        swing, relax, turn, detour = tf.split(changes, self._sizes)
        squares = _squares(last) + 1e-6
        lengths = tf.sqrt(squares)
        bones = [
            (last[c] + shared[c])
            + swing[c::3] * (_BEND * lengths)
            + relax * (_RELAX * (self.usual[:, c] * lengths - last[c]))
            for c in range(3)
        ]
        scale = lengths * tf.math.rsqrt(_squares(bones) + 1e-6 * squares)
        x, y, z = (each * scale for each in bones)
        if turns:
            cos, sin = tf.cos(_TURN * turn), tf.sin(_TURN * turn)
            x, z = cos * x + sin * z, cos * z - sin * x
        return [x, y, z], tf.split(detour, 3)


def _squares(vectors: Sequence[tf.Tensor]) -> tf.Tensor:
    x, y, z = vectors
    return x * x + y * y + z * z
