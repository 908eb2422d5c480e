"""Charts of scores."""

import itertools
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from zoo_core.viz.figures import picture
from zoo_core.viz.scene import COLORS, PAST_COLOR

_DOTS = {"marker": "o", "ms": 3}


def report_curves(
    reports: Sequence[Mapping[str, Any]], path: str | os.PathLike[str]
) -> None:
    """Each model's error against the horizon, and its PCK or limb speed if reported.

    Args:
        reports: Of one protocol, as `Report.to_dict`, a JSON report or a card has them.
        path: A `.png`, `.svg` or `.pdf` file.
    """
    first = reports[0]
    limits = [float(name[4:]) for name in first["metrics"] if name.startswith("pck_0")]
    has_speed = all("limb_speed" in report["metrics"] for report in reports)
    styles = itertools.cycle(itertools.product(("-", "--", ":", "-."), COLORS))
    with picture(path, 11 if limits or has_speed else 8, 4.2) as drawn:
        errors, *beside = drawn.subplots(
            1, 1 + bool(limits or has_speed), squeeze=False
        )[0]
        lines = []
        for report, (dashes, color) in zip(reports, styles, strict=False):
            style = {"color": color, "ls": dashes}
            lines += errors.plot(
                report["horizons_ms"], report["average"], **style, **_DOTS
            )
            if limits:
                _pck(beside[0], report, limits, style)
            elif has_speed:
                _speed(beside[0], report, "forecast", style)
        names = [report["model"] for report in reports]
        if has_speed:
            lines += _speed(beside[0], first, "truth", {"color": PAST_COLOR, "lw": 2.5})
            names.append("truth")
        errors.set(
            title=f"{first['protocol']}, {first['split']} split",
            xlabel="Horizon in ms",
            ylabel=f"{first['metric']} in {first['unit']}",
        )
        for axes in errors, *beside:
            axes.update_datalim([(0, 0)])
            axes.autoscale_view()
            axes.set(xlim=0, ylim=0)
            axes.grid(color="#e8e8e8")
            axes.spines[["top", "right"]].set_visible(False)
        drawn.legend(lines, names, loc="outside right upper")


def _pck(axes: Any, report: Mapping[str, Any], limits: list[float], style: Any) -> None:
    horizon = int(np.abs(np.array(report["horizons_ms"]) - 400).argmin())
    shares = [report["metrics"][f"pck_{n}"]["average"][horizon] for n in limits]
    axes.plot(limits, shares, **style, **_DOTS)
    axes.set(
        title=f"PCK up to {report['horizons_ms'][horizon]} ms",
        xlabel="Threshold in thigh lengths",
        ylabel="Share of joints within it",
    )


def _speed(axes: Any, report: Mapping[str, Any], curve: str, style: Any) -> list[Any]:
    speeds = report["metrics"]["limb_speed"]["by_frame"][curve]
    times = 1000 * np.arange(1, len(speeds) + 1) / report["frame_rate"]
    axes.set(
        title="Limb speed", xlabel="Horizon in ms", ylabel="mm/s, relative to the root"
    )
    return axes.plot(times, speeds, **style)
