"""The manual's examples run, and it names what exists."""

import importlib.util
import io
import itertools
import json
import re
import shutil
import socket

import numpy as np
import pytest

import zoo
from benchmarks import results
from tests import users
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
NEEDS = re.compile(r"# Needs (a download|a GPU|a cluster|a long training)\.$")


def examples(page, language="python"):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.S)


def commands(page):
    return [line for block in examples(page, "sh") for line in block.splitlines()]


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


@pytest.mark.parametrize(
    "number, wanted", [(0, ("ltd", 128, 2000)), (1, ("tempo", 64, 4500))]
)
def test_the_documented_recipe_files_are_read(number, wanted, tmp_path):
    (path := tmp_path / "mine.toml").write_text(examples("recipes.md", "toml")[number])
    recipe = find_recipe(path)
    assert (recipe.model, recipe.options["width"], recipe.steps) == wanted


def test_documented_command_lines_are_valid():
    lines = [line for page in PAGES for line in commands(page)]
    ours = [
        line.partition("#")[0].split()
        for line in lines
        if line.startswith("motion-zoo")
    ]
    assert len(ours) > 30
    for _, *words in ours:
        assert main._parse(words, flags.define()) == words[0]
    # The next test runs every command of ours that needs nothing more.
    assert [
        x for x in lines if not (x.startswith("motion-zoo") or NEEDS.search(x))
    ] == []
    assert not re.search(
        r"^    (motion-zoo|python|pip) ", "".join(PAGES.values()), re.M
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:No analog data")
@pytest.mark.parametrize(
    "page", [p for p in sorted(PAGES) if not all(map(NEEDS.search, commands(p)))]
)
def test_documented_commands_run(page, cli, synthetic, data_dir, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tensorflow_datasets.core.constants.DATA_DIR", data_dir)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO()))
    monkeypatch.setattr("zoo_cli.commands.relay._heard", lambda *_: iter([]))
    for path in "demo/walk.bvh", "takes/walk.bvh":
        zoo.formats.write_bvh(gaits.generate("synthetic_walk", 4, seed=0), path)
    users.Gltf().save(tmp_path / "hero.glb")
    points, names = users.markers()
    users.write_c3d(tmp_path / "match.c3d", points, [f"PlayerA:{n}" for n in names])
    np.save("landmarks.npy", users.in_layout("mediapipe"))
    with socket.socket(type=socket.SOCK_DGRAM) as avatar:
        avatar.bind(("127.0.0.1", 0))
        ports = "--listen=0", f"--send={avatar.getsockname()[1]}"
        for line in itertools.filterfalse(NEEDS.search, commands(page)):
            _, *words = line.split()
            printed = cli(*words, *ports * (words[0] == "relay"))
            assert printed or words[0] in ("relay", "stream"), line


@pytest.mark.slow
def test_the_readmes_first_example_needs_no_download(monkeypatch, tmp_path):
    monkeypatch.setenv("TFDS_DATA_DIR", str(tmp_path))
    result = python("-c", examples("README.md")[0])
    assert re.search(r"error: [1-9]\d*\.\d mm\n$", result.stdout), result.stderr


@pytest.mark.slow
def test_the_notebook_runs(monkeypatch, tmp_path):
    monkeypatch.setenv("TFDS_DATA_DIR", str(tmp_path))
    monkeypatch.setenv("MPLBACKEND", "agg")
    cells = json.loads((ROOT / "notebooks/first_model.ipynb").read_text())["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    result = python("-c", "\n".join(code), cwd=tmp_path)
    rows = dict(re.findall(r"^(mine|zero_velocity) +([\d.]+)", result.stdout, re.M))
    assert float(rows["mine"]) < float(rows["zero_velocity"]), result.stderr


@pytest.mark.parametrize("path", results.PAGES, ids=lambda path: path.name)
def test_the_tables_are_those_of_the_cards(path):
    assert "<!-- table: models -->" in PAGES[path.name]
    assert PAGES[path.name] == results.filled(PAGES[path.name])


def test_the_manual_stays_short():
    assert sum(len(page.split()) for page in PAGES.values()) < 30_000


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
