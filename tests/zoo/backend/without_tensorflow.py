"""Tests for PyTorch and JAX, which `test_other_backends.py` runs.

Under TensorFlow, the other test files cover the same ground.
"""

import keras
import numpy as np
import pytest
from keras import ops
from numpy.testing import assert_allclose

import zoo
from tests.zoo.backend.examples import LAYERS, PAPERS, windows
from zoo.checkup.samples import TINY, tiny
from zoo_core.geometry import rotations as rot
from zoo_core.runtime import presets, probes

BACKEND = keras.backend.backend()
array = ops.convert_to_numpy


@pytest.mark.parametrize("name", presets.versioned_names())
def test_a_preset_gives_its_cards_probe(name):
    model = zoo.load(name)
    model.jit_compile = False  # JAX takes long to compile. Tiny models test that.
    pose = model.predict(probes.probe(model), verbose=0)[0, -1].ravel()
    assert probes.deviation(pose, np.array(zoo.hub.card(name)["probe"])) < 1e-4


def _presets_to_tune():
    """JAX is slow without compiling, so it tunes the last preset of each model."""
    names = presets.versioned_names()
    cards = {name: zoo.hub.card(name) for name in names}
    by_model = {c["recipe"]["model"]: n for n, c in cards.items() if not c.get("large")}
    return list(by_model.values()) if BACKEND == "jax" else names


@pytest.mark.parametrize("name", _presets_to_tune())
def test_a_preset_is_fine_tuned(name):
    model = zoo.load(name)
    before = model.get_weights()
    model.compile(keras.optimizers.Adam(1e-5), jit_compile=False)
    history = model.fit(*windows(model, 2), verbose=0).history
    after = model.get_weights()
    assert np.isfinite(history["loss"]).all()
    assert all(np.isfinite(each).all() for each in after)
    assert not all(map(np.array_equal, before, after))


@pytest.mark.parametrize("name", [name for name in TINY if TINY[name]])
def test_fit_lowers_the_loss(name):
    keras.utils.set_random_seed(0)
    model = tiny(name, **PAPERS.get(name, {}))
    past, future = windows(model)
    model.adapt(past, future)
    before = float(array(model.objective(past, future)))
    model.compile(keras.optimizers.Adam(5e-3))
    model.fit(past, future, epochs=60, verbose=0)
    assert float(array(model.objective(past, future))) < 0.97 * before


def test_a_compiled_loss_sees_targets_that_are_longer_and_have_labels():
    model = tiny("symbolic")
    past, future = windows(model)
    labels = np.zeros((8, past.shape[1] + future.shape[1]), "int32")
    model.compile("adam", zoo.losses.MPJPE(), metrics=[zoo.metrics.MPJPE()])
    targets = {"poses": future, "labels": labels}
    model.fit(past, targets, verbose=0)
    logs = model.evaluate(past, targets, verbose=0, return_dict=True)
    error = zoo.forecast(model, past) - future[:, :4]
    assert logs["mpjpe"] == pytest.approx(np.linalg.norm(error, axis=-1).mean(), 1e-4)


def test_only_the_chosen_part_trains_and_forecasts_follow_the_weights():
    model = tiny("skel_tnet")
    past, future = windows(model)
    model.adapt(past, future)
    model.part = "crnn"
    first = zoo.forecast(model, past)
    others = model.skelnet.get_weights()
    model.compile(keras.optimizers.AdamW(1e-2, weight_decay=1))
    model.fit(past, future, verbose=0)
    assert all(map(np.array_equal, others, model.skelnet.get_weights()))
    assert np.abs(zoo.forecast(model, past) - first).max() > 1e-4


def test_added_losses_count_once():
    model = tiny("simlpe", blocks=1)
    model.first.activity_regularizer = lambda values: ops.sum(
        ops.ones_like(values[:, 0, 0])
    )
    past, future = windows(model)
    own = float(array(model.objective(past, future)))
    model.compile(metrics=["mae"])
    for _ in range(2):
        logs = model.evaluate(past, future, verbose=0, return_dict=True)
        assert logs["loss"] == pytest.approx(own + 1, 1e-5)


def test_geometry_on_tensors_is_that_on_arrays():
    vectors = np.random.default_rng(0).normal(size=(2, 32, 3)).astype("float32")
    space = tiny("rnn").space
    matrices = space.encode(vectors, None)
    assert ops.is_tensor(matrices)
    expected = rot.matrix_to_axis_angle(rot.axis_angle_to_matrix(vectors))
    assert_allclose(
        array(space.to_axis_angle(matrices))[:, 1:], expected[:, 1:], atol=1e-4
    )


def test_what_needs_tensorflow_says_so(tmp_path):
    model = tiny("zero_velocity")
    for work in (
        lambda: zoo.export(model, tmp_path / "export"),
        lambda: model.export(tmp_path / "export"),
        lambda: model.export(tmp_path / "model.onnx", "onnx"),
        lambda: zoo.to_windows,
        lambda: zoo.evaluate,
        lambda: zoo.train,
    ):
        with pytest.raises(zoo.InputError, match="KERAS_BACKEND=tensorflow"):
            work()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(BACKEND != "torch", reason="for PyTorch")
@pytest.mark.parametrize(
    "name", ["GraphConvolution", "StructuredPrediction", "TemporalBlock"]
)
def test_a_layer_trains_inside_a_plain_torch_module(name):
    import torch

    make, shape = LAYERS[name]
    layer = make()
    layer.build((None, *shape))
    module = torch.nn.Sequential(torch.nn.Linear(shape[-1], shape[-1]), layer)
    optimizer = torch.optim.Adam(module.parameters(), 0.02)
    inputs = torch.randn(8, *shape, generator=torch.Generator().manual_seed(0))
    before = layer.get_weights()
    history = []
    for _ in range(40):
        outputs = module(inputs)
        loss = zoo.losses.MPJPE()(torch.ones_like(outputs), outputs)
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        history.append(loss.item())
    assert history[-1] < 0.5 * history[0]
    assert not any(map(np.array_equal, before, layer.get_weights()))


@pytest.mark.skipif(BACKEND != "torch", reason="for PyTorch")
@pytest.mark.parametrize("name", TINY)
def test_pytorch_sees_each_weight_of_a_model(name):
    model = tiny(name)
    assert {id(w.value) for w in model.weights} <= set(map(id, model.parameters()))
