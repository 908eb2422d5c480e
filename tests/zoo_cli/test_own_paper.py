"""From a researcher's own files, in a folder of their own, to the table in their paper."""

import json
import re
import shutil
import sys

import numpy as np
import pytest

import zoo
from tests.helpers import ROOT, python, refusal
from tests.tiny_models import tiny
from zoo.models import MODELS
from zoo.training.workdir import Workdir

# The manual's own two files.
PAGE = (ROOT / "docs" / "your_model.md").read_text("utf-8")
MODEL = re.search(r"```python\n(# mine\.py\n.*?)```", PAGE, re.S)[1]
RECIPE = re.search(r"```toml\n(.*?)```", PAGE, re.S)[1]

SUBCLASS = """
import keras, zoo
from beside import FACTOR


class Scale(keras.layers.Layer):
    def call(self, values):
        return FACTOR * values


@zoo.models.register("linear")
class Linear(zoo.models.Forecaster):
    def _create_layers(self):
        self.dense, self.scale = keras.layers.Dense(self.codec.width), Scale()

    def _predict(self, past, frames, training):
        return past[:, -frames:] + self.scale(self.dense(past[:, -frames:]))
"""
QUICK = """
dataset = "synthetic_motion"
model = "linear"
batch_size = 2
validation_split = "none"
xla = false
options = { frame_rate = 25, input_frames = 4, output_frames = 4 }
stages = [{ steps = 2, learning_rate = 0.01 }]
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty current folder. What a test imports from it is forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr("zoo.hub.own_code._IMPORTED", {})
    models = set(MODELS)
    yield tmp_path
    forget(models)


def forget(all_but):
    import keras

    for name in set(MODELS) - all_but:
        del MODELS[name]
    for name in "motion_zoo>Linear", "Scale":
        keras.saving.get_custom_objects().pop(name, None)
    for name in "mine", "beside":
        sys.modules.pop(name, None)
    zoo.hub.own_code._IMPORTED.clear()


@pytest.mark.slow
def test_two_files_and_two_commands_give_the_table(generated, data_dir, tmp_path):
    generated("h36m_motion")
    (tmp_path / "mine.py").write_text(MODEL)
    (tmp_path / "mine.toml").write_text(RECIPE)
    assert (MODEL + RECIPE).count("\n") < 30
    program = shutil.which("motion-zoo", path=sys.exec_prefix + "/bin")
    commands = re.findall(r"^motion-zoo (.*--import=mine\.py[^#]*)", PAGE, re.M)[:2]
    for command, more in zip(commands, (["--steps=4"], []), strict=True):
        words = [word for word in command.split() if "manual_dir" not in word]
        result = python(program, *words, *more, f"--data_dir={data_dir}", cwd=tmp_path)
        assert result.returncode == 0, result.stderr
    table = (tmp_path / "table.tex").read_text()
    assert re.search(r"^runs/mine & 10 & .* \$\\pm\$ .* & 2 seeds \\\\$", table, re.M)
    assert re.search(r"^siMLPe & 50 & .*57\.3.* & Guo et al\. 2023 \\\\$", table, re.M)
    assert r"\toprule" in table and r"\textbf" in table


def test_seeds_resume_and_a_run_names_the_import_that_it_needs(
    cli, synthetic, data_dir, folder
):
    ours = set(MODELS)
    (folder / "mine.py").write_text(SUBCLASS)
    (folder / "beside.py").write_text("FACTOR = 0.001")
    (folder / "quick.toml").write_text(QUICK)
    run = {"workdir": "runs", "data_dir": data_dir}
    score = {
        "model": "runs",
        "protocol": "general",
        "dataset": synthetic.name,
        "data_dir": data_dir,
    }
    assert "needs --import" in refusal(cli, "train", recipe="quick.toml", **run)
    cli("train", "--import=mine.py", recipe="quick.toml", seeds="3,5", **run)
    assert "linear" in cli("list", "models")

    shutil.rmtree("runs/seed_5")  # As if it was stopped between the two.
    assert "Seed 5 of runs has not begun" in refusal(cli, "evaluate", **score)
    other = refusal(cli, "train", recipe="quick.toml", set="batch_size=3", **run)
    assert "batch_size was 2 and is now 3" in other
    assert "This run finished at step 2" in cli("train", **run)
    assert Workdir("runs/seed_5").finished()[0].seed == 5

    assert "2 (3, 5)" in cli("evaluate", json="a.json", **score)
    report = json.loads((folder / "a.json").read_text())
    each = [
        zoo.evaluate(zoo.load(f"runs/seed_{n}"), "general", synthetic).average
        for n in (3, 5)
    ]
    assert report["average"] == pytest.approx(np.mean(each, 0))
    assert report["deviations"]["average"] == pytest.approx(np.std(each, 0, ddof=1))
    assert min(report["deviations"]["average"]) > 0
    assert "Name one: runs/seed_3" in refusal(
        cli, "export", model="runs", output_dir="e"
    )
    single = {"workdir": "runs/seed_3", "data_dir": data_dir}
    assert "holds a single run" in refusal(cli, "train", seeds="0", **single)

    forget(ours)
    for words, flags in ("evaluate", score), ("train", run):
        message = refusal(cli, words, **flags)
        assert f"--import={folder / 'mine.py'}" in message and "damaged" not in message
    assert "mine" not in sys.modules
    assert "2 (3, 5)" in cli("evaluate", "--import=mine", **score)  # As a module.


@pytest.mark.slow
def test_an_imported_dataset_may_extend_one_of_ours(tmp_path):
    (tmp_path / "lab.py").write_text(
        "from tfds_builders.synthetic_motion import SyntheticMotion\n"
        "class Lab(SyntheticMotion): pass"
    )
    flags = "--import=lab.py", "--dataset=lab", "--data_dir=data"
    result = python(ROOT / "run.py", "prepare", *flags, cwd=tmp_path)
    assert "lab is prepared in" in result.stdout, result.stderr


def test_a_fault_in_imported_code_is_named_by_its_line(cli, folder):
    (folder / "mine.py").write_text("import keras\nkeras.layers.Dnese(3)\n")
    assert "mine.py, line 2: AttributeError" in refusal(cli, "list", "--import=mine.py")
    assert "no such Python file" in refusal(cli, "list", "--import=none.py")
    assert "No module named 'none'" in refusal(cli, "list", "--import=none")
    assert "whole numbers" in refusal(cli, "train", workdir="w", seeds="0-2")


def test_no_output_replaces_an_input(cli, folder):
    (folder / "run").mkdir()
    tiny("zero_velocity").save("run/model.keras")
    for name in "future.npz", "run/run.json", "mine.py":
        (folder / name).write_text("precious")
    (folder / "link.tex").symlink_to("future.npz")
    for words in (
        "evaluate --protocol=general --predictions=future.npz --json=./future.npz",
        "evaluate --protocol=general --predictions=future.npz --latex=link.tex",
        "evaluate --protocol=general --model=run --json=run/run.json",
        "evaluate --protocol=general --model=run --import=mine.py --csv=mine.py",
        "windows --protocol=general --manual_dir=. --output=future.npz",
        "tables ltd --model=run/model.keras --output=run/model.keras",
    ):
        assert "would replace an input" in refusal(cli, *words.split())
    same = refusal(
        cli, "evaluate", protocol="general", model="run", json="a", latex="a"
    )
    assert "the same file" in same and (folder / "future.npz").read_text() == "precious"
