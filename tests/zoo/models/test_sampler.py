"""Futures from noise, and the scoring rules that train them."""

import keras
import numpy as np
import pytest
import tensorflow as tf
from numpy.testing import assert_allclose, assert_array_equal

import zoo
from tests.tiny_models import batch_for, randomize, tiny
from tests.zoo.models.test_futures import bone_lengths
from zoo.models.futures.sampler_loss import SamplerLoss
from zoo.training import RECIPES
from zoo_core.runtime.onnx_model import OnnxModel


def ready(**options):
    model = tiny("sampler", **options)
    past, future = batch_for(model)
    model.adapt(past, future)
    return randomize(model, 0.1), past


@pytest.mark.parametrize("modes", [1, 3])
def test_any_number_of_futures_follows_the_seed(modes):
    model, past = ready(modes=modes, root="world")
    poses, probabilities = zoo.forecast_futures(model, past, 11, futures=7, seed=4)
    assert poses.shape == (8, 7, 11, 32, 3)
    assert_allclose(probabilities.sum(1), 1, atol=1e-6)
    assert (np.ptp(probabilities) == 0) == (modes == 1)
    assert (np.diff(probabilities[:, :3]) <= 0).all()
    lengths = bone_lengths(model, poses) - bone_lengths(model, past[:, None, -1:])
    assert_allclose(lengths, 0, atol=0.2)
    assert len(np.unique(poses[0, :, 3], axis=0)) == 7

    again, other = (
        zoo.forecast_futures(model, past, 11, futures=7, seed=n) for n in (4, 5)
    )
    assert_array_equal(again.poses, poses)
    assert np.abs(other.poses - poses)[:, :, :4].max() > 0.1
    # Within the horizon, neither the batch nor the count has a say.
    alone = zoo.forecast_futures(model, past[2], futures=2, seed=4)
    assert_allclose(alone.poses, poses[2, :2, :4], atol=0.1)


def test_bad_draws_are_refused():
    model, past = ready()
    for options in {"futures": 0}, {"futures": 1001}, {"seed": -1}, {"seed": 0.5}:
        with pytest.raises(zoo.InputError, match="whole number"):
            zoo.forecast_futures(model, past, **options)
    with pytest.raises(zoo.InputError, match="draws no samples"):
        zoo.forecast_futures(tiny("futures"), past, futures=2)


def test_the_true_spread_scores_better_than_freezing_or_shaking():
    options = tiny("sampler", skeleton="body", root="world", foot_sliding=1).options
    loss, random = (
        SamplerLoss(options, np.ones(17, "float32")),
        np.random.default_rng(0),
    )

    def moving(count, scale):  # [joint, 3, three frames, sample, batch]
        return scale * random.normal(size=(17, 3, 3, count, 2000)).astype("float32")

    truth = moving(1, 10)
    scores = [np.mean(loss(moving(2, scale), truth)) for scale in (0, 5, 10, 20)]
    assert np.argmin(scores) == 2


@pytest.mark.slow
def test_it_learns_to_turn_either_way_instead_of_standing():
    model = tiny("sampler", width=16, future_width=32)
    past = batch_for(model)[0][:1].repeat(32, 0)
    angles = np.resize([0.1, -0.1], 32)[:, None] * np.arange(1, 5)
    turns = zoo.geometry.rotations.axis_angle_to_matrix(angles[..., None] * [0, 1, 0])
    future = (past[:, -1:] @ turns.numpy()).astype(np.float32)
    model.compile(keras.optimizers.Adam(1e-2))
    model.adapt(past, future)
    model.fit(tf.data.Dataset.from_tensors((past, future)).repeat(800), verbose=0)
    poses = zoo.forecast_futures(model, past[0], futures=60).poses
    errors = np.abs(poses[:, None] - future[:2]).mean((2, 3, 4))
    assert np.median(errors.min(1)) < 0.25 * np.abs(future[0] - future[1]).mean()
    assert 0.25 < errors.argmin(1).mean() < 0.75


@pytest.mark.slow
def test_exports_take_noise_or_do_without(tmp_path):
    model, past = ready(modes=2)
    for format in "saved_model", "onnx":
        zoo.export(model, tmp_path, format)
    exported, served = (
        OnnxModel(tmp_path / "model.onnx"),
        tf.saved_model.load(str(tmp_path)),
    )
    default = zoo.forecast_futures(model, past).poses
    assert_allclose(exported.forecast_futures(past).poses, default, atol=0.1)
    assert_allclose(served.serve_futures(past)[0], default, atol=0.1)
    noise = np.random.default_rng(1).standard_normal((8, 3, 4), np.float32)
    expected = model.forecast_futures(past, noise).poses
    assert_allclose(exported.forecast_futures(past, noise).poses, expected, atol=0.1)
    assert_allclose(served.serve_samples(past, noise)[0], expected, atol=0.1)


def test_a_recipe_leaves_recordings_out(generated):
    recipe, dataset = RECIPES["futures_h36m"], generated("h36m_motion")
    kept, whole = (
        {each.name for each in r.recordings(dataset)}
        for r in (recipe, recipe.replace(left_out=()))
    )
    assert whole - kept == {"S7/discussion_1", "S7/phoning_1"}
