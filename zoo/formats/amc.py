"""Acclaim motion files (AMC)."""

import collections
from pathlib import Path

import numpy as np

from zoo.errors import InputError
from zoo.formats import files, text
from zoo.formats.asf import Rig, choose_skeleton_file, compose, read_asf
from zoo.formats.files import File, Source, as_file
from zoo.geometry import Motion
from zoo.geometry import rotations as rot


def read_amc(source: Source, frame_rate: float, asf: Source | None = None) -> Motion:
    """Reads a trial with its subject's own bones.

    Args:
        source: The AMC file.
        frame_rate: Frames per second. The format does not record it.
        asf: The skeleton file; by default the one beside the trial.
    """
    file = as_file(source)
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
        values[:, joint, slots] = text.parse_table(file, lines, len(channels))
        by_order[order].append(joint)
    turns = np.zeros_like(values[..., :3])
    for order, joints in by_order.items():
        if order:
            quaternions = compose(values[:, joints, 3 : 3 + len(order)], order, degrees)
            turns[:, joints] = rot.quaternion_to_axis_angle(quaternions)
    # Each bone turns about axes of its own, which are given in the rest pose's.
    rotations = np.einsum("jab,tjb->tja", rig.frames, turns)
    return Motion(rig.skeleton, rotations, values[:, 0, :3] * rig.unit_mm, frame_rate)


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
                text.fail(
                    file,
                    line,
                    f"frame {last_number} needs one line for '{names[joint]}'",
                )

    lines = text.read_lines(file)
    for line in lines:
        word, *values = line[1].split(None, 1)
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
        elif word[0] not in "#:":
            text.fail(
                file,
                line,
                f"expected a frame number or a bone with values, not '{word[:40]}'",
            )
    if not count:
        raise InputError(f"{file}: the file holds no frames.")
    check_whole_frame(lines[-1])
    return count, degrees, rows
