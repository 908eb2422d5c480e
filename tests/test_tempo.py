"""Tempo, and siMLPe beside it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import zoo
from tests.helpers import batch_for, randomize, tiny, trainable_count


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
