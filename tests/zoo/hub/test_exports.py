"""ONNX and LiteRT files, in their own runtimes."""

import json
import sys

import numpy as np
import onnx
import onnxruntime
import pytest
from ai_edge_litert.interpreter import Interpreter
from numpy.testing import assert_allclose

import zoo
from tests.helpers import refusal
from tests.tiny_models import batch_for, randomize, tiny
from zoo.backend.tensorflow import portable
from zoo.models import MODELS
from zoo_core import gaits
from zoo_core.runtime import presets, probes
from zoo_core.runtime.onnx_model import OnnxModel

# One preset of each model that has any: the last by name that is not large.
SHIPPED = {
    presets.card(name)["recipe"]["model"]: name
    for name in presets.preset_names()
    if not presets.card(name).get("large")
}


def assert_exports_agree(model, past, folder):
    expected = zoo.forecast(model, past)
    for format in "onnx", "litert":
        model.export(folder / format, format=format)
    graph = onnx.load(folder / "onnx")
    assert {node.domain for node in graph.graph.node} == {""}
    session = onnxruntime.InferenceSession(folder / "onnx")
    lite = Interpreter(str(folder / "litert")).get_signature_runner()
    for rows in slice(1), slice(None):
        for found in (
            session.run(["future"], {"past": past[rows]})[0],
            lite(past=past[rows])["future"],
        ):
            assert found.shape == expected[rows].shape
            assert probes.deviation(found, expected[rows]) < 1e-4


@pytest.mark.parametrize(
    "name",
    # The others are converted as presets, below.
    [
        "pvred",
        *(pytest.param(n, marks=pytest.mark.slow) for n in MODELS if n not in SHIPPED),
    ],
)
def test_every_model_converts(name, tmp_path):
    model = tiny(name)
    past, future = batch_for(model, 3)
    model.adapt(past, future)
    assert_exports_agree(randomize(model), past, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", SHIPPED.values())
def test_a_preset_of_each_model_converts(name, tmp_path):
    model = zoo.load(name)
    past = probes.probe(model)
    assert_exports_agree(model, np.concatenate([past, past[:, ::-1]]), tmp_path)


@pytest.mark.parametrize(
    "name", [n for n in presets.versioned_names() if "_general/" in n]
)
def test_the_shipped_onnx_file_is_the_keras_model(name):
    shipped = OnnxModel(presets.checked_file(name, presets.ONNX_FILE))
    model = zoo.load(name)
    past = probes.probe(model)
    assert probes.deviation(shipped.forecast(past, 45), model.forecast(past, 45)) < 1e-4
    assert (shipped.space, shipped.plants_feet) == (model.space, model.plants_feet)


def test_an_onnx_export_states_its_contract_and_forecasts_files(cli, tmp_path):
    model = randomize(tiny("ltd"))
    zoo.export(model, tmp_path / "out")
    printed = cli(
        "export", model=tmp_path / "out", output_dir=tmp_path / "out", format="onnx"
    )
    zoo.export(model, tmp_path / "out")  # It keeps the other format.
    path = tmp_path / "out/model.onnx"
    assert str(path) in printed
    entries = {p.key: json.loads(p.value) for p in onnx.load(path).metadata_props}
    assert (entries["frame_rate"], entries["units"]) == (25, "mm, y up")
    assert (entries["input_frames"], entries["joint_names"][1]) == (10, "RightUpLeg")
    clip = zoo.forecasting.Clip("walk", gaits.generate("synthetic_walk", 2, 0))
    keras_form, onnx_form = (
        zoo.forecasting.forecast_clip(clip, model=each).future.positions()
        for each in (model, path)
    )
    assert_allclose(onnx_form, keras_form, atol=0.05)

    graph = onnx.load(path)
    for changes, message in ({"format_version": "2"}, "newer"), ({}, "metadata"):
        onnx.helper.set_model_props(graph, changes)
        onnx.save(graph, path)
        with pytest.raises(zoo.InputError, match=message):
            OnnxModel(path)
    path.write_text("no model")
    with pytest.raises(zoo.InputError, match="damaged"):
        OnnxModel(path)


@pytest.mark.parametrize(
    "format, module", [("onnx", "tf2onnx"), ("litert", "ai_edge_litert")]
)
def test_a_missing_converter_names_its_extra(
    cli, monkeypatch, tmp_path, format, module
):
    monkeypatch.setitem(sys.modules, module, None)
    message = refusal(
        cli, "export", model="ltd_h36m", output_dir=tmp_path, format=format
    )
    assert f'pip install ".[{format}]"' in message


def test_an_export_that_disagrees_is_not_kept(monkeypatch, tmp_path):
    monkeypatch.setattr(
        portable, "litert_outputs", lambda path, past: {"future": 1.001 * past}
    )
    with pytest.raises(zoo.InputError, match="differs"):
        zoo.export(tiny("zero_velocity"), tmp_path, "litert")
    assert not list(tmp_path.iterdir())
    with pytest.raises(zoo.InputError, match="Did you mean 'litert'"):
        zoo.export(tiny("zero_velocity"), tmp_path, "lite")
