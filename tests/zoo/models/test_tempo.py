"""Tempo, and siMLPe beside it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tfds_builders
import zoo
from tests.tiny_models import batch_for, randomize, tiny, trainable_count
from zoo.geometry import rotations as rot


def adapted(**options):
    model = tiny("tempo", **options)
    past, future = batch_for(model)
    model.adapt(past, future)
    return model, past


def bone_lengths(model, poses):
    parents = np.maximum(model.space.skeleton.parents, 0)
    return np.linalg.norm(poses - poses[:, :, parents], axis=-1)


@pytest.mark.parametrize(
    "options", [{}, {"symmetric": True}, {"root": "oriented", "input_frames": 2}]
)
def test_bones_keep_their_length_for_four_seconds(options):
    model, past = adapted(**options)
    future = zoo.forecast(randomize(model, 0.1), 1.2 * past, frames=100)
    assert np.abs(future[:, -1] - 1.2 * past[:, -1]).max() > 50
    assert_allclose(
        bone_lengths(model, future) - 1.2 * bone_lengths(model, past[:, -1:]),
        0,
        atol=0.1,
    )


@pytest.mark.parametrize("symmetric", [False, True])
def test_in_the_world_neither_place_nor_heading_matters(symmetric):
    model, past = adapted(root="world", symmetric=symmetric)
    turn = rot.axis_angle_to_matrix(np.array([0, 2.0, 0])).numpy()
    future = zoo.forecast(randomize(model, 0.1), past)
    assert np.abs(future[:, -1, 0] - past[:, -1, 0]).max() > 20
    moved = zoo.forecast(model, past @ turn + [900, -300, 50])
    assert_allclose(moved, future @ turn + [900, -300, 50], atol=1)


@pytest.mark.slow
def test_the_preset_stays_a_plausible_body_for_four_seconds(real_data, real_data_dir):
    model = zoo.load("tempo_h36m")
    builder = tfds_builders.prepare("h36m_motion", real_data / "h36m", real_data_dir)
    recordings = zoo.pipeline.MotionDataset(builder).recordings("validation")
    windows = zoo.pipeline.Windows(recordings, model.space, 50, 100)
    past, truth = next(windows.batches(512).as_numpy_iterator())
    future = zoo.forecast(model, past, frames=100)

    def steps(poses):
        whole = np.concatenate([past[:, -1:], poses], 1)
        return np.linalg.norm(np.diff(whole, axis=1), axis=-1).mean(-1)

    def bends(poses):
        """Of the knees and elbows, in degrees."""
        bones = rot.normalize(np.diff(poses, axis=2)).numpy()
        first = np.array([1, 6, 17, 25])
        cosines = (bones[:, :, first] * bones[:, :, first + 1]).sum(-1)
        return np.degrees(np.arccos(cosines.clip(-1, 1)))

    assert_allclose(bone_lengths(model, future), bone_lengths(model, truth), atol=0.1)
    assert steps(future)[:, 0].mean() < steps(truth)[:, 0].mean()
    assert steps(future).max() < steps(truth).max()
    assert np.percentile(bends(future), 99.9) < bends(truth).max()


@pytest.mark.parametrize("name", ["tempo", "simlpe"])
def test_the_untrained_model_is_zero_velocity(name):
    model = tiny(name)
    past, future = batch_for(model)
    model.adapt(past, future)
    assert_allclose(model(past), np.repeat(past[:, -1:], 4, 1), atol=0.02)


def test_a_symmetric_forecast_of_the_mirror_image_is_the_mirror_image():
    model, past = adapted(symmetric=True)
    skeleton, past = randomize(model, 0.1).space.skeleton, past.copy()

    def mirror(poses):
        return np.asarray(poses)[:, :, list(skeleton.mirror_order)] * [-1, 1, 1]

    past[:, :, 30:32] = (past[:, :, 27] + (past[:, :, 30] - past[:, :, 27]) / 1.375)[
        :, :, None
    ]  # Equal hands.
    assert_allclose(model(mirror(past)), mirror(model(past)), atol=0.5)


@pytest.mark.parametrize(
    "skeleton, frames, count", [("h36m", 10, 137_580), ("smplh_body", 25, 133_524)]
)
def test_simlpe_has_the_published_size(skeleton, frames, count):
    assert (
        trainable_count(
            zoo.models.SiMLPe(skeleton=skeleton, frame_rate=25, output_frames=frames)
        )
        == count
    )


def test_simlpe_loss_is_position_plus_velocity_in_metres():
    model = tiny("simlpe", penalty=0)
    past, future = batch_for(model)
    errors = (future - past[:, -1:])[:, :, model.codec.joints] / 1000
    expected = sum(
        np.linalg.norm(e, axis=-1).mean() for e in (errors, np.diff(errors, axis=1))
    )
    assert float(model.objective(past, future)) == pytest.approx(expected, 1e-3)
