"""Acclaim motion files (AMC)."""

import collections
import re
from pathlib import Path

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats import files
from zoo_core.formats.asf import (
    Rig,
    choose_skeleton_file,
    compose,
    number_words,
    read_asf,
    words_of,
)
from zoo_core.formats.files import File, Source, as_file
from zoo_core.formats.parsing import text
from zoo_core.geometry import Motion
from zoo_core.geometry import rotations as rot

_HEADER_LINES = 1000
_FIRST_GAP = re.compile(r"[\s,(]+")


def read_amc(
    source: Source, frame_rate: float | None = None, asf: Source | None = None
) -> Motion:
    """Reads a trial with its subject's own bones.

    Args:
        source: The AMC file.
        frame_rate: Frames per second; by default the file's :SAMPLES-PER-SECOND, which
            most files lack.
        asf: The skeleton file; by default the one beside the trial.
    """
    file = as_file(source)
    frame_rate = stated_rate(file) if frame_rate is None else frame_rate
    if frame_rate is None:
        raise InputError(f"{file}: it records no frame rate. Pass `frame_rate`.")
    if asf is None:
        beside = map(as_file, files.find(Path(file.path.parent), (".asf",), deep=False))
        asf = choose_skeleton_file(file.path, beside)
    rig = read_asf(as_file(asf))
    count, degrees, rows = _rows_by_joint(file, rig)

    values = np.zeros(
        (count, len(rig.skeleton), 6)
    )  # tx, ty, tz, then up to three angles.
    by_order = collections.defaultdict(list)
    for joint, lines in rows.items():
        channels = rig.channels[joint]
        order = "".join(axis for kind, axis in map(tuple, channels) if kind == "r")
        slots = [
            3 + order.index(c[1]) if c[0] == "r" else "xyz".index(c[1])
            for c in channels
        ]
        if re.search("[,()]", "".join(content for _, content in lines)):
            lines = [
                (number, " ".join(number_words(words_of(content), len(channels))))
                for number, content in lines
            ]
        values[:, joint, slots] = text.parse_table(file, lines, len(channels))
        by_order[order].append(joint)
    turns = np.zeros_like(values[..., :3])
    for order, joints in by_order.items():
        if order:
            quaternions = compose(values[:, joints, 3 : 3 + len(order)], order, degrees)
            turns[:, joints] = rot.quaternion_to_axis_angle(quaternions)
    # Each bone turns about axes of its own, which are given in the rest pose's.
    rotations = np.einsum("jab,tjb->tja", rig.frames, turns)
    preset = rig.frames[0]
    if (preset != np.eye(3)).any():  # The root's are no axes, but a turn of the whole.
        turned = preset @ rot.axis_angle_to_matrix(turns[:, 0])
        rotations[:, 0] = rot.matrix_to_axis_angle(turned)
    places = values[:, 0, :3] * rig.unit_mm @ preset.T + rig.start
    return Motion(rig.skeleton, rotations, places, frame_rate)


def stated_rate(file: File) -> float | None:
    """That of a :SAMPLES-PER-SECOND line before the first frame."""
    for line in text.first_lines(file, _HEADER_LINES):
        keyword, *words = words_of(line[1].partition("#")[0]) or [""]
        if keyword.lower() == ":samples-per-second":
            (rate,) = text.parse_numbers(file, line, words, 1)
            if rate <= 0:
                text.fail(file, line, "a frame rate must be positive")
            return rate
    return None


def _rows_by_joint(
    file: File, rig: Rig
) -> tuple[int, bool, dict[int, list[text.Line]]]:
    """The number of frames, whether angles are degrees, and each joint's values."""
    names = rig.skeleton.joint_names
    joint_of = {name.lower(): j for j, name in enumerate(names) if rig.channels[j]}
    rows: dict[int, list[text.Line]] = {joint: [] for joint in joint_of.values()}
    count, last_number, degrees = 0, 0, rig.degrees

    def check_whole_frame(line: text.Line) -> None:
        for joint, lines in rows.items():
            if len(lines) != count:
                problem = f"frame {last_number} needs one line for '{names[joint]}'"
                text.fail(file, line, problem)

    lines = text.read_lines(file)
    for line in lines:
        word, *values = _FIRST_GAP.split(line[1].strip(", \t") or "#", 1)
        word = word.lower()
        if count and values and word in joint_of:
            rows[joint_of[word]].append((line[0], values[0]))
        elif word.isdecimal() and len(word) < 12 and not values:
            check_whole_frame(line)
            if count and int(word) != last_number + 1:
                text.fail(file, line, f"frame {word} follows frame {last_number}")
            count, last_number = count + 1, int(word)
        elif word in (":degrees", ":radians"):
            degrees = word == ":degrees"
        elif not word.startswith(("#", ":")):
            wanted = "a frame number or a bone with values"
            text.fail(file, line, f"expected {wanted}, not '{word[:40]}'")
    if not count:
        raise InputError(f"{file}: the file holds no frames.")
    check_whole_frame(lines[-1])
    return count, degrees, rows
