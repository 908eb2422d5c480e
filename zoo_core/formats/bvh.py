"""Reading BVH files.

An End Site becomes a joint named after its parent, "Head_End". Position channels
replace a joint's OFFSET, as in Blender and MotionBuilder.
"""

import collections
import dataclasses
import decimal
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats.files import (
    File,
    Source,
    as_file,
    check_tree_size,
    distinct,
    precision,
    printable,
)
from zoo_core.formats.parsing import text
from zoo_core.geometry import Motion, Skeleton
from zoo_core.geometry import rotations as rot
from zoo_core.geometry.arrays import parts
from zoo_core.geometry.skeleton import end_name

CENTIMETRE = 10.0

_USUAL_RATES = (24, 25, 30, 50, 60, 90, 100, 120, 240)
_CHANNEL = re.compile("[xyz](position|rotation)")


@dataclasses.dataclass
class Joint:
    """A node of the hierarchy. Channels are in lower case; an End Site has None."""

    name: str
    parent: int
    channels: list[str] | None
    offset: list[float] | None = None

    def axes(self, kind: str) -> str:
        """The axes of its "position" or "rotation" channels, in the file's order."""
        return "".join(c[0] for c in self.channels or [] if c[1:] == kind)


class Channels(NamedTuple):
    """A file as it is written. `columns` are the joint and channel of each of `table`'s."""

    joints: list[Joint]
    columns: list[tuple[int, str]]
    frame_rate: float
    table: np.ndarray


def read_bvh(source: Source, unit_mm: float = CENTIMETRE) -> Motion:
    """Reads a BVH file. The format has no unit, so `unit_mm` says what 1 stands for."""
    file = as_file(source)
    return to_motion(read_channels(file), printable(file.path.stem), unit_mm)


def to_motion(channels: Channels, name: str, unit_mm: float) -> Motion:
    joints, columns, frame_rate, table = channels
    rest = np.array([joint.offset for joint in joints]) * unit_mm
    slides = any(joint.axes("position") for joint in joints[1:])
    dtype = precision(table.size)
    offsets = np.tile(rest[: None if slides else 1].astype(dtype), (len(table), 1, 1))
    angle_columns = collections.defaultdict(list)
    for column, (joint, channel) in enumerate(columns):
        if channel.endswith("position"):
            offsets[:, joint, "xyz".index(channel[0])] = table[:, column] * unit_mm
        else:
            angle_columns[joint].append(column)
    rotations = np.zeros((len(table), len(joints), 3), dtype)
    for order in {joints[joint].axes("rotation") for joint in angle_columns}:
        group = [j for j in angle_columns if joints[j].axes("rotation") == order]
        for part in parts(rotations):
            angles = np.radians(table[part, [angle_columns[joint] for joint in group]])
            turns = rot.euler_to_quaternion(angles, order)
            rotations[part, group] = rot.quaternion_to_axis_angle(turns)

    skeleton = Skeleton(
        name,
        distinct([joint.name for joint in joints]),
        [joint.parent for joint in joints],
        rest.tolist(),
        ["xyz" if joint.axes("rotation") else "" for joint in joints],
    )
    root = offsets[:, 0].astype(float)
    return Motion(skeleton, rotations, root, frame_rate, offsets if slides else None)


def read_channels(file: File) -> Channels:
    joints, lines = read_hierarchy(file)
    columns = [(j, c) for j, joint in enumerate(joints) for c in joint.channels or []]
    return Channels(joints, columns, *_read_frames(file, lines, len(columns)))


def read_hierarchy(file: File) -> tuple[list[Joint], Sequence[text.Line]]:
    """The joints, and the lines that follow the word MOTION."""
    lines = text.lazy_lines(file)
    if not lines or not lines[0][1].upper().startswith("HIERARCHY"):
        raise InputError(f"{file}: not a BVH file: it does not start with HIERARCHY.")
    joints: list[Joint] = []
    open_joints: list[int] = []
    awaits_brace = False
    for index, line, (keyword, *words) in _statements(lines):
        keyword = keyword.upper()
        joint = joints[open_joints[-1]] if open_joints else None
        if awaits_brace != (keyword == "{"):
            text.fail(file, line, "expected '{'" if awaits_brace else "unexpected '{'")
        awaits_brace = False
        if keyword == "{":
            open_joints.append(len(joints) - 1)
            check_tree_size(file, len(joints), len(open_joints))
        elif keyword == "ROOT" and not joints:
            joints.append(Joint(" ".join(words) or "Root", -1, []))
            awaits_brace = True
        elif keyword == "MOTION" and joints and not joint:
            return joints, lines[index + 1 :]
        elif keyword == "ROOT":
            text.fail(file, line, "a second ROOT; save each character in its own file")
        elif joint is None or (
            joint.channels is None and keyword not in ("OFFSET", "}")
        ):
            text.fail(file, line, f"unexpected '{keyword[:40]}'")
        elif keyword == "JOINT":
            joints.append(Joint(" ".join(words) or "Joint", open_joints[-1], []))
            awaits_brace = True
        elif keyword in ("END", "ENDSITE"):
            joints.append(Joint(end_name(joint.name), open_joints[-1], None))
            awaits_brace = True
        elif keyword == "OFFSET":
            joint.offset = text.parse_numbers(file, line, words, 3)
        elif keyword == "CHANNELS" and open_joints[-1] == len(joints) - 1:
            joint.channels = _channels(file, line, words)
        elif keyword == "}" and joint.offset is not None:
            open_joints.pop()
        elif keyword == "}":
            text.fail(file, line, f"joint '{joint.name}' has no OFFSET")
        else:
            text.fail(file, line, f"unexpected '{keyword[:40]}'")
    text.fail(file, lines[-1], "the file ends before its MOTION section")


def _statements(
    lines: Sequence[text.Line],
) -> Iterator[tuple[int, text.Line, list[str]]]:
    """The words of each line after HIERARCHY, with braces as statements of their own."""
    for index, line in enumerate(lines):
        content = line[1][len("HIERARCHY") :] if index == 0 else line[1]
        for statement in re.finditer("[{}]|[^{}]+", content):
            if words := statement[0].split():
                yield index, line, words


def _channels(file: File, line: text.Line, words: list[str]) -> list[str]:
    channels = [word.lower() for word in words[1:]]
    if text.parse_numbers(file, line, words[:1], 1) != [len(channels)]:
        text.fail(
            file, line, f"{words[0]} channels are announced, {len(channels)} named"
        )
    if len(channels) > 6:
        text.fail(
            file, line, "a joint has at most three position and three rotation channels"
        )
    for channel in channels:
        if not _CHANNEL.fullmatch(channel):
            text.fail(file, line, f"unknown channel '{channel[:40]}'")
    return channels


def _read_frames(
    file: File, lines: Sequence[text.Line], columns: int
) -> tuple[float, np.ndarray]:
    values = []
    for label, line in zip(("Frames", "Frame Time"), lines, strict=False):
        found = re.fullmatch(label.replace(" ", r"\s*") + r"\s*:?(.*)", line[1], re.I)
        if not found:
            text.fail(file, line, f"expected '{label}:'")
        values += text.parse_numbers(file, line, found[1].split(), 1)
    if len(values) < 2:
        raise InputError(f"{file}: the file ends before its frames.")
    announced, seconds = values
    if seconds < 1e-6:
        text.fail(file, lines[1], "the frame time must be at least a microsecond")
    if len(lines) - 2 < announced:
        found_count = len(lines) - 2
        problem = f"the file ends after {found_count:,} of {announced:,.0f} frames"
        text.fail(file, lines[-1], problem)
    return _frame_rate(seconds), text.parse_table(file, lines[2:], columns)


def _frame_rate(seconds: float) -> float:
    """A whole rate if the frame time is that rate's, cut to a few digits."""
    _, digits, exponent = decimal.Decimal(repr(seconds)).as_tuple()
    # Two digits can tell the usual rates apart. Any other rate needs more.
    rates = [rate for rate in _USUAL_RATES if len(digits) > 1]
    rates += [rate for rate in [round(1 / seconds)] if abs(rate * seconds - 1) < 0.005]
    near = (
        rate for rate in rates if abs(1 / rate - seconds) < 0.99 * 10.0 ** int(exponent)
    )
    return float(next(near, 1 / seconds))
