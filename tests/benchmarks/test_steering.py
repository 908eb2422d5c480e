"""Labels steer the symbolic preset, and `benchmarks.steering` measures by how much."""

import numpy as np
import pytest

import zoo
from benchmarks import steering
from tests.tiny_models import batch_for, randomize, tiny
from zoo_core import gaits


@pytest.mark.slow
def test_one_past_walks_on_or_sits_down():
    model = zoo.load("symbolic_actions_h36m")
    past = model.space.poses_of(gaits.generate("synthetic_walk", 2, seed=0))
    walks, sits = steering.steered(model, past).values()
    index = model.space.skeleton.joint_names.index
    knee, left, right = map(index, ("LeftLeg", "LeftFoot", "RightFoot"))

    def steps(poses):
        leads = (poses[50:, left] - poses[50:, right])[:, 2]
        return np.count_nonzero(np.diff(np.sign(leads[np.abs(leads) > 50])))

    assert steps(walks) >= 2 and steps(sits) == 0
    # The hips are the origin, so a sitter's knees come up.
    assert walks[-1, knee, 1] < -380 and sits[-1, knee, 1] > -280


@pytest.mark.slow
@pytest.mark.parametrize("clustered", [False, True])
def test_labels_count_only_through_the_generator(clustered, synthetic):
    model = tiny("symbolic", classes=11, zero_start=True)
    model.adapt(*batch_for(model))
    own, true, still = steering.scores(model, synthetic, clustered)["errors"].values()
    assert own == pytest.approx(still, 1e-4) and true == pytest.approx(still, 1e-4)
    found = steering.scores(randomize(model), synthetic, clustered)
    assert found["errors"]["own"] != found["errors"]["true"]
    assert found["accuracy"]["true_held"] > found["accuracy"]["forecast"]
