"""Training the common body on anyone's files, and starting from trained weights."""

import dataclasses
import json

import keras
import numpy as np
import pytest
import tensorflow as tf
from numpy.testing import assert_allclose, assert_array_equal

import tfds_builders
import zoo
from tests import users
from tests.helpers import refusal
from tests.tiny_models import batch_for, randomize, tiny
from tfds_builders.folder_motion.folder_motion_dataset_builder import holds_bare_points
from zoo.pipeline import MotionDataset, Windows
from zoo.training import Stage, finetune
from zoo.training.workdir import Workdir
from zoo_core import gaits
from zoo_core.formats import Recording, positions, write_bvh
from zoo_core.geometry import rotations as rot
from zoo_core.retarget import find_humanoid
from zoo_core.retarget.humanoid import BODY, upright

WALK = gaits.generate("synthetic_walk", 4, seed=0)
ON_BODY = find_humanoid(WALK).on_body(WALK).positions()


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """One walk in other units, axes, rates and formats."""
    root = tmp_path_factory.mktemp("mixed")
    z_up = upright("z")
    rotations = WALK.rotations.copy()
    rotations[:, 0] = rot.matrix_to_axis_angle(
        z_up @ rot.axis_angle_to_matrix(rotations[:, 0])
    )
    turned = dataclasses.replace(
        WALK, rotations=rotations, root_positions=WALK.root_positions @ z_up.T
    )
    write_bvh(turned, root / "train/rigs/z_up.bvh", unit_mm=25.4)
    write_bvh(WALK, root / "validation/plain.bvh")
    names, times = WALK.skeleton.joint_names, np.arange(len(WALK)) / 50
    positions.write_csv(root / "test/metres.csv", WALK.positions() / 1000, names, times)
    (root / "train/coarse").mkdir()
    np.savez(
        root / "train/coarse/10_hz.npz",
        positions=ON_BODY[::5],
        joint_names=BODY.joint_names,
        frame_rate=10,
    )
    (root / "TERMS.txt").write_text("For our\nlab only.")
    return root


@pytest.fixture(scope="module")
def bodies(mixed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("bodies")
    return MotionDataset(tfds_builders.prepare("folder_motion/body", mixed, folder))


def test_mixed_files_become_one_body(bodies):
    recordings = list(bodies.recordings("train+validation+test"))
    assert len(recordings) == 4 and bodies.skeleton == BODY
    for recording in recordings:
        found = recording.motion.resampled(10).positions()
        assert_allclose(found, ON_BODY[::5], atol=0.1, err_msg=recording.name)
    assert bodies.terms == "For our lab only."
    assert "Up is taken to be z" in " ".join(bodies.notes)


def test_a_low_rate_is_brought_up_by_a_spline(bodies):
    (coarse,) = bodies.recordings("train", ["coarse"])
    found = coarse.motion.resampled(50).positions()
    lines = coarse.motion.resampled(10).resampled(50).positions()
    spline, straight = (np.abs(x - ON_BODY[: len(x)]).mean() for x in (found, lines))
    assert spline < straight / 4


def test_a_mix_weighs_the_parts():
    recordings = [
        Recording(part, "", part, WALK.moved([offset, 0, 0]))
        for part, offset in (("a/one", 0), ("a/two", 0), ("ab", 1e5))
    ]
    space = zoo.geometry.PoseSpace(WALK.skeleton, "positions", 25, "world")
    windows = Windows(recordings, space, 2, 1)
    assert windows.shares({"a": 0.5}) == {"a/one": 0.25, "a/two": 0.25, "ab": 0.5}
    for mix, share in ({}, 1 / 3), ({"ab": 8}, 0.8), ({"a": 0}, 1):
        past, _ = next(windows.batches(1000, mix=mix).as_numpy_iterator())
        assert (past[:, 0, 0, 0] > 5e4).mean() == pytest.approx(share, abs=0.05)
    with pytest.raises(zoo.InputError, match="weight of 0"):
        windows.batches(8, mix={"a": 0, "ab": 0})


@pytest.fixture(scope="module")
def parent(bodies, tmp_path_factory):
    """A tiny run with all the options of the default model, and a mix for each stage."""
    recipe = zoo.training.RECIPES["tempo_general"]
    recipe = recipe.replace(
        options=recipe.options | {"width": 8, "blocks": 1, "body_width": 8},
        stages=[
            Stage(steps=10, learning_rate=3e-3, optimizer="muon", mix={"coarse": 3}),
            Stage(steps=1, learning_rate=1e-4, mix={"coarse": 0}),
        ],
        batch_size=8,
        xla=False,
    )
    workdir, lines = tmp_path_factory.mktemp("parent"), []
    zoo.train(recipe, workdir, bodies, log=lines.append)
    assert "Windows: coarse 0%, rigs 100%." in lines
    return workdir


@pytest.mark.slow
def test_init_keeps_statistics_and_terms_and_never_ends_worse(cli, parent, tmp_path):
    for split in "train", "validation", "test":
        write_bvh(
            gaits.generate("synthetic_run", 4, len(split)),
            tmp_path / f"own/{split}/a.bvh",
        )
    flags = {"workdir": tmp_path / "run", "data_dir": tmp_path / "tfds"}
    ruinous = (
        "--set=learning_rate=0.5",
        "--set=xla=false",
        "--set=batch_size=4",
        "--steps=2",
    )
    cli("train", *ruinous, init=parent, manual_dir=tmp_path / "own", **flags)
    curve = Workdir(tmp_path / "run").load_checkpoint()[0].curve
    assert (
        curve[0]["step"] == 0 and curve[-1]["mpjpe"]["400"] > curve[0]["mpjpe"]["400"]
    )
    for found, given in zip(
        *(zoo.load(r).get_weights() for r in (tmp_path / "run", parent)), strict=True
    ):
        assert_array_equal(found, given)
    assert "finished" in cli("train", **flags)

    cli("publish", output_dir=tmp_path / "hub", **flags)
    folder = tmp_path / "hub/tempo_general_adapted/1"
    card = json.loads((folder / "card.json").read_text())
    assert (
        "Those of your files" in card["terms"] and "For our lab only" in card["terms"]
    )
    assert "model.onnx" in card["files"] and str(parent.parent) not in json.dumps(card)
    assert "For our lab only" in finetune.lineage(str(folder))["terms"]


def test_a_presets_heir_names_its_version_and_terms():
    assert finetune.adapting_recipe("ltd_cmu").init == "ltd_cmu/2"
    assert "non-commercial" in finetune.lineage("ltd_h36m")["terms"].lower()


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, options, message",
    [
        ("tempo", {}, "it is a LTD, not a Tempo"),
        ("ltd", {"width": 9}, "its width is 8, not 9"),
        ("ltd", {"frame_rate": 30}, "its frame_rate is 25.0, not 30.0"),
        ("ltd", {"skeleton": "cmu"}, "32 joints and the data 38"),
    ],
)
def test_networks_must_fit(tmp_path, name, options, message):
    tiny("ltd").save(path := str(tmp_path / "parent.keras"))
    finetune.take_weights(tiny("ltd", dropout=0.1), path)
    with pytest.raises(zoo.InputError, match=message):
        finetune.take_weights(tiny(name, **options), path)


def test_an_unknown_parent_is_named(cli, tmp_path):
    message = refusal(cli, "train", init="tempo_genral", workdir=tmp_path)
    assert "Did you mean 'tempo_general'" in message


@pytest.mark.slow
def test_the_spread_learns_the_error():
    keras.utils.set_random_seed(0)
    model = tiny("tempo", spread=True, dropout=0.0)
    model.compile(keras.optimizers.Adam(1e-2))
    past, future = batch_for(model, 32)
    model.adapt(past, future)
    batches = tf.data.Dataset.from_tensors((past, future)).repeat(80)
    model.fit(batches, verbose=0, shuffle=False)
    errors = np.linalg.norm(model(past) - future, axis=-1)
    moving = errors.max((0, 1)) > 0.1
    spread, errors = (
        model.with_spread(past)["spread"].numpy()[..., moving],
        errors[..., moving],
    )
    assert np.corrcoef(spread.ravel(), errors.ravel())[0, 1] > 0.5
    assert spread.mean() == pytest.approx(errors.mean() + 0.5, 0.3)


def test_the_spread_teaches_no_other_layer():
    model = randomize(tiny("tempo", spread=True))
    past, future = batch_for(model)
    model.adapt(past, future)
    gradients = []
    for spread in True, False:
        model.options = model.options.replace(spread=spread)
        with tf.GradientTape() as tape:
            loss = model.objective(past, future)
        gradients.append(tape.gradient(loss, model.embedding.kernel))
    assert np.abs(gradients[0]).max() > 0
    assert_allclose(*gradients, rtol=1e-5)


@pytest.mark.filterwarnings("ignore:No analog data")
def test_every_format_serves_for_training(tmp_path):
    folder, (points, names) = tmp_path / "files", users.markers()
    (folder / "rigs").mkdir(parents=True)
    points = np.concatenate([points[:100], points[100:130] * np.nan, points[130:]])
    (folder / "a.trc").write_text(users.trc(points / 1000, names))
    users.write_c3d(folder / "b.c3d", points, names)
    (folder / "c.csv").write_text(users.motive(users.POINTS, users.NAMES))
    assert holds_bare_points(folder)
    for name in "abc":
        users.Gltf().save(folder / f"rigs/{name}.glb")
    assert not holds_bare_points(folder)

    bodies = MotionDataset(
        tfds_builders.prepare("folder_motion/body", folder, tmp_path)
    )
    lengths = {
        r.name: len(r.motion) for r in bodies.recordings("train+validation+test")
    }
    assert len(lengths) == 6 and (lengths["a.trc"], lengths["c.csv"]) == (100, 150)
    rigs = MotionDataset(
        tfds_builders.prepare("folder_motion", folder / "rigs", tmp_path)
    )
    found = next(rigs.recordings("test")).motion.positions()
    assert_allclose(found, users.WALK.positions(), atol=0.05)
