"""The papers' ablations, as `benchmarks.claims` runs and reports them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import zoo
from benchmarks import claims, measured
from benchmarks.ablations import MOVEMENT, STUDIES, Claim
from tests.tiny_models import trainable_count
from zoo.evaluation.measures import Forecasts
from zoo.evaluation.scoring import find_protocol
from zoo.training import RECIPES
from zoo_core import gaits


@pytest.mark.parametrize("name", measured.load("claims"))
def test_the_measurements_are_those_of_the_studies(name):
    study, result = STUDIES[name], measured.load("claims")[name]
    recipes = [recipe for _, recipe in claims.variants(study)]
    assert len({repr(recipe) for recipe in recipes}) == len(recipes)
    assert recipes[0].steps == result["steps"]
    for claim, row in zip(study.claims, result["claims"], strict=True):
        assert list(claim[:4]) == [row[field] for field in Claim._fields[:4]]
        assert len(set(row["scores"] + row["rival_scores"])) == 2 * len(claims.SEEDS)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hierarchies", "branches_per_action", "rule_labels"])
def test_rivals_are_of_equal_size(name):
    sizes = [
        trainable_count(
            zoo.models.create(recipe.model, skeleton="h36m", **recipe.options)
        )
        for _, recipe in claims.variants(STUDIES[name])
    ]
    assert max(sizes) < 1.03 * min(sizes)


def test_movement_is_the_share_of_the_true_path():
    walk = gaits.generate("synthetic_walk", 1, seed=0)
    truth = walk.positions()[None, :20]
    stops = np.concatenate([truth[:, :10], truth[:, 9:10].repeat(10, 1)], 1)
    for prediction, shares in (truth / 2, [0.5, 0.5]), (stops, [1, 0]):
        forecasts = Forecasts(prediction, truth, walk.skeleton)
        assert_allclose(MOVEMENT.score(forecasts, [10, 20]).values, [shares])


@pytest.mark.slow
def test_a_study_scores_each_variant_and_seed(synthetic, tmp_path, monkeypatch):
    monkeypatch.setattr(claims, "SEEDS", (0, 1))
    study = STUDIES["ltd"]._replace(
        recipe=RECIPES["ltd_synthetic"].with_steps(3).replace(xla=False),
        variants={"DCT": {}, "no DCT": {"dct": False}},
        protocol=find_protocol("general", synthetic.name, 25),
        claims=[Claim("DCT", "no DCT", "mpjpe", 400)],
    )
    (row,) = claims.run(study, tmp_path, synthetic)["claims"]
    rival = zoo.load(claims.run_folder(tmp_path, "no DCT", 1))
    report = zoo.evaluate(rival, "general", synthetic, split="validation")
    assert not rival.options.dct
    at_400 = report.average[list(report.protocol.horizons_ms).index(400)]
    assert row["rival_scores"][1] == pytest.approx(at_400)
    assert len({*row["scores"], *row["rival_scores"], row["zero_velocity"]}) == 5
