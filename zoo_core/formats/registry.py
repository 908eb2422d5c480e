"""The formats that can be read by their suffix. A new one adds a row to `READERS`."""

import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from pathlib import PurePath
from typing import NamedTuple

from zoo_core.errors import InputError, some
from zoo_core.formats import (
    amc,
    asf,
    benchmark_text,
    bvh,
    c3d,
    positions,
    sheets,
    smpl,
    trc,
)
from zoo_core.formats.files import File, printable
from zoo_core.formats.gltf.reading import Take, read_gltf
from zoo_core.formats.parsing import arrays
from zoo_core.geometry import Motion

_COMPANIONS = re.compile(
    r"(readme|licen[cs]e|terms|citation|frame_rates).*\.txt|shape\.npz|.*stagei\.npz",
    re.I,
)


_BY_ASSIMP = "Convert it to glTF with: assimp export {name} {stem}.glb"
_CONVERSIONS = {
    **dict.fromkeys((".fbx", ".dae", ".x", ".smd", ".md5anim"), _BY_ASSIMP),
    **dict.fromkeys(
        (".blend", ".usd", ".usda", ".usdc", ".usdz", ".abc"),
        "Open it in Blender, and export glTF.",
    ),
    **dict.fromkeys((".xlsx", ".xls", ".ods"), "Save the sheet as CSV."),
    **dict.fromkeys(
        (".mot", ".sto"), "It holds OpenSim's angles: give the .trc of markers instead."
    ),
    **dict.fromkeys(
        (".tak", ".mvn", ".mvnx", ".qtm", ".htr"),
        "Export it as BVH or C3D from its own software.",
    ),
    **dict.fromkeys(
        (".mp4", ".mov", ".avi", ".mkv"),
        "Run a pose estimator such as MediaPipe on it, and save the world landmarks as CSV.",
    ),
    ".asf": "It is a skeleton: give the .amc file beside it.",
    ".vrm": "It is an avatar: give a .vrma animation.",
}
_ANY_CONVERSION = (
    "Save its joint positions [frames, joints, 3] with numpy.save, or as CSV."
)


class Hints(NamedTuple):
    """What a file may not say itself.

    Attributes:
        frame_rate: For a file that records none.
        skeleton_files: Where an AMC file's ASF is; by default in its folder on disk.
        animation, subject: Which to read, of a file that has several.
    """

    frame_rate: float | None = None
    skeleton_files: Sequence[File] | None = None
    animation: str | int | None = None
    subject: str | None = None


class Contents(NamedTuple):
    """A file in its own axes.

    Attributes:
        kind: "bvh" and "positions" are in an unknown unit. "amass", "gltf" and "other"
            are in mm.
        motion: The rig's motion; or bare positions, which may state their unit.
        notes: What had to be guessed.
        original: What writing its continuation needs of the file.
        up: The axis that is up in this format, or mostly is. None if it has none.
        joints: The rig's names for the common body's joints, if the file gives them.
    """

    kind: str
    motion: Motion | positions.Positions
    notes: Sequence[str] = ()
    original: bvh.Channels | Take | None = None
    up: str | None = None
    joints: Mapping[str, str | None] | None = None


def _bvh(file: File, hints: Hints) -> Contents:
    channels = bvh.read_channels(file)
    motion = bvh.to_motion(channels, printable(file.path.stem), unit_mm=1)
    return Contents("bvh", motion, original=channels)


def _amc(file: File, hints: Hints) -> Contents:
    stated, beside = amc.stated_rate(file), hints.skeleton_files
    rate = stated or hints.frame_rate or benchmark_text.CMU_FRAME_RATE
    skeleton = None if beside is None else asf.choose_skeleton_file(file.path, beside)
    notes = [f"This AMC file records no frame rate; {rate:g} fps is taken."]
    motion = amc.read_amc(file, rate, skeleton)
    return Contents("other", motion, () if stated else notes, up="y")


def _benchmark(file: File, hints: Hints) -> Contents:
    return Contents("other", benchmark_text.read_either(file), up="y")


def _smpl(file: File, hints: Hints) -> Contents:
    parameters = smpl.read_smpl(file)
    if not (rate := parameters.frame_rate or hints.frame_rate):
        raise InputError(f"{file}: it records no frame rate. Pass `frame_rate`.")
    return Contents("amass", parameters.motion(rate), up="z")


def _npz(file: File, hints: Hints) -> Contents:
    if arrays.read_npz(file, (*smpl.POSE_KEYS, "betas")):
        return _smpl(file, hints)
    return Contents("positions", positions.read_array(file))


def _gltf(file: File, hints: Hints) -> Contents:
    motion, take, joints, notes = read_gltf(file, hints.animation, hints.subject)
    return Contents("gltf", motion, notes, take, "y", joints)


def _bare(read: Callable[[File], positions.Positions]) -> "Reader":
    return lambda file, hints: Contents("positions", read(file))


Reader = Callable[[File, Hints], Contents]

READERS: dict[str, Reader] = {
    ".bvh": _bvh,
    ".amc": _amc,
    ".glb": _gltf,
    ".gltf": _gltf,
    ".vrma": _gltf,
    ".npz": _npz,
    ".pkl": _smpl,
    ".txt": _benchmark,
    ".npy": _bare(positions.read_array),
    ".csv": _bare(sheets.read_csv),
    ".tsv": _bare(sheets.read_csv),
    ".trc": _bare(trc.read_trc),
    ".c3d": _bare(c3d.read_c3d),
}


def read(file: File, hints: Hints) -> Contents:
    suffix = file.path.suffix.lower()
    if suffix not in READERS:
        names = {
            k: shlex.quote(printable(getattr(file.path, k))) for k in ("name", "stem")
        }
        way = _CONVERSIONS.get(suffix, _ANY_CONVERSION).format(**names)
        raise InputError(
            f"{file}: cannot read '{suffix}'. Inputs: {some(READERS, 20)}. {way}"
        )
    return READERS[suffix](file, hints)


def is_companion(path: PurePath) -> bool:
    """Whether it has a motion file's suffix, but only accompanies those."""
    return bool(_COMPANIONS.fullmatch(path.name))
