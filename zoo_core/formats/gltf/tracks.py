"""An animation's keyframes, and each node's place and turn at any times."""

from typing import Any, NamedTuple

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats.gltf.container import Document
from zoo_core.geometry import rotations as rot
from zoo_core.geometry.curves import hermite

AT_REST = {"translation": [0.0, 0, 0], "rotation": [0.0, 0, 0, 1], "scale": [1.0, 1, 1]}


class Track(NamedTuple):
    """`values` are `[key, component]`; a cubic spline has three rows per key."""

    times: np.ndarray
    values: np.ndarray
    interpolation: str
    is_rotation: bool

    def at(self, times: np.ndarray) -> np.ndarray:
        """`[time, component]`. Before the first key and after the last, those hold."""
        keys, is_cubic = self.times, self.interpolation == "CUBICSPLINE"
        values = self.values[1::3] if is_cubic else self.values
        # Keys are float32, so one may lie just after the frame that it stands for.
        before = (np.searchsorted(keys, times + 1e-5, "right") - 1).clip(0)
        after = np.minimum(before + 1, len(keys) - 1)
        span = (keys[after] - keys[before])[:, None]
        s = ((times - keys[before])[:, None] / np.where(span > 0, span, np.inf)).clip(
            0, 1
        )
        start, end = values[before], values[after]
        if self.interpolation == "STEP":
            return start
        if is_cubic:
            leaving = span * self.values[2::3][before]
            arriving = span * self.values[::3][after]
            return hermite(start, leaving, end, arriving, s)
        if self.is_rotation:
            return to_gltf(rot.interpolate(from_gltf(start), from_gltf(end), s))
        return start + s * (end - start)


def read_tracks(
    document: Document, animation: dict[str, Any]
) -> dict[tuple[int, str], Track]:
    """By node and path. Channels of extensions have no node, and are passed over."""
    tracks = {}
    for channel in animation["channels"]:
        node, path = channel["target"].get("node"), channel["target"]["path"]
        if node is None or path not in (*AT_REST, "weights"):
            continue
        document.item("nodes", node)
        sampler = animation["samplers"][channel["sampler"]]
        kind = sampler.get("interpolation", "LINEAR")
        times = document.accessor(sampler["input"])[:, 0]
        rows = len(times) * (3 if kind == "CUBICSPLINE" else 1)
        values = document.accessor(sampler["output"])
        values = values.reshape(rows, -1) if path == "weights" else values
        fits = path == "weights" or values.shape == (rows, len(AT_REST[path]))
        if not fits or (np.diff(times) < 0).any():
            raise InputError(
                f"{document.file}: the {path} keys of node {node} are out of order, or do "
                "not match their values."
            )
        tracks[node, path] = Track(times, values, kind, path == "rotation")
    return tracks


def rest_of(node: dict[str, Any]) -> dict[str, np.ndarray]:
    """A node's translation, rotation and scale, also where it has a matrix instead."""
    if "matrix" not in node:
        return {
            k: np.array(node.get(k, v), float).reshape(len(v))
            for k, v in AT_REST.items()
        }
    matrix = np.array(node["matrix"], float).reshape(4, 4).T
    scale = np.linalg.norm(matrix[:3, :3], axis=0)
    scale[0] *= -1 if np.linalg.det(matrix[:3, :3]) < 0 else 1
    turn = rot.matrix_to_axis_angle(matrix[:3, :3] / np.where(scale, scale, 1))
    return {"translation": matrix[:3, 3], "rotation": to_gltf(turn), "scale": scale}


def from_gltf(quaternions: np.ndarray) -> np.ndarray:
    """Axis-angle, from glTF's (x, y, z, w)."""
    return rot.quaternion_to_axis_angle(np.roll(quaternions, 1, -1))


def to_gltf(vectors: np.ndarray) -> np.ndarray:
    return np.roll(rot.axis_angle_to_quaternion(vectors), -1, -1)
