"""Forecasts that draw on all of a person's past, and keep to physics."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests import rigs
from tests.users import WALK
from zoo_cli import progress
from zoo_core import Stream
from zoo_core.forecasting import Clip, forecast_clip, physics
from zoo_core.geometry import Motion
from zoo_core.geometry import rotations as rot
from zoo_core.own_past import matching
from zoo_core.retarget import feet, find_humanoid
from zoo_core.retarget.humanoid import BODY

RATE, PERIOD = 30, 47
BEFORE, NOW = "tempo_general/2", "tempo_general/3"
REST = rigs.walk().scaled(10)[:1]


def exercise(frames, noise=0.003, pace=0.0):
    """An odd movement of all joints, repeated every `PERIOD` frames. `pace` is per frame."""
    draw = np.random.default_rng(0)
    phases = 2 * np.pi * np.arange(frames)[:, None, None] / PERIOD
    shape = REST.rotations.shape[1:]
    waves = sum(
        0.25 / n * np.sin(n * phases + draw.uniform(0, 7, shape)) for n in (1, 2)
    )
    turning = np.array([bool(axes) for axes in REST.skeleton.axes])[:, None]
    waves = (waves + draw.normal(0, noise, waves.shape)) * turning
    waves[:, 0] *= 0.2
    places = REST.root_positions + np.arange(frames)[:, None] * [0, 0, pace]
    return Motion(REST.skeleton, REST.rotations + waves, places, RATE)


def forecast(motion, *arguments, **options):
    return forecast_clip(Clip("a", motion), *arguments, **options)


def largest_turn(motion):
    turns = rot.axis_angle_to_quaternion(motion.rotations)
    return np.degrees(2 * np.arccos(np.abs(np.vecdot(turns[1:], turns[:-1])).min()))


def test_a_repeated_movement_is_forecast_far_better():
    errors = forecast(exercise(300), at=8, model=[NOW, BEFORE]).errors()
    assert errors[NOW][-1] < 0.3 * errors[BEFORE][-1]


@pytest.mark.parametrize("futures", [None, 3])
def test_frames_after_at_are_not_read(futures):
    motion = exercise(200)
    spoiled = motion[:151].followed_by(exercise(49, noise=0.5, pace=90))
    found, wanted = (
        forecast(each, at=5, futures=futures) for each in (spoiled, motion)
    )
    for one, other in zip(found.futures.values(), wanted.futures.values(), strict=True):
        assert_array_equal(one.positions(), other.positions())


def test_a_stream_learns_the_movement_too():
    motion = exercise(260)
    points = find_humanoid(motion).points(motion.positions())

    def error(model):
        stream = Stream(BODY.joint_names, model=model)
        for frame in range(240):
            stream.push(points[frame], frame / RATE)
        return np.linalg.norm(stream.at(254 / RATE) - points[254], axis=-1).mean()

    assert error(NOW) < 0.4 * error(BEFORE)


def test_a_record_stops_growing():
    record, poses = (
        matching.Record(),
        np.random.default_rng(0).normal(size=(1000, 17, 3)),
    )
    sizes = []
    for _ in range(6):
        record.extend(poses)
        sizes.append(sum(array.nbytes for array in vars(record).values()))
    assert (
        sizes[0] < sizes[3] == sizes[5] and len(record) == matching.KEPT_SECONDS * RATE
    )


@pytest.mark.parametrize("pace", [0, 20])
@pytest.mark.parametrize("frames", [PERIOD, PERIOD + 1, 2 * PERIOD + 9])
def test_an_exact_cycle_goes_on_exactly(frames, pace):
    whole = exercise(frames + 120, 0, pace)
    result = forecast(whole[:frames], 4)
    # Without a repeated frame, the way across the seam is estimated.
    slack = 10 if frames == PERIOD else 0.01
    assert_allclose(result.future.positions(), whole[frames:].positions(), atol=slack)
    assert "repeats this cycle of 1.57 s" in " ".join(result.notes)


def test_no_cycle_is_assumed_of_a_cut_or_captured_clip():
    cut = forecast(exercise(60, 0), at=PERIOD / RATE)
    assert not cut.notes and not forecast(exercise(200, 0.01)).notes


def test_joints_beyond_the_body_follow_the_past():
    result = forecast(exercise(300), at=8)
    hand = result.past.skeleton.joint_names.index("LeftHand")
    last, found, truth = (
        m.rotations[:, hand] for m in (result.past[-1:], result.future, result.truth)
    )
    assert np.abs(found - truth).mean() < 0.3 * np.abs(last - truth).mean()


def test_joints_ease_out_where_nothing_matches():
    motion = exercise(20, 0)
    hand = motion.skeleton.joint_names.index("LeftHand")
    rotations = motion[-2:].followed_by(forecast(motion).future).rotations[:, hand]
    speeds = np.linalg.norm(np.diff(rotations, axis=0), axis=-1)
    assert speeds[0] > speeds[1] > 0.4 * speeds[0] and speeds[-1] < 0.01 * speeds[0]


def test_futures_of_a_clip_in_place_stay_there_and_do_not_flip():
    treading = WALK.resampled(RATE)
    treading = treading.moved(-treading.root_positions * [1, 0, 1])
    result = forecast(treading, 4, futures=6)
    for future in result.futures.values():
        assert np.abs(future.root_positions[:, ::2]).max() < 300
        assert largest_turn(treading[-1:].followed_by(future)) < 45


def test_a_flip_is_slowed():
    past = exercise(30)
    flipped = past.held(12, RATE)
    flipped.rotations[3:, 0] = [0, 3, 0]
    (slowed,) = physics.without_flips([flipped], past)
    assert largest_turn(slowed) < 41
    assert_allclose(slowed.rotations[-1], flipped.rotations[-1], atol=1e-6)


def test_a_frozen_body_neither_glides_nor_hovers():
    seen = find_humanoid(WALK).on_body(WALK).resampled(RATE).positions()
    floating = seen[-1] + np.arange(151)[:, None, None] * [30.0, 2, 0]
    poses = physics.grounded(seen, floating[:, None], RATE)[:, 0]
    assert feet.slowest_foot(poses, RATE)[-30:].max() < 150  # Of 900 mm/s.
    assert poses[-1, :, 1].min() < seen[:, :, 1].min(1).max() + 100


def test_futures_that_travel_on_the_hips_do_not_add_up():
    old, motion = WALK.skeleton, WALK.resampled(RATE)
    names, parents = ["Root", *old.joint_names], [-1, *(p + 1 for p in old.parents)]
    skeleton = type(old)("rooted", names, parents, [(0, 0, 0), *old.offsets])
    offsets = np.tile(skeleton.offsets, (len(motion), 1, 1)).astype(float)
    offsets[:, 1] = motion.root_positions
    rotations = np.pad(motion.rotations, [(0, 0), (1, 0), (0, 0)])
    rooted = dataclasses.replace(
        motion,
        skeleton=skeleton,
        rotations=rotations,
        root_positions=0 * offsets[:, 0],
        offsets=offsets,
    )
    found, wanted = (
        forecast(each, futures=4).futures["future_4"] for each in (rooted, motion)
    )
    assert_allclose(found.positions()[:, 1:], wanted.positions(), atol=1)


def test_long_work_shows_its_progress(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    with progress.shown("Fitting") as report:
        forecast(exercise(40), 0.1, futures=2, progress=report)
    assert capsys.readouterr().err == "Fitting: 100%, 0 s left\n"
