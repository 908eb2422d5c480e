"""The manual's examples run, and it names what exists."""

import importlib.util
import re
import shutil

import pytest

import zoo
from benchmarks import results
from tests import sources
from tests.helpers import ROOT, python
from zoo.evaluation import PROTOCOLS
from zoo.models import MODELS
from zoo.training import RECIPES
from zoo.training.recipe_sources import find_recipe
from zoo_cli import flags, main
from zoo_core import gaits
from zoo_core.runtime import presets

PAGES = {
    path.name: path.read_text("utf-8")
    for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]
}
MODEL_PAGES = "models.md", "papers.md"
SLOW_PAGES = *MODEL_PAGES, "datasets.md", "backends.md", "your_model.md"


def examples(page):
    return re.findall(r"```python\n(.*?)```", PAGES[page], re.S)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(name, marks=pytest.mark.slow if name in SLOW_PAGES else [])
        for name in sorted(PAGES)
        if "```python" in PAGES[name]
    ],
)
def test_python_examples_run(
    page, synthetic, generated, data_dir, monkeypatch, tmp_path
):
    generated("amass_motion")
    shipped = presets.checked_file("tempo_general", presets.ONNX_FILE)
    shutil.copytree(shipped.parent, tmp_path / "export")
    monkeypatch.setattr("tensorflow_datasets.core.constants.DATA_DIR", data_dir)
    monkeypatch.chdir(tmp_path)
    zoo.formats.write_bvh(gaits.generate("synthetic_walk", 4, seed=0), "demo/walk.bvh")
    registered, names = set(MODELS), {"__name__": "example"}
    try:
        for example in examples(page):
            if "torch" not in example:  # Those run in processes of their own.
                exec(example, names)
    finally:
        for name in set(MODELS) - registered:
            del MODELS[name]
    if page == "papers.md":
        losses = names["history"].history["loss"]
        assert losses[-1] < 0.8 * losses[0]


@pytest.mark.slow
@pytest.mark.skipif(not importlib.util.find_spec("torch"), reason="needs PyTorch")
def test_the_pytorch_examples_run(synthetic, data_dir, monkeypatch):
    monkeypatch.setenv("TFDS_DATA_DIR", str(data_dir))
    result = python("-c", examples("your_model.md")[-1])
    assert "function on general" in result.stdout, result.stderr

    monkeypatch.setenv("KERAS_BACKEND", "torch")
    result = python("-c", examples("backends.md")[-1])
    assert result.returncode == 0, result.stderr
    losses = [float(line) for line in result.stdout.split()]
    assert losses[-1] < 0.98 * losses[0]


def test_every_protocol_model_and_option_is_documented():
    assert [
        name for name in PROTOCOLS if f"`{name}`" not in PAGES["protocols.md"]
    ] == []
    names = {
        *MODELS,
        *(option for cls in MODELS.values() for option in cls.Options.model_fields),
    }
    text = "".join(PAGES[page] for page in MODEL_PAGES)
    assert sorted(name for name in names if f"`{name}`" not in text) == []


def test_documented_recipes_exist():
    names = re.findall(r"--recipe=(\w+)\b(?!\.toml)", "".join(PAGES.values()))
    assert set(names) <= set(RECIPES)


def test_the_documented_recipe_file_is_read(tmp_path):
    path = tmp_path / "wider.toml"
    path.write_text(re.search(r"```toml\n(.*?)```", PAGES["runner.md"], re.S)[1])
    recipe = find_recipe(path)
    assert (recipe.model, recipe.options["width"], recipe.steps) == ("ltd", 128, 2000)


def test_documented_command_lines_are_valid():
    lines = re.findall(
        r"^ *motion-zoo ([a-z]+ --[^#\n]*)", "".join(PAGES.values()), re.M
    )
    assert len(lines) > 10
    for line in lines:
        assert main._parse(line.split(), flags.define()) == line.split()[0]


@pytest.mark.slow
def test_the_documented_forecasts_run(cli, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for path in "walk.bvh", "takes/walk.bvh":
        zoo.formats.write_bvh(gaits.generate("synthetic_walk", 4, seed=0), path)
    lines = re.findall(
        r"motion-zoo (forecast --input=(?:walk|takes).*)", "".join(PAGES.values())
    )
    assert len(lines) > 3
    for line in lines:
        assert "Wrote" in cli(*line.split())


@pytest.mark.slow
def test_the_readme_works_as_pasted_after_the_demo(cli, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tensorflow_datasets.core.constants.DATA_DIR", tmp_path)
    cli("demo")
    sources.amass(tmp_path / "amass")
    for line in re.findall(r"^motion-zoo (.*)", PAGES["README.md"], re.M):
        assert cli(*line.split())


@pytest.mark.slow
def test_the_readmes_first_example_needs_no_download(monkeypatch, tmp_path):
    monkeypatch.setenv("TFDS_DATA_DIR", str(tmp_path))
    example = examples("README.md")[0].replace("amass_motion", "synthetic_motion")
    result = python("-c", example.replace("tempo_amass", "tempo_h36m"))
    assert re.search(r"error: [1-9]\d*\.\d mm\n$", result.stdout), result.stderr


def test_the_results_page_is_that_of_the_cards():
    assert PAGES["results.md"] == results.page()


def test_links_lead_somewhere():
    def anchors(page):
        titles = re.findall(r"^#+ (.*)", PAGES[page].lower(), re.M)
        return [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]

    for path in *ROOT.glob("*.md"), *ROOT.glob("docs/*.md"):
        links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[path.name])
        for name, anchor in links:
            target = path.parent / name if name else path
            assert target.exists(), (path.name, name)
            assert not anchor or anchor in anchors(target.name), (path.name, anchor)


def test_the_readmes_scores_are_those_of_the_cards():
    rows = re.findall(r"`(\w+_h36m)` \| \d+ \| (.*) \|$", PAGES["README.md"], re.M)
    assert len(rows) == 7
    for name, cells in rows:
        report = zoo.hub.card(name)["scores"]["h36m_mpjpe_4s"]
        by_ms = dict(zip(report["horizons_ms"], report["average"], strict=True))
        assert re.findall(r"[\d.]+", cells) == [
            f"{by_ms[n]:.1f}" for n in (80, 400, 1000)
        ]
