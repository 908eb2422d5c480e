"""The viewer: one HTML file that needs nothing else."""

import json
import os
from importlib import resources
from typing import Any

import numpy as np

from zoo_core import atomic
from zoo_core.viz.scene import COLORS, ELEVATION, PAST_COLOR, TRUTH_COLOR, Scene


def viewer(scene: Scene, path: str | os.PathLike[str]) -> None:
    """Writes a page that plays, scrubs and orbits the models' forecasts side by side."""
    origin = scene.past[-1, 0] * [1, 0, 1] + [0, scene.floor, 0]

    def sized(lengths: np.ndarray) -> list[Any]:
        """In thousandths of the body's size, which keeps the page small."""
        return np.round(1000 * lengths / scene.size).astype(int).tolist()

    def packed(poses: np.ndarray) -> list[Any]:
        return sized(poses - origin)

    joints, frames = range(len(scene.parents)), range(len(scene.past) + scene.frames)
    content = {
        "title": scene.title,
        "parents": list(scene.parents),
        "frameRate": scene.frame_rate,
        "camera": {"azimuth": scene.azimuth, "elevation": ELEVATION},
        "colors": {"past": PAST_COLOR, "truth": TRUTH_COLOR, "labels": COLORS},
        "past": packed(scene.past),
        "truth": [] if scene.truth is None else packed(scene.truth),
        "together": bool(scene.probabilities),
        "radius": [] if scene.radius is None else sized(scene.radius),
        "circled": list(scene.circled or joints),
        "frameNumbers": list(scene.frame_numbers or frames),
        "coverage": scene.coverage,
        "models": [
            {
                "name": scene.caption(name),
                "opacity": scene.opacity(name),
                "color": scene.color(name),
                "future": packed(poses),
                "labels": np.asarray(scene.labels.get(name, [])).tolist(),
            }
            for name, poses in scene.futures.items()
        ],
    }
    # Without "<", no name can end the script element that holds the data.
    data = json.dumps(content, separators=(",", ":")).replace("<", "\\u003c")
    page = (resources.files(__package__) / "viewer.html").read_text("utf-8")
    atomic.write_text(path, page.replace("SCENE_DATA", data))
