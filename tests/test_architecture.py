"""Imports flow one way, and using a model needs none of what makes one."""

import ast
import graphlib
import re

import pytest

from tests.helpers import ROOT, python
from zoo import _compat as zoo_compat
from zoo_core import _compat as core_compat

PACKAGES = ("zoo_core", "zoo", "tfds_builders", "zoo_cli", "benchmarks")
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(
        ".__init__"
    ): path
    for package in PACKAGES
    for path in (ROOT / package).rglob("*.py")
}


def imports_of(source, modules=SOURCES):
    """Every module that it names, also in functions and for type checking alone."""
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "Imports are absolute."
            paths = [f"{node.module}.{alias.name}" for alias in node.names]
            found |= {path if path in modules else node.module for path in paths}
    return found


IMPORTS = {name: imports_of(path.read_text("utf-8")) for name, path in SOURCES.items()}


def test_every_form_of_import_is_seen():
    source = "import a, b.c\nif T:\n from d import e, f\ndef g():\n import h"
    assert imports_of(source, {"d.e"}) == {"a", "b.c", "d", "d.e", "h"}


@pytest.mark.parametrize(
    "package, may_import",
    [
        ("geometry", ""),
        ("formats.parsing", "formats.files geometry"),
        ("formats", "geometry"),
        ("retarget", "geometry formats"),
        ("clips", "geometry formats retarget"),
        ("runtime", "geometry"),
        ("viz", "geometry"),
        ("own_past", "geometry retarget runtime"),
        ("forecasting", "geometry formats retarget clips runtime own_past viz"),
        ("streaming", "geometry formats retarget clips runtime own_past forecasting"),
        ("vmc", "geometry retarget runtime forecasting streaming"),
    ],
)
def test_imports_within_the_core(package, may_import):
    allowed = "|".join([package, "errors", "atomic", *may_import.split()])
    assert outside(f"zoo_core.{package}", rf"zoo_core\.({allowed})\b") == []


@pytest.mark.parametrize(
    "package, allowed",
    [
        ("zoo_core", r"zoo_core\b"),
        (
            "tfds_builders",
            r"tfds_builders|tensorflow_d|zoo_core\.(?!forecasting|stream|vmc)",
        ),
        ("zoo", r"zoo(_core)?\b|tensorflow|keras"),
    ],
)
def test_imports_between_packages(package, allowed):
    assert outside(package, allowed) == []


@pytest.mark.parametrize("package", ["layers", "losses", "metrics", "models", "hub"])
def test_only_the_backend_knows_a_framework(package):
    frameworks = r"(zoo\.backend\.)?(tensorflow|torch|jax)\b|keras\.src"
    own = [name for name in IMPORTS if f"{name}.".startswith(f"zoo.{package}.")]
    found = [x for name in own for x in IMPORTS[name] if re.match(frameworks, x)]
    assert own and found == []


@pytest.mark.parametrize(
    "package, may_import",
    [
        ("backend", ""),
        ("layers", "backend serialization"),
        ("models", "backend geometry layers losses serialization settings"),
        ("hub", "backend models serialization"),
    ],
)
def test_imports_within_zoo(package, may_import):
    allowed = "|".join([package, *may_import.split()])
    assert (
        outside(f"zoo.{package}", rf"zoo\.({allowed})\b|zoo_core|tensorflow|keras")
        == []
    )


def outside(package, allowed):
    own = [name for name in IMPORTS if f"{name}.".startswith(f"{package}.")]
    assert own
    return [
        f"{name} imports {other}"
        for name in own
        for other in IMPORTS[name]
        if other.startswith((*PACKAGES, "tensorflow", "keras"))
        and not re.match(allowed, other)
    ]


@pytest.mark.parametrize("depth", [2, None], ids=["packages", "modules"])
def test_there_are_no_cycles(depth):
    def node(name):
        return ".".join(name.split(".")[:depth])

    graph = {node(name): set() for name in IMPORTS}
    for name, others in IMPORTS.items():
        graph[node(name)] |= {node(other) for other in others} - {node(name)}
    graphlib.TopologicalSorter(graph).prepare()  # It raises at a cycle, and names it.


def test_nothing_imports_through_a_released_path():
    released = {*zoo_compat.MODULES, *core_compat.MODULES}
    assert released and not released & set().union(*IMPORTS.values())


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
