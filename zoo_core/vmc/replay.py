"""Any humanoid's motion, as a tracker would send it."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder

from zoo_core.geometry import Motion
from zoo_core.geometry import rotations as rot
from zoo_core.retarget import find_humanoid
from zoo_core.vmc import bones
from zoo_core.vmc.packets import BONE_ADDRESS, ROOT_ADDRESS

_SETTLING = 5  # Frames in which the limbs find their twist.
_PER_BUNDLE = 16  # That many bones fit Ethernet's 1,500 bytes.


def on_avatar(body: Motion) -> Motion:
    """A motion of the common body on VMC's bones: in metres, on the floor at the origin."""
    skeleton = bones.skeleton(bones.NAMES)
    start = np.zeros((1, len(skeleton), 3))
    for name, angle in ("LeftLowerArm", -1), ("RightLowerArm", 1):
        start[0, bones.NAMES.index(name), 1] = angle  # It shows how elbows bend.
    rest = Motion(skeleton, start, np.zeros((1, 3)), body.frame_rate)
    humanoid, points = find_humanoid(rest), body.positions() / 1000
    points = np.concatenate(
        [humanoid.points(rest.positions()), points[[0] * _SETTLING], points]
    )
    motion = humanoid.posed(rest, points, body.frame_rate)[1 + _SETTLING :]
    floor = np.percentile(motion.thinned().positions()[..., 1].min(1), 5)
    x, _, z = motion.root_positions[0]
    return motion.moved(-np.array([x, floor, z]))


def pose_messages(motion: Motion) -> Iterator[list[OscMessage]]:
    """Each frame's root and bones, of a motion on VMC's bones."""
    places = np.tile(motion.skeleton.offsets, (len(motion), 1, 1))
    places[:, 0] = motion.root_positions
    turns = np.roll(rot.axis_angle_to_quaternion(motion.rotations), -1, -1)
    root = message(ROOT_ADDRESS, bones.ROOT, *[0.0] * 6, 1.0)
    for frame in np.concatenate([places, turns], -1) * bones.MIRROR:
        named = zip(motion.skeleton.joint_names, frame.tolist(), strict=True)
        yield [root, *(message(BONE_ADDRESS, name, *pose) for name, pose in named)]


def frames(motion: Motion) -> Iterator[list[bytes]]:
    """Each frame's datagrams, with the signs of life that receivers look for."""
    for number, poses in enumerate(pose_messages(motion)):
        clock = message("/VMC/Ext/T", number / motion.frame_rate)
        yield bundled([message("/VMC/Ext/OK", 1), clock, *poses])


def message(address: str, *arguments: str | float) -> OscMessage:
    builder = OscMessageBuilder(address)
    for argument in arguments:
        builder.add_arg(argument)
    return builder.build()


def bundled(messages: Sequence[OscMessage]) -> list[bytes]:
    starts = range(0, len(messages), _PER_BUNDLE)
    return [_bundle(messages[start : start + _PER_BUNDLE]) for start in starts]


def _bundle(messages: Iterable[OscMessage]) -> bytes:
    builder = OscBundleBuilder(IMMEDIATELY)
    for each in messages:
        builder.add_content(each)
    return builder.build().dgram
