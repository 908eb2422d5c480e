"""Charts of scores."""

import itertools
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from zoo_core.viz.figures import picture
from zoo_core.viz.scene import COLORS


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
