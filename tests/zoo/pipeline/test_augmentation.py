"""Each change of poses does what it says, and no more."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import zoo
from tests.tiny_models import gait_recordings
from zoo.geometry import SKELETONS, PoseSpace
from zoo.pipeline import Augmentation, Windows

SKELETON = SKELETONS["h36m"]
REAL = np.linalg.norm(SKELETON.offsets, axis=-1) > 1


def window(shard=(0, 1), representation="positions", **changes):
    """`[window, 10 past and 5 future frames, joint, 3]`."""
    space = PoseSpace(SKELETON, representation, 25)
    windows = Windows(
        gait_recordings(), space, 10, 5, augmentation=Augmentation(**changes)
    )
    return np.concatenate(
        next(windows.batches(32, 3, shard=shard).as_numpy_iterator()), 1
    )


def bones(poses):
    return (poses - poses[:, :, np.maximum(SKELETON.parents, 0)])[:, :, REAL]


def lengths(poses):
    return np.linalg.norm(bones(poses), axis=-1)


@pytest.fixture(scope="module")
def plain():
    return window()


def test_bending_turns_bones_within_the_limit_and_keeps_twins_together(plain):
    bent = window(bend=0.2, tilt=0.1)
    assert_allclose(lengths(bent), lengths(plain), atol=0.01)
    cosines = (bones(bent) * bones(plain)).sum(-1) / lengths(plain) ** 2
    assert 0.3 < np.arccos(cosines.min()) < 0.3 * 3**0.5
    assert_allclose(bent[:, :, 16], bent[:, :, 13], atol=0.01)


def test_bending_gives_each_joint_one_fixed_turn_about_its_own_axes():
    def rotations(poses):
        return Rotation.from_rotvec(poses.reshape(-1, 3))

    plain, bent = (window(representation="axis_angle", bend=b) for b in (0, 0.2))
    turns = (rotations(plain).inv() * rotations(bent)).as_rotvec().reshape(bent.shape)
    assert np.ptp(turns, axis=1).max() < 1e-4
    free = SKELETON.varying_axes
    free[0] = False
    assert_allclose(np.abs(turns).max((0, 1)), 0.175 * free, atol=0.0251)
    assert_allclose(window((1, 2), "axis_angle", bend=0.2), bent[1::2], atol=1e-5)


@pytest.mark.slow
def test_amplitude_keeps_the_last_pose_and_scales_the_movement(plain):
    lively = window(amplitude=2)
    assert_allclose(lively[:, 9], plain[:, 9], atol=0.01)
    assert_allclose(lengths(lively), lengths(plain), atol=0.01)
    ours, theirs = (np.abs(p[:, 10] - p[:, 9]).sum((1, 2)) for p in (lively, plain))
    assert 0.49 < (ours / theirs).min() < 0.7 and 1.5 < (ours / theirs).max() < 2.01


def test_proportions_and_missing_joints_are_alike_on_both_sides(plain):
    factors = np.ones((32, 15, 32))
    factors[..., REAL] = lengths(window(proportions=1.3, missing=0.5)) / lengths(plain)
    assert_allclose(factors[..., 1:6], factors[..., 6:11], atol=1e-3)
    assert 0.76 < factors[..., 2].min() < 0.85 and 1.2 < factors[..., 2].max() < 1.31
    assert 0.2 < (factors[..., 5] < 1e-3).mean() < 0.8


@pytest.mark.slow
def test_noise_and_a_short_past_spare_the_future_and_shard_alike():
    plain = window(short_past=1e-9)  # The same windows, untouched.
    changes = {"noise": 5, "short_past": 0.5}
    rough = window(**changes)
    assert_allclose(rough[:, 10:], plain[:, 10:], atol=0.01)
    assert 2 < np.abs(rough - plain)[:, 8:10].max() < 5.01
    assert 0.2 < (rough[:, 0] == rough[:, 1]).all((1, 2)).mean() < 0.7
    assert_allclose(window((1, 2), **changes), rough[1::2], atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("reverse", [0, 1])
def test_with_a_short_past_a_brief_recording_still_serves(reverse):
    space, brief = PoseSpace(SKELETON, "positions", 25), gait_recordings(seconds=0.4)
    changes = Augmentation(reverse=reverse, short_past=1e-9)
    past, future = next(
        Windows(brief, space, 10, 5, augmentation=changes)
        .batches(16)
        .as_numpy_iterator()
    )
    moves = np.abs(np.diff(np.concatenate([past, future], 1), axis=1)).max((2, 3))
    assert moves[:, :4].max() < 0.01 and moves[:, 8:].min() > 1


def test_what_cannot_be_done_is_refused():
    with pytest.raises(zoo.InputError, match="Rotations"):
        window(representation="axis_angle", tilt=0.1)
    with pytest.raises(zoo.InputError, match=r"amplitude.*greater than or equal to 1"):
        Augmentation(amplitude=0.5)


def in_the_world(**changes):
    space = PoseSpace(SKELETON, "positions", 25, "world")
    windows = Windows(
        gait_recordings(), space, 10, 5, augmentation=Augmentation(**changes)
    )
    return np.concatenate(next(windows.batches(64, 3).as_numpy_iterator()), 1)


@pytest.mark.slow
def test_still_and_in_place_take_movement_out():
    plain, still, on_the_spot = (
        in_the_world(**c) for c in ({}, {"still": 1}, {"in_place": 1})
    )
    assert_allclose(still[:, 9], plain[:, 9], atol=0.05)
    stir = np.ptp(still[:, :, 0, 2], axis=1) / np.ptp(plain[:, :, 0, 2], axis=1)
    assert stir.min() < 0.001 and 0.1 < stir.max() < 0.201
    assert_allclose(bones(on_the_spot), bones(plain), atol=0.05)
    assert_allclose(on_the_spot[:, [0, -1], 0, ::2], 0, atol=0.01)
    assert_allclose(on_the_spot[..., 1], plain[..., 1], atol=0.01)


@pytest.mark.slow
def test_hidden_joints_freeze_in_the_past_and_tracking_noise_is_slow(plain):
    hidden = window(hidden=1)
    assert_allclose(hidden[:, 10:], plain[:, 10:], atol=0.01)
    changed = np.abs(hidden - plain).max(-1)[:, 1:] > 0.01
    assert 0.01 < changed.mean() < 0.2
    assert np.abs(np.diff(hidden, axis=1)[changed]).max() < 0.01
    tracking_noise = window(tracking_noise=20) - plain
    assert 5 < np.abs(tracking_noise[:, 10:]).max() < 40
    assert np.diff(tracking_noise, axis=1).std() < 0.6 * tracking_noise.std()
