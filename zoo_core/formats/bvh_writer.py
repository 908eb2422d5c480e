"""Writing BVH files."""

import dataclasses
import os
import re
from collections.abc import Iterator, Mapping

import numpy as np

from zoo_core import atomic
from zoo_core.errors import InputError
from zoo_core.formats.bvh import (
    CENTIMETRE,
    Channels,
    Joint,
    read_channels,
    read_hierarchy,
)
from zoo_core.formats.files import File, Source, as_file
from zoo_core.geometry import Motion
from zoo_core.geometry import rotations as rot

_NAME_LINE = re.compile(rb"(?i)[\r\n][ \t]*(?:ROOT|JOINT)[ \t]([^\r\n]+)")

_Key = tuple[int, str]  # A joint and one of its channels.


def write_bvh(
    motion: Motion,
    path: str | os.PathLike[str],
    unit_mm: float = CENTIMETRE,
    like: Source | None = None,
) -> None:
    """Writes a motion with Euler angles that never jump.

    Args:
        motion: Any motion.
        path: Replaced whole, or not at all.
        unit_mm: What a length of 1 in the file stands for.
        like: A BVH file of the same rig, whose channels and their order are kept.
            Channels that the motion needs beyond those are added.
    """
    skeleton = motion.skeleton
    joints = _usual_joints(motion) if like is None else read_hierarchy(as_file(like))[0]
    if tuple(joint.parent for joint in joints[: len(skeleton)]) != skeleton.parents:
        raise InputError(
            f"{like} does not have the joints of skeleton '{skeleton.name}'."
        )
    encoding = "utf-8" if like is None else _spell_as(as_file(like), joints)
    columns = _channels(joints, motion, unit_mm, {})
    _write(path, joints, columns, motion.frame_rate, encoding)


def continue_bvh(
    source: File,
    observed: int,
    future: Motion,
    path: str | os.PathLike[str],
    include_past: bool = False,
    channels: Channels | None = None,
) -> None:
    """Writes what follows a file's first frames, in angles that go on from its own.

    Args:
        source: The BVH file.
        observed: How many of its frames come before `future`.
        future: On the same rig, in the file's units.
        path: Replaced whole, or not at all.
        include_past: Begin with those frames, exactly as the file has them.
        channels: What was read of `source`, to spare reading it again.
    """
    joints, keys, _, table = channels or read_channels(source)
    joints = [dataclasses.replace(joint) for joint in joints]  # They may gain channels.
    past = dict(zip(keys, table[:observed].T, strict=True))
    columns = _channels(joints, future, 1, {key: c[-1] for key, c in past.items()})
    for j, channel in columns if include_past else ():
        offset = joints[j].offset or []
        at_rest = offset["xyz".index(channel[0])] * channel.endswith("position")
        before = past.get((j, channel), np.full(observed, at_rest))
        columns[j, channel] = np.concatenate([before, columns[j, channel]])
    _write(path, joints, columns, future.frame_rate, _spell_as(source, joints))


def _spell_as(source: File, joints: list[Joint]) -> str:
    """Gives the joints the very bytes of their names there, and says how to encode those."""
    named = [joint for joint in joints if joint.channels is not None]
    if all(joint.name.isascii() for joint in named):
        return "utf-8"
    spellings = _NAME_LINE.findall(source.read())
    if len(spellings) != len(named):  # As in UTF-16, which few tools read anyway.
        return "utf-8"
    for joint, spelling in zip(named, spellings, strict=True):
        joint.name = re.sub(rb"[ \t]+\{$", b"", spelling.strip(b" \t")).decode(
            "latin-1"
        )
    return "latin-1"


def _channels(
    joints: list[Joint], motion: Motion, unit_mm: float, before: Mapping[_Key, float]
) -> dict[_Key, np.ndarray]:
    """The values of all channels. Joints get their offsets, and the channels they lack."""
    rest = np.array(motion.skeleton.offsets)
    offsets = np.tile(rest, (len(motion), 1, 1))
    offsets[:, 1:] = offsets[:, 1:] if motion.offsets is None else motion.offsets[:, 1:]
    offsets[:, 0] = motion.root_positions
    orders = {
        j: "".join(dict.fromkeys(joint.axes("rotation") + "zxy"))
        for j, joint in enumerate(joints[: len(rest)])
        if joint.channels is not None
    }
    matrices = rot.axis_angle_to_matrix(motion.rotations.astype(float))
    angles = np.zeros_like(offsets)
    for order in set(orders.values()):
        group = [j for j in orders if orders[j] == order]
        start = [[before.get((j, f"{a}rotation"), 0) for a in order] for j in group]
        angles[:, group] = _smooth_euler(matrices[:, group], order, np.radians(start))
    places, angles = (offsets / unit_mm).round(6), np.degrees(angles).round(6)
    slides = np.abs(offsets - rest).max((0, 2)) > 1e-9
    turns = np.abs(angles).max(0) > 1e-4
    columns = {}
    for j, joint in enumerate(joints[: len(rest)]):
        joint.offset = (rest[j] / unit_mm).tolist()
        if joint.channels is None:
            continue
        if slides[j]:
            lacking = [f"{a}position" for a in "xyz" if a not in joint.axes("position")]
            joint.channels = lacking + joint.channels
        if any(turns[j, len(joint.axes("rotation")) :]):
            others = [c for c in joint.channels if c.endswith("position")]
            joint.channels = others + [f"{axis}rotation" for axis in orders[j]]
        for channel in joint.channels:
            columns[j, channel] = (
                places[:, j, "xyz".index(channel[0])]
                if channel.endswith("position")
                else angles[:, j, orders[j].index(channel[0])]
            )
    return columns


def _write(
    path: str | os.PathLike[str],
    joints: list[Joint],
    columns: Mapping[_Key, np.ndarray],
    frame_rate: float,
    encoding: str,
) -> None:
    lines, order = zip(*_hierarchy(joints, 0, ""), strict=True)
    keys = [(j, c) for j in order if j is not None for c in joints[j].channels]
    table = np.stack([columns[key] for key in keys], 1)
    row = " ".join(["%.12g"] * len(keys)) + "\n"
    rows = row * len(table) % tuple((table + 0.0).ravel().tolist())
    header = ["HIERARCHY", *lines, "MOTION", f"Frames: {len(table)}"]
    header.append(f"Frame Time: {1 / frame_rate:.10f}\n")
    with atomic.replacing(path) as draft:
        draft.write_bytes(("\n".join(header) + rows).encode(encoding))


def _usual_joints(motion: Motion) -> list[Joint]:
    """The skeleton's joints, then an End Site for each leaf that is not one itself."""
    skeleton, joints, ends = motion.skeleton, [], []
    for j, (name, parent) in enumerate(
        zip(skeleton.joint_names, skeleton.parents, strict=True)
    ):
        name = re.sub(r"[\s{}]", "_", name)  # Readers split at these.
        leaf = j not in skeleton.parents
        only_child = skeleton.parents.count(parent) == 1
        if leaf and only_child and j and not skeleton.axes[j]:
            joints.append(Joint(name, parent, None))
            continue
        position = [] if j else ["xposition", "yposition", "zposition"]
        joints.append(
            Joint(name, parent, [*position, "zrotation", "xrotation", "yrotation"])
        )
        ends += [Joint("", j, None, [0, 0, 0])] * leaf
    return joints + ends


def _smooth_euler(matrices: np.ndarray, order: str, start: np.ndarray) -> np.ndarray:
    """Of each frame's two solutions, the one nearer to the frame before, or to `start`.

    `matrices` are `[time, joint, 3, 3]`, and `start` is `[joint, 3]`.
    """
    angles = np.concatenate([[start], rot.matrix_to_euler(matrices, order)])
    # In gimbal lock there are many solutions, so a joint that holds still keeps its own.
    held = np.abs(matrices - rot.euler_to_matrix(start, order)).max((2, 3)) < 1e-7
    angles[1:] = np.where(held[..., None], start, angles[1:])
    others = angles * [1, -1, 1] + np.pi

    def closeness(candidates: np.ndarray) -> np.ndarray:
        return np.cos(candidates[1:] - angles[:-1]).sum(-1, keepdims=True)

    switches = np.cumsum(closeness(others) > closeness(angles), 0)
    chosen = np.where(switches % 2, others[1:], angles[1:])
    return np.unwrap(np.concatenate([[start], chosen]), axis=0)[1:]


def _hierarchy(
    joints: list[Joint], index: int, indent: str
) -> Iterator[tuple[str, int | None]]:
    """Lines in depth-first order, each with the joint whose channels it declares."""
    joint = joints[index]
    title = f"{'JOINT' if index else 'ROOT'} {joint.name}"
    yield indent + ("End Site" if joint.channels is None else title), None
    yield indent + "{", None
    yield indent + "\tOFFSET " + " ".join(f"{v:.6f}" for v in joint.offset or []), None
    if joint.channels is not None:
        names = [str(len(joint.channels)), *map(str.capitalize, joint.channels)]
        yield indent + "\tCHANNELS " + " ".join(names), index
    for child, candidate in enumerate(joints):
        if candidate.parent == index:
            yield from _hierarchy(joints, child, indent + "\t")
    yield indent + "}", None
