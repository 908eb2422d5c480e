"""The authors' PyTorch checkpoints."""

import contextlib
import json
import os
import random

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tfds_builders
import zoo
from tests.helpers import refusal
from tests.tiny_models import batch_for, randomize, tiny
from tests.zoo.hub.torch_files import ltd_weights, saved
from tests.zoo_core.formats.test_fuzz import ROUNDS, mangled
from zoo.hub.checkpoints import reading
from zoo.hub.storage import Assumption

pytestmark = pytest.mark.filterwarnings("ignore::zoo.hub.storage.Assumption")

FILES = {
    "simlpe": "simlpe_h36m_model_35000.pth",
    "stsgcn": "stsgcn_h36_3d_25frames_ckpt",
    "ltd_small": "ltd_small.pth.tar",
    "hisrepitself_small": "hisrepitself_small.pth.tar",
    "pgbig_small": "pgbig_small.pth.tar",
}


@pytest.fixture(scope="module")
def ltd():
    return randomize(tiny("ltd", width=2, coefficients=15, output_frames=10))


@pytest.fixture
def load(tmp_path):
    def through_a_file(data):
        (tmp_path / "simlpe_25.keras").write_bytes(data)  # The name must have no say.
        return zoo.load(tmp_path / "simlpe_25.keras")

    return through_a_file


@pytest.mark.parametrize("legacy", [False, True], ids=["zip", "legacy"])
def test_a_checkpoint_forecasts_as_its_network_and_says_its_horizon(legacy, ltd, load):
    prefix = "module." if legacy else ""  # As DataParallel saves it.
    weights = {prefix + key: values for key, values in ltd_weights(ltd).items()}
    with pytest.warns(Assumption, match="reads 10 frames and gives 10 at a time"):
        model = load(saved(weights, legacy))
    past, _ = batch_for(ltd)
    assert model.options == ltd.options
    assert_allclose(model(past), ltd(past))


def test_ltd_on_angles_is_known_by_its_channels(load):
    angles = tiny(
        "ltd", width=2, representation="axis_angle", output_frames=25, coefficients=35
    )
    assert load(saved(ltd_weights(angles))).options == angles.options


@pytest.mark.parametrize(
    "change, message",
    [
        (
            lambda w: {"fc.weight": np.ones((2, 2))},
            "with the weights fc.weight. Accepted",
        ),
        (lambda w: {}, "with no weights"),
        (
            lambda w: w | {"gc7.bias": np.ones(9)},
            r"like LTD, but 'gc7.bias' .* \[9\], not \[15\]",
        ),
        (lambda w: w | {"gc1.att": np.ones((54, 54))}, "it has 54 channels"),
        (lambda w: w | {"fusion.weight": np.ones(3)}, "it also has fusion.weight"),
        (lambda w: w | {"bn1.bias": w["bn1.bias"] * np.nan}, "'bn1.bias' holds a NaN"),
        (
            lambda w: {k: v for k, v in w.items() if k != "gc7.att"},
            "it lacks 'gc7.att'",
        ),
    ],
)
def test_another_network_is_refused_with_what_was_found(change, message, ltd, load):
    with pytest.raises(zoo.InputError, match=message):
        load(saved(change(ltd_weights(ltd))))


@pytest.mark.parametrize("legacy", [False, True], ids=["zip", "legacy"])
def test_a_cut_or_oversized_file_is_refused(legacy, ltd, load, monkeypatch):
    weights = ltd_weights(ltd)
    data = saved(weights, legacy)
    for size in 100, len(data) // 2, len(data) - 30:
        with pytest.raises(zoo.InputError, match="PyTorch file that is cut short"):
            load(data[:size])
    for shape, message in ((2**20, 2**20), "expand beyond"), ((66, 67), "damaged"):

        def widen(tensors, shape=shape):
            tensors["gc1.att"].shape = shape

        with pytest.raises(zoo.InputError, match=message):
            load(saved(weights, legacy, change=widen))
    monkeypatch.setattr(reading, "MAX_BYTES", 1000)
    with pytest.raises(zoo.InputError, match="the limit is 1,000"):
        load(data)


@pytest.mark.parametrize("legacy", [False, True], ids=["zip", "legacy"])
def test_nothing_in_the_pickle_is_run(legacy, ltd, load, tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    with pytest.raises(zoo.InputError, match=r"names \w+\.mkdir"):
        load(saved(ltd_weights(ltd), legacy, extra=MakesAFolder()))
    assert not (tmp_path / "made").exists()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("legacy", [False, True], ids=["zip", "legacy"])
def test_a_mangled_checkpoint_gives_a_model_or_an_input_error(legacy, ltd, load):
    clean = saved(ltd_weights(ltd), legacy)
    for seed in range(ROUNDS):
        draw, data = random.Random(seed), clean
        for _ in range(draw.choice([1, 1, 3]) if seed else 0):
            data = mangled(data, draw)
        with contextlib.suppress(*[zoo.InputError] * bool(seed)):
            assert all(np.isfinite(each).all() for each in load(data).get_weights()), (
                seed
            )


@pytest.mark.slow
def test_the_commands_score_tune_and_export_a_checkpoint(
    ltd, cli, synthetic, data_dir, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ckpt").write_bytes(saved(ltd_weights(ltd)))
    data = {"dataset": synthetic.name, "data_dir": data_dir}
    cli("evaluate", model="ckpt", protocol="general", json="a.json", **data)
    report = json.loads((tmp_path / "a.json").read_text())
    assert report["average"] == pytest.approx(
        zoo.evaluate(ltd, "general", synthetic).average
    )
    assert "Assumed" in report["notes"][0]
    settings = "--set=dataset=synthetic_motion", "--set=xla=false"
    cli("train", *settings, init="ckpt", steps=2, workdir="run", data_dir=data_dir)
    assert "Wrote" in cli("export", model="run", output_dir="export")
    (tmp_path / "cut").write_bytes((tmp_path / "ckpt").read_bytes()[:-99])
    assert "cut short" in refusal(cli, "export", model="cut", output_dir="other")


@pytest.mark.parametrize("name", FILES)
def test_the_authors_networks_give_the_same_forecasts(name, real_data):
    expected = np.load(real_data / "checkpoints" / "expected.npz")
    model = zoo.load(real_data / "checkpoints" / FILES[name])
    assert_allclose(model.extend(expected["past"], 25), expected[name], atol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, at_80_400_and_1000_ms",
    [("simlpe", [9.6, 57.2, 108.7]), ("stsgcn", [17.7, 67.5, 117.0])],
)
def test_the_released_weights_score_as_with_their_authors_code(
    name, at_80_400_and_1000_ms, real_data, real_data_dir
):
    builder = tfds_builders.prepare("h36m_motion", real_data / "h36m", real_data_dir)
    model = zoo.load(real_data / "checkpoints" / FILES[name])
    report = zoo.evaluate(model, "h36m_mpjpe_256", zoo.pipeline.MotionDataset(builder))
    print(report.average)
    assert_allclose(np.take(report.average, [0, 3, 7]), at_80_400_and_1000_ms, atol=0.1)
