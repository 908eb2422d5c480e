"""The layers of the model of many futures.

Bones here are `[bone, xyz, time, future, batch]`, in mm. With the many futures last, all
arithmetic on coordinates runs along long rows.
"""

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
        last: tf.Tensor,
        shared: tf.Tensor,
        turns: bool,
    ) -> tuple[tf.Tensor, tf.Tensor]:
        """The bones, as long as before, and the root's detour `[3, time, future, batch]`.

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
        components = self.kernel.shape[-1]
        coefficients = exact_matmul(
            tf.transpose(tf.reshape(self.kernel, [width, -1])),
            tf.transpose(tf.reshape(tokens, [-1, width])),
        )
        changes = exact_matmul(
            tf.transpose(curves[:components]),
            tf.reshape(coefficients, [sum(self._sizes), components, -1]),
        )
        changes = tf.reshape(changes, [sum(self._sizes), *grid])
        swing, relax, turn, detour = tf.split(changes, self._sizes)
        lengths = tf.sqrt(_squares(last))
        bones = (
            (last + shared)
            + _BEND * lengths * tf.reshape(swing, [last.shape[0], 3, *grid])
            + relax[:, None] * (_RELAX * (self.usual * lengths - last))
        )
        x, y, z = tf.split(bones * (lengths * tf.math.rsqrt(_squares(bones))), 3, 1)
        if turns:
            cos, sin = tf.cos(_TURN * turn), tf.sin(_TURN * turn)
            x, z = cos * x + sin * z, cos * z - sin * x
        return tf.concat([x, y, z], 1), detour


def _squares(bones: tf.Tensor) -> tf.Tensor:
    """Written out, since XLA fuses that, where it is slow to reduce a short axis."""
    x, y, z = tf.split(bones, 3, 1)
    return x * x + y * y + z * z + 1e-6
