"""The shipped models, their cards, and the command that makes them."""

import json
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tfds_builders
import zoo
from tests.helpers import python, reference, refusal
from tests.layouts import layout
from tests.tiny_models import TINY, tiny
from zoo.evaluation.scoring import Benchmark, find_protocol
from zoo.training import RECIPES, Recipe
from zoo_core import gaits
from zoo_core.forecasting import Clip, forecast_clip
from zoo_core.geometry import SKELETONS
from zoo_core.runtime import matching, presets
from zoo_core.runtime.probes import probe

NAMES = zoo.hub.preset_names()
VERSIONS = presets.versioned_names()
SERVED = [name for name in VERSIONS if not zoo.hub.card(name).get("large")]

_SOURCES = {
    "h36m_motion": "h36m",
    "cmu_motion": "cmu_benchmark",
    "cmu_motion/raw": "cmu_amc",
    "amass_motion": "amass",
    "amass_motion/spl": "amass",
    "folder_motion/body": "free_motion",
}


def assert_gives_the_stored_pose(future, card, share=1e-3):
    stored = np.array(card["probe"])
    assert_allclose(np.ravel(future[0, -1]), stored, atol=share * np.abs(stored).max())


@pytest.mark.parametrize("name", VERSIONS)
def test_a_preset_keeps_its_stored_layout_and_its_forecast(name):
    model, card = zoo.load(name), zoo.hub.card(name)
    past = probe(model)
    assert [None, *past.shape[1:]] == card["contract"]["input_shape"]
    assert layout(model) == reference("layouts")[name]
    assert_gives_the_stored_pose(model(past), card, 1e-4)


@pytest.mark.parametrize("name", TINY)
def test_a_model_keeps_its_stored_layout(name):
    assert layout(tiny(name)) == reference("layouts")[name]


@pytest.mark.parametrize("name", VERSIONS)
def test_a_card_matches_its_files_and_its_data(name):
    card = zoo.hub.card(name)
    for path, file in card["files"].items():
        assert presets.sha256(presets.FOLDER / name / path) == file["sha256"]
    assert "model.keras" in card["files"]
    assert ("saved_model.pb" in card["files"]) != card.get("large", False)
    restricted = not card["training_data"]["name"].startswith(("cmu", "folder"))
    assert ("non-commercial research" in card["terms"].lower()) == restricted


@pytest.mark.parametrize("name", NAMES)
def test_the_newest_version_has_the_recipe_of_its_name_and_the_first_contract(name):
    card = zoo.hub.card(name)
    stored, recipe = Recipe.stored(card["recipe"]), RECIPES[name]
    if "rule_labels" not in card["recipe"]:  # Those before it trained on all takes.
        stored = stored.replace(left_out=recipe.left_out)
    assert stored.flattened() == recipe.flattened()
    assert card["contract"] == zoo.hub.card(f"{name}/1")["contract"]


@pytest.mark.slow
@pytest.mark.parametrize("name", [None, "ltd_h36m/1"])
def test_a_given_version_is_saved_and_loaded_again(name, tmp_path):
    model = zoo.load("ltd_h36m/1")
    model.name = name or model.name  # Stored files may have a slash in their name.
    model.save(tmp_path / "model.keras")
    future = zoo.forecast(zoo.load(tmp_path), probe(model))
    assert_gives_the_stored_pose(future, zoo.hub.card("ltd_h36m/1"))


def test_a_preset_takes_a_bvh_file_of_its_skeleton(tmp_path):
    walk, name = gaits.generate("synthetic_walk", 2, 0), "ltd_angles_h36m/1"
    zoo.formats.write_bvh(walk, tmp_path / "walk.bvh")
    found = zoo.forecast_file(tmp_path / "walk.bvh", [], model=name).futures[name]
    wanted = forecast_clip(Clip("walk", walk), model=name).futures[name]
    assert_allclose(10 * found.positions(), wanted.positions(), atol=0.5)  # cm to mm.


def test_the_hub_is_small():
    def megabytes(folder):
        return sum(path.stat().st_size for path in folder.rglob("*")) / 1e6

    assert megabytes(presets.FOLDER) < 270
    assert megabytes(presets.FOLDER / "tempo_h36m") < 5


_SERVE = """
import pathlib, sys
import numpy as np, tensorflow as tf
for path in pathlib.Path().glob("*/*.npy"):
    folder = str(sys.argv[1] / path.with_suffix(""))
    np.save(path, tf.saved_model.load(folder).serve(np.load(path)))
assert "zoo" not in sys.modules
"""


@pytest.mark.slow
def test_the_saved_models_run_without_this_package(tmp_path):
    for name in SERVED:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        np.save(tmp_path / name, probe(zoo.load(name)))
    result = python("-c", _SERVE, presets.FOLDER, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    for name in SERVED:
        assert_gives_the_stored_pose(
            np.load(tmp_path / f"{name}.npy"), zoo.hub.card(name)
        )


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)  # Older versions are held by their probes.
def test_the_headline_score_is_recomputed(name, real_data, real_data_dir, tmp_path):
    card = zoo.hub.card(name)
    dataset = card["recipe"]["dataset"]
    source, settings = real_data / _SOURCES[dataset], {}
    if dataset == "folder_motion/body":  # Its test split alone is quicker to prepare.
        shutil.copytree(source / "test", tmp_path / "test")
        source, settings = tmp_path, {"up": "y"}
    builder = tfds_builders.prepare(dataset, source, real_data_dir, **settings)
    model, dataset = zoo.load(name), zoo.pipeline.MotionDataset(builder)
    protocol = find_protocol(card["headline"], dataset.name, model.space.frame_rate)
    report = Benchmark(model, protocol.only(None), dataset, "test").report()
    assert report.average == pytest.approx(
        card["scores"][card["headline"]]["average"], 1e-3
    )


def test_versions_and_damage(tmp_path, monkeypatch):
    for version in "1", "2", "10":
        shutil.copytree(
            presets.FOLDER / "tempo_h36m" / "1", tmp_path / "mine" / version
        )
    monkeypatch.setattr(presets, "FOLDER", tmp_path)
    assert zoo.preset_path("mine") == str(tmp_path / "mine/10/model.keras")
    assert zoo.preset_path("mine/2") == str(tmp_path / "mine/2/model.keras")
    (tmp_path / "mine/10/model.keras").write_text("version https://git-lfs")
    (tmp_path / "mine/2/card.json").write_text("{")
    (tmp_path / "mine/1/card.json").write_text('{"format_version": 1}')
    for name, message in (
        ("mine", r"model\.keras: damaged"),
        ("mine/2", r"card\.json: damaged"),
        ("mine/3", "Unknown version"),
        ("mine/1", r"model\.keras: damaged"),
        ("mime", "Did you mean 'mine'"),
        ("mime/2", "Did you mean 'mine'"),
    ):
        with pytest.raises(zoo.InputError, match=message):
            zoo.load(name)


@pytest.mark.slow
def test_publishing_scores_the_export_and_never_replaces_a_version(
    cli, synthetic, data_dir, tmp_path
):
    run, hub = tmp_path / "run", tmp_path / "hub"
    flags = {"workdir": run, "output_dir": hub, "data_dir": data_dir}
    assert "holds no run" in refusal(cli, "publish", **flags)
    recipe = (
        RECIPES["ltd_synthetic"].with_steps(4).replace(xla=False, validation_steps=4)
    )
    model = zoo.train(recipe, run, synthetic, log=lambda _: None)
    (hub / "ltd_synthetic" / "1").mkdir(parents=True)
    cli("publish", **flags)
    card = json.loads((hub / "ltd_synthetic/2/card.json").read_text())
    assert (card["steps"], card["version"], len(card["learning_curve"])) == (4, 2, 1)
    assert card["training_data"]["synthetic"] and "MIT" in card["terms"]
    scores = zoo.evaluate(model, "general", synthetic).average
    assert card["scores"]["general"]["average"] == pytest.approx(scores)
    assert str(tmp_path) not in json.dumps(card)


def test_a_preset_of_a_users_own_skeleton_is_listed(cli, tmp_path, monkeypatch):
    card = zoo.hub.card("tempo_h36m")
    card["contract"]["skeleton"] = "crab"
    (tmp_path / "mine" / "1").mkdir(parents=True)
    (tmp_path / "mine/1/card.json").write_text(json.dumps(card))
    monkeypatch.setattr(presets, "FOLDER", tmp_path)
    assert "files of the skeleton 'crab'" in cli("list", "presets")
    assert matching.advice(SKELETONS["body"], bool) == "No preset fits."
