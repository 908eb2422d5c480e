"""Fixtures. All files are generated here, except those behind `real_data`."""

import gc
import os
import random
import time
from pathlib import Path

from zoo_cli.quiet import prefer_onednn

os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
prefer_onednn()  # So that runs here and runs of the command round alike.

import hypothesis
import pytest

from tests import sources
from zoo_cli.main import main

hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None
)
hypothesis.settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # Keeps the libraries' own objects out of every collection.


@pytest.fixture(autouse=True)
def seeded_weights():
    """Keras draws the seeds of its initializers from Python's generator."""
    random.seed(0)


@pytest.fixture(autouse=True)
def drop_traced_graphs():
    """Left to pile up, dead graphs stall a later test for minutes."""
    start = time.monotonic()
    yield
    if time.monotonic() - start > 0.2:  # A quicker test has traced next to nothing.
        gc.collect()
        gc.freeze()  # What has survived is not searched again after every test.


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("MOTION_DATA")
    if not folder:
        pytest.skip("needs real motion capture: set MOTION_DATA (CONTRIBUTING.md)")
    return Path(folder).expanduser()


@pytest.fixture(scope="session")
def shared_dir(tmp_path_factory):
    """One folder for all test processes, so that each dataset is prepared once."""
    base = tmp_path_factory.getbasetemp()
    return base.parent if "PYTEST_XDIST_WORKER" in os.environ else base


@pytest.fixture(scope="session")
def real_data_dir(shared_dir):
    return shared_dir / "prepared-real"


@pytest.fixture(scope="session")
def data_dir(shared_dir):
    return shared_dir / "prepared-generated"


@pytest.fixture(scope="session")
def generated(shared_dir, data_dir):
    """Prepares any dataset from generated files in that dataset's layout."""
    # Imported here, since the core's tests run without TensorFlow.
    import tensorflow_datasets as tfds

    import tfds_builders
    from zoo.pipeline import MotionDataset

    tfds.disable_progress_bar()

    def prepare(name):
        source = sources.cached(name, shared_dir / "sources")
        return MotionDataset(tfds_builders.prepare(name, source, data_dir))

    return prepare


@pytest.fixture(scope="session")
def synthetic(generated):
    return generated("synthetic_motion")


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, and returns what it printed."""

    def run(command, *words, **flags):
        capsys.readouterr()
        main([command, *words, *(f"--{key}={value}" for key, value in flags.items())])
        return capsys.readouterr().out

    return run
