"""The layers of the model of many futures.

Bones here are x, y and z, each `[bone, time, future, batch]` in mm. With the many futures
last, all arithmetic runs along long rows; and LiteRT broadcasts over four axes at most.
"""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
from keras import ops

from zoo import backend
from zoo.backend import Tensor
from zoo.layers.dropout import Dropout
from zoo.layers.tensors import project
from zoo.models.tempo.layers import normed

# The sizes of a future's own changes: in bone lengths, in radians, and in the share of
# the way to the mean pose.
_BEND, _TURN, _RELAX = 0.25, 1.0, 0.5


class GatedBlock(keras.layers.Layer):
    """A residual gated layer on `[..., width]`."""

    def __init__(self, dropout: float = 0.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.dropout = Dropout(dropout)

    def build(self, input_shape: tuple[int, ...]) -> None:
        width = input_shape[-1]
        inner = 3 * width // 2
        self.kernel = self.add_weight((width, 2 * inner), "lecun_normal", name="kernel")
        self.bias = self.add_weight((2 * inner,), "zeros", name="bias")
        self.back = self.add_weight(
            (inner, width), keras.initializers.VarianceScaling(0.1), name="back"
        )

    def call(self, values: Tensor, training: bool = False) -> Tensor:
        gate, value = ops.split(project(normed(values), self.kernel, self.bias), 2, -1)
        hidden = self.dropout(gate * ops.sigmoid(gate) * value, training=training)
        return values + project(hidden, self.back)

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return input_shape


class Departures(keras.layers.Layer):
    """How each future departs from what all of them share.

    Its bones swing, it relaxes towards the mean pose, it turns about the vertical, and
    its root goes elsewhere. Swinging alone could do the first three, but would have to
    learn each turn and each return anew for every pose.
    """

    def __init__(self, bones: int, width: int, components: int) -> None:
        super().__init__(name="departures", dtype="float32")
        self._sizes = [bones, bones, bones, bones, 1, 3]
        # The kernel has each bone's swing in x, y and z together. Picking one axis out of
        # its rows is far quicker than out of its product.
        swings = np.arange(3 * bones).reshape(bones, 3).T.ravel()
        self._by_axis = np.r_[swings, 3 * bones : sum(self._sizes)]
        # Futures that start alike would all learn the mean.
        start = keras.initializers.RandomNormal(0, 0.3 / np.sqrt(width))
        self.kernel = self.add_weight(
            (width, sum(self._sizes), components), start, name="kernel"
        )
        self.usual = self.add_weight(
            (bones, 3, 1, 1, 1), "zeros", trainable=False, name="usual"
        )
        self.build((None, None, width))

    def build(self, input_shape: tuple[int | None, ...]) -> None:
        pass

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        """That of each coordinate of the bones that `moved` gives."""
        return (self._sizes[1], None, *input_shape[:2])

    def adapt(self, bones: np.ndarray) -> None:
        """`bones` are `[bone, 3, ...]`."""
        mean = bones.reshape(len(bones), 3, -1).mean(-1)
        mean /= np.linalg.norm(mean, axis=1, keepdims=True) + 1e-9
        self.usual.assign(mean[..., None, None, None])

    def moved(
        self,
        tokens: Tensor,
        curves: Tensor,
        last: Sequence[Tensor],
        shared: Sequence[Tensor],
        turns: bool,
    ) -> tuple[list[Tensor], list[Tensor]]:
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
        kernel = ops.take(self.kernel, self._by_axis, axis=1)
        kernel = project(kernel, curves[:components], exact=True)
        changes = backend.exact_matmul(
            ops.transpose(ops.reshape(kernel, [width, -1])),
            ops.transpose(ops.reshape(tokens, [-1, width])),
        )
        changes = ops.reshape(changes, [outputs, *grid])
        *swing, relax, turn, detour = backend.split(changes, self._sizes)
        squares = _squares(last) + 1e-6
        lengths = ops.sqrt(squares)
        bones = [
            (last[c] + shared[c])
            + swing[c] * (_BEND * lengths)
            + relax * (_RELAX * (self.usual[:, c] * lengths - last[c]))
            for c in range(3)
        ]
        scale = lengths * ops.rsqrt(_squares(bones) + 1e-6 * squares)
        x, y, z = (each * scale for each in bones)
        if turns:
            cos, sin = ops.cos(_TURN * turn), ops.sin(_TURN * turn)
            x, z = cos * x + sin * z, cos * z - sin * x
        return [x, y, z], ops.split(detour, 3)


def _squares(vectors: Sequence[Tensor]) -> Tensor:
    x, y, z = vectors
    return x * x + y * y + z * z
