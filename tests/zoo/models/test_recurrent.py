"""The rollout, the cells, and the ways of training a recurrent model."""

import keras
import numpy as np
import pytest
import tensorflow as tf
from numpy.testing import assert_allclose

from tests.tiny_models import batch_for, randomize, tiny
from zoo import losses
from zoo.layers import rollout
from zoo.layers.recurrent import Recurrent
from zoo.models.base.autoregressive import Autoregressive

RECURRENT = ["rnn", "seq2seq", "quaternet", "pvred", "crnn"]


def doubled(frames, **guidance):
    def step(pose, state, t):
        return 2 * pose, state

    return rollout(step, tf.ones([2, 1]), [], frames, **guidance)


def test_rollout_modes():
    truth = tf.fill([2, 3, 1], 10.0)
    assert doubled(3)[0, :, 0].numpy().tolist() == [2, 4, 8]
    assert doubled(3, truth=truth)[0, :, 0].numpy().tolist() == [2, 20, 20]
    assert doubled(3, truth=truth, teacher_forcing=0.0)[0, :, 0].numpy().tolist() == [
        2,
        4,
        8,
    ]
    mixed = doubled(
        300,
        truth=tf.fill([2, 300, 1], 10.0),
        teacher_forcing=0.7,
        seed=keras.random.SeedGenerator(0),
    ).numpy()
    assert (mixed[0] == mixed[1]).all()
    assert (mixed == 20).mean() == pytest.approx(0.7, abs=0.08)


def test_the_graph_does_not_grow_with_the_horizon():
    model = tiny("pvred")
    past = tf.TensorSpec([None, 5, 32, 3])
    sizes = {
        len(model.traced(n).get_concrete_function(past).graph.get_operations())
        for n in (5, 500)
    }
    assert len(sizes) == 1
    assert tf.function(doubled)(tf.constant(4))[0, -1, 0] == 16


@pytest.mark.parametrize("cell", ["gru", "lstm"])
@pytest.mark.parametrize("pytorch", [True, False])
@pytest.mark.parametrize("wide", [False, True])
def test_cells_agree_with_the_stock_layers_gradients_included(
    cell, pytorch, wide, monkeypatch
):
    monkeypatch.setattr("zoo.backend.tensorflow.loops.WIDE_UNITS", 5 if wide else 6)
    layer, random = Recurrent(cell, 5, pytorch), np.random.default_rng(0)
    inputs = tf.constant(random.normal(size=(3, 7, 4)), "float32")
    state = [
        tf.constant(random.normal(size=(3, 5)), "float32")
        for _ in layer.zero_state(inputs)
    ]

    def ours():
        outputs, last = layer(inputs, state, training=True)
        return outputs, *last

    def results(run):
        with tf.GradientTape() as tape:
            tape.watch([inputs, *state])
            outputs = run()
            loss = sum(tf.reduce_sum(tf.sin(3 * output)) for output in outputs)
        return [
            *outputs,
            *tape.gradient(loss, [inputs, *state, *layer.trainable_weights]),
        ]

    found = results(ours)
    for a, b in zip(
        found, results(lambda: layer.stock(inputs, initial_state=state)), strict=True
    ):
        assert_allclose(a, b, atol=1e-4)


@pytest.mark.parametrize(
    "cell, pytorch, usable",
    [("gru", True, True), ("lstm", False, True), ("gru", False, False)],
)
def test_a_gpu_trains_through_the_stock_layer_where_cudnn_has_the_cell(
    monkeypatch, cell, pytorch, usable
):
    layer, inputs, calls = Recurrent(cell, 5, pytorch), tf.ones([3, 7, 4]), []
    expected, _ = layer(inputs, layer.zero_state(inputs))
    monkeypatch.setattr(tf.config, "get_visible_devices", lambda kind: ["a GPU"])
    stock_call = layer.stock.inner_loop
    monkeypatch.setattr(
        layer.stock,
        "inner_loop",
        lambda *a, **k: calls.append(1) or stock_call(*a, **k),
    )
    assert_allclose(
        layer(inputs, layer.zero_state(inputs), training=True)[0], expected, atol=1e-6
    )
    assert bool(calls) == usable


def encoded_window(model):
    past, future = batch_for(model)
    values = model._encode(np.concatenate([past, future], 1), past)
    return (
        past,
        future,
        values[:, : model.input_frames],
        values[:, model.input_frames :],
    )


@pytest.mark.parametrize("name", RECURRENT)
def test_teacher_forcing_in_one_call_equals_the_loop(name):
    model = randomize(tiny(name))
    _, _, past, future = encoded_window(model)
    state = model._start(past, False)
    fast = model._forced(past, state, future, False)
    assert_allclose(
        fast, Autoregressive._forced(model, past, state, future, False), atol=1e-5
    )

    # Frame t may depend on the true frames before t, and on no later one.
    changed = tf.concat([future[:, :2], future[:, 2:] + 0.3], 1)
    difference = np.abs(model._forced(past, state, changed, False) - fast).max((0, 2))
    assert difference[:3].max() < 1e-6 < difference[3]


@pytest.mark.parametrize("name", [*RECURRENT, "skelnet"])
def test_the_converging_loss_is_its_two_rollouts(name):
    options = {"penalty": 0, "loss": "mse"} | (
        {"norm_penalty": 0} if name == "quaternet" else {}
    )
    model = randomize(tiny(name, feed="converging", beta=0.3, **options))
    past, future, values, truth = encoded_window(model)
    forced = model._forced(values, model._start(values, False), truth, False)
    free = model._predict(values, 4, False)
    width = model.codec.width
    errors = [
        np.square(rolled - truth)[..., :width].mean() for rolled in (forced, free)
    ]
    assert errors[0] != pytest.approx(errors[1], 0.01)
    assert float(model.objective(past, future)) == pytest.approx(
        errors[0] + 0.3 * errors[1], 1e-4
    )


def test_scheduled_feeding_moves_from_the_truth_to_the_forecast():
    model = randomize(tiny("seq2seq", feed="scheduled", teacher_decay_steps=10))
    model.compile("sgd")
    past, future = batch_for(model)
    for updates, feed in (0, "truth"), (1000, "forecast"):
        twin = tiny("seq2seq", feed=feed)
        twin.set_weights(model.get_weights())
        model.optimizer.iterations.assign(updates)
        assert_allclose(
            model.objective(past, future, True), twin.objective(past, future), 1e-5
        )


def test_gradients_flow_through_the_feedback():
    gain = tf.Variable(2.0)
    with tf.GradientTape() as tape:
        last = rollout(
            lambda pose, state, t: (gain * pose, state), tf.ones([1, 1]), [], 3
        )[0, -1, 0]
    assert tape.gradient(last, gain) == 3 * 2**2


@pytest.mark.parametrize(
    "loss",
    [
        losses.MPJPE(),
        losses.PerJointLoss(),
        losses.PerJointLoss("geodesic"),
        losses.PerJointLoss("euler"),
        losses.QuaternionLoss(),
        losses.EulerLoss(),
    ],
)
def test_losses_are_zero_with_finite_gradients_at_the_truth(loss):
    poses = tf.Variable(tf.zeros([2, 3, 4, 3]))
    with tf.GradientTape() as tape:
        value = loss(tf.zeros_like(poses), poses)
    assert value == 0 and np.isfinite(tape.gradient(value, poses)).all()
    assert (
        keras.losses.deserialize(keras.losses.serialize(loss)).get_config()
        == loss.get_config()
    )


def test_loss_values():
    truth, prediction = np.zeros((2, 2, 3, 5, 3), "float32")
    prediction[:, :, :2] = [0.3, 0.4, 0]  # Two of five joints are off by 0.5.
    assert float(losses.MPJPE()(truth, prediction)) == pytest.approx(0.2)
    for distance in "l2", "geodesic":
        assert float(losses.PerJointLoss(distance)(truth, prediction)) == pytest.approx(
            1
        )
    per_joint = 1 - np.cos(0.25) + 1.4 * np.sin(0.25)
    assert float(losses.QuaternionLoss()(truth, prediction)) == pytest.approx(
        2 * per_joint / 20, 1e-5
    )
    truth[..., 2], prediction[:] = 3, [0, 0, -3]  # Across the seam, 0.28 apart.
    assert float(losses.EulerLoss()(truth, prediction)) == pytest.approx(
        (2 * np.pi - 6) / 3, 1e-4
    )
    both = np.stack([truth + 1, truth + 2], 1)
    assert float(
        losses.ConvergingLoss(losses.MPJPE(), beta=0.5)(truth, both)
    ) == pytest.approx(2 * 3**0.5)
