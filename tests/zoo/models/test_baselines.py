"""siMLPe, HisRepItself, PGBIG and STS-GCN, against their descriptions in NumPy."""

import keras
import numpy as np
import pytest
import tensorflow as tf
from numpy.testing import assert_allclose

import zoo
from tests.tiny_models import batch_for, randomize, tiny, trainable_count
from zoo import backend, layers
from zoo.models.baselines.pgbig import smoothed
from zoo.models.baselines.stsgcn import Convolution
from zoo.training import RECIPES
from zoo.training.optimizers import Schedule

RANDOM = np.random.default_rng(0).normal(size=(2, 3, 5, 7)).astype("float32")


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, count",
    [
        ("simlpe", 137_580),
        ("hisrepitself", 3_415_952),
        ("pgbig", 1_744_796 - 295_680),  # Without the batch norms that it never calls.
        ("stsgcn", 57_531),
    ],
)
def test_published_parameter_counts(name, count):
    options = RECIPES[f"{name}_h36m_paper"].options
    assert trainable_count(zoo.models.create(name, skeleton="h36m", **options)) == count


def test_motion_attention_weighs_what_followed_each_key_without_a_softmax():
    layer = layers.MotionAttention(output_frames=2, query_frames=3, units=16)
    history = np.random.default_rng(0).normal(size=(1, 9, 4)).astype("float32")
    found = layer(history)

    def encoded(frames, encoder):
        for convolution in encoder:  # Both are two frames wide.
            pairs = np.hstack([frames[:-1], frames[1:]])
            frames = np.maximum(pairs @ convolution.kernel.numpy(), 0)
        return frames[0]

    query = encoded(history[0, -3:], layer.query_encoder)
    scores = [
        query @ encoded(history[0, n : n + 3], layer.key_encoder) for n in range(5)
    ]
    values = [history[0, n : n + 5] for n in range(5)]
    assert_allclose(found[0], np.average(values, 0, scores), atol=1e-5)


def test_hisrepitself_rolls_out_on_a_growing_history():
    model = randomize(tiny("hisrepitself"))
    past, _ = batch_for(model)
    far = zoo.forecast(model, past, 8)
    longer = tiny("hisrepitself", input_frames=14)
    longer.set_weights(model.get_weights())
    history = np.concatenate([past, far[:, :4]], 1)
    assert_allclose(far[:, 4:], longer(history), atol=0.01)
    assert np.abs(far[:, 4:] - model(history)).max() > 0.05  # A sliding window differs.


@pytest.mark.parametrize("units", [2, 9])
def test_the_two_graph_convolutions_are_their_formulas(units):
    dense = layers.DenseGraphConvolution(units)
    found = dense(RANDOM)
    joints, channels, time, bias = dense.get_weights()
    expected = np.einsum("wv,dc,tu,bcvt->bdwu", joints, channels, time, RANDOM) + bias
    assert_allclose(found, expected, atol=1e-5)

    separable = layers.SeparableGraphConvolution(units)
    found = separable(RANDOM)
    time, joints, kernel, bias = separable.get_weights()
    expected = np.einsum("vut,uwv,fg,btvf->buwg", time, joints, kernel, RANDOM) + bias
    assert_allclose(found, expected, atol=1e-5)


def test_stsgcns_convolution_is_kerass():
    ours = Convolution(4)
    found = np.transpose(ours(RANDOM.transpose(1, 2, 0, 3)), (2, 0, 1, 3))
    kernel, bias = ours.get_weights()
    assert_allclose(
        found, keras.ops.conv(RANDOM, kernel, padding="same") + bias, atol=1e-5
    )


def test_pgbigs_stages_aim_at_ever_less_smoothed_futures():
    future = np.array([2.0, 4, 9], "float32")[None, :, None]
    assert smoothed(future).numpy().ravel().tolist() == [2, 3, 5]
    model = tiny("pgbig", zero_start=True)
    past, future = batch_for(model)
    assert_allclose(model(past), np.repeat(past[:, -1:], 4, 1), atol=0.01)
    moves = (future - past[:, -1:])[:, :, model.codec.joints]
    once = moves.cumsum(1) / np.arange(1, 5)[:, None, None]
    errors = [np.linalg.norm(each, axis=-1).mean() / 2 for each in (moves, once)]
    assert float(model.objective(past, future)) == pytest.approx(np.mean(errors), 1e-3)


def test_simlpes_tuned_norm_has_the_plain_ones_gradient():
    arguments = [tf.constant(each) for each in (RANDOM[0, 0], *RANDOM[1, :2, :, 0])]

    def results(normalized):
        with tf.GradientTape() as tape:
            tape.watch(arguments)
            outputs = tf.sin(3 * normalized(*arguments, 1e-5))
        return [outputs, *tape.gradient(outputs, arguments)]

    tuned, plain = (
        results(backend.normalized_columns),
        results(backend.plain.normalized_columns),
    )
    assert backend.normalized_columns is not backend.plain.normalized_columns
    for found, expected in zip(tuned, plain, strict=True):
        assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize(
    "name, rates",
    [
        ("hisrepitself", {1: 5e-4 * 0.1**0.02, 25: 5e-4 * 0.1**0.5, 50: 5e-5}),
        ("pgbig", {1: 5e-3 * 0.1**0.02, 50: 5e-4}),
        ("stsgcn", {15: 1e-2, 16: 1e-3, 25: 1e-3, 26: 1e-4, 36: 1e-5, 41: 1e-6}),
    ],
)
def test_the_published_rate_in_each_epoch(name, rates):
    (stage,) = RECIPES[f"{name}_h36m_paper"].stages
    for epoch, rate in rates.items():
        first = (epoch - 1) * stage.steps // 50
        assert float(Schedule(stage)(first)) == pytest.approx(rate, 1e-4)
