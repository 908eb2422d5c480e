"""A batch that is split among the cores gives the update of the whole batch."""

import keras
import pytest
from numpy.testing import assert_allclose

import zoo
from tests.tiny_models import gait_recordings, randomize, tiny
from zoo.training import Cluster, stepper
from zoo.training.split_step import part_count


@pytest.mark.parametrize(
    "batch_size, cores, parts",
    [(256, 1, 1), (256, 2, 2), (256, 6, 4), (256, 64, 8), (48, 2, 1), (99, 4, 3)],
)
def test_parts_are_equal_and_not_too_small(batch_size, cores, parts):
    assert part_count(batch_size, cores) == parts


def test_two_cores_train_simlpe_as_one_does(monkeypatch):
    split_step, splits, runs = stepper.split_step, [], []

    def watched(model, parts):
        splits.append(parts)
        return split_step(model, parts)

    monkeypatch.setattr(stepper, "split_step", watched)
    monkeypatch.setattr(stepper, "uses_gpu", lambda: False)
    for cores in (1, 2):
        monkeypatch.setattr(stepper.joblib, "cpu_count", lambda cores=cores: cores)
        keras.utils.set_random_seed(0)
        model = randomize(tiny("simlpe"))
        # Unlike Adam, this would show a gradient of the wrong size.
        model.compile(keras.optimizers.SGD(0.1), jit_compile=False)
        model.optimizer.build(model.variables_in_training)
        windows = zoo.pipeline.Windows(
            gait_recordings(), model.space, model.input_frames, model.target_frames
        )
        step = stepper.Stepper(model, Cluster(), windows, 64, 0, 0, xla=True)
        runs.append([step(3), *model.get_weights()])
    assert splits == [2]
    for whole, split in zip(*runs, strict=True):
        assert_allclose(split, whole, atol=1e-5)
