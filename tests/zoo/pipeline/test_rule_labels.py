"""Labels by rules, on a generated body that walks, sits, kneels and leans."""

import itertools

import numpy as np
import pytest

from tests.users import WALK
from zoo.pipeline.rule_labels import CLASSES, rule_labels
from zoo_core.geometry import Motion


def bending(**angles):
    """It stands, bends joints about x within a second, holds that, and straightens."""
    share = np.interp(np.arange(300), [50, 100, 175, 225], [0, 1, 1, 0])
    rotations = np.zeros((300, len(WALK.skeleton), 3))
    for joint, name in enumerate(WALK.skeleton.joint_names):
        angle = angles.get(name.removeprefix("Left").removeprefix("Right"), 0)
        rotations[:, joint, 0] = share * angle
    return Motion(WALK.skeleton, rotations, np.zeros((300, 3)), 50)


def story(motion):
    return [CLASSES[label] for label, _ in itertools.groupby(rule_labels(motion))]


@pytest.mark.parametrize(
    ("angles", "middle"),
    [
        (
            {"UpLeg": -1.57, "Leg": 1.57},
            ["sitting down", "sitting on chair", "standing up"],
        ),
        ({"UpLeg": -1.57}, ["sitting down", "sitting on floor", "standing up"]),
        ({"Leg": 1.7, "Foot": 1.2}, ["kneeling down", "kneeling", "standing up"]),
        (
            {"UpLeg": -1.9, "Leg": 2.5, "Foot": -0.6},
            ["kneeling down", "squatting", "standing up"],
        ),
        ({"Spine": 1.3}, ["leaning down"]),
    ],
)
def test_postures_and_the_moves_between_them(angles, middle):
    assert story(bending(**angles)) == ["standing", *middle, "standing"]


def test_walking_is_forwards_and_steps_are_not():
    assert story(WALK) == ["walking"] and story(WALK[::-1]) == ["steps"]
