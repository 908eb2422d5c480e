"""Keras models forecast clips too."""

import re

import pytest

from tests import rigs
from tests.helpers import refusal
from tests.tiny_models import batch_for, randomize, tiny
from zoo_core import gaits
from zoo_core.forecasting import Clip, forecast_clip
from zoo_core.formats import write_bvh


@pytest.mark.parametrize("representation", ["positions", "axis_angle", "quaternion"])
def test_a_model_of_the_rig_itself_needs_no_humanoid(representation):
    motion = rigs.creature()
    model = tiny(
        "constant_velocity",
        skeleton=motion.skeleton,
        frame_rate=30,
        representation=representation,
    )
    result = forecast_clip(Clip("crab", motion, "bvh"), 0.1, model=model, at=2)
    errors = result.errors()
    assert errors[model.name][0] < 0.6 * errors["zero_velocity"][0]
    assert "forecasts no travel" in str(result)


def test_models_side_by_side_with_labels():
    symbolic = tiny("symbolic")
    symbolic.adapt(*batch_for(symbolic))
    clip = Clip("walk", gaits.generate("synthetic_walk", 2, 0))
    chosen = ["tempo_general", randomize(symbolic), "zero_velocity", "zero_velocity"]
    result = forecast_clip(clip, 0.4, model=chosen)
    assert [len(future) for future in result.futures.values()] == [20] * 4
    assert (
        list(result.labels) == [symbolic.name]
        and len(result.scene().labels[symbolic.name]) == 10
    )


@pytest.mark.parametrize(
    "model, message",
    [
        ("tempo_h36m", "does not fit this rig: the model has 32 joints.*tempo_general"),
        ("tempo_genral", "Did you mean 'tempo_general'"),
    ],
)
def test_a_wrong_preset_is_named(model, message, cli, tmp_path):
    write_bvh(rigs.walk(), tmp_path / "walk.bvh")
    flags = {"input": tmp_path / "walk.bvh", "at": 1, "model": model}
    assert re.search(message, refusal(cli, "forecast", **flags))
