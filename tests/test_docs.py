"""The manual's examples run, and it names what exists."""

import re

import pytest

from tests.helpers import ROOT
from zoo.evaluation import PROTOCOLS
from zoo.models import MODELS
from zoo.training import RECIPES

PAGES = {
    path.name: path.read_text("utf-8")
    for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}


@pytest.mark.parametrize(
    "page", sorted(name for name in PAGES if "```python" in PAGES[name])
)
def test_python_examples_run(page, synthetic, data_dir, monkeypatch, tmp_path):
    monkeypatch.setenv("TFDS_DATA_DIR", str(data_dir))
    monkeypatch.chdir(tmp_path)
    registered, names = set(MODELS), {"__name__": "example"}
    try:
        for example in re.findall(r"```python\n(.*?)```", PAGES[page], re.S):
            exec(example, names)
    finally:
        for name in set(MODELS) - registered:
            del MODELS[name]
    if page == "models.md":
        losses = names["history"].history["loss"]
        assert losses[-1] < 0.8 * losses[0]


def test_every_protocol_model_and_option_is_documented():
    assert [
        name for name in PROTOCOLS if f"`{name}`" not in PAGES["protocols.md"]
    ] == []
    names = {
        *MODELS,
        *(option for cls in MODELS.values() for option in cls.Options.model_fields),
    }
    assert sorted(name for name in names if f"`{name}`" not in PAGES["models.md"]) == []


def test_documented_recipes_exist():
    assert set(re.findall(r"--recipe=(\w+)", "".join(PAGES.values()))) <= set(RECIPES)
