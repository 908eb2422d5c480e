"""The loop keeps the best model, and a run survives whatever stops it."""

import json
import re
import shutil
import signal
import threading

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import zoo
from tests.helpers import ROOT, python
from tests.tiny_models import TINY, batch_for, tiny
from zoo.pipeline.rule_labels import CLASSES
from zoo.training import RECIPES, Stage
from zoo.training.distillation import taught_step
from zoo.training.stepper import Stepper
from zoo.training.workdir import Workdir

# Dropout, batch norm, augmentation and two stages: everything that has a state.
RECIPE = RECIPES["ltd_synthetic"].replace(
    options={
        "frame_rate": 25,
        "dropout": 0.3,
        "normalization": "pooled",
        "zero_start": True,
        **TINY["ltd"],
    },
    stages=[Stage(steps=8, learning_rate=0.01, schedule="cosine")] * 2,
    batch_size=4,
    validation_steps=4,
    xla=False,
)

# Trains RECIPE after running the code in its first argument.
SCRIPT = """
import os, resource, signal, sys
from zoo_cli import quiet
quiet.import_tensorflow()
import numpy as np
import zoo
from tests.zoo.training.test_training import RECIPE
from zoo.training import RECIPES, monitor
from zoo_cli.main import main

def on_call(owner, name, number, action):
    original, calls = getattr(owner, name), []
    def wrapper(*args, **kwargs):
        result = original(*args, **kwargs)
        calls.append(1)
        if len(calls) == number:
            action(*args)
        return result
    setattr(owner, name, wrapper)

def die_half_way(path):
    os.truncate(path, os.path.getsize(path) // 2)
    os.kill(os.getpid(), signal.SIGKILL)

exec(sys.argv[1])
RECIPES["test"] = RECIPE
main(["train", "--recipe=test", *sys.argv[2:]])
"""


def train(workdir, dataset, recipe=RECIPE):
    lines = []
    zoo.train(recipe, workdir, dataset, log=lines.append)
    return "\n".join(lines)


def state(workdir):
    progress, arrays = Workdir(workdir).load_checkpoint()
    scores = [point.get("mpjpe") for point in progress.curve]
    return (
        progress.step,
        scores,
        [*arrays["model"], *arrays["optimizer"], *zoo.load(workdir).get_weights()],
    )


def assert_same_run(workdir, expected):
    step, scores, arrays = state(workdir)
    assert (step, scores) == expected[:2]
    for found, wanted in zip(arrays, expected[2], strict=True):
        assert_array_equal(found, wanted)


@pytest.fixture(scope="module")
def finished(synthetic, tmp_path_factory):
    workdir = tmp_path_factory.mktemp("finished")
    train(workdir, synthetic)
    return workdir


@pytest.fixture
def run_with(synthetic, data_dir, tmp_path):
    return lambda code: python(
        "-c", SCRIPT, code, f"--workdir={tmp_path}", f"--data_dir={data_dir}"
    )


@pytest.mark.slow
def test_one_seed_gives_one_run(finished, synthetic, tmp_path):
    train(tmp_path / "same", synthetic)
    train(tmp_path / "other", synthetic, RECIPE.replace(seed=1))
    assert_same_run(tmp_path / "same", state(finished))
    assert state(tmp_path / "other")[1] != state(finished)[1]


@pytest.mark.slow
def test_compiling_ahead_changes_no_run(synthetic, tmp_path, monkeypatch):
    recipe = RECIPE.replace(xla=True, stages=RECIPE.stages[:1])
    train_step, tracers = zoo.models.LTD.train_step, []

    def watched(model, batch):
        tracers.append(threading.current_thread())
        return train_step(model, batch)

    monkeypatch.setattr(zoo.models.LTD, "train_step", watched)
    train(tmp_path / "ahead", synthetic, recipe)
    assert tracers
    assert threading.current_thread() not in tracers
    monkeypatch.setattr(Stepper, "rehearse", lambda _: None)
    train(tmp_path / "plain", synthetic, recipe)
    assert_same_run(tmp_path / "ahead", state(tmp_path / "plain"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "code, resumes_from",
    [
        (
            "on_call(monitor.Monitor, 'validated', 2, lambda *_: os.kill(os.getpid(), 9))",
            4,
        ),
        ("on_call(np, 'savez', 3, die_half_way)", 8),
        (
            "on_call(zoo.models.LTD, 'save', 2, lambda _, path: die_half_way(path))",
            "(8|12)",  # Whichever validation is the second to improve.
        ),
    ],
    ids=["between saves", "saving the checkpoint", "saving the model"],
)
def test_a_killed_run_ends_like_an_undisturbed_one(
    finished, synthetic, run_with, tmp_path, code, resumes_from
):
    assert run_with(code).returncode == -signal.SIGKILL
    zoo.load(tmp_path)
    assert re.search(
        rf"Resuming from step {resumes_from}\.", train(tmp_path, synthetic)
    )
    assert_same_run(tmp_path, state(finished))
    assert not list(tmp_path.glob(".incomplete*"))


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_first(finished, synthetic, run_with, tmp_path, number):
    result = run_with(
        f"on_call(monitor.Monitor, 'trained', 1, lambda *_: os.kill(os.getpid(), {number:d}))"
    )
    assert result.returncode == 128 + number
    assert (
        result.stderr
        == "Stopped and saved at step 1. Run the same command to resume.\n"
    )
    assert "Resuming from step 1." in train(tmp_path, synthetic)
    assert_same_run(tmp_path, state(finished))


def test_a_stored_work_directory_resumes(synthetic, tmp_path):
    """RECIPE, killed after step 4 in format 1. Never make these files anew."""
    stored = shutil.copytree(ROOT / "tests/reference/workdir_1", tmp_path / "run")
    record = json.loads((stored / "run.json").read_text())
    # The last bits of generated motion may differ between processors.
    record["dataset"]["digest"] = synthetic.digest
    (stored / "run.json").write_text(json.dumps(record))
    zoo.load(stored)
    assert "Resuming from step 4." in train(stored, synthetic, Workdir(stored).recipe())
    curve = Workdir(stored).load_checkpoint()[0].curve
    as_released = [148.9925, 141.8395, 126.4141, 153.3808]
    assert [point["loss"] for point in curve] == pytest.approx(as_released, 1e-4)


@pytest.mark.slow
def test_a_full_disk_spoils_nothing(finished, synthetic, run_with, tmp_path):
    """A limit on file size makes the system refuse writes, as a full disk does."""
    limit = "lambda *_: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))"
    result = run_with(f"on_call(monitor.Monitor, 'validated', 2, {limit})")
    assert result.returncode == 1
    assert result.stderr == f"error: {tmp_path}/checkpoint.npz: File too large.\n"
    assert "Resuming from step 4." in train(tmp_path, synthetic)
    assert_same_run(tmp_path, state(finished))


@pytest.mark.slow
def test_a_finished_run_is_left_as_it_is(finished, synthetic):
    before = state(finished)
    assert "finished at step 16" in train(finished, synthetic)
    assert_same_run(finished, before)


def test_another_runs_directory_is_refused(finished, synthetic, tmp_path, monkeypatch):
    with pytest.raises(zoo.InputError, match="width was 8 and is now 9"):
        train(finished, synthetic, RECIPE.with_setting("width", 9))
    with (
        Workdir(tmp_path).claimed(RECIPE, synthetic),
        pytest.raises(zoo.InputError, match="still going"),
    ):
        train(tmp_path, synthetic)
    (tmp_path / "model.keras").write_text("someone's")
    with pytest.raises(zoo.InputError, match="holds a model"):
        train(tmp_path, synthetic)
    monkeypatch.setattr(synthetic, "digest", "other")
    monkeypatch.setattr(
        "zoo_core.formats.snapshots.find", lambda *_: None
    )  # None kept.
    with pytest.raises(zoo.InputError, match="recordings have changed"):
        train(finished, synthetic)


@pytest.mark.slow
def test_divergence_stops_the_run_and_keeps_the_last_good_model(synthetic, tmp_path):
    recipe = RECIPE.with_setting("stages.1.learning_rate", 1e38)
    with pytest.raises(
        zoo.InputError, match=r"diverged after step (8|9|10).*last good model"
    ):
        train(tmp_path, synthetic, recipe)
    step, _, arrays = state(tmp_path)
    assert step == 8 and all(np.isfinite(array).all() for array in arrays)


@pytest.mark.slow
def test_a_stalled_run_ends_early_with_its_best_model(synthetic, tmp_path):
    stage = Stage(
        steps=400, learning_rate=30, optimizer="sgd", clip_norm=1, warmup_steps=400
    )
    recipe = RECIPE.replace(stages=[stage], patience=3)
    assert "ending early" in train(tmp_path, synthetic, recipe)
    step, scores, _ = state(tmp_path)
    means = [np.mean(list(by_ms.values())) for by_ms in scores]
    report = zoo.evaluate(zoo.load(tmp_path), "general", synthetic, split="validation")
    assert step < 400 and min(means) < means[-1]
    assert np.mean(report.average) == pytest.approx(min(means), 1e-5)


@pytest.mark.slow
def test_label_files_reach_the_model(synthetic, tmp_path, monkeypatch):
    for recording in synthetic.recordings("train"):
        path = tmp_path / "labels" / f"{recording.name}.txt"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("2\n" * len(recording.motion))
    recipe = RECIPE.replace(
        model="symbolic",
        options={"frame_rate": 25, "output_frames": 4, **TINY["symbolic"]},
        stages=[Stage(steps=30, learning_rate=0.05)],
        validation_split=None,
        labels_dir=str(tmp_path / "labels"),
    )
    model = zoo.train(recipe, tmp_path / "run", synthetic, log=lambda _: None)
    past = model.space.poses_of(next(synthetic.recordings("test")).motion)[None]
    assert (model.labels(past).numpy() == 2).all()


@pytest.mark.slow
def test_a_run_learns_labels_by_rules(synthetic, tmp_path):
    recipe = RECIPE.replace(
        model="symbolic",
        options={
            "frame_rate": 25,
            "output_frames": 4,
            **TINY["symbolic"],
            "classes": 11,
        },
        stages=[Stage(steps=30, learning_rate=0.03)],
        validation_split=None,
        rule_labels=True,
        action="synthetic_walk",
    )
    model = zoo.train(recipe, tmp_path / "run", synthetic, log=lambda _: None)
    walk = next(synthetic.recordings("test", ["synthetic_walk"])).motion
    assert (
        (model.labels(model.space.poses_of(walk)[None]) == CLASSES.index("walking"))
        .numpy()
        .all()
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    # The first two take a minute each, and are made of layers that the others have.
    # A user's network keeps its own precision.
    [n for n in TINY if TINY[n] and n not in ("skel_tnet", "futures", "network")],
)
def test_xla_and_mixed_precision_follow_the_plain_run(name, synthetic, tmp_path):
    plain = RECIPE.replace(
        model=name,
        options={"frame_rate": 25, "output_frames": 4, **TINY[name]},
        stages=[Stage(steps=3, learning_rate=1e-3, optimizer="sgd", clip_norm=1)],
        validation_split=None,
    )

    def loss(folder, **changes):
        model = zoo.train(
            plain.replace(**changes), tmp_path / folder, synthetic, log=lambda _: None
        )
        assert {layer.compute_dtype for layer in model.layers} == {"float32"}
        return Workdir(tmp_path / folder).load_checkpoint()[0].curve[-1]["loss"]

    expected = loss("plain")
    tolerance = (
        0.03 if name == "sampler" else 1e-3
    )  # XLA draws other noise from a seed.
    assert loss("xla", xla=True) == pytest.approx(expected, tolerance)
    mixed = loss("mixed", xla=True, precision="mixed_bfloat16")
    assert mixed == pytest.approx(expected, 0.05) and mixed != expected


@pytest.mark.slow
@pytest.mark.parametrize("xla", [False, True])
def test_16_bits_without_xla_get_a_warning(xla, synthetic, tmp_path):
    recipe = RECIPE.with_steps(2).replace(precision="mixed_bfloat16", xla=xla)
    assert ("times slower" in train(tmp_path, synthetic, recipe)) != xla


def test_a_pupil_learns_the_near_truth_and_its_teachers_far_future():
    pupil = tiny("constant_velocity", output_frames=25)
    past, future = batch_for(pupil)
    teachers = [
        tiny(name, output_frames=25) for name in ("zero_velocity", "constant_velocity")
    ]
    pupil.train_step = lambda batch: batch[1]
    targets = taught_step(pupil, teachers)((past, future))
    mean = (teachers[0](past) + teachers[1](past)) / 2
    np.testing.assert_allclose(targets[:, :3], future[:, :3], atol=0.01)
    np.testing.assert_allclose(targets[:, 8], (future + mean)[:, 8] / 2, atol=0.01)
    np.testing.assert_allclose(targets[:, 14:], mean[:, 14:], atol=0.01)


@pytest.mark.slow
def test_a_pupil_starts_from_its_first_teacher(synthetic, tmp_path):
    recipe = (
        zoo.training.RECIPES["ltd_synthetic"]
        .with_steps(1)
        .with_setting("learning_rate", 1e-9)
    )
    teacher = {"seed": 5, "learning_rate": 0.1}
    recipe = recipe.replace(teachers=[teacher], xla=False, validation_split=None)
    pupil = zoo.train(recipe, tmp_path, synthetic, log=lambda _: None)
    taught = zoo.load(tmp_path / "teacher_1").head.kernel.numpy()
    assert np.abs(taught).max() > 0.01
    np.testing.assert_allclose(pupil.head.kernel, taught, atol=1e-6)
