"""Keras's .h5 files hold no model of ours."""

import pytest

import zoo
from tests.tiny_models import tiny


def test_h5_files_are_refused_with_the_way_forward(tmp_path):
    model = tiny("ltd")
    with pytest.raises(zoo.InputError, match=r"Name a \.keras file"):
        model.save(tmp_path / "model.h5")
    model.save_weights(tmp_path / "model.weights.h5")
    with pytest.raises(zoo.InputError, match=r"weights alone.*load_weights"):
        zoo.load(tmp_path / "model.weights.h5")
    (tmp_path / "old.h5").touch()
    with pytest.raises(zoo.InputError, match="old format"):
        zoo.load(tmp_path / "old.h5")
