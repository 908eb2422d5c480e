"""What the core asks of a model, and how it runs an ONNX file."""

import pytest

from tests.helpers import python
from tests.users import WALK, Still
from zoo_core.forecasting import Clip, forecast_clip
from zoo_core.runtime.loading import load_models
from zoo_core.runtime.model import Abilities, abilities


class Watched(Still):
    def __init__(self):
        super().__init__()
        self.asked = set()

    def __getattr__(self, name):
        self.asked.add(name)
        raise AttributeError(name)


def test_the_core_looks_for_nothing_but_the_listed_abilities():
    model = Watched()
    str(forecast_clip(Clip("walk", WALK), 1, model=model, at=1))
    assert {name for name in model.asked if name[0] != "_"} == set(Abilities._fields)


def test_a_released_onnx_file_keeps_its_pace():
    (model,) = load_models("tempo_general/2")
    assert abilities(model) == Abilities(
        has_spread=True, plants_feet=True, keeps_pace=True
    )


_TELEMETRY = """
import os, sys

class Watch:
    def find_spec(name, path=None, target=None):
        if name == "onnxruntime":
            print(os.environ.get("ORT_DISABLE_TELEMETRY"))
            sys.exit()

sys.meta_path.insert(0, Watch)
from zoo_core.runtime.loading import load_models
load_models("tempo_general")
"""


@pytest.mark.parametrize("chosen, found", [(None, "1"), ("0", "0")])
def test_telemetry_is_off_before_the_import_unless_the_user_chose(
    chosen, found, monkeypatch
):
    monkeypatch.delenv("ORT_DISABLE_TELEMETRY", raising=False)
    if chosen:
        monkeypatch.setenv("ORT_DISABLE_TELEMETRY", chosen)
    assert python("-c", _TELEMETRY).stdout == f"{found}\n"
