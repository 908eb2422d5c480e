"""Several devices and several workers, on logical CPUs and on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import zoo
from tests.helpers import ROOT, python, refusal
from tests.tiny_models import TINY
from tests.zoo.training.test_training import SCRIPT as TRAIN
from zoo.training import RECIPES, Stage
from zoo.training.workdir import Workdir

# Plain SGD shows a wrong scale that Adam would hide; the second stage adds clipping.
_SGD = Stage(steps=3, learning_rate=0.3, optimizer="sgd")
PLAIN = RECIPES["ltd_synthetic"].replace(
    model="seq2seq",
    options={"frame_rate": 25, "output_frames": 5, **TINY["seq2seq"]},
    stages=[_SGD, _SGD.replace(clip_norm=0.01, learning_rate=10)],
    batch_size=8,
    validation_split=None,
)
WITH_BATCH_NORM = (
    RECIPES["ltd_synthetic"].with_steps(90).replace(batch_size=16, validation_steps=30)
)

SCRIPT = """
import os, sys
import numpy as np
import tensorflow as tf

if "TF_CONFIG" not in os.environ:
    two = [tf.config.LogicalDeviceConfiguration()] * 2
    tf.config.set_logical_device_configuration(tf.config.list_physical_devices("CPU")[0], two)
import zoo
from tests.zoo.training import test_distribution

zoo.training.devices.choose_device("cpu")
cluster = zoo.training.connect()
data_dir, workdir, result = sys.argv[1:]
dataset = zoo.pipeline.MotionDataset("synthetic_motion", data_dir)
for name in "PLAIN", "WITH_BATCH_NORM":
    recipe = getattr(test_distribution, name)
    model = zoo.train(recipe, f"{workdir}/{name}", dataset, cluster=cluster)
    np.savez(f"{result}-{name}.npz", *model.get_weights())
"""


@pytest.fixture(scope="module")
def one_device(synthetic, tmp_path_factory):
    model = zoo.train(
        PLAIN, tmp_path_factory.mktemp("one"), synthetic, log=lambda _: None
    )
    return model.get_weights()


def weights(path):
    return list(np.load(path).values())


def assert_learned_as_one_device_would(result, workdir, one_device):
    for found, expected in zip(weights(f"{result}-PLAIN.npz"), one_device, strict=True):
        assert_allclose(found, expected, atol=2e-5)
    curve = Workdir(workdir / "WITH_BATCH_NORM").load_checkpoint()[0].curve
    errors = [point["mpjpe"]["400"] for point in curve]
    assert curve[-1]["loss"] < curve[0]["loss"] and errors[-1] < errors[0]


@pytest.mark.slow
def test_two_replicas_make_the_updates_of_one(one_device, data_dir, tmp_path):
    result = python("-c", SCRIPT, data_dir, tmp_path, tmp_path / "out")
    assert "on 2 CPU devices" in result.stdout and result.returncode == 0, result.stderr
    assert_learned_as_one_device_would(tmp_path / "out", tmp_path, one_device)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def run_workers(folder, *arguments):
    """Runs Python with each list of arguments, as one cluster. Gives codes and logs."""
    cluster = {"worker": [f"127.0.0.1:{free_port()}" for _ in arguments]}
    workers, logs = [], [folder / f"log{index}" for index in range(len(arguments))]
    try:
        for index, words in enumerate(arguments):
            task = {"type": "worker", "index": index}
            config = {"TF_CONFIG": json.dumps({"cluster": cluster, "task": task})}
            with logs[index].open("w") as log:
                workers.append(
                    subprocess.Popen(
                        [sys.executable, *words],
                        cwd=ROOT,
                        env=os.environ | config,
                        stdout=log,
                        stderr=log,
                    )
                )
        codes = [worker.wait(timeout=300) for worker in workers]
    finally:
        for worker in workers:
            worker.kill()
    return codes, [log.read_text() for log in logs]


@pytest.mark.slow
def test_two_workers_end_with_equal_weights(one_device, data_dir, tmp_path):
    codes, logs = run_workers(
        tmp_path,
        *(
            ["-c", SCRIPT, data_dir, tmp_path / f"run{n}", tmp_path / f"out{n}"]
            for n in (0, 1)
        ),
    )
    assert codes == [0, 0], logs
    assert not (tmp_path / "run1").exists()  # Only the chief writes.
    assert_learned_as_one_device_would(tmp_path / "out0", tmp_path / "run0", one_device)
    chief, other = (
        weights(tmp_path / f"out{index}-WITH_BATCH_NORM.npz") for index in (0, 1)
    )
    for found, expected in zip(other, chief, strict=True):
        assert_array_equal(found, expected)


@pytest.mark.slow
def test_a_cluster_survives_a_signal_and_a_killed_worker(
    one_device, data_dir, tmp_path
):
    def train(second_worker_does):
        prelude = "from tests.zoo.training.test_distribution import PLAIN as RECIPE\n"
        flags = f"--workdir={tmp_path}/run", f"--data_dir={data_dir}"
        scripts = prelude, prelude + second_worker_does
        return run_workers(tmp_path, *(["-c", TRAIN, each, *flags] for each in scripts))

    send = (
        "on_call(monitor.Monitor, 'trained', {}, lambda *_: os.kill(os.getpid(), {:d}))"
    )
    codes, logs = train(send.format(1, signal.SIGTERM))
    assert codes == [128 + signal.SIGTERM] * 2, logs
    assert "Stopped and saved at step 1." in logs[0]

    codes, logs = train(send.format(1, signal.SIGKILL))
    assert codes == [1, -signal.SIGKILL], logs
    assert "Resuming from step 1." in logs[0] and "Traceback" not in logs[0]
    assert "error: Lost contact with another worker" in logs[0]

    codes, logs = train("")
    assert codes == [0, 0], logs
    resumed = zoo.load(tmp_path / "run").get_weights()
    for found, expected in zip(resumed, one_device, strict=True):
        assert_allclose(found, expected, atol=2e-5)


def test_a_bad_tf_config_is_explained(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("TF_CONFIG", "{worker}")
    assert "TF_CONFIG must be JSON" in refusal(
        cli, "train", recipe="ltd_synthetic", workdir=tmp_path
    )
