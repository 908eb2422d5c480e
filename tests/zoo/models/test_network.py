"""A user's own Keras network, through `zoo.from_keras`."""

import keras
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import zoo
from tests.helpers import python
from tests.tiny_models import batch_for
from zoo.checkup import trials
from zoo.models import MODELS
from zoo.training import Recipe, Stage

H36M = {"skeleton": "h36m", "frame_rate": 25}


def repeating(*pose):
    past = keras.Input((10, *pose))
    return keras.Model(past, keras.ops.repeat(past[:, -1:], 25, 1))


def linear():
    return keras.Sequential(
        [
            keras.Input((4, 66)),
            keras.layers.Permute((2, 1)),
            keras.layers.Dense(3),
            keras.layers.Permute((2, 1)),
        ]
    )


@pytest.fixture(autouse=True)
def own_names_are_forgotten():
    before = set(MODELS)
    yield
    for name in set(MODELS) - before:
        del MODELS[name]


@pytest.mark.parametrize("pose", [(32, 3), (96,), (22, 3), (66,)])
def test_a_network_that_repeats_the_last_pose_is_zero_velocity(pose):
    model = zoo.from_keras(repeating(*pose), **H36M)
    past, _ = batch_for(model)
    assert (model.input_frames, model.output_frames) == (10, 25)
    assert_array_equal(model(past), np.repeat(past[:, -1:], 25, 1))


_SCORE = """
import sys, zoo
dataset = zoo.pipeline.MotionDataset("synthetic_motion", sys.argv[2])
print(zoo.evaluate(zoo.load(sys.argv[1]), "general", dataset).average)
"""


@pytest.mark.slow
def test_it_scores_exactly_as_zero_velocity_also_in_a_new_process(
    synthetic, data_dir, tmp_path
):
    expected = zoo.evaluate(
        zoo.models.create("zero_velocity", **H36M), "general", synthetic
    )
    model = zoo.from_keras(repeating(32, 3), **H36M, name="mine")
    assert zoo.evaluate(model, "general", synthetic).average == expected.average
    for format in "saved_model", "onnx":
        zoo.export(model, tmp_path, format)
    result = python("-c", _SCORE, tmp_path, data_dir)
    assert result.stdout == f"{expected.average}\n", result.stderr


def test_it_shares_the_networks_weights_and_a_recipe_trains_a_copy(synthetic, tmp_path):
    network = linear()
    model = zoo.from_keras(network, **H36M, normalization="pooled", name="mine")
    assert model.trainable_weights == network.trainable_weights
    before = network.get_weights()
    stages = [Stage(steps=2, learning_rate=0.1)]
    recipe = Recipe(
        name="r", dataset=synthetic.name, model="mine", stages=stages, batch_size=2
    )
    recipe = recipe.replace(xla=False, validation_split=None).with_setting(
        "loss", "mse"
    )
    trained = zoo.train(recipe, tmp_path, synthetic, log=lambda _: None)
    assert all(map(np.array_equal, before, network.get_weights()))
    del MODELS["mine"]
    past, _ = batch_for(model)
    assert_allclose(zoo.load(tmp_path)(past), trained(past))
    assert trained.options.normalization == "pooled" and trained.adapted.numpy()


def test_a_functional_network_is_made_and_saved_again_and_again(tmp_path):
    zoo.from_keras(repeating(66), **H36M, name="mine")
    model = [zoo.models.create("mine") for _ in range(2)][-1]
    for _ in range(2):
        model.save(tmp_path / "model.keras")
        model = zoo.load(tmp_path)
    past, _ = batch_for(model)
    assert_array_equal(model(past), np.repeat(past[:, -1:], 25, 1))


def test_the_check_command_tries_it_at_its_own_size():
    zoo.from_keras(linear(), **H36M, name="mine")
    assert trials.fit("mine") == "ok"


def test_a_name_of_ours_is_not_taken_over():
    with pytest.raises(zoo.InputError, match="Another model is called 'ltd'"):
        zoo.from_keras(linear(), **H36M, name="ltd")
    assert MODELS["ltd"] is zoo.models.LTD


class Twice(keras.layers.Layer):
    def call(self, values):
        return 2 * values


def halved(values):
    return values / 2


def test_a_copy_has_the_users_own_parts_statistics_and_frozen_weights(tmp_path):
    scaling = keras.layers.Normalization()
    scaling.adapt(np.random.default_rng(0).normal(250, 100, (8, 4, 66)))
    frozen = keras.layers.Dense(66, halved, trainable=False)
    network = keras.Sequential([keras.Input((4, 66)), scaling, frozen, Twice()])
    model = zoo.from_keras(network, **H36M, name="mine")
    zoo.models.create("mine").save(tmp_path / "model.keras")
    past, _ = batch_for(model)
    for copy in zoo.models.create("mine"), zoo.load(tmp_path):
        assert_allclose(copy(past), model(past))


def test_a_run_is_refused_once_its_network_is_edited(synthetic, tmp_path):
    def train(activation):
        past = keras.Input((4, 66))
        network = keras.Model(past, past + keras.layers.Dense(66, activation)(past))
        zoo.from_keras(network, **H36M, name="mine")
        stages = [Stage(steps=1, learning_rate=0.1)]
        recipe = Recipe(
            name="r", dataset=synthetic.name, model="mine", stages=stages, batch_size=2
        )
        recipe = recipe.replace(xla=False, validation_split=None)
        zoo.train(recipe, tmp_path, synthetic, log=lambda _: None)

    train("tanh")
    train("tanh")  # Its layers have other names now.
    saved = (tmp_path / "model.keras").read_bytes()
    with pytest.raises(zoo.InputError, match="network changed since"):
        train("relu")
    assert (tmp_path / "model.keras").read_bytes() == saved


@pytest.mark.slow
def test_litert_says_what_a_recurrent_layer_needs(tmp_path):
    def export(unroll):
        cell = keras.layers.GRU(66, return_sequences=True, unroll=unroll)
        network = keras.Sequential([keras.Input((2, 66)), cell])
        model = zoo.from_keras(network, **H36M, normalization="metres")
        zoo.export(model, tmp_path, "litert")

    with pytest.raises(zoo.InputError, match=r"tf\.TensorList.*unroll=True"):
        export(unroll=False)
    export(unroll=True)
    assert "model.keras" not in (tmp_path / "README.md").read_text()


def test_a_bare_keras_model_is_told_the_line_that_wraps_it(synthetic, tmp_path):
    network = linear()
    network.save(tmp_path / "bare.keras")
    for use in (
        lambda: zoo.evaluate(network, "general", synthetic),
        lambda: zoo.to_windows(None, None, network),
        lambda: zoo.train(network, tmp_path),
        lambda: zoo.export(network, tmp_path / "export"),
        lambda: zoo.forecast(network, np.zeros((1, 4, 66))),
        lambda: zoo.load(tmp_path / "bare.keras"),
        lambda: zoo.models.register("mine")(linear),
    ):
        with pytest.raises(
            zoo.InputError, match=r"zoo\.from_keras\(network, skeleton="
        ):
            use()


@pytest.mark.parametrize(
    "make, message",
    [
        (
            lambda: repeating(17, 3),
            "reads 51 values a frame. This skeleton has 96, of which 66",
        ),
        (lambda: keras.Sequential([keras.layers.Dense(3)]), "does not know its shapes"),
        (
            lambda: keras.Sequential([keras.Input((None, 96)), keras.layers.Dense(96)]),
            "fixed",
        ),
        (
            lambda: keras.Sequential([keras.Input((5, 96)), keras.layers.Dense(9)]),
            "of 96 values",
        ),
        (lambda: np.ones, "takes a plain Keras model"),
    ],
)
def test_a_network_that_does_not_fit_is_refused(make, message):
    with pytest.raises(zoo.InputError, match=message):
        zoo.from_keras(make(), **H36M)


def test_a_lambda_is_warned_of_and_never_run_from_a_file(tmp_path):
    doubled = keras.layers.Lambda(lambda poses: 2 * poses)
    with pytest.warns(UserWarning, match="Lambda"):
        model = zoo.from_keras(
            keras.Sequential([keras.Input((3, 96)), doubled]), **H36M
        )
    model.save(tmp_path / "model.keras")
    with pytest.raises(
        zoo.InputError, match="Lambda layer, whose Python code is never run"
    ):
        zoo.load(tmp_path)
