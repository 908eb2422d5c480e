"""Any supported file as a clip that remembers how to be written back."""

import dataclasses
import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from zoo.errors import InputError, some
from zoo.formats import amass, arrays, benchmark_text, bvh, positions, read_amc, text
from zoo.formats.files import File, as_file, printable
from zoo.geometry import SKELETONS, Motion
from zoo.retarget.mapping import Overrides
from zoo.retarget.points import rigged

SUFFIXES = (".bvh", ".amc", ".npz", ".txt", ".npy", ".csv")
MIN_RATE, MAX_RATE = 5, 2000


@dataclasses.dataclass(frozen=True)
class Clip:
    """
    Attributes:
        name: What messages and pictures call it.
        motion: All of its frames.
        kind: "bvh", "amass", "positions" or "other".
        file: Where it came from, if from a file.
        joint_order: The joints' names in the order of the file, if not the skeleton's.
    """

    name: str
    motion: Motion
    kind: str = "other"
    file: File | None = None
    joint_order: Sequence[str] = ()

    @property
    def has_own_units(self) -> bool:
        """Whether its unit and up axis are unknown, instead of mm and y."""
        return self.kind in ("bvh", "positions")

    @property
    def unit(self) -> str:
        return "the file's units" if self.has_own_units else "mm"


def read_clip(
    path: str | os.PathLike[str],
    frame_rate: float | None = None,
    joint_names: str | Sequence[str] | None = None,
    mapping: Overrides | None = None,
    at: float | None = None,
) -> Clip:
    """Reads BVH, ASF/AMC, AMASS, benchmark text, or positions in `.csv`, `.npy` or `.npz`.

    Args:
        path: The file. An AMC file needs its ASF file beside it.
        frame_rate: For files that record none. AMC files are otherwise taken as 120 fps.
        joint_names: For arrays that hold none: a list, names with commas between them,
            a file of names, or a built-in skeleton such as "smpl".
        mapping: Overrides, which bare positions need before they can be given a tree.
        at: That tree is chosen from the frames up to this second; by default from all.
    """
    file, suffix = as_file(path).loaded(), Path(path).suffix.lower()
    name = printable(file.path.name)
    if frame_rate is not None:
        _check_rate(file, frame_rate)
    if suffix == ".bvh":
        clip = Clip(name, bvh.read_bvh(file, unit_mm=1), "bvh", file)
    elif suffix == ".amc":
        motion = read_amc(file, frame_rate or benchmark_text.CMU_FRAME_RATE)
        clip = Clip(name, motion, "other", file)
    elif suffix == ".txt":
        clip = Clip(name, benchmark_text.read_either(file), "other", file)
    elif suffix == ".npz" and arrays.read_npz(file, ("poses", "betas")):
        clip = Clip(name, amass.read_amass(file), "amass", file)
    elif suffix in SUFFIXES:
        read = positions.read_csv if suffix == ".csv" else positions.read_array
        values, names, rate = read(file)
        names, rate = names or _names(file, joint_names), rate or frame_rate
        if rate is None:
            raise InputError(f"{file}: it records no frame rate. Pass --frame_rate.")
        _check_rate(file, rate)
        _check_names(file, names, values)
        try:
            motion = rigged(
                values, names, rate, mapping, observed_frames(len(values), rate, at)
            )
        except InputError as error:
            raise InputError(f"{file}: {error}") from error
        clip = Clip(name, motion, "positions", file, names)
    else:
        raise InputError(
            f"{file}: cannot read '{suffix}'. Inputs: {some(SUFFIXES, 9)}."
        )
    _check_rate(file, clip.motion.frame_rate)
    return clip


def observed_frames(frames: int, frame_rate: float, at: float | None) -> int:
    """How many of a clip's frames are the past. The first frame is at 0 s."""
    if at is None:
        return frames
    if not 0 <= at * frame_rate < frames - 1.5:
        end = (frames - 1) / frame_rate
        raise InputError(f"--at must lie inside the clip, from 0 to below {end:.2f} s.")
    return round(at * frame_rate) + 1


def _names(file: File, given: str | Sequence[str] | None) -> list[str]:
    if given is None:
        raise InputError(f"{file}: it holds no joint names. Pass --joint_names.")
    if not isinstance(given, str):
        return list(given)
    if given in SKELETONS:
        return list(SKELETONS[given].joint_names)
    listed = given if "," in given else text.decode(as_file(given))
    names = (name.strip(" \t\"'[]") for name in re.split("[,;\r\n]", listed))
    return [name for name in names if name]


def _check_names(file: File, names: Sequence[str], values: np.ndarray) -> None:
    if not len(names) == len(set(names)) == values.shape[1]:
        raise InputError(
            f"{file}: its {values.shape[1]} joints need as many distinct names, not "
            f"{len(set(names))}."
        )


def _check_rate(file: File, rate: float) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise InputError(
            f"{file}: {rate:g} frames per second is outside the limits of {MIN_RATE} to "
            f"{MAX_RATE:,}."
        )
