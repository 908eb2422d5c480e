"""The formats that can be read by their suffix. A new one adds a row to `READERS`."""

import re
from collections.abc import Callable, Sequence
from pathlib import PurePath
from typing import NamedTuple

from zoo_core.errors import InputError, some
from zoo_core.formats import amass, amc, arrays, asf, benchmark_text, bvh, positions
from zoo_core.formats.files import File, printable
from zoo_core.geometry import Motion

_COMPANIONS = re.compile(
    r"(readme|licen[cs]e|terms|citation|frame_rates).*\.txt|shape\.npz|.*stagei\.npz",
    re.I,
)


class Hints(NamedTuple):
    """What a file may not say itself.

    Attributes:
        frame_rate: For a file that records none.
        skeleton_files: Where an AMC file's ASF is; by default in its folder on disk.
    """

    frame_rate: float | None = None
    skeleton_files: Sequence[File] | None = None


class Contents(NamedTuple):
    """
    Attributes:
        kind: "bvh" and "positions" are in the file's own units and axes. "amass" and
            "other" are in mm with y up.
        motion: The rig's motion, or bare positions.
        notes: What had to be guessed.
        channels: A BVH file as it is written, for writing its continuation.
    """

    kind: str
    motion: Motion | positions.Positions
    notes: Sequence[str] = ()
    channels: bvh.Channels | None = None


def _bvh(file: File, hints: Hints) -> Contents:
    channels = bvh.read_channels(file)
    motion = bvh.to_motion(channels, printable(file.path.stem), unit_mm=1)
    return Contents("bvh", motion, channels=channels)


def _amc(file: File, hints: Hints) -> Contents:
    stated, beside = amc.stated_rate(file), hints.skeleton_files
    rate = stated or hints.frame_rate or benchmark_text.CMU_FRAME_RATE
    skeleton = None if beside is None else asf.choose_skeleton_file(file.path, beside)
    notes = [f"This AMC file records no frame rate; {rate:g} fps is taken."]
    return Contents(
        "other", amc.read_amc(file, rate, skeleton), () if stated else notes
    )


def _npz(file: File, hints: Hints) -> Contents:
    if arrays.read_npz(file, ("poses", "betas")):
        return Contents("amass", amass.read_amass(file))
    return Contents("positions", positions.read_array(file))


READERS: dict[str, Callable[[File, Hints], Contents]] = {
    ".bvh": _bvh,
    ".amc": _amc,
    ".npz": _npz,
    ".txt": lambda file, _: Contents("other", benchmark_text.read_either(file)),
    ".npy": lambda file, _: Contents("positions", positions.read_array(file)),
    ".csv": lambda file, _: Contents("positions", positions.read_csv(file)),
}


def read(file: File, hints: Hints) -> Contents:
    suffix = file.path.suffix.lower()
    if suffix not in READERS:
        raise InputError(
            f"{file}: cannot read '{suffix}'. Inputs: {some(READERS, 20)}."
        )
    return READERS[suffix](file, hints)


def is_companion(path: PurePath) -> bool:
    """Whether it has a motion file's suffix, but only accompanies those."""
    return bool(_COMPANIONS.fullmatch(path.name))
