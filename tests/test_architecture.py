"""Imports flow one way, and using a model needs none of what makes one."""

import re

import pytest

from tests.helpers import ROOT, python

_BASE = "errors|atomic|geometry"


@pytest.mark.parametrize(
    "folder, allowed",
    [
        ("zoo_core/geometry", r"zoo_core\.geometry"),
        ("zoo_core/formats", rf"zoo_core\.({_BASE}|formats)"),
        ("zoo_core/retarget", rf"zoo_core\.({_BASE}|formats|retarget)"),
        ("zoo_core", r"zoo_core\b"),
        ("tfds_builders", r"tfds_builders|zoo_core\b"),
        ("zoo", r"zoo(_core)?\b"),
    ],
)
def test_imports(folder, allowed):
    source = "\n".join(path.read_text() for path in (ROOT / folder).rglob("*.py"))
    source = re.sub(r"from (zoo(?:_core)?) import (\w+)", r"import \1.\2", source)
    watched = "zoo|tfds_builders" + "|tensorflow|keras" * folder.startswith("zoo_core")
    imported = re.findall(rf"^\s*(?:from|import) ((?:{watched})\S*)", source, re.M)
    assert imported
    assert [name for name in imported if not re.match(allowed, name)] == []


_WITH_NUMPY_AND_ONNX_RUNTIME_ALONE = """
import sys

class Only:
    def find_spec(name, path=None, target=None):
        package = name.partition(".")[0]
        if package not in {*sys.stdlib_module_names, "numpy", "onnxruntime", "zoo_core"}:
            raise ModuleNotFoundError(f"No module named {package}", name=package)

sys.meta_path.insert(0, Only)
import zoo_core
from zoo_core import gaits

zoo_core.formats.write_bvh(gaits.generate("synthetic_walk", 3, 0), "walk.bvh")
print(zoo_core.forecast_file("walk.bvh", ["next.bvh", "next.html"], at=1.5))
zoo_core.forecast_file("walk.bvh", "next.glb", futures=2)
try:
    zoo_core.forecast_file("walk.bvh", model="ltd_h36m")
except zoo_core.InputError as error:
    print(error)
"""


def test_the_core_forecasts_with_numpy_and_onnx_runtime_alone(tmp_path):
    result = python("-c", _WITH_NUMPY_AND_ONNX_RUNTIME_ALONE, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert "tempo_general" in result.stdout and (tmp_path / "next.bvh").exists()
    assert "'ltd_h36m' needs TensorFlow" in result.stdout


_LOAD = """
import sys, zoo_core
from zoo_core import gaits
clip = zoo_core.forecasting.Clip("walk", gaits.generate("synthetic_walk", 3, 0))
zoo_core.forecasting.forecast_clip(clip, model="ltd_h36m")
print([m for m in ("zoo.models", "zoo.training", "tensorflow_datasets") if m in sys.modules])
"""


@pytest.mark.slow
def test_a_keras_preset_is_loaded_on_demand_and_without_training():
    result = python("-c", _LOAD)
    assert result.stdout == "['zoo.models']\n", result.stderr
