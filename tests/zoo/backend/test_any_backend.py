"""What must hold under each backend. `test_other_backends.py` runs this file again."""

import importlib
import importlib.util
import re

import keras
import numpy as np
import pytest
from keras import ops
from numpy.testing import assert_array_equal

import zoo
from tests.helpers import ROOT
from tests.zoo.backend.examples import LAYERS, LOSSES, own_model, windows
from zoo.checkup.samples import TINY, tiny
from zoo.models.base.saving import all_layers, precision_policy

BACKEND = keras.backend.backend()
array = ops.convert_to_numpy


def test_the_examples_cover_every_public_layer_and_loss():
    assert {*LAYERS, "ClusterLabels"} == set(zoo.layers.__all__)
    assert set(LOSSES) >= set(zoo.losses.__all__)


def test_cluster_labels_name_the_nearer_of_two_movements():
    values = np.repeat([0.0, 5.0], 6)[None, :, None] * np.ones((4, 1, 2), "float32")
    layer = zoo.layers.ClusterLabels(2, span=1, components=2)
    layer.adapt(values)
    labels = array(keras.Sequential([keras.Input((12, 2)), layer])(values))
    assert_array_equal(labels == labels[:, :1], values[..., 0] == 0)


# As Keras users expect.


@pytest.mark.parametrize("name", TINY)
def test_names_are_the_same_each_time_and_the_summary_has_shapes(name):
    def names(model):
        return [x.name for x in all_layers(model)], [w.path for w in model.weights]

    model = tiny(name)
    assert names(type(model).from_config(model.get_config())) == names(model)
    assert len({layer.name for layer in model.layers}) == len(model.layers)
    assert len({weight.path for weight in model.weights}) == len(model.weights)
    lines = []
    model.summary(120, print_fn=lambda text, **_: lines.append(text))
    assert "codec" in lines[0] and not re.search(r"\?|unbuilt", lines[0]), lines[0]


def test_freezing_and_precision_survive_saving(tmp_path):
    with precision_policy("mixed_bfloat16"):
        model = tiny("ltd")
    model.hidden[0].trainable = False
    model.hidden[0].linear.trainable = True
    model.head.bias.trainable = False
    model.save(tmp_path / "model.keras")
    loaded = keras.models.load_model(tmp_path / "model.keras")

    def state(model):
        layers = [(x.trainable, x.dtype_policy.name) for x in all_layers(model)]
        return layers, [weight.path for weight in model.trainable_weights]

    assert state(loaded) == state(model) != state(tiny("ltd"))
    assert (
        loaded.head.compute_dtype == "bfloat16" and not loaded.hidden[0].norm.trainable
    )
    assert keras.config.dtype_policy().name == "float32"
    model.trainable = False
    assert not type(model).from_config(model.get_config()).trainable_weights


def test_a_frozen_layer_in_16_bits_loads_so_in_a_users_model(tmp_path):
    branches = zoo.layers.BodyPartBranches([[0], [1]], [4], dtype="mixed_bfloat16")
    model = own_model(branches, (2,))
    branches.trainable = False
    model.save(tmp_path / "own.keras")
    loaded = keras.models.load_model(tmp_path / "own.keras")
    assert len(loaded.trainable_weights) == 2
    assert {x.compute_dtype for x in all_layers(loaded.layers[-1])} == {"bfloat16"}


def test_rollout_works_in_a_functional_model(tmp_path):
    double = keras.layers.Dense(1, use_bias=False, kernel_initializer="ones")

    def step(pose, state, t):
        return 2 * double(pose), state

    pose, truth = keras.Input((1,)), keras.Input((12, 1))
    rollouts = [
        zoo.layers.rollout(
            step, pose, [], 12, truth, chance, keras.random.SeedGenerator(0)
        )
        for chance in (0, 1, 0.5)
    ]
    keras.Model([pose, truth], rollouts).save(tmp_path / "own.keras")
    model = keras.models.load_model(tmp_path / "own.keras")
    inputs = [np.ones((2, 1), "float32"), np.full((2, 12, 1), 5, "float32")]
    free, forced, mixed = (array(each)[0, :, 0] for each in model(inputs))
    assert free.tolist() == [2**n for n in range(1, 13)]
    assert forced.tolist() == [2] + [10] * 11
    assert 0 < (mixed == 10).sum() < 11 and len(model.trainable_weights) == 1
    assert (array(model(inputs)[2])[0, :, 0] != mixed).any()  # New draws at each call.


def test_the_metrics():
    truth, prediction = np.zeros((2, 2, 3, 5, 3), "float32")
    prediction[:, 2, :3, 0] = 0.4  # The root and two joints are off in the last frame.
    for metric, expected in (
        (zoo.metrics.MPJPE(), 0.4 * 3 / 5 / 3),
        (zoo.metrics.MPJPE(frame=3), 0.4 * 3 / 5),
        (zoo.metrics.EulerError(frame=3), 0.4 * 2**0.5),
        (zoo.metrics.EulerError(frame=2), 0),
    ):
        twin = keras.metrics.deserialize(keras.metrics.serialize(metric))
        assert float(array(twin(truth, prediction))) == pytest.approx(expected, 1e-5)
    with pytest.raises(zoo.InputError, match="from 1 to 3"):
        zoo.metrics.MPJPE(frame=0)(truth, prediction)


def test_an_action_or_label_out_of_range_is_refused_when_compiled():
    told = tiny("seq2seq", actions=["sit", "walk"])
    past, future = windows(told)
    inputs = {"poses": past, "action": np.full(8, 2)}
    labelled = tiny("symbolic")
    poses, targets = windows(labelled)
    targets = {"poses": targets, "labels": np.full((8, 5 + targets.shape[1]), -1)}
    for model in told, labelled:
        model.compile("adam", jit_compile=BACKEND != "torch")
    for work in (
        lambda: told.fit(inputs, future),
        lambda: told.train_on_batch(inputs, future),
        lambda: told.evaluate(x=inputs, y=future),
        lambda: told.predict(inputs),
        lambda: told.predict_on_batch(inputs),
        lambda: told(inputs),
        lambda: zoo.forecast(told, inputs),
        lambda: labelled.fit(poses, targets),
        lambda: labelled.test_on_batch(poses, y=targets),
    ):
        with pytest.raises(zoo.InputError, match="whole numbers from 0 to"):
            work()


# The papers' files.

_FILES = [
    *(f"papers/{name}" for name in ("ltd", "pvred", "skelnet", "spl", "symbolic")),
    *(f"baselines/{name}" for name in ("hisrepitself", "pgbig", "simlpe", "stsgcn")),
]


def _opening(paper):
    return importlib.import_module(f"zoo.models.{paper.replace('/', '.')}").__doc__


@pytest.mark.parametrize("paper", _FILES)
def test_a_papers_table_leads_to_code(paper):
    rows = re.findall(r"^\|.*\| (`.*`) \| (.*) \|$", _opening(paper), re.M)
    assert len(rows) >= 3 and "https://arxiv.org/abs/" in _opening(paper)
    for names, file in rows:
        file = f"models/{paper}.py" if file == "this one" else file
        source = (ROOT / "zoo" / file).read_text("utf-8")
        for name in re.findall(r"\w+", names):
            assert re.search(rf"(def|class) {name}\b|\n{name} =", source), (name, file)


@pytest.mark.slow
@pytest.mark.parametrize("paper", _FILES)
def test_a_papers_example_runs(paper, capsys):
    example = re.search(r"```python\n(.*?)```", _opening(paper), re.S)[1]
    exec(example, {})
    assert example.endswith(f"# {capsys.readouterr().out}")
