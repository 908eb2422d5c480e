"""What trackers send and avatars show. Reading is left to python-osc and SciPy."""

import numpy as np
from pythonosc.osc_packet import OscPacket
from scipy.spatial.transform import Rotation

from tests.users import WALK
from zoo_core.retarget import find_humanoid
from zoo_core.vmc import bones, replay
from zoo_core.vmc.packets import BONE_ADDRESS, ROOT_ADDRESS

RATE, AHEAD = 30, 3  # The latter is in frames: 100 ms.
MOTION = replay.on_avatar(find_humanoid(WALK).on_body(WALK).resampled(RATE))[:60]
FRAMES = [
    {each.params[0]: each.params[1:] for each in messages}
    for messages in replay.pose_messages(MOTION)
]


def messages(poses):
    return [
        replay.message(ROOT_ADDRESS if name == "root" else BONE_ADDRESS, name, *pose)
        for name, pose in poses.items()
    ]


def bundles(poses):
    return replay.bundled(messages(poses))


def singles(poses):
    return [each.dgram for each in messages(poses)]


def received(datagrams):
    return [each.message for data in datagrams for each in OscPacket(data).messages]


def poses_in(datagrams):
    return {
        each.params[0]: each.params[1:8]
        for each in received(datagrams)
        if each.address in (ROOT_ADDRESS, BONE_ADDRESS)
    }


def shown(poses):
    """Where the bones of our T-pose are, in Unity's axes."""
    skeleton = bones.skeleton(poses)
    root = poses.get("root", [0, 0, 0, 0, 0, 0, 1])
    places, turns = {-1: np.array(root[:3])}, {-1: Rotation.from_quat(root[3:7])}
    for joint, name in enumerate(skeleton.joint_names):
        parent = skeleton.parents[joint]
        offset = (
            np.multiply(skeleton.offsets[joint], [-1, 1, 1])
            if joint
            else poses[name][:3]
        )
        places[joint] = places[parent] + turns[parent].apply(offset)
        turns[joint] = turns[parent] * Rotation.from_quat(poses[name][3:7])
    return np.array([places[joint] for joint in range(len(skeleton))])


def error_share(sent, relayed):
    """Of the last frames: the error of the relayed poses, over that of the sent ones."""
    sent, relayed = ([shown(each) for each in poses[-20:]] for poses in (sent, relayed))
    ours, plain = (
        np.linalg.norm(np.subtract(each[:-AHEAD], sent[AHEAD:]), axis=-1).mean()
        for each in (relayed, sent)
    )
    return ours / plain


def in_other_axes(frames, armature=None, own_axes=False):
    """The same poses on an armature that is turned as a whole, or with bones' own axes.

    Also gives a function that takes such poses back.
    """
    skeleton = bones.skeleton(bones.NAMES)
    turn = Rotation.from_euler("xyz", armature or [0, 0, 0], degrees=True)
    axes = Rotation.random(len(skeleton), 0) if own_axes else [turn] * len(skeleton)

    def converted(poses, is_back=False):
        result = dict(poses)
        for joint, name in enumerate(skeleton.joint_names):
            above, own = axes[skeleton.parents[joint]] if joint else turn, axes[joint]
            above, own = (above.inv(), own.inv()) if is_back else (above, own)
            rotation = above.inv() * Rotation.from_quat(poses[name][3:]) * own
            place = above.inv().apply(poses[name][:3])
            result[name] = [*place.tolist(), *rotation.as_quat().tolist()]
        return result

    return list(map(converted, frames)), lambda poses: converted(poses, True)
