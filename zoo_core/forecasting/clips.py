"""Any supported file as a clip that remembers how to be written back."""

import dataclasses
import os
import re
from collections.abc import Sequence

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats import bvh, positions, table, text
from zoo_core.formats.files import File, as_file, printable
from zoo_core.geometry import SKELETONS, Motion
from zoo_core.retarget.mapping import Overrides
from zoo_core.retarget.points import rigged

SUFFIXES = tuple(table.READERS)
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
        notes: What had to be guessed in reading it.
        channels: For a BVH file, its numbers as they are written.
    """

    name: str
    motion: Motion
    kind: str = "other"
    file: File | None = None
    joint_order: Sequence[str] = ()
    notes: Sequence[str] = ()
    channels: bvh.Channels | None = dataclasses.field(default=None, repr=False)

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
    return clip_of(as_file(path), table.Hints(frame_rate), joint_names, mapping, at)


def clip_of(
    file: File,
    hints: table.Hints,
    joint_names: str | Sequence[str] | None = None,
    mapping: Overrides | None = None,
    at: float | None = None,
) -> Clip:
    """As `read_clip`, of a file that may lie in an archive."""
    if hints.frame_rate is not None:
        _check_rate(file, hints.frame_rate)
    file = file.loaded()
    kind, motion, notes, channels = table.read(file, hints)
    names: Sequence[str] = ()
    if isinstance(motion, positions.Positions):
        names = motion.names or _names(file, joint_names)
        rate = motion.frame_rate or hints.frame_rate
        if rate is None:
            raise InputError(f"{file}: it records no frame rate. Pass --frame_rate.")
        _check_rate(file, rate)
        _check_names(file, names, motion.values)
        try:
            observed = observed_frames(len(motion.values), rate, at)
            motion = rigged(motion.values, names, rate, mapping, observed)
        except InputError as error:
            raise InputError(f"{file}: {error}") from error
    _check_rate(file, motion.frame_rate)
    return Clip(printable(file.path.name), motion, kind, file, names, notes, channels)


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
