import dataclasses
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.helpers import reference
from tests.sources import plain_kinematics
from zoo_core import formats, gaits
from zoo_core.geometry import SKELETONS, PoseSpace, Skeleton, arrays, forward_kinematics
from zoo_core.geometry import rotations as rot

EXPECTED = reference("skeletons")


@pytest.fixture(scope="module")
def walk():
    return gaits.generate("synthetic_walk", seconds=2, seed=0)


@pytest.mark.parametrize("name", EXPECTED)
def test_pairs_and_parts_follow_from_the_tree(name):
    skeleton, expected = SKELETONS[name], EXPECTED[name]
    assert sorted(map(list, skeleton.mirror_pairs)) == sorted(expected["mirror_pairs"])
    assert {k: list(v) for k, v in skeleton.body_parts.items()} == expected[
        "body_parts"
    ]


@pytest.mark.parametrize("name", ["smpl", "smplh"])
def test_smpl_rests_in_millimetres(name):
    rest = np.tile(np.eye(3), (len(SKELETONS[name]), 1, 1))
    wrist = forward_kinematics(SKELETONS[name], rest)[20]
    assert_allclose(wrist, EXPECTED[name]["left_wrist_at_rest_mm"], atol=0.01)


@pytest.mark.parametrize("name", SKELETONS)
def test_batched_kinematics_agree_with_a_plain_recursion(name):
    skeleton = SKELETONS[name]
    vectors = np.random.default_rng(0).normal(size=(2, 3, len(skeleton), 3))
    found = forward_kinematics(skeleton, rot.axis_angle_to_matrix(vectors))
    assert_allclose(found[1], plain_kinematics(skeleton, vectors[1]), atol=1e-8)


@pytest.mark.parametrize(
    "name, read, folder, scale",
    [
        ("h36m", formats.read_h36m, "h36m/dataset", 1),
        ("cmu", formats.read_cmu_benchmark, "cmu_benchmark", 70 * 0.45 / 25.4),
    ],
)
def test_check_values_on_real_files(real_data, name, read, folder, scale):
    check = EXPECTED[name]["check"]
    motion = read(real_data / folder / check["file"])
    poses = PoseSpace(motion.skeleton, "positions", motion.frame_rate).poses_of(motion)
    assert_allclose(poses[0, check["joints"]] * scale, check["positions"], atol=0.02)


def test_mirroring_reflects_the_body(walk):
    expected = walk.positions()[:, list(walk.skeleton.mirror_order)] * [-1, 1, 1]
    symmetric = [j for j in range(32) if j not in (22, 23, 30, 31)]  # Unequal hands.
    assert_allclose(
        walk.mirrored().positions()[:, symmetric], expected[:, symmetric], atol=0.05
    )


def test_resampling_interpolates_and_reports_the_true_rate(walk):
    faster = walk.resampled(75)
    assert (faster.frame_rate, walk[::2].frame_rate, len(faster)) == (75, 25, 149)
    assert_allclose(faster.positions()[::3], walk.positions()[::2], atol=1e-6)
    between = walk.root_positions[0] / 3 + 2 * walk.root_positions[1] / 3
    assert_allclose(faster.root_positions[1], between)


@pytest.mark.parametrize("representation", ["axis_angle", "quaternion", "matrix"])
def test_rotational_poses_convert_back(walk, representation):
    space = PoseSpace(walk.skeleton, representation, 50, "oriented")
    assert_allclose(
        space.to_axis_angle(space.poses_of(walk)), walk.rotations, atol=1e-5
    )


@pytest.mark.parametrize("root", ["fixed", "oriented", "world"])
def test_a_long_clip_gives_the_poses_of_its_short_parts(root):
    clip = gaits.generate("synthetic_walk", 4, seed=0)  # Long ones take a faster way.
    space = PoseSpace(clip.skeleton, "positions", clip.frame_rate, root)
    parts = [space.poses_of(clip[n : n + 50]) for n in range(0, len(clip), 50)]
    assert len(clip) >= arrays._LONG > 50
    assert_allclose(space.poses_of(clip), np.concatenate(parts), atol=0.01)


def test_increments_are_in_the_body_frame(walk):
    poses = PoseSpace(walk.skeleton, "axis_angle", 50, "steps").poses_of(walk)
    heading = walk.rotations[:, 0, 1]
    assert_allclose(poses[1:, 0, 1], np.diff(heading), atol=1e-6)
    assert not poses[0, [0, -1]].any()
    sideways, _, forward = poses[-1, -1]
    assert forward > 15 and abs(sideways) < 0.2


def test_a_skeleton_survives_json():
    longer = dataclasses.replace(SKELETONS["smpl"], offsets=np.ones((24, 3)))
    assert SKELETONS["smpl"].to_config() == "smpl"
    assert Skeleton.from_config(json.loads(json.dumps(longer.to_config()))) == longer


@pytest.mark.parametrize(
    "names, parents, fault",
    [("aab", [-1, 0, 1], "distinct"), ("abc", [-1, 2, 0], "parents before")],
)
def test_a_bad_tree_is_refused(names, parents, fault):
    with pytest.raises(ValueError, match=fault):
        Skeleton("bad", list(names), parents, np.ones((3, 3)))


@pytest.mark.parametrize(
    "names, same",
    [
        (["Hips", "Head", "Crown"], True),
        (["Hips", "Head", "Head_End"], True),
        (["Hips", "Head", "Nose"], False),
        (["Hips", "Hips_End", "Crown"], False),
    ],
)
def test_only_an_end_site_may_have_another_name(names, same):
    ours = Skeleton("ours", ["Hips", "Head", "Crown"], [-1, 0, 1], np.ones((3, 3)))
    theirs = dataclasses.replace(ours, joint_names=names)
    assert ours.has_joints_of(theirs) == theirs.has_joints_of(ours) == same
