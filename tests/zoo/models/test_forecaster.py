"""What the base class and the baselines do."""

import keras
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import zoo
from tests.helpers import reference
from tests.tiny_models import batch_for, randomize, tiny
from zoo.models.base.codec import PoseCodec
from zoo_core.geometry import SKELETONS, PoseSpace


@pytest.mark.parametrize(
    "name, expected",
    [
        ("zero_velocity", [9, 9, 9]),
        ("constant_velocity", [14, 19, 24]),
        ("running_average", [6.5, 6.5, 6.5]),
    ],
)
def test_baselines(name, expected):
    past = np.array([1.0, 4, 9])[:, None, None] * np.ones((32, 3))
    assert_allclose(zoo.forecast(tiny(name), past, frames=3)[:, 5, 1], expected)


def test_fixed_joints_stay_and_doubled_joints_follow():
    model = randomize(tiny("ltd"))
    past, _ = batch_for(model)
    future = model(past).numpy()
    assert_array_equal(future[:, -1, [0, 1, 6, 11]], past[:, -1, [0, 1, 6, 11]])
    assert_allclose(
        future[:, :, [16, 24, 20, 31]], future[:, :, [13, 13, 19, 30]], atol=1e-3
    )
    assert np.abs(future[:, -1, 13] - past[:, -1, 13]).max() > 0.1


def test_longer_horizons_feed_the_forecast_back():
    model = randomize(tiny("ltd"))
    past, _ = batch_for(model)
    second = model(np.concatenate([past, model(past)], 1))
    assert_allclose(
        zoo.forecast(model, past, frames=7)[:, 4:], second[:, :3], atol=0.01
    )


def test_a_compiled_loss_and_metrics_see_whole_poses():
    model = tiny("zero_velocity")
    past, future = batch_for(model)
    model.compile(loss=zoo.losses.MPJPE(), metrics=["mae"])
    logs = model.evaluate(past, future, verbose=0, return_dict=True)
    error = future - past
    assert logs["loss"] == pytest.approx(np.linalg.norm(error, axis=-1).mean(), 1e-4)
    assert logs["mae"] == pytest.approx(np.abs(error).mean(), 1e-4)


@pytest.mark.slow
def test_fit_adapts_once_and_the_statistics_are_saved(tmp_path):
    model = tiny("ltd", normalization="std")
    past, future = batch_for(model)
    model.compile("adam", loss="mse")
    model.fit(past, future, verbose=0)
    model.save(tmp_path / "model.keras")
    loaded = keras.models.load_model(tmp_path / "model.keras")
    loaded.fit(past + 100, future + 100, verbose=0)
    values = loaded.codec.encode(np.concatenate([past, future], 1)).numpy()
    assert_allclose(values.mean((0, 1)), 0, atol=1e-3)
    assert np.median(values.std((0, 1))) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"widht": 3}, "Did you mean 'width'"),
        ({"width": -1}, "'width' cannot be -1"),
        ({"skeleton": "h37m"}, "Unknown skeleton"),
        ({"root": "steps"}, "root is one of"),
        ({"coefficients": 99}, "at most 14"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(zoo.InputError, match=message):
        tiny("ltd", **options)


def test_there_is_no_default_frame_rate():
    with pytest.raises(zoo.InputError, match="'frame_rate' is required"):
        zoo.models.create("ltd", skeleton="h36m")


def test_a_nan_in_the_past_is_refused():
    with pytest.raises(zoo.InputError, match="NaN"):
        zoo.forecast(tiny("zero_velocity"), np.full((1, 32, 3), np.nan))


def test_a_newer_format_is_refused():
    config = tiny("ltd").get_config() | {"format_version": 3}
    with pytest.raises(zoo.InputError, match="newer"):
        zoo.models.LTD.from_config(config)


@pytest.mark.parametrize("name", ["h36m", "cmu"])
def test_modelled_channels_are_the_benchmarks(name):
    skeleton, expected = SKELETONS[name], reference("skeletons")[name]
    sources = list(enumerate(skeleton.position_sources()))
    assert [j for j, s in sources if s == j] == expected["predicted_joints"]
    assert [j for j, s in sources if s < 0] == expected["constant_joints"]
    assert [[j, s] for j, s in sources if 0 <= s < j] == expected["copied_joint_from"]
    codec = PoseCodec(PoseSpace(skeleton, "axis_angle", 25), "moving", "none")
    assert (codec.channels + 3).tolist() == expected["angle_model_columns"]
