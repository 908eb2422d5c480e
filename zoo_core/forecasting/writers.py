"""The motion files that a forecast can be saved as. A new kind adds a row to `WRITERS`."""

import dataclasses
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from zoo_core import atomic
from zoo_core.clips.clip import Clip
from zoo_core.clips.units import guess_unit_mm
from zoo_core.errors import InputError
from zoo_core.formats import bvh, bvh_writer, positions, smpl, trc
from zoo_core.formats.gltf.reading import METRE, Take
from zoo_core.formats.gltf.writing import continue_gltf, write_gltf
from zoo_core.geometry import Motion
from zoo_core.retarget import mapping
from zoo_core.retarget.humanoid import Humanoid, to_y_up

NPZ_VERSION = 1

Path = str | os.PathLike[str]


class Output(NamedTuple):
    """What one file is to hold. The fields that are not listed are those of `Forecast`.

    Attributes:
        motions: The frames to write: one motion, or one for each of `probabilities`.
        frames: The number that each of those frames has in the clip.
        radius: Computes the prediction radius `[future frame, joint]`, if there is one.
        is_radius_wanted: Whether the caller asked for it.
    """

    clip: Clip
    past: Motion
    humanoid: Humanoid | None
    up: str
    probabilities: Mapping[str, float]
    motions: Sequence[Motion]
    frames: np.ndarray
    radius: Callable[[], np.ndarray] | None
    coverage: float
    is_radius_wanted: bool

    @property
    def observed_frames(self) -> np.ndarray:
        """For each frame, the clip's frame that gives whatever is not forecast."""
        return self.frames.clip(max=len(self.past) - 1)

    @property
    def times(self) -> np.ndarray:
        """In seconds, on the input's own clock."""
        return self.clip.origin.clock.times(self.frames, self.past.frame_rate)

    @property
    def numbers(self) -> np.ndarray | None:
        """The frames as the input numbers them, if it does."""
        clock = self.clip.origin.clock
        return None if clock.number is None else clock.numbers(self.frames)

    @property
    def names(self) -> list[str]:
        """The file's own joints, in its order."""
        return list(self.clip.joint_order or self.past.skeleton.joint_names)

    def in_order(self, values: np.ndarray) -> np.ndarray:
        """The rig's `[time, joint, ...]`, for the joints in `names`."""
        return values[:, list(map(self.past.skeleton.joint_names.index, self.names))]

    def points(self, motion: Motion) -> np.ndarray:
        """`[frame, joint, 3]` for the joints in `names`, with NaN in the recording's gaps."""
        return np.where(
            self._gaps()[..., None], np.nan, self.in_order(motion.positions())
        )

    def check_no_gaps(self, path: Path) -> None:
        if self._gaps().any():
            raise InputError(
                f"{path}: the recording has gaps, which a rig's file cannot hold. Write a "
                ".trc, .csv or .npz file, or leave out `include_past`."
            )

    def _gaps(self) -> np.ndarray:
        rigged = self.clip.origin.rigged
        if not rigged or rigged.seen is None:
            return np.zeros((1, 1), bool)
        is_past = self.frames[:, None] < len(self.past)
        return is_past & ~self.in_order(rigged.seen[self.observed_frames])

    def radii(self) -> np.ndarray:
        """`[frame, joint]`. Observed frames have 0."""
        assert self.radius
        radii = self.in_order(self.radius())
        return np.pad(radii, [(len(self.frames) - len(radii), 0), (0, 0)])

    def tagged(self, motion: Motion) -> Motion:
        """A tree made of points says in its names which are the body's, as no rig would."""
        if not (self.humanoid and self.clip.origin.capture):
            return motion
        names = mapping.tagged(self.humanoid)
        skeleton = dataclasses.replace(motion.skeleton, joint_names=names)
        return dataclasses.replace(motion, skeleton=skeleton)

    def in_mm(self, motion: Motion) -> Motion:
        """A motion of the clip, in mm with y up."""
        if self.clip.has_own_units:
            body = self.humanoid
            guess = guess_unit_mm(motion, body) if body else bvh.CENTIMETRE
            motion = motion.scaled(self.clip.origin.unit_mm or guess)
        return motion.turned(to_y_up(self.up))


def _bvh(output: Output, path: Path) -> None:
    output.check_no_gaps(path)
    clip = output.clip
    past = output.past
    motion = output.motions[0]
    if clip.kind == "bvh" and clip.file:
        original = clip.origin.original
        channels = original if isinstance(original, bvh.Channels) else None
        has_past = output.frames[0] < len(past)
        future = motion[len(past) :] if has_past else motion
        bvh_writer.continue_bvh(clip.file, len(past), future, path, has_past, channels)
        return
    if past.offsets is not None:
        # With the last observed bones as the rest pose, the future needs no sliding.
        rest = np.vstack([np.zeros(3), past.offsets[-1, 1:]])
        skeleton = dataclasses.replace(motion.skeleton, offsets=rest.tolist())
        motion = dataclasses.replace(motion, skeleton=skeleton)
    unit_mm = 1 if clip.has_own_units else bvh.CENTIMETRE
    bvh_writer.write_bvh(output.tagged(motion), path, unit_mm)


def _gltf(output: Output, path: Path) -> None:
    output.check_no_gaps(path)
    headers: list[dict[str, Any]] = [
        {"name": name, "extras": {"probability": probability}}
        for name, probability in output.probabilities.items()
    ] or [{"name": "forecast"}]
    take = output.clip.origin.original
    if isinstance(take, Take):
        back = METRE / (output.clip.origin.unit_mm or METRE)
        motions = [
            output.clip.in_file_axes(each).scaled(back) for each in output.motions
        ]
        times = output.observed_frames / take.frame_rate
        continue_gltf(take, motions, headers, times, path)
    else:
        motions = [output.tagged(output.in_mm(each)) for each in output.motions]
        write_gltf(motions, headers, path)


def _vrma(output: Output, path: Path) -> None:
    take = output.clip.origin.original
    if not (isinstance(take, Take) and take.is_vrma):
        raise InputError(
            f"{path}: only a .vrma input can be written as one. Write a .glb."
        )
    _gltf(output, path)


def _trc(output: Output, path: Path) -> None:
    """Markers go back into their own unit and axes."""
    clip, motion = output.clip, output.motions[0]
    is_markers = clip.kind == "markers"
    motion = clip.in_file_axes(motion) if is_markers else output.in_mm(motion)
    unit = clip.origin.unit_mm if is_markers else None
    unit = unit if unit in trc.UNIT_NAMES else 1
    points, numbers = (
        output.points(motion) / unit,
        clip.origin.clock.numbers(output.frames),
    )
    trc.write_trc(
        path, points, output.names, motion.frame_rate, numbers, output.times, unit
    )


def _csv(output: Output, path: Path) -> None:
    points = output.points(output.motions[0])
    radii = output.radii() if output.is_radius_wanted else None
    positions.write_csv(path, points, output.names, output.times, radii, output.numbers)


def _npz(output: Output, path: Path) -> None:
    clip = output.clip
    motion = output.motions[0]
    entries: dict[str, Any] = {
        "format_version": NPZ_VERSION,
        "positions": output.points(motion),
        "joint_names": output.names,
        "frame_rate": motion.frame_rate,
        "times": output.times,
    }
    if output.numbers is not None:
        entries["frame_numbers"] = output.numbers
    if output.radius:
        entries |= {"radius": output.radii(), "coverage": output.coverage}
    if output.probabilities:
        (entries["probability"],) = output.probabilities.values()
    if clip.kind not in ("positions", "markers"):
        entries |= {"rotations": motion.rotations, "parents": motion.skeleton.parents}
    if clip.kind == "amass" and clip.file:
        original = clip.origin.original
        read = original if isinstance(original, smpl.Parameters) else None
        own = clip.in_file_axes(motion)
        entries |= smpl.entries_of(own, clip.file, output.observed_frames, read)
        entries["trans"] *= METRE / (clip.origin.unit_mm or METRE)
    with atomic.replacing(path) as draft, draft.open("wb") as file:
        np.savez(file, **entries)


WRITERS: dict[str, Callable[[Output, Path], None]] = {
    ".bvh": _bvh,
    ".glb": _gltf,
    ".gltf": _gltf,
    ".vrma": _vrma,
    ".trc": _trc,
    ".npz": _npz,
    ".csv": _csv,
}
ONE_FUTURE = (".bvh", ".trc", ".npz", ".csv")  # The others hold many together.
