"""The files that a forecast can be saved as. A new kind adds a row to `WRITERS`."""

import dataclasses
import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo_core import atomic, viz
from zoo_core.errors import InputError
from zoo_core.formats import bvh, bvh_writer, positions, smpl, trc
from zoo_core.formats.gltf.reading import Take
from zoo_core.formats.gltf.writing import continue_gltf, write_gltf
from zoo_core.geometry import Motion
from zoo_core.retarget.humanoid import to_y_up

if TYPE_CHECKING:
    from zoo_core.forecasting.result import Forecast

NPZ_VERSION = 1
_USUAL_UNITS_MM = np.array([1.0, 10.0, 25.4, 1000.0])
_SIZE_DOUBT = (
    1.5  # A unit is believed if it makes a body within this factor of a person.
)

Path = str | os.PathLike[str]
Writer = Callable[["Forecast", Path, bool], None]


def _bvh(forecast: "Forecast", path: Path, include_past: bool) -> None:
    clip, past = forecast.clip, forecast.past
    if clip.kind == "bvh" and clip.file:
        original = clip.origin.original
        channels = original if isinstance(original, bvh.Channels) else None
        bvh_writer.continue_bvh(
            clip.file, len(past), forecast.future, path, include_past, channels
        )
        return
    motion, _ = _frames(forecast, include_past)
    if past.offsets is not None:
        # With the last observed bones as the rest pose, the future needs no sliding.
        rest = np.vstack([np.zeros(3), past.offsets[-1, 1:]])
        skeleton = dataclasses.replace(motion.skeleton, offsets=rest.tolist())
        motion = dataclasses.replace(motion, skeleton=skeleton)
    bvh_writer.write_bvh(motion, path, 1 if clip.has_own_units else bvh.CENTIMETRE)


def _gltf(forecast: "Forecast", path: Path, include_past: bool) -> None:
    clip, take = forecast.clip, forecast.clip.origin.original
    _, frames = _frames(forecast, include_past)
    motions = [_frames(each, include_past)[0] for each in forecast.apart()]
    headers: list[dict[str, Any]] = [
        {"name": name, "extras": {"probability": probability}}
        for name, probability in forecast.probabilities.items()
    ] or [{"name": "forecast"}]
    if isinstance(take, Take):
        times = frames.clip(max=len(forecast.past) - 1) / take.frame_rate
        continue_gltf(take, list(map(clip.in_file_axes, motions)), headers, times, path)
    else:
        write_gltf([_in_mm(forecast, each) for each in motions], headers, path)


def _vrma(forecast: "Forecast", path: Path, include_past: bool) -> None:
    take = forecast.clip.origin.original
    if not (
        isinstance(take, Take)
        and "VRMC_vrm_animation" in take.document.json.get("extensions", {})
    ):
        raise InputError(
            f"{path}: only a .vrma input can be written as one. Write a .glb."
        )
    _gltf(forecast, path, include_past)


def _trc(forecast: "Forecast", path: Path, include_past: bool) -> None:
    """Markers go back into their own unit and axes."""
    clip, unit = forecast.clip, forecast.clip.origin.unit_mm
    motion, frames = _frames(forecast, include_past)
    motion = clip.in_file_axes(motion) if unit else _in_mm(forecast, motion)
    points, names = _points(forecast, motion)
    trc.write_trc(
        path, points / (unit or 1), names, motion.frame_rate, int(frames[0]), unit or 1
    )


def _csv(forecast: "Forecast", path: Path, include_past: bool) -> None:
    motion, frames = _frames(forecast, include_past)
    radii = _radii(forecast, len(motion)) if forecast.coverage else None
    times = frames / motion.frame_rate
    positions.write_csv(path, *_points(forecast, motion), times, radii)


def _npz(forecast: "Forecast", path: Path, include_past: bool) -> None:
    clip = forecast.clip
    motion, frames = _frames(forecast, include_past)
    points, names = _points(forecast, motion)
    entries: dict[str, Any] = {
        "format_version": NPZ_VERSION,
        "positions": points,
        "joint_names": names,
        "frame_rate": motion.frame_rate,
        "times": frames / motion.frame_rate,
    }
    if forecast.hindsight:
        entries["radius"] = _radii(forecast, len(motion))
        entries["coverage"] = forecast.shown_coverage
    if forecast.probabilities:
        (entries["probability"],) = forecast.probabilities.values()
    if clip.kind not in ("positions", "markers"):
        entries |= {"rotations": motion.rotations, "parents": motion.skeleton.parents}
    if clip.kind == "amass" and clip.file:
        observed = frames.clip(max=len(forecast.past) - 1)
        entries |= smpl.entries_of(clip.in_file_axes(motion), clip.file, observed)
    with atomic.replacing(path) as draft, draft.open("wb") as file:
        np.savez(file, **entries)


def _picture(draw: Callable[[viz.Scene, Path], None]) -> Writer:
    return lambda forecast, path, _: draw(forecast.scene(), path)


WRITERS: dict[str, Writer] = {
    ".bvh": _bvh,
    ".glb": _gltf,
    ".gltf": _gltf,
    ".vrma": _vrma,
    ".trc": _trc,
    ".npz": _npz,
    ".csv": _csv,
    ".png": _picture(viz.strip),
    ".gif": _picture(viz.animation),
    ".html": _picture(viz.viewer),
}
ONE_FUTURE = (".bvh", ".trc", ".npz", ".csv")  # The others hold many together.


def _frames(forecast: "Forecast", include_past: bool) -> tuple[Motion, np.ndarray]:
    """What is written, and the number that each of its frames has in the clip."""
    past, future = forecast.past, forecast.future
    motion = past.followed_by(future) if include_past else future
    return motion, np.arange(len(motion)) + (0 if include_past else len(past))


def _order(forecast: "Forecast") -> list[int]:
    """The file's own joints, in its order."""
    joints = list(forecast.past.skeleton.joint_names)
    return [joints.index(name) for name in forecast.clip.joint_order or joints]


def _points(forecast: "Forecast", motion: Motion) -> tuple[np.ndarray, Sequence[str]]:
    order, names = _order(forecast), motion.skeleton.joint_names
    return motion.positions()[:, order], [names[joint] for joint in order]


def _radii(forecast: "Forecast", frames: int) -> np.ndarray:
    """For the `frames` that are written. Observed ones have 0."""
    radii = forecast.radius()[:, _order(forecast)]
    return np.pad(radii, [(frames - len(radii), 0), (0, 0)])


def _in_mm(forecast: "Forecast", motion: Motion) -> Motion:
    """With y up. An unknown unit is taken to be the one that makes it a person's size."""
    unit = bvh.CENTIMETRE if forecast.clip.has_own_units else 1.0
    if forecast.clip.has_own_units and (humanoid := forecast.humanoid):
        exact = np.abs(
            humanoid.to_standard(humanoid.points(motion[:1].positions()))
        ).max()
        doubts = np.abs(np.log(_USUAL_UNITS_MM / exact))
        unit = (
            _USUAL_UNITS_MM[doubts.argmin()]
            if doubts.min() < np.log(_SIZE_DOUBT)
            else exact
        )
    return motion.scaled(unit).turned(to_y_up(forecast.up))
