"""Mapping rigs to the common body, and posing them after it."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

import zoo_core
from tests import rigs
from zoo_core.geometry import SKELETONS, Motion, Skeleton
from zoo_core.geometry import rotations as rot
from zoo_core.retarget import find_humanoid, ik
from zoo_core.retarget.humanoid import MAPPED
from zoo_core.retarget.names import by_names


def expected(scheme="mixamo", prefix=""):
    names = rigs.names_of(scheme, prefix)
    return {name: names[name] for name in MAPPED}


@pytest.mark.parametrize("prefix", ["", "mixamorig12:", "Left_Army_", "a|b:CC_Base_"])
@pytest.mark.parametrize("scheme", sorted(set(rigs.SCHEMES) - {"german"}))
def test_names_alone_give_the_mapping(scheme, prefix):
    skeleton = rigs.walk(scheme, prefix, seconds=0).skeleton
    for tree in skeleton, None:
        found = by_names(skeleton.joint_names, tree)
        names = {name: skeleton.joint_names[j] for name, j in found.items()}
        assert names == expected(scheme, prefix)


@pytest.mark.parametrize("turn", [(0, 0, 0), (0, 3, 0), (1.57, 0, 0)])
def test_shape_alone_gives_the_mapping(turn):
    motion, _ = rigs.transformed(rigs.walk("german"), turn)
    motion = rigs.with_joint(motion, "Schweif", "Becken", (0, -10, -40))
    assert find_humanoid(motion).mapping == expected("german")


def test_helper_bones_are_passed_over():
    motion = rigs.walk("unreal")
    for name, parent, offset, adopts in (
        ("thigh_twist_01_l", "thigh_l", (0, -20, 0), "calf_l"),
        ("lowerarm_twist_01_r", "lowerarm_r", (-12, 0, 0), "hand_r"),
        ("ankle_bck_l", "foot_l", (0, 0, -4), None),
        ("wrist_inner_r", "hand_r", (0, -2, 0), None),
        ("root", None, (0, 0, 0), "pelvis"),
        ("ik_foot_l", "root", (9, -90, 0), None),
        ("ik_hand_r", "root", (-70, 40, 0), None),
        ("knee_target_l", "root", (9, -45, 50), None),
    ):
        motion = rigs.with_joint(motion, name, parent, offset, adopts)
    humanoid = find_humanoid(motion)
    assert humanoid.mapping == expected("unreal")
    assert motion.skeleton.joint_names[humanoid.trunk["pelvis"]] == "pelvis"


@pytest.mark.parametrize("name", ["h36m", "cmu", "smpl", "smplh"])
def test_the_built_in_skeletons_are_humanoids(name):
    skeleton = SKELETONS[name]
    rest = Motion(skeleton, np.zeros((1, len(skeleton), 3)), np.zeros((1, 3)), 30)
    found = by_names(skeleton.joint_names, skeleton)
    assert set(found) == set(MAPPED)
    assert rest.positions()[0, found["left_hip"], 0] > 0


def test_mirrored_data_has_its_sides_exchanged():
    motion = rigs.walk()
    offsets = np.multiply(motion.skeleton.offsets, [-1, 1, 1])
    skeleton = dataclasses.replace(motion.skeleton, offsets=offsets)
    mirrored = Motion(
        skeleton, motion.rotations * [1, -1, -1], motion.root_positions, 30
    )
    assert find_humanoid(mirrored).mapping["left_knee"] == "RightLeg"


def test_an_override_leaves_the_rest_of_the_mapping_alone():
    motion = rigs.walk("german")
    for flip in 1, -1:  # Either side's limbs may come first in the tree.
        offsets = np.multiply(motion.skeleton.offsets, [flip, 1, 1])
        skeleton = dataclasses.replace(motion.skeleton, offsets=offsets)
        rig = Motion(
            skeleton, motion.rotations * [1, flip, flip], motion.root_positions, 30
        )
        whole = find_humanoid(rig).mapping
        part = {"left_knee": whole["left_knee"], "head": None}
        assert find_humanoid(rig, part).mapping == whole | part


def test_a_head_without_that_name_is_found_by_shape():
    motion = rigs.walk("blender")
    names = [name.replace("head", "spine.006") for name in motion.skeleton.joint_names]
    skeleton = dataclasses.replace(motion.skeleton, joint_names=names)
    assert find_humanoid(motion.on(skeleton)).mapping["head"] == "spine.006"


def test_a_knee_that_starts_straight_stays_a_hinge():
    motion = rigs.walk()
    thigh, knee = (
        motion.skeleton.joint_names.index(n) for n in ("LeftUpLeg", "LeftLeg")
    )
    ramp = np.linspace(0, 1, len(motion))[:, None]
    motion.rotations[:, thigh], motion.rotations[:, knee] = (
        ramp * [0, 0.9, 0],
        ramp * [1.4, 0, 0],
    )
    humanoid = find_humanoid(motion)
    posed = humanoid.posed(motion[:1], humanoid.points(motion.positions()), 30)
    assert_allclose(posed.rotations[-1, knee], [1.4, 0, 0], atol=0.03)


def test_overrides_win_and_are_checked():
    motion = rigs.walk()
    mapping = find_humanoid(motion, {"head": "Neck", "left_toe": None}).mapping
    assert mapping == expected() | {"head": "Neck", "left_toe": None}
    for overrides, message in (
        ({"left_kne": "LeftLeg"}, "Did you mean 'left_knee'"),
        ({"head": "Haed"}, "Did you mean 'Head'"),
        ({"left_knee": None}, "leave out only"),
        ({"left_knee": "RightLeg"}, "does not descend"),
        ({"head": "LeftHand"}, "stands for two"),
    ):
        with pytest.raises(zoo_core.InputError, match=message):
            find_humanoid(motion, overrides)


@pytest.mark.parametrize("legs", [1, 2, 4, 8])
def test_other_creatures_are_refused_with_the_way_forward(legs):
    with pytest.raises(zoo_core.InputError, match=r"no humanoid.*folder_motion"):
        find_humanoid(rigs.creature(legs))


def test_a_dog_with_human_names_is_refused():
    motion = rigs.with_joint(rigs.walk(), "Tail", "Hips", (0, 0, -20))
    find_humanoid(motion)
    names = motion.skeleton.joint_names
    motion.rotations[:, 0] = 1.5, 0, 0
    motion.rotations[:, [names.index("LeftUpLeg"), names.index("RightUpLeg")], 0] -= 1.6
    with pytest.raises(zoo_core.InputError, match="all fours"):
        find_humanoid(motion)
    seated = dataclasses.replace(motion.skeleton, joint_names=[*names[:-1], "Ponytail"])
    find_humanoid(motion.on(seated))


def test_posing_recovers_a_motion_from_its_body_points():
    motion = rigs.walk()
    humanoid, names = find_humanoid(motion), motion.skeleton.joint_names
    points = humanoid.points(motion.positions())
    posed = humanoid.posed(motion[:1], points, 30)
    assert_allclose(posed.rotations[0], motion.rotations[0], atol=1e-9)
    assert (
        np.linalg.norm(humanoid.points(posed.positions()) - points, axis=-1).max() < 1
    )
    for name, hinge in ("LeftLeg", 0), ("RightForeArm", 1):
        assert (
            np.abs(np.delete(posed.rotations[:, names.index(name)], hinge, 1)).max()
            < 0.03
        )
    finger = posed.rotations[:, names.index("LeftHandIndex1")]
    assert_allclose(finger - finger[0], 0, atol=1e-9)


def test_posing_follows_a_whole_turn_without_a_flip():
    arm = Skeleton("arm", ["a", "b"], [-1, 0], [(0, 0, 0), (0, 1, 0)])
    angles = np.linspace(0, 2 * np.pi, 41)[:, None, None] * [[0, 0, 1], [0, 0, 0]]
    motion = Motion(arm, angles, np.zeros((41, 3)), 30)
    posed = ik.following(motion[:1], motion.positions(), 30)
    found, true = (rot.axis_angle_to_quaternion(m.rotations) for m in (posed, motion))
    assert np.max(rot.angle_between(found, true)) < 1e-3
