"""The `Forecaster` contract, checked on every model in the registry."""

import itertools
import json

import keras
import numpy as np
import pytest
import tensorflow as tf
from numpy.testing import assert_allclose

import zoo
from tests.helpers import python
from tests.tiny_models import TINY, batch_for, randomize, tiny
from zoo.models import MODELS

every_model = pytest.mark.parametrize("name", MODELS)


def ready(name):
    """An adapted model with random weights, and a batch for it."""
    model = tiny(name)
    past, future = batch_for(model)
    model.adapt(past, future)
    return randomize(model), past, future


def assert_same_poses(found, expected):
    assert_allclose(found, expected, atol=2e-5 * np.abs(expected).max())


def test_every_model_has_a_tiny_form():
    assert set(TINY) == set(MODELS)


@every_model
def test_forecasts(name):
    model, past, _ = ready(name)
    future = model.predict(past, verbose=0)
    assert future.shape == (8, 4, *model.space.shape)
    assert np.isfinite(future).all()

    # Older frames and the other windows of a batch have no say.
    longer = np.concatenate([past[::-1], past], 1)
    assert_same_poses(model(longer[2:3]), future[2:3])

    far = zoo.forecast(model, longer, frames=10)
    assert far.shape == (8, 10, *model.space.shape)
    assert_same_poses(far[:, :4], future)

    with pytest.raises(zoo.InputError, match="or more frames"):
        zoo.forecast(model, past[:, 1:])


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(
            n, marks=[] if n in ("ltd", "tempo", "pvred") else pytest.mark.slow
        )
        for n in MODELS
    ],
)
def test_fit_lowers_the_loss(name):
    keras.utils.set_random_seed(0)
    model = tiny(name)
    past, future = batch_for(model)
    model.adapt(past, future)
    model.compile(keras.optimizers.Adam(5e-3))
    before = float(model.objective(past, future))
    batches = tf.data.Dataset.from_tensors((past, future)).repeat(60)
    model.fit(batches, shuffle=False, verbose=0)
    after = float(model.objective(past, future))
    assert after < 0.97 * before if model.trainable_weights else after == before


@every_model
def test_config_round_trip(name):
    model = tiny(name)
    config = json.loads(json.dumps(model.get_config()))
    assert config["skeleton"] == "h36m" and config["frame_rate"] == 25
    twin = type(model).from_config(config)
    assert twin.get_config() == config
    assert [w.shape for w in twin.weights] == [w.shape for w in model.weights]


_LOAD_AND_FORECAST = """
import pathlib, sys
import numpy as np
import tensorflow as tf

folders, form = pathlib.Path(sys.argv[1]).iterdir(), sys.argv[2]
if form == "keras":
    import keras, zoo
for folder in folders:
    past = np.load(folder / "past.npy")
    if form == "keras":
        future = keras.models.load_model(folder / "model.keras")(past)
    else:
        model = tf.saved_model.load(str(folder))
        future = model.serve(past)
        np.save(folder / "xla", model.serve_xla(past))
        np.save(folder / "layer", tf.keras.layers.TFSMLayer(str(folder))(past))
    np.save(folder / form, future)
print("zoo" in sys.modules)
"""


@pytest.mark.slow
def test_saved_files_give_the_same_forecasts_in_a_new_process(tmp_path):
    """One test for all models, since each new process takes seconds to start."""
    expected = {}
    for name in MODELS:
        model, past, _ = ready(name)
        zoo.export(model, tmp_path / name)
        np.save(tmp_path / name / "past.npy", past[:3])
        expected[name] = model(past[:3])
    for form in ("keras", "saved_model"):
        result = python("-c", _LOAD_AND_FORECAST, tmp_path, form, cwd=tmp_path)
        assert result.stdout.strip() == str(form == "keras"), result.stderr
    for name, form in itertools.product(
        MODELS, ("keras", "saved_model", "xla", "layer")
    ):
        assert_same_poses(np.load(tmp_path / name / f"{form}.npy"), expected[name])
