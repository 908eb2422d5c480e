"""The structured prediction layer (Aksan, Kaufmann and Hilliges 2019)."""

import collections
from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
from keras import ops

from zoo import backend
from zoo.backend import Tensor
from zoo.layers.dense import uniform
from zoo.layers.tensors import constant, project, sizes, split_joints
from zoo.serialization import serializable
from zoo_core.errors import check_name
from zoo_core.geometry import Skeleton

HIERARCHIES = ("kinematic", "independent", "random", "reverse")


@serializable
class StructuredPrediction(keras.layers.Layer):
    """From a context `[..., feature]` to a pose `[..., joint, channels]`.

    Each joint has a small network of its own, which reads the context and the
    predictions for the joints above it. That is the product of SPL's equations 2 and 3.
    Joints of equal depth are computed together.

    Args:
        skeleton: A `Skeleton`, or a built-in one's name.
        channels: Outputs per joint.
        joints: The joints to predict, in the output's order; by default all.
        units: The hidden width of each joint's network.
        connections: Each joint reads all its ancestors ("dense") or its parent ("sparse").
        hierarchy: The order of prediction. "kinematic" follows the skeleton from the root,
            and "reverse" from the leaves. "random" shuffles the joints in the tree. With
            "independent", no joint reads another.
        seed: The seed that shuffles the random hierarchy.

    Attributes:
        sources: For each output joint, the output joints that it reads.
    """

    def __init__(
        self,
        skeleton: Skeleton | str | dict[str, Any],
        channels: int = 3,
        joints: Sequence[int] | None = None,
        units: int = 64,
        connections: str = "dense",
        hierarchy: str = "kinematic",
        seed: int = 0,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        check_name("connections", connections, ("dense", "sparse"))
        check_name("hierarchy", hierarchy, HIERARCHIES)
        self.skeleton = Skeleton.from_config(skeleton)
        self.joints = tuple(
            map(int, range(len(self.skeleton)) if joints is None else joints)
        )
        self.channels = channels
        self.units = units
        self.seed = seed
        self.connections = connections
        self.hierarchy = hierarchy
        self.sources = self._sources()

    def _sources(self) -> tuple[tuple[int, ...], ...]:
        slots = np.arange(len(self.joints))
        if self.hierarchy == "random":
            slots = np.random.RandomState(self.seed).permutation(slots)
        slot_of = dict(zip(self.joints, slots.tolist(), strict=True))
        reach = None if self.connections == "dense" else 1
        sources: list[list[int]] = [[] for _ in slots]
        for joint, slot in slot_of.items():
            ancestors = [
                slot_of[a] for a in self.skeleton.ancestors(joint) if a in slot_of
            ]
            for above in ancestors[:reach]:
                if self.hierarchy == "reverse":
                    sources[above].append(slot)
                elif self.hierarchy != "independent":
                    sources[slot].append(above)
        return tuple(map(tuple, sources))

    def _groups(self) -> list[list[int]]:
        """Joints of equal depth and input width, in the order of computation."""
        depths = [0] * len(self.sources)
        for _ in self.sources:
            depths = [
                max((depths[s] + 1 for s in read), default=0) for read in self.sources
            ]
        groups = collections.defaultdict(list)
        for slot, read in enumerate(self.sources):
            groups[depths[slot], len(read)].append(slot)
        return [groups[key] for key in sorted(groups)]

    def build(self, input_shape: tuple[int, ...]) -> None:
        features, units, channels = input_shape[-1], self.units, self.channels
        self.groups = tuple(map(tuple, self._groups()))
        order = [slot for group in self.groups for slot in group]
        # Glorot's limit for each joint's whole first kernel, context and sources.
        fans = [features + len(read) * channels + units for read in self.sources]
        limits = [(6 / fan) ** 0.5 for fan in fans]
        scales = np.repeat(np.take(limits, order), units)
        self.context_kernel = self.add_weight(
            (features, len(order) * units),
            lambda shape, dtype: uniform(1.0)(shape, dtype) * constant(scales, dtype),
            name="context_kernel",
        )
        self.hidden_bias = self.add_weight(
            (len(order) * units,), "zeros", name="hidden_bias"
        )
        self.source_kernels, self.output_kernels, self.output_biases = [], [], []
        for n, group in enumerate(self.groups):
            count = len(group)
            if width := len(self.sources[group[0]]) * channels:
                start = uniform(limits[group[0]])
                self.source_kernels.append(
                    self.add_weight((count, width, units), start, name=f"source_{n}")
                )
            glorot = uniform((6 / (units + channels)) ** 0.5)
            self.output_kernels.append(
                self.add_weight((count, units, channels), glorot, name=f"kernel_{n}")
            )
            self.output_biases.append(
                self.add_weight((count, 1, channels), "zeros", name=f"bias_{n}")
            )

    def call(self, context: Tensor) -> Tensor:
        rows = ops.reshape(context, [-1, context.shape[-1]])
        # What the context adds to each joint's hidden layer: `[joint, row, units]`.
        shared = project(rows, self.context_kernel, self.hidden_bias)
        shared = ops.swapaxes(split_joints(shared, self.units), 0, 1)
        source_kernels = iter(self.source_kernels)
        outputs: dict[int, Tensor] = {}
        for group, hidden, kernel, bias in zip(
            self.groups,
            backend.split(shared, [len(group) for group in self.groups]),
            self.output_kernels,
            self.output_biases,
            strict=True,
        ):
            if self.sources[group[0]]:
                parents = [[outputs[s] for s in self.sources[joint]] for joint in group]
                read = ops.stack([ops.concatenate(each, -1) for each in parents])
                hidden = hidden + read @ next(source_kernels)
            predicted = ops.relu(hidden) @ kernel + bias
            outputs |= zip(group, ops.unstack(predicted, len(group)), strict=True)
        pose = ops.stack([outputs[slot] for slot in sorted(outputs)], 1)
        return ops.reshape(
            pose, [*sizes(context)[:-1], len(self.joints), self.channels]
        )

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return (*input_shape[:-1], len(self.joints), self.channels)

    def get_config(self) -> dict[str, Any]:
        names = ("channels", "joints", "units", "connections", "hierarchy", "seed")
        own = {name: getattr(self, name) for name in names}
        return super().get_config() | own | {"skeleton": self.skeleton.to_config()}
