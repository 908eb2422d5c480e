"""Acclaim skeleton files (ASF).

A bone becomes the joint at its start, and a last bone also gets an end joint, "head_End".
"""

import dataclasses
import functools
import re
from collections.abc import Iterable, Sequence
from pathlib import PurePath

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats.files import File, check_tree_size, printable
from zoo_core.formats.parsing import text
from zoo_core.geometry import Skeleton
from zoo_core.geometry import rotations as rot
from zoo_core.geometry.skeleton import end_name

_INCH_MM = 25.4

# A keyword's line, and the words after the keyword.
_Fields = dict[str, tuple[text.Line, list[str]]]


@dataclasses.dataclass(frozen=True)
class Rig:
    """What is needed to read a skeleton's AMC files.

    Attributes:
        skeleton: The joints, in mm.
        channels: For each joint, its channels in a frame: "rx", "ty" and so on.
        frames: For each joint, the matrix of the axes that its channels refer to.
        start: The root's preset position, in mm. Its `frames` entry is its preset
            orientation. Together they move the whole motion.
        unit_mm: The length of the file's unit.
        degrees: Whether angles are in degrees, unless an AMC file says otherwise.
    """

    skeleton: Skeleton
    channels: list[list[str]]
    frames: np.ndarray
    unit_mm: float
    degrees: bool
    start: Sequence[float] = (0.0, 0.0, 0.0)


def choose_skeleton_file(amc: PurePath, candidates: Iterable[File]) -> File:
    """The ASF file beside a trial: the only one, or the one named like its start."""
    beside = [file for file in candidates if file.path.parent == amc.parent]
    stem = amc.stem.lower()
    named = [
        file for file in beside if f"{stem}_".startswith(f"{file.path.stem.lower()}_")
    ]
    if not named and len(beside) != 1:
        raise InputError(
            f"{amc}: its skeleton is missing. Put {amc.stem.split('_')[0]}.asf beside it."
        )
    return max(named or beside, key=lambda file: len(file.path.stem))


@functools.lru_cache(maxsize=1)  # A subject's trials are read one after another.
def read_asf(file: File) -> Rig:
    sections = _sections(file)
    units = _fields(sections.get(":units", []))
    degrees = "angle" not in units or not "".join(units["angle"][1]).lower().startswith(
        "rad"
    )
    (per_inch,) = _numbers(file, *units["length"], 1) if "length" in units else [1.0]
    if per_inch < 1e-9:
        text.fail(file, units["length"][0], "the length unit must be positive")
    unit_mm = _INCH_MM / per_inch

    root = _fields(sections[":root"])
    bones = {"root": root} | _bones(file, sections[":bonedata"])
    children = _children(file, sections[":hierarchy"], bones)
    joints: list[tuple[str, int, np.ndarray, str]] = []
    channels, frames = [], []
    waiting = [("root", -1, np.zeros(3), 1)]
    while waiting:
        key, parent, offset, depth = waiting.pop()
        check_tree_size(file, len(joints), depth)
        fields, is_root = bones.pop(key), parent < 0
        name = "root" if is_root else fields["name"][1][0]
        channels.append(_channels(file, fields, is_root))
        frames.append(_frame(file, fields, is_root, degrees))
        joints.append((name, parent, offset, "xyz" if channels[-1] else ""))
        tip = np.zeros(3) if is_root else _tip(file, fields) * unit_mm
        index = len(joints) - 1
        waiting += [(child, index, tip, depth + 1) for child in reversed(children[key])]
        if not children[key]:
            joints.append((end_name(name), index, tip, ""))
            channels.append([])
            frames.append(np.eye(3))
    if bones:
        raise InputError(
            f"{file}: the hierarchy does not reach bone '{next(iter(bones))}'."
        )
    try:
        skeleton = Skeleton(printable(file.path.stem), *zip(*joints, strict=True))
    except ValueError as error:
        raise InputError(f"{file}: {error}") from error
    start = _numbers(file, *root["position"], 3) if "position" in root else [0.0] * 3
    start = [unit_mm * each for each in start]
    return Rig(skeleton, channels, np.array(frames), unit_mm, degrees, start)


def words_of(content: str) -> list[str]:
    """Commas and parentheses are white space, but a comma between digits may be decimal."""
    return re.sub(r"[()]|(?<!\d),|,(?!\d)", " ", content).split()


def number_words(words: list[str], count: int) -> list[str]:
    """Splits at the remaining commas too, unless there are enough numbers without."""
    return words if len(words) >= count else " ".join(words).replace(",", " ").split()


def _numbers(file: File, line: text.Line, words: list[str], count: int) -> list[float]:
    return text.parse_numbers(file, line, number_words(words, count), count)


def _sections(file: File) -> dict[str, list[text.Line]]:
    sections: dict[str, list[text.Line]] = {}
    current: list[text.Line] = []
    for number, content in text.read_lines(file):
        if content.startswith(":"):
            current = sections.setdefault(words_of(content)[0].lower(), [])
        elif words := words_of(content.partition("#")[0]):
            current.append((number, " ".join(words)))
    for name in (":root", ":bonedata", ":hierarchy"):
        if name not in sections:
            raise InputError(f"{file}: not a whole ASF file: it has no {name} section.")
    return sections


def _fields(lines: Iterable[text.Line]) -> _Fields:
    return {line[1].split()[0].lower(): (line, line[1].split()[1:]) for line in lines}


def _bones(file: File, lines: list[text.Line]) -> dict[str, _Fields]:
    bones, start = {}, 0
    for index, line in enumerate(lines):
        if line[1].lower() == "end":
            fields, start = _fields(lines[start:index]), index + 1
            for keyword in ("name", "direction", "length", "axis"):
                if keyword not in fields or not fields[keyword][1]:
                    text.fail(file, line, f"this bone has no {keyword}")
            key = fields["name"][1][0].lower()
            if key in bones or key == "root":
                text.fail(file, fields["name"][0], f"a second bone is named '{key}'")
            bones[key] = fields
            check_tree_size(file, len(bones), 0)
    return bones


def _children(
    file: File, lines: list[text.Line], bones: Iterable[str]
) -> dict[str, list[str]]:
    children: dict[str, list[str]] = {name: [] for name in bones}
    placed = {"root"}
    for line in lines:
        parent, *names = line[1].lower().replace(",", " ").split()
        if parent in ("begin", "end") and not names:
            continue
        for name in (parent, *names):
            if name not in children:
                text.fail(file, line, f"unknown bone '{name[:40]}'")
        for name in names:
            if name in placed:
                text.fail(
                    file, line, f"bone '{name}' has a second place in the hierarchy"
                )
            placed.add(name)
        children[parent] += names
    return children


def _tip(file: File, fields: _Fields) -> np.ndarray:
    direction = _numbers(file, *fields["direction"], 3)
    return np.array(direction) * _numbers(file, *fields["length"], 1)


def _channels(file: File, fields: _Fields, is_root: bool) -> list[str]:
    keyword = "order" if is_root else "dof"
    if keyword not in fields:
        return []
    line, words = fields[keyword]
    channels = [word.lower() for word in words]
    if len(set(channels)) != len(channels):
        text.fail(file, line, "a channel is named twice")
    for channel in channels:
        if channel not in ("rx", "ry", "rz", *(("tx", "ty", "tz") if is_root else ())):
            text.fail(file, line, f"the channel '{channel[:40]}' is not supported here")
    return channels


def _frame(file: File, fields: _Fields, is_root: bool, degrees: bool) -> np.ndarray:
    if is_root and "orientation" not in fields:
        return np.eye(3)
    line, words = fields.get("axis") or (fields["orientation"][0], ["xyz"])
    order = "".join(words[-1:]).lower()
    if sorted(order) != ["x", "y", "z"]:
        text.fail(file, line, "expected an axis order such as XYZ")
    numbers = fields["orientation"] if is_root else (line, words[:-1])
    by_axis = np.array(_numbers(file, *numbers, 3))
    angles = by_axis[["xyz".index(axis) for axis in order]]
    return rot.quaternion_to_matrix(compose(angles, order, degrees))


def compose(angles: np.ndarray, order: str, degrees: bool) -> np.ndarray:
    """Quaternions from angles `[..., axes]`. Acclaim applies the first axis first."""
    angles = np.radians(angles) if degrees else angles
    return rot.euler_to_quaternion(angles[..., ::-1], order[::-1])
