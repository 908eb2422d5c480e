import pytest
from etils.epath import backend, gpath, register

import tfds_builders
from zoo.pipeline import MotionDataset
from zoo_core.formats import amass


@pytest.fixture
def source(tmp_path):
    return tmp_path / "my data"


@pytest.fixture
def data(tmp_path):
    return tmp_path / "tfds"


@pytest.fixture
def prepare(source, data):
    def prepare(name, manual_dir=source, data_dir=data, **kwargs):
        return MotionDataset(
            tfds_builders.prepare(name, manual_dir, data_dir, **kwargs)
        )

    return prepare


@pytest.fixture
def bucket(monkeypatch, tmp_path):
    """An address in TensorFlow's in-memory file system, which TFDS is taught here."""
    monkeypatch.setattr(gpath, "_URI_PREFIXES", (*gpath._URI_PREFIXES, "ram://"))
    monkeypatch.setattr(gpath, "_URI_SCHEMES", gpath._URI_SCHEMES | {"ram"})
    monkeypatch.setitem(gpath._URI_MAP_ROOT, "ram://", "/ram/")
    monkeypatch.setitem(gpath._PREFIX_TO_BACKEND, "ram", backend.tf_backend)
    monkeypatch.setitem(register._URI_PREFIXES_TO_CLS, "ram://", gpath.PosixGPath)
    return f"ram://bucket/{tmp_path.name}"


@pytest.fixture
def files_read(monkeypatch):
    """The paths of the AMASS clips that this process has read."""
    paths = []
    read = amass.read_clip
    monkeypatch.setattr(amass, "read_clip", lambda f: paths.append(f.path) or read(f))
    return paths
