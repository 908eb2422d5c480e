"""Writing BVH files."""

import io
import os
from collections.abc import Iterator

import numpy as np

from zoo import atomic
from zoo.errors import InputError
from zoo.formats.bvh import CENTIMETRE, Joint, read_hierarchy
from zoo.formats.files import Source, as_file
from zoo.geometry import Motion
from zoo.geometry import rotations as rot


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
    rest = np.array(skeleton.offsets)
    offsets = np.tile(rest, (len(motion), 1, 1))
    offsets[:, 1:] = offsets[:, 1:] if motion.offsets is None else motion.offsets[:, 1:]
    offsets[:, 0] = motion.root_positions

    joints = _usual_joints(motion) if like is None else read_hierarchy(as_file(like))[0]
    if tuple(joint.parent for joint in joints[: len(skeleton)]) != skeleton.parents:
        raise InputError(
            f"{like} does not have the joints of skeleton '{skeleton.name}'."
        )
    values = {}
    for j, joint in enumerate(joints[: len(skeleton)]):
        joint.offset = (rest[j] / unit_mm).tolist()
        slides = np.abs(offsets[:, j] - rest[j]).max() > 1e-9
        values[j] = _columns(
            joint, motion.rotations[:, j], offsets[:, j] / unit_mm, slides
        )

    lines, order = zip(*_hierarchy(joints, 0, ""), strict=True)
    columns = [column for j in order if j in values for column in values[j]]
    frames = io.StringIO()
    np.savetxt(frames, np.stack(columns, 1).round(6) + 0.0, fmt="%.10g")
    header = ["HIERARCHY", *lines, "MOTION", f"Frames: {len(motion)}"]
    header.append(f"Frame Time: {1 / motion.frame_rate:.10f}\n")
    atomic.write_text(path, "\n".join(header) + frames.getvalue())


def _usual_joints(motion: Motion) -> list[Joint]:
    """The skeleton's joints, then an End Site for each leaf that is not one itself."""
    skeleton, joints, ends = motion.skeleton, [], []
    for j, (name, parent) in enumerate(
        zip(skeleton.joint_names, skeleton.parents, strict=True)
    ):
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


def _columns(
    joint: Joint, rotations: np.ndarray, offsets: np.ndarray, slides: bool
) -> list[np.ndarray]:
    """One column per channel of the joint, which gains the channels that it lacks."""
    if joint.channels is None:
        return []
    if slides:
        lacking = [f"{a}position" for a in "xyz" if a not in joint.axes("position")]
        joint.channels = lacking + joint.channels
    order = "".join(dict.fromkeys(joint.axes("rotation") + "zxy"))
    if order != joint.axes("rotation") and rotations.any():
        others = [channel for channel in joint.channels if channel.endswith("position")]
        joint.channels = others + [f"{axis}rotation" for axis in order]
    angles = np.degrees(_smooth_euler(rotations, order))
    return [
        offsets[:, "xyz".index(c[0])]
        if c.endswith("position")
        else angles[:, order.index(c[0])]
        for c in joint.channels
    ]


def _smooth_euler(rotations: np.ndarray, order: str) -> np.ndarray:
    """Of each frame's two solutions, the one nearer to the frame before."""
    angles = rot.matrix_to_euler(
        rot.axis_angle_to_matrix(rotations.astype(float)), order
    ).numpy()
    others = angles * [1, -1, 1] + np.pi

    def closeness(candidates: np.ndarray) -> np.ndarray:
        return np.cos(candidates[1:] - angles[:-1]).sum(1)

    switches = np.append(0, np.cumsum(closeness(others) > closeness(angles)))
    return np.unwrap(np.where(switches[:, None] % 2, others, angles), axis=0)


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
