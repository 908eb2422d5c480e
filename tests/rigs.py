"""Generated humanoids under the naming schemes of common tools."""

import dataclasses

import numpy as np

from zoo_core.geometry import Motion, Skeleton
from zoo_core.geometry import rotations as rot

LIMB_ROLES = [
    "hip",
    "knee",
    "ankle",
    "toe",
    "collar",
    "shoulder",
    "elbow",
    "wrist",
    "finger",
]

# The trunk's names; the left and right marks; and the limbs' names, with * for the mark.
SCHEMES = {
    "cmu_asf": (
        "root lowerback thorax lowerneck head",
        "l r",
        "*femur *tibia *foot *toes *clavicle *humerus *radius *hand *fingers",
    ),
    "mixamo": (
        "Hips Spine Spine2 Neck Head",
        "Left Right",
        "*UpLeg *Leg *Foot *ToeBase *Shoulder *Arm *ForeArm *Hand *HandIndex1",
    ),
    "motionbuilder": (
        "Hips Chest Chest2 Neck Head",
        "Left Right",
        "*Hip *Knee *Ankle *Toe *Collar *Shoulder *Elbow *Wrist *Finger0",
    ),
    "unity": (
        "Hips Spine UpperChest Neck Head",
        "Left Right",
        "*UpperLeg *LowerLeg *Foot *Toes "
        "*Shoulder *UpperArm *LowerArm *Hand *IndexProximal",
    ),
    "unreal": (
        "pelvis spine_01 spine_03 neck_01 head",
        "l r",
        "thigh_* calf_* foot_* ball_* "
        "clavicle_* upperarm_* lowerarm_* hand_* index_01_*",
    ),
    "daz": (
        "hip abdomenLower chestUpper neckLower head",
        "l r",
        "*ThighBend *Shin *Foot *Toe *Collar *ShldrBend *ForearmBend *Hand *Index1",
    ),
    "blender": (
        "spine spine.001 spine.003 spine.004 head",
        "L R",
        "thigh.* shin.* foot.* toe.* "
        "shoulder.* upper_arm.* forearm.* hand.* f_index.01.*",
    ),
    "xsens": (
        "Pelvis L5 T8 Neck Head",
        "Left Right",
        "*UpperLeg *LowerLeg *Foot *Toe *Shoulder *UpperArm *ForeArm *Hand *SecondMC",
    ),
    "smpl": (
        "pelvis spine1 spine3 neck head",
        "left right",
        "*_hip *_knee *_ankle *_foot *_collar *_shoulder *_elbow *_wrist *_hand",
    ),
    "biped": (
        "Bip01~Pelvis Bip01~Spine Bip01~Spine2 Bip01~Neck Bip01~Head",
        "L R",
        "Bip01~*~Thigh Bip01~*~Calf Bip01~*~Foot Bip01~*~Toe0 "
        "Bip01~*~Clavicle Bip01~*~UpperArm Bip01~*~Forearm Bip01~*~Hand Bip01~*~Finger1",
    ),
    "soma": (
        "Hips Spine1 Chest Neck1 Head",
        "Left Right",
        "*Leg *Shin *Foot *ToeBase *Shoulder *Arm *ForeArm *Hand *HandIndex1",
    ),
    "capitals": (
        "HIPS SPINE CHEST NECK HEAD",
        "LEFT RIGHT",
        "*UPLEG *LEG *FOOT *TOEBASE *SHOULDER *ARM *FOREARM *HAND *HANDINDEX1",
    ),
    "german": (
        "Becken Bauch Brust Hals Kopf",
        "links rechts",
        "Schenkel_* Wade_* Fuss_* Zeh_* "
        "Schlbein_* Oberglied_* Unterglied_* Faust_* Glied_*",
    ),
}

# Each role's parent, and its offset in cm on the left side.
_TREE = {
    "pelvis": (None, (0, 0, 0)),
    "spine": ("pelvis", (0, 10, 0)),
    "chest": ("spine", (0, 22, 0)),
    "neck": ("chest", (0, 16, 0)),
    "head": ("neck", (0, 11, 1)),
    "hip": ("pelvis", (9, -5, 0)),
    "knee": ("hip", (0, -43, 0)),
    "ankle": ("knee", (0, -41, 0)),
    "toe": ("ankle", (0, -6, 13)),
    "collar": ("chest", (4, 11, 0)),
    "shoulder": ("collar", (14, 0, 0)),
    "elbow": ("shoulder", (28, 0, 0)),
    "wrist": ("elbow", (25, 0, 0)),
    "finger": ("wrist", (9, 0, 1)),
}


def names_of(scheme="mixamo", prefix=""):
    """The rig's name for each of "pelvis", "left_knee" and so on."""
    trunk, marks, limbs = (part.split() for part in SCHEMES[scheme])
    names = dict(zip(_TREE, trunk, strict=False))
    for side, mark in zip(("left", "right"), marks, strict=True):
        names |= {
            f"{side}_{role}": name.replace("*", mark)
            for role, name in zip(LIMB_ROLES, limbs, strict=True)
        }
    return {role: prefix + name.replace("~", " ") for role, name in names.items()}


def walk(scheme="mixamo", prefix="", seconds=2.0, frame_rate=30, without=()):
    """A synthetic walk in cm along a curve, from a T-pose rig."""
    names = {
        r: n for r, n in names_of(scheme, prefix).items() if not r.endswith(without)
    }
    roles, parents, offsets = list(names), [], []
    time = np.arange(round(seconds * frame_rate) + 1) / frame_rate
    rotations = np.zeros((len(time), len(roles), 3))
    for joint, role in enumerate(roles):
        side, _, kind = role.rpartition("_")
        parent, offset = _TREE[kind]
        sign = -1 if side == "right" else 1
        parent = f"{side}_{parent}" if parent in LIMB_ROLES else parent
        parents.append(roles.index(parent) if parent else -1)
        offsets.append(np.multiply(offset, [sign, 1, 1]))
        swing, lift = sign * np.sin(6 * time), sign * np.cos(6 * time)
        turn = {
            "pelvis": (0, 0.3 * time, 0),
            "spine": (0.05, 0.1 * swing, 0),
            "hip": (-0.4 * swing, 0, 0),
            "knee": (0.45 + 0.3 * lift, 0, 0),
            "shoulder": (0.3 * swing, 0.2 * swing * sign, -1.3 * sign),
            "elbow": (0, -sign * (0.6 - 0.2 * swing), 0),
            "finger": (0, 0, 0.3 * lift),
        }.get(kind, (0, 0, 0))
        rotations[:, joint] = np.stack(np.broadcast_arrays(*turn, time)[:3], -1)
    path = np.stack([np.sin(0.3 * time), 0 * time, np.cos(0.3 * time)], -1)
    places = path.cumsum(0) * 110 / frame_rate + [0, 92, 0]
    skeleton = Skeleton(scheme, list(names.values()), parents, offsets)
    return Motion(skeleton, rotations, places, frame_rate)


def transformed(motion, turn=(0, 0, 0), scale=1.0, shift=(0, 0, 0)):
    """Positions become `positions @ matrix.T * scale + shift`; gives the matrix too."""
    matrix = rot.axis_angle_to_matrix(np.array(turn, float))
    rotations = motion.rotations.copy()
    rotations[:, 0] = rot.matrix_to_axis_angle(
        matrix @ rot.axis_angle_to_matrix(rotations[:, 0])
    )
    offsets = np.multiply(motion.skeleton.offsets, scale)
    skeleton = dataclasses.replace(motion.skeleton, offsets=offsets)
    places = motion.root_positions @ matrix.T * scale + shift
    return Motion(skeleton, rotations, places, motion.frame_rate), matrix


def with_joint(motion, name, parent, offset, adopts=None):
    """One more joint, as a leaf or between `parent` and its child `adopts`."""
    old = motion.skeleton
    names, offsets = list(old.joint_names), [np.array(o) for o in old.offsets]
    above = {
        n: names[p] if p >= 0 else None for n, p in zip(names, old.parents, strict=True)
    }
    place = names.index(adopts) if adopts else len(names)
    above[name] = parent
    if adopts:
        above[adopts], offsets[place] = name, offsets[place] - offset
    names.insert(place, name)
    offsets.insert(place, np.array(offset))
    parents = [names.index(above[n]) if above[n] else -1 for n in names]
    return motion.on(Skeleton(old.name, names, parents, offsets))


def creature(legs=8, seconds=6.0):
    """Something that no body maps to."""
    names = ["Shell", *(f"Leg{leg}_{bone}" for leg in range(legs) for bone in range(4))]
    parents = [-1, *(j if j % 4 else 0 for j in range(4 * legs))]
    angles = np.repeat(np.arange(legs) * 2 * np.pi / legs, 4)
    offsets = [(0, 0, 0), *((10 * np.cos(a), -3, 10 * np.sin(a)) for a in angles)]
    time = np.arange(round(30 * seconds))[:, None, None] / 30
    rotations = 0.2 * np.sin(5 * time + np.arange(3 * len(names)).reshape(-1, 3))
    skeleton = Skeleton("creature", names, parents, offsets)
    return Motion(skeleton, rotations, time[:, 0] * [20, 0, 0], 30)
