"""`zoo_core.viz`, with the picture of an LTD's adjacency."""

import os

import numpy as np

from zoo.models import LTD, Forecaster
from zoo_core.errors import InputError
from zoo_core.viz import Scene, animation, pose_figure, report_curves, strip, viewer
from zoo_core.viz.figures import picture

__all__ = [
    "Scene",
    "adjacency",
    "animation",
    "pose_figure",
    "report_curves",
    "strip",
    "viewer",
]


def adjacency(model: Forecaster, path: str | os.PathLike[str]) -> None:
    """Draws an LTD's learned adjacency: how strongly each joint depends on each other."""
    if not isinstance(model, LTD) or model.options.graph == "none":
        raise InputError(
            f"'{model.name}' is no LTD with a graph, so it has no adjacency."
        )
    layers = [layer.linear.adjacency.numpy() for layer in model.hidden]
    # Each layer may reorder its nodes, but the skips lead from the first to the last.
    panels = {
        "first layer": layers[0],
        "last layer times the first": model.head.adjacency.numpy() @ layers[0],
    }
    joints = model.codec.joints
    members = model.codec.channels // model.space.shape[1] == joints[:, None]
    means = members / members.sum(1, keepdims=True)
    names = [(*model.space.skeleton.joint_names, "root step")[j] for j in joints]
    with picture(path, 12, 5.6) as drawn:
        for axes, title in zip(drawn.subplots(1, 2), panels, strict=True):
            image = axes.imshow(means @ np.abs(panels[title]) @ means.T, cmap="viridis")
            axes.set_xticks(range(len(names)), names, rotation=90)
            axes.set_yticks(range(len(names)), names)
            axes.set(title=f"{model.name}: {title}", xlabel="From", ylabel="To")
            drawn.colorbar(image, label="Mean absolute weight between their channels")
