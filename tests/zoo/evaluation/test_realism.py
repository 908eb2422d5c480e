"""The measures of realism, on motion whose answers are known."""

import numpy as np
import pytest

import zoo
from tests.tiny_models import tiny
from zoo.evaluation import realism
from zoo.evaluation.measures import Forecasts, Groups
from zoo_core.geometry import SKELETONS
from zoo_core.runtime.futures import Futures

BODY = SKELETONS["body"]
REST = BODY.chains @ np.array(BODY.offsets)
TIME = np.arange(1, 21)[:, None, None]
ALL_BUT_ROOT = (np.arange(17) > 0)[:, None]


def moving(step):
    """All joints but the root go ahead by these mm in each of 20 frames."""
    return REST + TIME * ALL_BUT_ROOT * [0, 0, step]


def scored(futures, truths, chances=None, joints=None, actions=None):
    """At 10 fps, with each window a recording of its own."""
    futures, count = np.array(futures), len(truths)
    chances = (
        np.full(futures.shape[:2], 1 / futures.shape[1]) if chances is None else chances
    )
    many = Futures(futures, np.array(chances))
    last = np.tile(REST, (count, 1, 1))
    forecasts = Forecasts(futures[:, 0], np.array(truths), BODY, many, last)
    groups = Groups(np.array(actions or ["all"] * count), np.arange(count))
    return {
        each.name: each.pool(each.score(forecasts, [20]), groups)[0]
        for each in realism.measures(10, joints, of_futures=True)
    }


def test_the_truth_itself_is_lifelike():
    truth = REST * (1 + 0 * TIME) + 200 * np.sin(TIME) * [0, 0, 1] * ALL_BUT_ROOT
    found = scored([[truth]], [truth])
    for name in "limb_speed", "median_speed", "acceleration", "foot_sliding":
        assert found[name] == pytest.approx(1)
    assert found["stretch"] == 0


def test_shares_weigh_futures_by_probability_and_leave_out_still_recordings():
    futures = [[moving(0), moving(0), moving(40)]] * 4
    truths = [moving(20), moving(40), moving(80), moving(1)]
    found = scored(futures, truths, [[0.25, 0.25, 0.5]] * 4)
    assert found["limb_speed"] == found["foot_sliding"] == pytest.approx(20 / 40)
    assert found["median_speed"] == 0
    benchmark = scored(futures, truths, [[0.25, 0.25, 0.5]] * 4, joints=(2, 3))
    assert benchmark["limb_speed"] == pytest.approx((40 / 3) / (141 / 4))


def test_true_feet_count_as_sliding_at_least_fifty():
    assert scored([[moving(10)]], [moving(0)])["foot_sliding"] == pytest.approx(
        100 / 50
    )


def test_cmd_compares_within_each_action():
    futures, truths = [[moving(10)], [moving(30)], [moving(5)]], [moving(20)] * 3
    found = scored(futures, truths, actions=["a", "a", "b"])
    assert found["cmd"] == pytest.approx(0.015 * sum(range(20)) / 3)


def test_stretch_and_jitter_are_percent_of_the_true_bones():
    found = scored([[REST * (1.1 + 0.02 * (-1) ** TIME)]], [moving(0)])
    assert (found["stretch"], found["jitter"]) == pytest.approx((10, 4))


def test_single_forecasts_have_the_shares_and_a_creature_no_feet(synthetic, generated):
    report = zoo.evaluate(tiny("zero_velocity"), "general", synthetic).to_dict()
    assert list(report["metrics"]) == [
        "mpjpe",
        "limb_speed",
        "acceleration",
        "foot_sliding",
    ]
    speed = report["metrics"]["limb_speed"]
    assert speed["average"] == [0] * 5 and min(speed["by_frame"]["truth"]) > 100
    creatures = generated("folder_motion")
    model = tiny("zero_velocity", skeleton=creatures.skeleton)
    assert len(zoo.evaluate(model, "general", creatures).tables) == 3
