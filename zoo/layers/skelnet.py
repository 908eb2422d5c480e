"""The two layers of SkelNet and Skel-TNet (Guo and Choi 2019)."""

from collections.abc import Sequence
from typing import Any

import keras
from keras import ops

from zoo.backend import Tensor
from zoo.layers.dense import Stack, settings_of
from zoo.layers.tensors import join_joints, split_joints
from zoo.serialization import serializable


@serializable
class BodyPartBranches(keras.layers.Layer):
    """One small network per group of channels, side by side: SkelNet's Figure 1.

    Maps `[..., channel]` to `[..., len(groups) * widths[-1]]`, in the groups' order.

    Args:
        groups: The channel indices that each branch sees.
        widths: The widths of each branch's dense layers.
        activation: The activation after each dense layer. "leaky_relu" has a slope of 0.2.
        dropout: The rate of the dropout that follows each activation.
    """

    def __init__(
        self,
        groups: Sequence[Sequence[int]],
        widths: Sequence[int] = (128, 256, 128),
        activation: str = "leaky_relu",
        dropout: float = 0.2,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.groups = tuple(tuple(map(int, group)) for group in groups)
        self.widths = tuple(widths)
        self.activation = activation
        self.dropout = dropout
        self.branches = [
            Stack(
                widths,
                activation,
                dropout,
                0.04,
                name=f"branch_{n}",
                **settings_of(self),
            )
            for n in range(len(groups))
        ]

    def build(self, input_shape: tuple[int, ...]) -> None:
        for group, branch in zip(self.groups, self.branches, strict=True):
            branch.build((*input_shape[:-1], len(group)))

    def call(self, values: Tensor, training: bool = False) -> Tensor:
        features = [
            branch(ops.take(values, list(group), axis=-1), training=training)
            for group, branch in zip(self.groups, self.branches, strict=True)
        ]
        return ops.concatenate(features, -1)

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return (*input_shape[:-1], len(self.groups) * self.widths[-1])

    def get_config(self) -> dict[str, Any]:
        names = ("groups", "widths", "activation", "dropout")
        return super().get_config() | {name: getattr(self, name) for name in names}


@serializable
class MergingNetwork(keras.layers.Layer):
    """Blends forecasts with one learned weight each, then refines the blend as a whole.

    Maps a list of `[batch, time, channel]` tensors to one such tensor. It is the last part
    of Skel-TNet's Figure 3.
    """

    def __init__(
        self, widths: Sequence[int] = (256, 128, 64, 128, 256), **kwargs: Any
    ) -> None:
        super().__init__(**{"dtype": "float32", **kwargs})
        self.widths = tuple(widths)

    def build(self, input_shape: list[tuple[int, ...]]) -> None:
        count, (_, frames, channels) = len(input_shape), input_shape[0]
        self.shares = self.add_weight(
            (count,), keras.initializers.Constant(1 / count), name="shares"
        )
        widths = [*self.widths, frames * channels]
        self.refiner = Stack(
            widths, "leaky_relu", limit=0.01, name="refiner", **settings_of(self)
        )
        self.refiner.build((None, frames * channels))

    def call(self, forecasts: list[Tensor]) -> Tensor:
        blend = ops.sum(ops.stack(forecasts, -1) * self.shares, -1)
        correction = split_joints(self.refiner(join_joints(blend)), blend.shape[-1])
        return blend + correction

    def compute_output_shape(self, input_shape: list[Any]) -> tuple[int, ...]:
        return tuple(input_shape[0])

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"widths": self.widths}
