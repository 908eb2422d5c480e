"""The layers behind symbolic labels (Tanke, Weber and Gall 2019)."""

from typing import Any

import keras
import numpy as np
from keras import ops

from zoo.backend import Tensor
from zoo.layers.dense import Dense, settings_of
from zoo.layers.tensors import project
from zoo.serialization import serializable
from zoo_core.errors import InputError


@serializable
class TemporalBlock(keras.layers.Layer):
    """A TCN residual block: two dilated convolutions of width 3, each with ReLU.

    Maps `[batch, time, feature]` to `[batch, time, filters]`. The convolutions are
    centred unless `causal`. This is Figure 5 of the paper on symbolic labels.
    """

    def __init__(
        self, filters: int, dilation: int = 1, causal: bool = False, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.filters = filters
        self.dilation = dilation
        self.causal = causal

    def build(self, input_shape: tuple[int, ...]) -> None:
        def linear(features: int, **kwargs: Any) -> Dense:
            layer = Dense(self.filters, **settings_of(self), **kwargs)
            layer.build((None, features))
            return layer

        features = input_shape[-1]
        self.convolutions = [
            linear(3 * width, activation="relu", name=f"dense_{n}")
            for n, width in enumerate([features, self.filters])
        ]
        is_wider = features != self.filters
        self.shortcut = linear(features, name="dense_shortcut") if is_wider else None

    def call(self, inputs: Tensor) -> Tensor:
        frames, gap = ops.shape(inputs)[1], self.dilation
        padding = [2 * gap, 0] if self.causal else [gap, gap]
        hidden = inputs
        for convolution in self.convolutions:
            # Three shifted copies and one product: a CPU's dilated kernels are slow.
            padded = ops.pad(hidden, [[0, 0], padding, [0, 0]])
            taps = [padded[:, tap * gap : tap * gap + frames] for tap in range(3)]
            hidden = convolution(ops.concatenate(taps, -1))
        return ops.relu(hidden + (self.shortcut(inputs) if self.shortcut else inputs))

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return (*input_shape[:-1], self.filters)

    def get_config(self) -> dict[str, Any]:
        names = ("filters", "dilation", "causal")
        return super().get_config() | {name: getattr(self, name) for name in names}


@serializable
class ClusterLabels(keras.layers.Layer):
    """Names each frame by the cluster of the motion that starts there.

    Maps `[batch, time, channel]` to integer labels `[batch, time]`. It looks `span - 1`
    frames ahead, so its labels are targets for training, never inputs to a forecast.
    Past the end, the last frame is repeated. Call `adapt` first.

    Args:
        classes: The k of k-means.
        span: The number of frames that are stacked into one vector.
        components: The principal components that are kept of that vector.
    """

    needs_adapting = True
    _SAMPLES = 20_000

    def __init__(
        self, classes: int, span: int = 11, components: int = 32, **kwargs: Any
    ) -> None:
        super().__init__(**{"dtype": "float32", **kwargs})
        self.classes = classes
        self.span = span
        self.components = components

    def build(self, input_shape: tuple[Any, ...]) -> None:
        def statistic(name: str, *shape: int) -> keras.Variable:
            return self.add_weight(shape, "zeros", trainable=False, name=name)

        self.projection = statistic(
            "projection", self.span * input_shape[-1], self.components
        )
        self.centres = statistic("centres", self.classes, self.components)

    def adapt(self, values: np.ndarray) -> None:
        """Fits PCA and k-means to training windows, `[window, time, channel]`."""
        from sklearn.cluster import KMeans  # Slow to import, and only needed here.
        from sklearn.decomposition import PCA

        if not self.built:
            self.build(values.shape)
        windows, frames, _ = values.shape
        starts = max(frames - self.span + 1, 1)
        if windows * starts < self.classes:
            raise InputError(f"There is too little motion for {self.classes} clusters.")
        order = np.random.default_rng(0).permutation(windows * starts)
        picks = order[: self._SAMPLES, None]
        times = np.minimum(picks % starts + np.arange(self.span), frames - 1)
        stacks = np.asarray(values)[picks // starts, times].reshape(len(picks), -1)
        kept = min(self.components, *stacks.shape)
        axes = PCA(kept, random_state=0).fit(stacks).components_
        projection = np.pad(axes.T, [(0, 0), (0, self.components - kept)])
        # Distances ignore PCA's centring, so the centres absorb it.
        clusters = KMeans(self.classes, n_init=4, random_state=0).fit(
            stacks @ projection
        )
        self.projection.assign(projection)
        self.centres.assign(clusters.cluster_centers_)

    def call(self, values: Tensor) -> Tensor:
        frames = ops.shape(values)[1]
        padded = ops.concatenate(
            [values, ops.repeat(values[:, -1:], self.span - 1, 1)], 1
        )
        stacks = ops.concatenate(
            [padded[:, n : n + frames] for n in range(self.span)], -1
        )
        offsets = project(stacks, self.projection)[..., None, :] - self.centres
        return ops.argmin(ops.sum(ops.square(offsets), -1), -1)

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(input_shape[:-1])

    def compute_output_spec(self, values: keras.KerasTensor) -> keras.KerasTensor:
        return keras.KerasTensor(self.compute_output_shape(values.shape), "int32")

    def get_config(self) -> dict[str, Any]:
        names = ("classes", "span", "components")
        return super().get_config() | {name: getattr(self, name) for name in names}
