"""Lets `tfds.show_examples` draw a motion dataset."""

from typing import Any

import numpy as np
import tensorflow_datasets as tfds
from tensorflow_datasets.core.visualization.show_examples import _ALL_VISUALIZERS

from zoo_core.formats import examples
from zoo_core.geometry import Motion, Skeleton
from zoo_core.viz.scene import COLORS, Scene

_POSES = 4
_LONGEST_TITLE = 40


class PoseVisualizer(tfds.visualization.Visualizer):
    """A grid of recordings, each as a few poses from its start to its end."""

    def match(self, ds_info: tfds.core.DatasetInfo) -> bool:
        return (
            "skeleton" in (ds_info.metadata or {}) and "rotations" in ds_info.features
        )

    def show(
        self,
        ds: Any,
        ds_info: tfds.core.DatasetInfo,
        rows: int = 3,
        cols: int = 3,
        plot_scale: float = 3.0,
    ) -> Any:
        """Shows the figure and returns it, as TFDS's own visualizers do."""
        from matplotlib import pyplot  # Slow to import.

        skeleton = Skeleton.from_config(ds_info.metadata["skeleton"])
        size = 1.3 * plot_scale * cols, 0.7 * plot_scale * rows
        figure = pyplot.figure(figsize=size, layout="constrained")
        for number, example in enumerate(tfds.as_numpy(ds.take(rows * cols)), 1):
            recording = examples.from_example(example, skeleton)
            axes = figure.add_subplot(rows, cols, number)
            title = recording.name
            if len(title) > _LONGEST_TITLE:
                title = f"...{title[-_LONGEST_TITLE:]}"
            color = COLORS[number % 2]  # Neighbours stay apart.
            axes.set_title(title, color=color, size=9, parse_math=False)
            _draw(axes, recording.motion, color)
        pyplot.show()
        return figure


def _draw(axes: Any, motion: Motion, color: str) -> None:
    frames = np.unique(np.linspace(0, len(motion) - 1, _POSES).astype(int))
    poses = np.concatenate([motion[t : t + 1].positions() for t in frames])
    parents = motion.skeleton.parents
    scene = Scene("", parents, motion.frame_rate, poses, {})
    across = poses @ [np.cos(scene.azimuth), 0, np.sin(scene.azimuth)]
    places = 0.8 * scene.size * np.arange(len(frames))
    across += places[:, None] - across[:, :1]
    bones = np.array([range(1, len(parents)), parents[1:]], int)
    for x, y in zip(across, poses[..., 1], strict=True):
        axes.plot(x[bones], y[bones], color=color, solid_capstyle="round")
    axes.set_xticks(places, [f"{t / motion.frame_rate:.1f} s" for t in frames])
    axes.set(aspect="equal", yticks=[])
    axes.tick_params(length=0, labelsize=8)
    axes.spines[:].set_visible(False)


def register() -> None:
    """It goes first: TFDS's graph visualizer fails on metadata that holds a number."""
    _ALL_VISUALIZERS.insert(0, PoseVisualizer())
