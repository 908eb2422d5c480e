"""The built wheel, away from the checkout."""

import zipfile

import pytest

import zoo
from tests.helpers import ROOT, python

_AS_A_USER = """
import sys, keras, zoo
from zoo_cli.main import main
assert zoo.__file__.startswith(sys.argv[1]), zoo.__file__
assert zoo.preset_path("tempo_h36m").startswith(sys.argv[1])
keras.models.load_model(zoo.preset_path("tempo_h36m"))
main(["demo"])
main(["forecast", "--input=demo/walk.bvh", "--output=next.bvh"])
"""


@pytest.mark.slow
def test_the_wheel_has_each_preset_once_and_works_alone(tmp_path, monkeypatch):
    built = python("-m", "build", f"--outdir={tmp_path}", ROOT, cwd=tmp_path)
    assert built.returncode == 0, built.stdout + built.stderr
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        shipped = {name for name in wheel.namelist() if name.startswith("hub_exports")}
        assert {"zoo/py.typed", "zoo_core/py.typed"} <= set(wheel.namelist())
        about = wheel.read(f"motion_zoo-{zoo.__version__}.dist-info/METADATA").decode()
    assert "non-commercial research" in about.partition("\n\n")[0]
    assert next(tmp_path.glob("*.whl")).stat().st_size < 100e6
    assert {name.rpartition("/")[2] for name in shipped} == {
        "model.keras",
        "model.onnx",
        "card.json",
    }
    assert sorted({name.split("/")[1] for name in shipped}) == zoo.hub.preset_names()

    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    result = python("-c", _AS_A_USER, tmp_path / "site", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert len(zoo.formats.read_bvh(tmp_path / "next.bvh")) == 50
