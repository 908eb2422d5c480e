"""PyTorch and JAX, each in a process in which TensorFlow cannot be imported."""

import importlib.util
import os

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.helpers import ROOT, python
from tests.zoo.backend import examples

pytestmark = pytest.mark.slow


@pytest.fixture(params=["torch", "jax"])
def environment(request, tmp_path):
    if not importlib.util.find_spec(request.param):
        if os.environ.get("CI"):
            pytest.fail(f"CI must install {request.param}.")
        pytest.skip(f"needs {request.param}: run `make backends`")
    blocker = tmp_path / "blocker" / "tensorflow.py"
    blocker.parent.mkdir()
    blocker.write_text("raise ModuleNotFoundError('Blocked.', name='tensorflow')")
    path = os.pathsep.join(map(str, [blocker.parent, ROOT]))
    return os.environ | {
        "KERAS_BACKEND": request.param,
        "PYTHONPATH": path,
        "JAX_DISABLE_MOST_OPTIMIZATIONS": "1",  # Compiling is most of these tests' time.
    }


def test_all_that_must_hold_under_each_backend(environment, tmp_path):
    files = (
        f"tests/zoo/backend/{n}.py" for n in ("test_any_backend", "without_tensorflow")
    )
    flags = "-q", "-p", "no:cacheprovider", f"--basetemp={tmp_path / 'inner'}"
    result = python("-m", "pytest", *flags, *files, env=environment, timeout=3000)
    assert result.returncode == 0, result.stdout[-6000:]


@pytest.fixture(scope="module")
def under_tensorflow():
    return examples.gradients()


def test_gradients_agree_with_tensorflows(environment, under_tensorflow, tmp_path):
    result = python("-m", examples.__name__, tmp_path / "found.npz", env=environment)
    assert result.returncode == 0, result.stderr
    found = np.load(tmp_path / "found.npz")
    for name, expected in under_tensorflow.items():
        size = np.abs(expected).max()
        assert size > 1e-3, name
        assert_allclose(found[name], expected, atol=1e-4 * size, err_msg=name)


_WITH_TF_DATA = """
import sys, keras, zoo
from zoo.checkup.samples import tiny

model = tiny("ltd", normalization="std")
dataset = zoo.pipeline.MotionDataset("synthetic_motion", sys.argv[1])
windows = zoo.pipeline.Windows(dataset.recordings("train"), model.space, 10, 4)
model.compile("adam")
model.fit(windows.batches(4), steps_per_epoch=2, shuffle=False, verbose=0)
print(zoo.evaluate(model, "general", dataset, split="validation"))
try:
    zoo.train(zoo.training.RECIPES["ltd_synthetic"], sys.argv[2], dataset)
except zoo.InputError as error:
    print(error)
"""


def test_with_tensorflow_installed_its_datasets_feed_any_backend(
    environment, synthetic, data_dir, tmp_path
):
    environment["PYTHONPATH"] = str(ROOT)
    result = python("-c", _WITH_TF_DATA, data_dir, tmp_path / "run", env=environment)
    assert "ltd on general" in result.stdout, result.stderr
    assert "The runner needs Keras's TensorFlow backend" in result.stdout
