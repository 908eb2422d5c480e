import json
import os
import platform
import re
import sys

import numpy as np
import pytest
import tensorflow as tf
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import zoo
from tests.helpers import python, refusal
from tests.tiny_models import tiny
from zoo_cli import quiet
from zoo_cli.flags import COMMANDS

_WITHOUT_TENSORFLOW = (
    "import sys; sys.modules['tensorflow'] = None; import run; run.main()"
)


@pytest.mark.parametrize(
    "words, code, message",
    [
        (["--help"], 0, "evaluate"),
        (["train", "--help"], 0, "--workdir"),
        (["trian"], 2, "Did you mean 'train'"),
        (["train", "--recpie=x"], 2, "Did you mean '--recipe'"),
        (["train", "--recipe=x"], 2, "needs --workdir"),
        (["list", "--steps=3"], 2, "does not take --steps"),
        (["train", "--steps=0"], 2, "steps"),
    ],
)
def test_help_and_typos_answer_without_tensorflow(words, code, message):
    result = python("-c", _WITHOUT_TENSORFLOW, *words)
    assert result.returncode == code
    assert message in result.stdout + result.stderr
    assert "Traceback" not in result.stderr


def test_the_demo_beats_zero_velocity_without_chatter(tmp_path):
    result = python("-c", _WITHOUT_TENSORFLOW, "demo", f"--output_dir={tmp_path}")
    assert (result.returncode, result.stderr) == (0, "")
    assert "synthetic" in result.stdout
    rows = dict(line.split(None, 1) for line in result.stdout.splitlines())
    ours, still = (
        np.array(rows[n].split(), float) for n in ("tempo_general", "zero_velocity")
    )
    assert (ours < still / 2).all()
    assert len(zoo.formats.read_bvh(tmp_path / "next.bvh")) == 50
    assert "tempo_general" in (tmp_path / "viewer.html").read_text()


def test_an_error_is_one_line(tmp_path):
    words = "prepare", "--dataset=h36m_motion", f"--data_dir={tmp_path}"
    result = python("run.py", *words, f"--manual_dir={tmp_path}/absent")
    assert result.returncode == 1
    assert result.stderr == f"error: {tmp_path}/absent: no such folder or file.\n"


def test_list(cli):
    listing = cli("list")
    for name in (
        "h36m_motion",
        "zero_velocity",
        "ltd_h36m_paper",
        "h36m_euler_pvred",
        "general_world",
    ):
        assert f"  {name} " in listing
    assert "  tempo_general " in listing.partition("Presets")[2]


def test_list_takes_a_kind_or_a_word(cli):
    presets = cli("list", "presets")
    assert presets.startswith("Presets") and "Recipes" not in presets
    assert "pvred_h36m/1, pvred_h36m/2" in presets
    rows = [row for row in cli("list", "PVRED").splitlines() if row.startswith(" ")]
    assert len(rows) > 3 and all("pvred" in row.lower() for row in rows)
    assert "The kinds are datasets" in refusal(cli, "list", "zebra")


def test_help_is_in_our_own_words(cli):
    assert "repeat this option" not in " ".join(cli("train", "--help").split())


@pytest.mark.slow
def test_train_evaluate_export(cli, data_dir, tmp_path):
    run = tmp_path / "run"
    printed = cli(
        "train", "--set=width=8", "--set=validation_steps=10",
        recipe="ltd_synthetic", workdir=run, steps=20, data_dir=data_dir,
    )  # fmt: skip
    assert "on the CPU" in printed or tf.config.list_physical_devices("GPU")
    assert "left" in printed and "validation mpjpe" in printed
    record = json.loads((run / "run.json").read_text())
    assert record["recipe"]["options"]["width"] == 8
    assert record["recipe"]["stages"][0]["steps"] == 20
    assert record["versions"]["tensorflow"] == tf.__version__
    tags = EventAccumulator(str(run / "logs")).Reload().Tags()["tensors"]
    assert {"train/loss", "validation/mpjpe_400ms"} <= set(tags)
    flags = {"workdir": run, "data_dir": data_dir}
    assert "width was 8" in refusal(
        cli, "train", "--set=validation_steps=10", recipe="ltd_synthetic", steps=20, **flags
    )  # fmt: skip
    assert "finished at step 20" in cli("train", **flags)

    cli("export", model=run, output_dir=tmp_path / "export")
    printed = cli(
        "evaluate", f"--model={tmp_path}/export/model.keras", model="zero_velocity",
        protocol="general", dataset="synthetic_motion", split="validation",
        data_dir=data_dir, json=tmp_path / "new folder" / "scores.json",
    )  # fmt: skip
    trained, baseline = json.loads(
        (tmp_path / "new folder" / "scores.json").read_text()
    )
    best = json.loads((run / "progress.json").read_text())["best_score"]
    assert sum(trained["average"]) / 5 == pytest.approx(best, 1e-4)
    assert baseline["model"] == "zero_velocity"
    for row, report in zip(printed.splitlines()[-2:], (trained, baseline), strict=True):
        assert row.split() == [
            report["model"],
            *(f"{v:.1f}" for v in report["average"]),
        ]


@pytest.mark.parametrize(
    "line, message",
    [
        ("train --workdir=w --recipe=ltd_h36", "Did you mean 'ltd_h36m'"),
        ("train --workdir=w --recipe=ltd_h36m --set=widht=3", "Did you mean 'width'"),
        ("train --workdir=w --recipe=ltd_h36m --set=batch_size=few", "cannot be 'few'"),
        ("train --workdir=w --recipe=ltd_h36m --set=width", "key=value"),
        ("train --workdir=w --recipe=ltd_h36m --data_dir=d", "pass --manual_dir"),
        ("prepare --dataset=h36m", "Did you mean 'h36m_motion'"),
        ("prepare --dataset=h36m_motion --data_dir=d --manual_dir=.", "no recordings"),
        ("evaluate --protocol=h36m_euler_8 --model=zero_velocty", "'zero_velocity'?"),
        ("evaluate --protocol=h36m_euler_8 --model=ltd", "trained first"),
        ("evaluate --protocol=h36m_euler_8 --model=a/m.keras", "no such model file"),
        ("evaluate --protocol=general --model=zero_velocity", "--dataset"),
    ],
)
def test_bad_input_is_named(cli, monkeypatch, tmp_path, line, message):
    monkeypatch.chdir(tmp_path)
    assert message in refusal(cli, *line.split())


def test_asking_for_an_absent_gpu(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(tf.config, "list_physical_devices", lambda *_: [])
    message = refusal(cli, "train", recipe="ltd_h36m", workdir=tmp_path, device="gpu")
    assert "[cuda]" in message and "--device=cpu" in message


def test_a_damaged_model_is_reported(cli, tmp_path):
    path = tmp_path / "model.keras"
    tiny("ltd").save(path)
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    assert f"{path}: damaged" in refusal(
        cli, "export", model=path, output_dir=tmp_path / "o"
    )


def test_output_paths_may_start_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    zoo.export(tiny("zero_velocity"), "~/export")
    assert (tmp_path / "export" / "model.keras").exists()


def test_an_export_never_replaces_other_files(tmp_path):
    zoo.export(tiny("zero_velocity"), tmp_path)
    zoo.export(tiny("constant_velocity"), tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(zoo.InputError, match=r"notes\.txt"):
        zoo.export(tiny("zero_velocity"), tmp_path)
    assert zoo.load(tmp_path).name == "constant_velocity"


@pytest.mark.parametrize(
    "machine, before, after",
    [("x86_64", None, "1"), ("x86_64", "0", "0"), ("aarch64", None, None)],
)
def test_onednn_is_on_unless_the_user_chose(machine, before, after, monkeypatch):
    name = "TF_ENABLE_ONEDNN_OPTS"
    monkeypatch.setattr(os, "environ", {name: before} if before else {})
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setattr(platform, "machine", lambda: machine)
    quiet.import_tensorflow("cpu")
    assert os.environ.get(name) == after


def test_the_version_is_the_packages(cli):
    assert cli("--version") == f"motion-zoo {zoo.__version__}\n"


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_help_speaks_of_its_own_flags_alone(name, cli):
    command, text = COMMANDS[name], cli(name, "--help")
    own = [*command.required, *command.optional]
    assert re.findall(r"^  --(\w+)", text, re.M) == own and set(command.helps) <= set(
        own
    )
    assert set(re.findall(r"--(\w+)", text)) <= {*own, "set", "nolevel"}
    others = "|".join(set(COMMANDS) - {name, "list"})
    assert not re.search(rf"\b(For|In) ({others})\b|\b({others}) (needs|takes)\b", text)
