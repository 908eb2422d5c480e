"""Functions and files of predictions score as Keras models do, and mistakes are named."""

import dataclasses
import json

import numpy as np
import pytest
import tensorflow as tf
from numpy.testing import assert_allclose
from PIL import Image

import tfds_builders
import zoo
from tests.helpers import refusal
from tests.tiny_models import randomize, tiny
from tests.users import WALK, Still
from zoo.evaluation import PROTOCOLS, files
from zoo.evaluation.scoring import find_protocol
from zoo.evaluation.windows import ProtocolWindows
from zoo_core.forecasting import Clip, forecast_clip


def damped(past, frames, keeps=0.8):
    """Constant velocity, of which each frame keeps a share."""
    reach = np.cumsum(keeps ** np.arange(1, frames + 1), dtype="float32")
    return past[:, -1:] + (past[:, -1:] - past[:, -2:-1]) * reach[:, None, None]


class Damped(zoo.models.baselines.Baseline):
    keeps = 0.8

    def _predict(self, past, frames, training):
        return damped(tf.expand_dims(past, 2), frames, self.keeps)[:, :, 0]


def function_of(function, **changes):
    meaning = {"skeleton": "h36m", "frame_rate": 25, "input_frames": 51}
    return zoo.from_function(function, **meaning | {"output_frames": 25} | changes)


def averages(report):
    return {table.measure.name: table.average for table in report.tables}


@pytest.mark.parametrize("keeps", [0, 0.8], ids=["zero", "damped"])
@pytest.mark.parametrize(
    "name",
    ["h36m_mpjpe_8", "h36m_euler_8", pytest.param("h36m_dlow", marks=pytest.mark.slow)],
)
def test_a_keras_model_a_function_and_a_file_score_alike(
    name, keeps, generated, tmp_path
):
    protocol, dataset = PROTOCOLS[name], generated("h36m_motion")
    windows = ProtocolWindows(protocol, dataset, "test")
    files.write_pasts(windows, tmp_path / "past.npz")
    given = np.load(tmp_path / "past.npz")
    frames = int(given["output_frames"])
    meaning = {
        "skeleton": "h36m",
        "frame_rate": float(given["frame_rate"]),
        "representation": str(given["representation"]),
        "root": protocol.root,
        "input_frames": 2,
        "output_frames": frames,
    }
    model = Damped(**meaning)
    model.keeps = keeps
    function = zoo.from_function(lambda past: damped(past, frames, keeps), **meaning)
    future = damped(given["past"], frames, keeps)
    np.save(tmp_path / "whole.npy", future)
    np.savez_compressed(
        tmp_path / "usual.npz", future=future[:, :, given["usual_joints"]]
    )
    assert (
        len(given["usual_joints"])
        == {"mpjpe": 22, "euler": 32, "dlow": 16}[name.split("_")[1]]
    )

    expected = averages(zoo.evaluate(model, name, dataset))
    for report in (
        zoo.evaluate(function, name, dataset),
        files.score_predictions(windows, tmp_path / "whole.npy"),
        files.score_predictions(windows, tmp_path / "usual.npz"),
    ):
        for table in report.tables:
            most = 0.01 if table.measure.unit == "mm" else 1e-5
            assert_allclose(table.average, expected[table.measure.name], 1e-5, most)


@pytest.fixture(scope="module")
def exchange(synthetic, tmp_path_factory):
    """The pasts of the synthetic test split, and a function that scores futures for them."""
    folder = tmp_path_factory.mktemp("exchange")
    windows = ProtocolWindows(
        find_protocol("general", synthetic.name, 25), synthetic, "test"
    )
    files.write_pasts(windows, folder / "past.npz")

    def score(future):
        np.save(folder / "future.npy", future)
        return files.score_predictions(windows, folder / "future.npy")

    return np.load(folder / "past.npz")["past"], score


def with_nan(future):
    future[-1, 3, 5] = np.nan
    return future


MIRRORED = list(WALK.skeleton.mirror_order)
MISTAKES = {
    "in metres, not in millimetres": lambda p, f: f / 1000,
    "in centimetres": lambda p, f: f / 10,
    r"axes seem to be \(x, -z, y\)": lambda p, f: f[..., [0, 2, 1]] * [1, -1, 1],
    r"metres.*; and its axes seem to be \(x, z, y\)": lambda p, f: f[..., [0, 2, 1]] / 1000,
    "joints seem to be in another order: '(Left|Right)": lambda p, f: f[:, :, MIRRORED],
    "windows seem to be in another order": lambda p, f: np.random.default_rng(0).permutation(f),
    "past seems to be included: it repeats 10": lambda p, f: np.hstack([p[:, -10:], f])[:, :25],
    r"51 frame\(s\) too many: is the past included": lambda p, f: np.hstack([p, f]),
    r"lack 15 frame": lambda p, f: f[:, :10],
    "metres.*; and the windows": lambda p, f: f[::-1] / 1000,
    "count is wrong": lambda p, f: f[1:],
    "17 joints, and the skeleton 32": lambda p, f: f[:, :, :17],
    "axes are in another order": lambda p, f: f.swapaxes(1, 2),
    "an axis each": lambda p, f: f.reshape(len(f), 25, -1),
    "NaN or an infinity: frame 3, joint 5": lambda p, f: with_nan(f),
}  # fmt: skip


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(message, exchange, synthetic):
    past, score = exchange

    def mistaken(past):
        return MISTAKES[message](past, damped(past, 25))

    with pytest.raises(zoo.InputError, match=message):
        score(mistaken(past))
    with pytest.raises(zoo.InputError, match=message):
        zoo.evaluate(function_of(mistaken), "general", synthetic)


@pytest.mark.slow
@pytest.mark.parametrize(
    "bad",
    [
        lambda past, future: 0 * future,
        lambda past, future: future + 150,
        lambda past, future: 0.5 * future,
        lambda past, future: 0 * future + past.mean((0, 1)),
        lambda past, future: 0 * future + past[0, -1],
        lambda past, future: 0 * future + past[:, -8:].mean(1, keepdims=True),
        lambda past, future: (
            future + np.random.default_rng(0).normal(0, 200, future.shape)
        ),
    ],
)
def test_an_honestly_bad_model_gets_its_score(bad, exchange):
    past, score = exchange
    future = damped(past, 25)
    assert score(bad(past, future)).average[0] > score(future).average[0]


def test_an_unexplained_jump_gets_a_note(exchange):
    past, score = exchange
    future = damped(past, 25)
    assert "far from" not in str(score(future).notes)
    assert "far from" in str(score(future.swapaxes(2, 3).reshape(future.shape)).notes)


def test_the_truth_is_scored_at_a_stride_of_one_frame(synthetic, tmp_path):
    protocol = dataclasses.replace(PROTOCOLS["h36m_mpjpe_all"], dataset=synthetic.name)
    windows = ProtocolWindows(protocol, synthetic, "test")
    batches = windows.batches(protocol.space(synthetic.skeleton, "positions"), 1, 99)
    np.save(
        tmp_path / "truth.npy", np.concatenate([each.positions for each in batches])
    )
    assert max(files.score_predictions(windows, tmp_path / "truth.npy").average) == 0


def test_what_is_no_model_is_refused(synthetic):
    short = Still()
    short.forecast = lambda past, frames: past
    for model, message in (
        (damped, "from_function"),
        ("ltd_h36m", "zoo.load"),
        (short, "lack"),
    ):
        with pytest.raises(zoo.InputError, match=message):
            zoo.evaluate(model, "general_world", synthetic)


def test_arrays_as_people_save_them(exchange):
    past, score = exchange
    future = damped(past, 25)
    expected = score(future).average
    for saved in np.asfortranarray(future), future.astype(">f8"), future[:, None]:
        assert_allclose(score(saved).average, expected, 1e-6)
    assert_allclose(score(future.astype("float16")).average, expected, atol=0.1)


def test_the_commands(cli, synthetic, data_dir, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = {
        "protocol": "general_futures",
        "dataset": synthetic.name,
        "data_dir": data_dir,
    }
    assert "Predict [" in cli("windows", output="past.npz", **flags)
    given = np.load("past.npz")
    assert given["unit"] == "mm" and given["joint_names"][0] == "Hips"
    assert len(given["action"]) == len(given["past"])
    future = np.stack([damped(given["past"], 50, keeps) for keeps in (0.9, 0)], 1)
    np.savez("two.npz", future=future, probabilities=[[0, 3]] * len(future))
    cli(
        "evaluate",
        predictions="two.npz",
        model="zero_velocity",
        json="a.json",
        plot="a.png",
        **flags,
    )
    two, still = (r["metrics"] for r in json.loads((tmp_path / "a.json").read_text()))
    assert two["energy"]["average"] == pytest.approx(still["energy"]["average"])
    assert two["ade"]["average"] < still["ade"]["average"]
    assert Image.open("a.png").width > 1000  # With the panel of speeds.

    (tmp_path / "text.npy").write_text("1, 2")
    np.save("whole.npy", future)
    (tmp_path / "cut.npy").write_bytes((tmp_path / "whole.npy").read_bytes()[:-9])
    np.save("objects.npy", np.array([{}]))
    np.savez("odds.npz", future=future, probabilities=[[1, -1]] * len(future))
    for name, message in {
        "none.npy": "no such file",
        "past.npz": "no entry 'future'",
        "text.npy": "not an array from np.save",
        "cut.npy": "cut short",
        "objects.npy": "not plain numbers",
        "odds.npz": "not negative",
    }.items():
        assert message in refusal(cli, "evaluate", predictions=name, **flags)
    assert "needs --model or --predictions" in refusal(cli, "evaluate", **flags)


def test_a_function_forecasts_a_clip_and_any_model_is_scored(synthetic, tmp_path):
    def two(past):
        return np.stack([damped(past, 9, 0), damped(past, 9)], 1), [[1, 3]] * len(past)

    model = function_of(
        two, skeleton="body", root="world", input_frames=2, output_frames=9
    )
    result = forecast_clip(Clip("walk", WALK), 0.2, model=model, at=1, futures=2)
    assert list(result.probabilities.values()) == [0.75, 0.25]
    errors = result.errors()
    assert errors["future_1"][-1] < 0.6 * errors["future_2"][-1]
    result.save(tmp_path / "a.png")
    still = tiny("zero_velocity", skeleton="body", root="world", frame_rate=30)
    plain, keras = (
        zoo.evaluate(m, "general_world", synthetic) for m in (Still(), still)
    )
    assert averages(plain) == averages(keras)


@pytest.mark.slow
def test_an_onnx_file_is_scored_as_its_model(cli, synthetic, data_dir, tmp_path):
    model = randomize(tiny("ltd"))
    zoo.export(model, tmp_path, "onnx")
    flags = {"protocol": "general", "dataset": synthetic.name, "data_dir": data_dir}
    cli("evaluate", model=tmp_path / "model.onnx", json=tmp_path / "a.json", **flags)
    found = json.loads((tmp_path / "a.json").read_text())["average"]
    assert_allclose(found, zoo.evaluate(model, "general", synthetic).average, atol=0.01)


@pytest.mark.parametrize(
    "spoil, cause",
    [
        (lambda batch: batch[::-1], "continues the past of window"),
        (lambda batch: np.roll(batch, 1, 0), "continues the past of window"),
        (lambda batch: 0 * batch, "has a frame of zeros"),
        (lambda batch: batch + 500, "starts far from its last observed pose"),
    ],
    ids=["reversed", "rolled", "zero", "moved"],
)
def test_one_spoilt_batch_is_named_by_its_first_window(spoil, cause, exchange):
    past, score = exchange
    future = damped(past, 25)
    assert "look wrong" not in str(score(future).notes)
    future[40:48] = spoil(future[40:48])
    assert f"window 40, counted from 0, which {cause}" in str(score(future).notes)


def test_a_quaternion_of_the_other_sign_is_no_jump(synthetic):
    def still(past):
        future = np.repeat(past[:, -1:], 25, 1)
        future[3:4] *= -1
        return future

    model = function_of(still, representation="quaternion")
    assert "look wrong" not in str(zoo.evaluate(model, "general", synthetic).notes)


def test_a_nan_is_named_by_its_window(exchange, monkeypatch):
    monkeypatch.setattr("zoo.evaluation.scoring.BATCH", 16)
    past, score = exchange
    future = damped(past, 25)
    future[[41, 50], 7, 2] = np.nan
    with pytest.raises(
        zoo.InputError, match=r"frame 7, joint 2\. That is in window 41,"
    ):
        score(future)


def test_a_function_may_fill_the_same_array_each_time(synthetic, monkeypatch):
    monkeypatch.setattr("zoo.evaluation.scoring.BATCH", 16)
    buffer = np.empty((64, 2, 50, 32, 3), "float32")

    def fresh(past):
        return np.stack([damped(past, 50), damped(past, 50, 0)], 1)

    def reusing(past):
        buffer[: len(past)] = fresh(past)
        return buffer[: len(past)]

    meaning = {"output_frames": 50, "input_frames": 2, "root": "world"}
    first, second = (
        averages(
            zoo.evaluate(function_of(each, **meaning), "general_futures", synthetic)
        )
        for each in (fresh, reusing)
    )
    assert first == second


@pytest.mark.slow
def test_one_reversed_batch_among_the_benchmarks_3840_windows(
    real_data, real_data_dir, tmp_path
):
    builder = tfds_builders.prepare("h36m_motion", real_data / "h36m", real_data_dir)
    dataset = zoo.pipeline.MotionDataset(builder)
    windows = ProtocolWindows(PROTOCOLS["h36m_mpjpe_256"], dataset, "test")
    files.write_pasts(windows, tmp_path / "past.npz")
    future = zoo.forecast(zoo.load("ltd_h36m"), np.load(tmp_path / "past.npz")["past"])
    assert len(future) == 3840
    future[1280:1312] = future[1280:1312][::-1].copy()
    np.save(tmp_path / "future.npy", future)
    notes = files.score_predictions(windows, tmp_path / "future.npy").notes
    assert "The first is window 1280," in str(notes)
