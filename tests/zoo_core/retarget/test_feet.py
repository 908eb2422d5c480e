"""Feet stay planted and above the floor, unless the past says that they should not."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

import zoo_core
from zoo_core import gaits
from zoo_core.forecasting import Clip, forecast_clip
from zoo_core.geometry import Motion, PoseSpace
from zoo_core.retarget import feet, find_humanoid
from zoo_core.retarget.humanoid import BODY

RATE = 30


def crouch(frames):
    """`[time, 17, 3]` of someone who stands with bent knees."""
    rotations = np.zeros((frames, len(BODY), 3))
    for hip, knee, ankle, _ in feet.LEGS:
        rotations[:, [hip, knee, ankle], 0] = -0.5, 1.0, -0.5
    return Motion(BODY, rotations, np.zeros((frames, 3)), RATE).positions()


def drift(frames, velocity):
    return np.arange(frames)[:, None, None] * np.array(velocity) / RATE


def lengths(points):
    return np.linalg.norm(points - points[:, BODY.parents], axis=-1)[:, 1:]


@dataclasses.dataclass
class Drifting:
    """A model that moves the whole body at one velocity, in mm/s."""

    velocity: tuple
    plants_feet: bool = True
    name = "drifting"
    space = PoseSpace(BODY, "positions", RATE, "world")
    input_frames = output_frames = 30

    def forecast(self, past, frames):
        return past[:, -1:] + drift(frames + 1, self.velocity)[1:]


def test_a_sliding_foot_is_held_and_bones_keep_their_length():
    future = crouch(31) + drift(31, [0, 0, 90])
    held = feet.planted(crouch(30), future, RATE)
    assert feet.slowest_foot(held, RATE)[10:].max() < 1
    assert_allclose(held[:, 0], future[:, 0])
    assert_allclose(held[0], future[0], atol=0.01)
    assert_allclose(lengths(held), lengths(future), atol=0.01)


@pytest.mark.parametrize(
    "before, after",
    [([0, 0, -300], [0, 0, -300]), ([0, 0, 0], [0, 1500, 900])],
    ids=["a treadmill", "a jump"],
)
def test_feet_that_should_move_are_left_alone(before, after):
    past, future = crouch(30) + drift(30, before), crouch(31) + drift(31, after)
    assert_allclose(feet.planted(past, future, RATE), future, atol=0.01)


def test_a_foot_out_of_reach_stretches_the_leg_and_no_more():
    moved = feet.with_feet_moved(crouch(1), np.full((1, 2, 3), [0, -500.0, 0]))
    assert_allclose(lengths(moved), lengths(crouch(1)), atol=0.01)
    assert_allclose(moved[0, [3, 7], 1], -850, atol=0.01)


def lowest(motion):
    return motion.positions()[..., 1].min()


@pytest.mark.parametrize("unit", [1, 1e-3])
def test_no_foot_goes_through_the_floor(unit):
    still = gaits.generate("synthetic_walk", 1, 0).held(50, 50)
    bones = np.multiply(still.skeleton.offsets, unit)
    skeleton = dataclasses.replace(still.skeleton, offsets=bones)
    clip = Clip(
        "still", Motion(skeleton, still.rotations, still.root_positions * unit, 50)
    )
    free, held = (
        (lowest(clip.motion) - lowest(forecast_clip(clip, model=model).future)) / unit
        for model in (Drifting((0, -900, 0), False), Drifting((0, -300, 0)))
    )
    assert free > 800 and held < 10


def test_stairs_lead_below_the_floor_that_the_past_shows():
    steps = np.floor(np.arange(45) / 15)[:, None, None] * [0, -170, 280]
    assert feet.descends((crouch(45) + steps)[-30:], RATE)
    assert not feet.descends((crouch(45) + steps * [1, -1, 1])[-30:], RATE)
    assert not feet.descends((crouch(45) + steps * [1, 1, 0])[-30:], RATE)


@pytest.mark.parametrize("jitter, most", [(0, 0.1), (5, 40)])
def test_the_default_model_does_not_drift_when_nothing_moves(jitter, most):
    walk = gaits.generate("synthetic_walk", 1, 0)
    still = (
        find_humanoid(walk).on_body(walk).positions()[:1] if not jitter else crouch(1)
    )
    past = still + np.random.default_rng(0).normal(0, jitter, (30, 17, 3))
    (model,) = zoo_core.forecasting.loading.load_models("tempo_general")
    future = model.forecast(past[None], 150)[0]
    assert np.linalg.norm(future[-1] - still[0], axis=-1).mean() < most


def test_a_steady_walk_keeps_its_pace_and_its_first_second():
    clip = Clip("walk", gaits.generate("synthetic_walk", 2, 0))
    short, long = (forecast_clip(clip, seconds).future for seconds in (1, 5))
    before, after = (
        np.linalg.norm(np.subtract(*motion.root_positions[[-1, -51]]))
        for motion in (clip.motion, long)
    )
    assert 0.85 < after / before < 1.25
    assert_allclose(long.root_positions[:45], short.root_positions[:45], atol=15)
