import keras
import numpy as np
import pytest
import scipy.fft
from numpy.testing import assert_allclose

import zoo
from tests.tiny_models import batch_for, tiny, trainable_count
from zoo.layers import DCT, GraphConvolution, InverseDCT
from zoo.layers.dropout import Dropout
from zoo.layers.graph import NodeBatchNorm

RANDOM = np.random.default_rng(0).normal(size=(4, 5, 12)).astype("float32")


@pytest.mark.slow
@pytest.mark.parametrize(
    "skeleton, representation, root, frames, coefficients, count",
    [
        ("h36m", "axis_angle", "fixed", 10, 20, 2_263_828),
        ("h36m", "axis_angle", "fixed", 25, 35, 2_271_523),
        ("h36m", "positions", "fixed", 10, 15, 2_545_015),
        ("h36m", "positions", "fixed", 25, 30, 2_552_710),
        ("cmu", "axis_angle", "fixed", 25, 35, 2_522_915),
        ("cmu", "positions", "fixed", 25, 30, 2_700_904),
        ("smpl", "axis_angle", "fixed", 30, 40, 2_606_770),
        ("smpl", "positions", "oriented", 30, 35, 2_604_205),
    ],
)
def test_published_parameter_counts(
    skeleton, representation, root, frames, coefficients, count
):
    model = zoo.models.LTD(
        skeleton=skeleton, frame_rate=25, representation=representation, root=root,
        output_frames=frames, coefficients=coefficients,
    )  # fmt: skip
    assert trainable_count(model) == count


def test_dct_agrees_with_scipy():
    expected = scipy.fft.dct(RANDOM, norm="ortho")[..., :7]
    assert_allclose(DCT(7)(RANDOM), expected, atol=1e-5)
    assert_allclose(
        InverseDCT(12)(expected),
        scipy.fft.idct(expected, n=12, norm="ortho"),
        atol=1e-5,
    )


@pytest.mark.parametrize("axes", [(0, 1, 2), (1, 0, 2)])
def test_graph_convolution_is_a_x_w_plus_b(axes):
    layer = GraphConvolution(3, nodes_first=axes[0] == 1)
    found = np.transpose(layer(RANDOM.transpose(axes)), axes)
    kernel, bias, adjacency = layer.get_weights()
    assert_allclose(found, adjacency @ RANDOM @ kernel + bias, atol=1e-5)


def test_the_layers_work_in_a_functional_model(tmp_path):
    fixed = GraphConvolution(6, adjacency=np.eye(5))
    model = keras.Sequential(
        [keras.Input((5, 12)), DCT(6), GraphConvolution(6), fixed, InverseDCT(12)]
    )
    model.save(tmp_path / "own.keras")
    assert_allclose(
        keras.models.load_model(tmp_path / "own.keras")(RANDOM), model(RANDOM)
    )
    assert len(fixed.trainable_weights) == 2


def test_batch_norm_is_keras_batch_norm_on_the_flattened_nodes():
    ours, plain = (
        NodeBatchNorm(),
        keras.layers.BatchNormalization(momentum=0.9, epsilon=1e-5),
    )
    for training in (True, False):
        found = np.transpose(
            ours(RANDOM.transpose(1, 0, 2), training=training), (1, 0, 2)
        )
        assert_allclose(
            found.reshape(4, -1),
            plain(RANDOM.reshape(4, -1), training=training),
            atol=1e-4,
        )
        # PyTorch, unlike Keras, tracks the unbiased variance.
        plain.moving_variance.assign(0.9 + (plain.moving_variance - 0.9) * 4 / 3)


def test_dropout_masks_are_independent_and_unbiased():
    layer, ones = Dropout(0.3), np.ones((400, 256), "float32")
    first, second = (layer(ones, training=True).numpy() for _ in range(2))
    assert_allclose(np.unique(first), [0, 1 / 0.7], rtol=1e-6)
    assert first.mean() == pytest.approx(1, abs=0.01)
    for other in second, np.roll(first, 1, 0), np.roll(first, 1, 1):
        assert abs(np.corrcoef(first.ravel(), other.ravel())[0, 1]) < 0.015
    assert (layer(ones).numpy() == 1).all()


@pytest.mark.parametrize(
    "options", [{}, {"dct": False}, {"graph": "none"}, {"graph": "kinematic"}]
)
def test_a_silent_network_repeats_the_last_pose(options):
    model = tiny("ltd", zero_start=True, **options)
    past, _ = batch_for(model)
    assert_allclose(model(past), np.repeat(past[:, -1:], 4, 1), atol=0.01)


def test_without_the_residual_a_silent_network_gives_zeros():
    model = tiny("ltd", zero_start=True, residual=False)
    assert_allclose(model(batch_for(model)[0])[:, :, 3], 0, atol=0.01)


def test_without_padding_the_network_reads_only_the_past():
    assert tiny("ltd", padding=False).hidden[0].linear.kernel.shape == (10, 8)
    assert tiny("ltd").hidden[0].linear.kernel.shape == (14, 8)


def test_the_kinematic_graph_links_only_neighbours():
    layer = tiny("ltd", graph="kinematic").head
    knee = layer.adjacency.numpy()[0]  # The right knee's parent is not modelled.
    assert np.flatnonzero(knee).tolist() == [0, 1, 2, 3]  # Of the ankle, x alone.
    assert not layer.adjacency.trainable


@pytest.mark.parametrize("representation", ["positions", "axis_angle"])
def test_the_loss_covers_observed_and_future_frames(representation):
    model = tiny("ltd", zero_start=True, representation=representation)
    past, future = batch_for(model)
    error = (future - past[:, -1:])[:, :, model.codec.joints]
    per_frame = (
        np.linalg.norm(error, axis=-1).mean()
        if representation == "positions"
        else np.abs(error).sum((2, 3)).mean()
    )
    assert float(model.objective(past, future)) == pytest.approx(
        per_frame * 4 / 14, 1e-3
    )
