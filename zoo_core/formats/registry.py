"""The formats that can be read by their suffix. A new one adds a row to `READERS`."""

import re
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
from zoo_core.formats.parsing.clocks import Clock
from zoo_core.formats.parsing.entries import read_group
from zoo_core.geometry import Motion

_COMPANIONS = re.compile(
    r"(readme|licen[cs]e|terms|citation|frame_rates).*\.txt|shape\.npz|.*stagei\.npz",
    re.I,
)


_CONVERSIONS = {
    **dict.fromkeys(
        (".fbx", ".dae", ".blend", ".usd", ".usda", ".usdc", ".usdz", ".abc"),
        "Open it in Blender, and export it as glTF or BVH. We have tried that for FBX, and "
        "it works. Do not use assimp, which has broken some poses.",
    ),
    **dict.fromkeys(
        (".pt", ".pth"),
        "It is from PyTorch. If you trust it, take one person's dict from torch.load, and "
        "call numpy.savez('take.npz', **{k: v.cpu().numpy() for k, v in person.items()}).",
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


Original = bvh.Channels | Take | smpl.Parameters | None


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
        clock: The rig's own frame numbers. Bare positions carry theirs.
        is_picked: Whether the reader has used the hint `subject`.
    """

    kind: str
    motion: Motion | positions.Positions
    notes: Sequence[str] = ()
    original: Original = None
    up: str | None = None
    joints: Mapping[str, str | None] | None = None
    clock: Clock = Clock()
    is_picked: bool = False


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


def _arrays(file: File, hints: Hints) -> Contents:
    """SMPL parameters if it has any, and else positions."""
    keys = *smpl.POSE_KEYS, *positions.KEYS
    group, notes = read_group(file, keys, hints.subject, positions.has_bones)
    if (key := group.first(smpl.POSE_KEYS)) and smpl.are_no_angles(group.entries[key]):
        group, more = read_group(file, (), hints.subject, positions.has_bones)
        notes += more
    is_picked = group.is_named(hints.subject)
    is_smpl = (
        group.first(smpl.POSE_KEYS)
        or group.first([*positions.KEYS, "betas"]) == "betas"
    )
    if not is_smpl:
        points = positions.of_group(file, group, hints.subject)
        is_picked |= positions.has_people(group)
        return Contents("positions", points, notes, is_picked=is_picked)
    found = smpl.of_group(file, group)
    if not (rate := found.frame_rate or hints.frame_rate):
        raise InputError(f"{file}: it records no frame rate. Pass `frame_rate`.")
    notes += found.notes
    motion = found.motion(rate)
    return Contents("amass", motion, notes, found, "z", None, found.clock, is_picked)


def _gltf(file: File, hints: Hints) -> Contents:
    motion, take, joints, notes = read_gltf(file, hints.animation, hints.subject)
    return Contents("gltf", motion, notes, take, "y", joints, is_picked=True)


def _bare(read: Callable[[File], positions.Positions]) -> "Reader":
    return lambda file, hints: Contents("positions", read(file))


Reader = Callable[[File, Hints], Contents]

READERS: dict[str, Reader] = {
    ".bvh": _bvh,
    ".amc": _amc,
    ".glb": _gltf,
    ".gltf": _gltf,
    ".vrma": _gltf,
    ".npz": _arrays,
    ".pkl": _arrays,
    ".txt": _benchmark,
    ".npy": _arrays,
    ".csv": _bare(sheets.read_csv),
    ".tsv": _bare(sheets.read_csv),
    ".trc": _bare(trc.read_trc),
    ".c3d": _bare(c3d.read_c3d),
}


def read(file: File, hints: Hints) -> Contents:
    suffix = file.path.suffix.lower()
    if suffix not in READERS:
        way = _CONVERSIONS.get(suffix, _ANY_CONVERSION)
        raise InputError(
            f"{file}: cannot read '{suffix}'. Inputs: {some(READERS, 20)}. {way}"
        )
    return READERS[suffix](file, hints)


def is_companion(path: PurePath) -> bool:
    """Whether it has a motion file's suffix, but only accompanies those."""
    return bool(_COMPANIONS.fullmatch(path.name))
