"""Charts of scores and of weights."""

import itertools
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from zoo.errors import InputError
from zoo.models import LTD, Forecaster
from zoo.viz.figures import picture
from zoo.viz.scene import COLORS


def report_curves(
    reports: Sequence[Mapping[str, Any]], path: str | os.PathLike[str]
) -> None:
    """Each model's error against the horizon, and its PCK curve if the protocol has one.

    Args:
        reports: Of one protocol, as `Report.to_dict`, a JSON report or a card has them.
        path: A `.png`, `.svg` or `.pdf` file.
    """
    first = reports[0]
    limits = [float(name[4:]) for name in first["metrics"] if name.startswith("pck_0")]
    styles = itertools.cycle(itertools.product(("-", "--", ":"), COLORS))
    with picture(path, 11 if limits else 8, 4.2) as drawn:
        errors, *pck = drawn.subplots(1, 1 + bool(limits), squeeze=False)[0]
        horizon = int(np.abs(np.array(first["horizons_ms"]) - 400).argmin())
        lines = []
        for report, (dashes, color) in zip(reports, styles, strict=False):
            style = {"color": color, "ls": dashes, "marker": "o", "ms": 3}
            lines += errors.plot(report["horizons_ms"], report["average"], **style)
            for axes in pck:
                shares = [
                    report["metrics"][f"pck_{n}"]["average"][horizon] for n in limits
                ]
                axes.plot(limits, shares, **style)
        errors.set(
            title=f"{first['protocol']}, {first['split']} split",
            xlabel="Horizon in ms",
            ylabel=f"{first['metric']} in {first['unit']}",
        )
        for axes in pck:
            axes.set(
                title=f"PCK up to {first['horizons_ms'][horizon]} ms",
                xlabel="Threshold in thigh lengths",
                ylabel="Share of joints within it",
            )
        for axes in errors, *pck:
            axes.set(xlim=0, ylim=0)
            axes.grid(color="#e8e8e8")
            axes.spines[["top", "right"]].set_visible(False)
        drawn.legend(lines, [r["model"] for r in reports], loc="outside right upper")


def adjacency(model: Forecaster, path: str | os.PathLike[str]) -> None:
    """How strongly each joint of an LTD hears each other one."""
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
