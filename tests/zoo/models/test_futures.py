"""The model of many futures, its measures, and the protocol `h36m_dlow`."""

import dataclasses
import json

import keras
import numpy as np
import pytest
import tensorflow as tf
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

import tfds_builders
import zoo
from tests.tiny_models import batch_for, randomize, tiny
from zoo.evaluation import PROTOCOLS, futures_measures
from zoo.evaluation.measures import Forecasts
from zoo.evaluation.peers import Peers
from zoo.evaluation.scoring import Benchmark
from zoo.pipeline.subject_splits import DLOW
from zoo.training import RECIPES
from zoo_core.geometry import rotations as rot
from zoo_core.runtime.futures import Futures


def ready(**options):
    model = tiny("futures", **options)
    past, future = batch_for(model)
    model.adapt(past, future)
    return randomize(model), past


def bone_lengths(model, poses):
    parents = np.maximum(model.space.skeleton.parents, 0)
    return np.linalg.norm(poses - poses[..., parents, :], axis=-1)


@pytest.mark.parametrize("root", ["fixed", "oriented", "world"])
def test_futures_differ_keep_their_bones_and_start_from_the_past(root):
    model, past = ready(root=root, output_frames=25)
    poses, probabilities = zoo.forecast_futures(model, 1.2 * past)
    assert poses.shape == (8, 3, 25, 32, 3)
    assert_allclose(probabilities.sum(1), np.ones(8), atol=1e-6)
    last = 1.2 * past[:, None, -1:]
    assert_allclose(bone_lengths(model, poses) - bone_lengths(model, last), 0, atol=0.1)
    moves = np.linalg.norm(poses - last, axis=-1).mean((0, 1, 3))
    assert moves[0] < moves.max() / 3
    assert np.abs(poses[:, 0] - poses[:, 1]).max() > 20
    assert (np.abs(poses[..., 0, :] - last[..., 0, :]).max() > 1) == (root == "world")


def test_futures_depend_on_their_own_past_alone_wherever_it_is():
    model, past = ready(root="world")
    poses, probabilities = zoo.forecast_futures(model, past)
    turn = rot.axis_angle_to_matrix(np.array([0, 2.0, 0]))
    far, chances = zoo.forecast_futures(model, past[2] @ turn + [900, 0, 50], frames=9)
    assert far.shape == (3, 9, 32, 3)
    assert_allclose(far[:, :4], poses[2] @ turn + [900, 0, 50], atol=1)
    assert_allclose(chances, probabilities[2], atol=1e-3)


def test_any_other_model_has_one_sure_future():
    model = tiny("constant_velocity")
    past, _ = batch_for(model)
    poses, probabilities = zoo.forecast_futures(model, past)
    assert_allclose(poses[:, 0], zoo.forecast(model, past))
    assert probabilities.tolist() == [[1]] * 8


@pytest.mark.slow
def test_it_learns_two_outcomes_of_one_past_and_how_often_each_comes():
    model = tiny("futures")
    past = batch_for(model)[0][:1].repeat(16, 0)
    angles = np.where(np.arange(16) < 12, 0.1, -0.1)[:, None] * np.arange(1, 5)
    turns = rot.axis_angle_to_matrix(angles[..., None] * [0, 1, 0])
    future = (past[:, -1:] @ turns).astype(np.float32)
    model.compile(keras.optimizers.Adam(1e-2))
    batches = tf.data.Dataset.from_tensors((past, future)).repeat(250)
    model.adapt(past, future)
    model.fit(batches, shuffle=False, verbose=0)
    poses, probabilities = zoo.forecast_futures(model, past[0])
    errors = np.abs(poses[:, None] - future[[0, -1]]).mean((2, 3, 4))
    assert errors.min(0).max() < 0.15 * np.abs(future[0] - future[-1]).mean()
    assert_allclose(probabilities[errors.argmin(0)], [0.75, 0.25], atol=0.1)


@pytest.mark.slow
def test_the_saved_model_serves_the_futures(tmp_path):
    model, past = ready()
    model.export(tmp_path)
    served = tf.saved_model.load(str(tmp_path)).serve_futures(past)
    for found, expected in zip(served, zoo.forecast_futures(model, past), strict=True):
        assert_allclose(found, expected, atol=2e-5 * expected.max())


def test_the_measures_follow_their_definitions():
    random = np.random.default_rng(0)
    futures = random.normal(0, 300, (4, 5, 6, 3, 3))
    chances = random.dirichlet(np.ones(5), 4)
    peers = random.normal(0, 300, (4, 7, 3, 3))
    peers[1, 0] = peers[0, 0] + 100  # At 0.24, where the others are far apart.
    peers[2:, 0] += [[[2000]], [[-2000]]]
    for poses in futures, peers:
        poses[..., 0, :] = 0  # The root.
    truth, near = peers[:, 1:], [[0, 1], [0, 1], [2], [3]]
    measures = futures_measures.measures([0, 2], multimodal=True)
    forecasts = Forecasts(
        futures[:, 2],
        truth,
        None,
        Futures(futures, chances),
        peers[:, 0],
        Peers(measures[3].peer_form(peers)),
    )
    found = {
        measure.name: measure.score(forecasts, [6]).values[:, 0] for measure in measures
    }

    def apart(a, b):
        return np.sqrt(np.square(a - b)[..., [0, 2], :].sum((-2, -1))) / 1000

    for n, (own, p) in enumerate(zip(futures, chances, strict=True)):
        errors, between = apart(own, truth[n]), apart(own[:, None], own).mean(-1)
        apd = pdist(own[:, :, [0, 2]].reshape(5, -1)).mean() / 1000
        true_apd = np.linalg.norm(apart(truth[near[n][0]], truth[near[n][-1]]))
        shared = [apart(own, truth[m]) for m in near[n]]
        expected = {
            "ade": errors.mean(1).min(),
            "fde": errors[:, -1].min(),
            "apd": apd,
            "apde": abs(apd - true_apd),
            "mmade": np.mean([each.mean(1).min() for each in shared]),
            "mmfde": np.mean([each[:, -1].min() for each in shared]),
            "energy": p @ errors.mean(1) - p @ between @ p / 2,
            "energy_equal": errors.mean() - between.mean() / 2,
            "energy_guess": errors[2].mean(),
        }
        assert {name: values[n] for name, values in found.items()} == pytest.approx(
            expected
        )


def test_the_cast_has_other_splits_and_each_actors_bones(generated):
    dataset = generated("h36m_motion")
    test = {each.name: each for each in dataset.split_by(DLOW).recordings("test")}
    assert len(test) == 59 and "S11/directions_2" not in test
    assert {each.subject for each in test.values()} == {"S9", "S11"}
    hip, knee = test["S9/walking_1"].motion.positions()[0, 1:3]
    assert np.linalg.norm(knee - hip) == pytest.approx(472.2, abs=0.01)
    assert {each.subject for each in dataset.recordings("test")} == {"S5"}
    own = np.linalg.norm(dataset.skeleton.offsets, axis=1)
    assert_allclose(DLOW.bones["S1"], own, atol=0.06)


@pytest.mark.parametrize(
    "protocol, warning",
    [("general", "trained on S9 and validated on S11"), ("h36m_dlow", None)],
)
def test_a_model_that_has_seen_a_test_subject_is_warned_of(
    generated, tmp_path, protocol, warning
):
    tiny("zero_velocity", frame_rate=50, root="oriented").save(tmp_path / "model.keras")
    recipe = RECIPES["futures_h36m_quick"].replace(protocol=protocol)
    record = {
        "recipe": recipe.model_dump(mode="json"),
        "dataset": {"name": "h36m_motion"},
    }
    (tmp_path / "run.json").write_text(json.dumps(record))
    report = zoo.evaluate(
        zoo.load(tmp_path), "h36m_dlow", generated("h36m_motion"), actions=["eating"]
    )
    warnings = [note for note in report.notes if note.startswith("Warning")]
    assert len(warnings) == bool(warning) and all(warning in each for each in warnings)


@pytest.mark.slow
def test_zero_velocity_gives_the_published_scores(real_data, real_data_dir):
    builder = tfds_builders.prepare("h36m_motion", real_data / "h36m", real_data_dir)
    model = tiny("zero_velocity", frame_rate=50, root="oriented")
    report = zoo.evaluate(model, "h36m_dlow", zoo.pipeline.MotionDataset(builder))
    found = {table.measure.name: table.average[0] for table in report.tables}
    assert report.window_count == 5168 and found["apd"] == 0
    assert [found[name] for name in ("ade", "fde", "mmade", "mmfde")] == pytest.approx(
        [0.597, 0.884, 0.685, 0.912], abs=6e-4
    )
    assert [found["cmd"], found["apde"]] == pytest.approx([22.82, 8.10], abs=6e-3)
    *notes, of_dataset = report.notes
    assert notes == list(PROTOCOLS["h36m_dlow"].notes) and "Upside down" in of_dataset


@pytest.mark.slow
def test_the_first_presets_futures_slow_down(real_data, real_data_dir):
    builder = tfds_builders.prepare("h36m_motion", real_data / "h36m", real_data_dir)
    protocol = PROTOCOLS["h36m_dlow"]
    names = "cmd", "median_speed", "acceleration"
    measures = [each for each in protocol.measures if each.name in names]
    report = Benchmark(
        zoo.load("futures_h36m/1"),
        dataclasses.replace(protocol, measures=measures),
        zoo.pipeline.MotionDataset(builder),
        "test",
    ).report()
    found = [table.average[0] for table in report.tables]
    assert found == pytest.approx([7.13, 0.46, 0.26], abs=6e-3)
