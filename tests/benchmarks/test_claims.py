"""The papers' ablations, as `benchmarks.claims` runs and reports them."""

import pytest

import zoo
from benchmarks import claims, measured
from benchmarks.ablations import STUDIES, Claim
from tests.tiny_models import trainable_count
from zoo.evaluation.scoring import find_protocol
from zoo.training import RECIPES


@pytest.mark.parametrize("name", STUDIES)
def test_the_measurements_are_those_of_the_studies(name):
    study, result = STUDIES[name], measured.load("claims")[name]
    recipes = [recipe for _, recipe in claims.variants(study)]
    assert len({repr(recipe) for recipe in recipes}) == len(recipes)
    assert recipes[0].steps == result["steps"]
    for claim, row in zip(study.claims, result["claims"], strict=True):
        assert list(claim[:4]) == [row[field] for field in Claim._fields[:4]]
        assert len(set(row["scores"] + row["rival_scores"])) == 2 * len(claims.SEEDS)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hierarchies", "branches", "labels"])
def test_rivals_are_of_equal_size(name):
    sizes = [
        trainable_count(
            zoo.models.create(recipe.model, skeleton="h36m", **recipe.options)
        )
        for _, recipe in claims.variants(STUDIES[name])
    ]
    assert max(sizes) < 1.03 * min(sizes)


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
