"""Writing BVH files."""

import io
import os
import re
from collections.abc import Iterator, Mapping

import numpy as np

from zoo import atomic
from zoo.errors import InputError
from zoo.formats.bvh import CENTIMETRE, Joint, read_channels, read_hierarchy
from zoo.formats.files import File, Source, as_file
from zoo.geometry import Motion
from zoo.geometry import rotations as rot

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
    _write(path, joints, _channels(joints, motion, unit_mm, {}), motion.frame_rate)


def continue_bvh(
    source: File,
    observed: int,
    future: Motion,
    path: str | os.PathLike[str],
    include_past: bool = False,
) -> None:
    """Writes what follows a file's first frames, in angles that go on from its own.

    Args:
        source: The BVH file.
        observed: How many of its frames come before `future`.
        future: On the same rig, in the file's units.
        path: Replaced whole, or not at all.
        include_past: Begin with those frames, exactly as the file has them.
    """
    joints, keys, _, table = read_channels(source)
    past = dict(zip(keys, table[:observed].T, strict=True))
    columns = _channels(joints, future, 1, {key: c[-1] for key, c in past.items()})
    for j, channel in columns if include_past else ():
        offset = joints[j].offset or []
        at_rest = offset["xyz".index(channel[0])] * channel.endswith("position")
        before = past.get((j, channel), np.full(observed, at_rest))
        columns[j, channel] = np.concatenate([before, columns[j, channel]])
    _write(path, joints, columns, future.frame_rate)


def _channels(
    joints: list[Joint], motion: Motion, unit_mm: float, before: Mapping[_Key, float]
) -> dict[_Key, np.ndarray]:
    """The values of all channels. Joints get their offsets, and the channels they lack."""
    rest = np.array(motion.skeleton.offsets)
    offsets = np.tile(rest, (len(motion), 1, 1))
    offsets[:, 1:] = offsets[:, 1:] if motion.offsets is None else motion.offsets[:, 1:]
    offsets[:, 0] = motion.root_positions
    matrices = rot.axis_angle_to_matrix(motion.rotations.astype(float)).numpy()
    columns = {}
    for j, joint in enumerate(joints[: len(rest)]):
        joint.offset = (rest[j] / unit_mm).tolist()
        if joint.channels is None:
            continue
        if np.abs(offsets[:, j] - rest[j]).max() > 1e-9:
            lacking = [f"{a}position" for a in "xyz" if a not in joint.axes("position")]
            joint.channels = lacking + joint.channels
        order = "".join(dict.fromkeys(joint.axes("rotation") + "zxy"))
        start = np.radians([before.get((j, f"{axis}rotation"), 0) for axis in order])
        angles = np.degrees(_smooth_euler(matrices[:, j], order, start))
        if np.abs(angles[:, len(joint.axes("rotation")) :]).max(initial=0) > 1e-4:
            others = [c for c in joint.channels if c.endswith("position")]
            joint.channels = others + [f"{axis}rotation" for axis in order]
        for channel in joint.channels:
            columns[j, channel] = (
                offsets[:, j, "xyz".index(channel[0])] / unit_mm
                if channel.endswith("position")
                else angles[:, order.index(channel[0])]
            ).round(6)
    return columns


def _write(
    path: str | os.PathLike[str],
    joints: list[Joint],
    columns: Mapping[_Key, np.ndarray],
    frame_rate: float,
) -> None:
    lines, order = zip(*_hierarchy(joints, 0, ""), strict=True)
    keys = [(j, c) for j in order if j is not None for c in joints[j].channels]
    table = np.stack([columns[key] for key in keys], 1)
    rows = io.StringIO()
    np.savetxt(rows, table + 0.0, fmt="%.12g")
    header = ["HIERARCHY", *lines, "MOTION", f"Frames: {len(table)}"]
    header.append(f"Frame Time: {1 / frame_rate:.10f}\n")
    atomic.write_text(path, "\n".join(header) + rows.getvalue())


def _usual_joints(motion: Motion) -> list[Joint]:
    """The skeleton's joints, then an End Site for each leaf that is not one itself."""
    skeleton, joints, ends = motion.skeleton, [], []
    for j, (name, parent) in enumerate(
        zip(skeleton.joint_names, skeleton.parents, strict=True)
    ):
        name = re.sub(r"[\s{}]", "_", name)  # Readers split at these.
        leaf, only_child = (
            j not in skeleton.parents,
            skeleton.parents.count(parent) == 1,
        )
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
    """Of each frame's two solutions, the one nearer to the frame before, or to `start`."""
    angles = np.vstack([start, rot.matrix_to_euler(matrices, order)])
    # In gimbal lock there are many solutions, so a joint that holds still keeps its own.
    held = (
        np.abs(matrices - rot.euler_to_matrix(start, order).numpy()).max((1, 2)) < 1e-7
    )
    angles[1:][held] = start
    others = angles * [1, -1, 1] + np.pi

    def closeness(candidates: np.ndarray) -> np.ndarray:
        return np.cos(candidates[1:] - angles[:-1]).sum(1)

    switches = np.append(0, np.cumsum(closeness(others) > closeness(angles)))
    return np.unwrap(np.where(switches[:, None] % 2, others, angles), axis=0)[1:]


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
