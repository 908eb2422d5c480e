"""The models and layers under Keras's own calls."""

import keras
import numpy as np
import pytest
from numpy.testing import assert_allclose

import zoo
from tests.tiny_models import TINY, batch_for, tiny
from zoo import layers
from zoo.models import Forecaster


class AddsOne(keras.layers.Layer):
    def call(self, values):
        self.add_loss(keras.ops.mean(keras.ops.ones_like(values)))
        return values


class Twice(Forecaster):
    def _create_layers(self):
        self.adds = AddsOne()

    def _predict(self, past, frames, training):
        return self.adds(self.adds(past))[:, -frames:] / 1000


class Seven(keras.regularizers.Regularizer):
    def __call__(self, weight):
        return keras.ops.array(7.0)


def reported_over_objective(model, metrics=None):
    past, future = batch_for(model)
    past, future = past / 1000, future / 1000
    model.adapt(past, future)
    own = float(model.objective(past, future))
    model.compile(metrics=metrics, run_eagerly=not metrics)
    return model.evaluate(past, future, verbose=0, return_dict=True)["loss"] - own


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in TINY if TINY[name]])
def test_regularizers_count_under_a_models_own_objective(name):
    model = tiny(name)
    model.trainable_weights[0].regularizer = Seven()
    assert reported_over_objective(model) == pytest.approx(7, abs=0.01)


@pytest.mark.parametrize("metrics", [None, ["mae"]])
def test_each_add_loss_counts_once(metrics):
    model = Twice(skeleton="h36m", frame_rate=25, input_frames=4, output_frames=4)
    assert reported_over_objective(model, metrics) == pytest.approx(2, abs=1e-3)


def test_a_loss_that_is_added_inside_a_loop_is_refused():
    model = tiny("seq2seq")
    model.head.activity_regularizer = keras.regularizers.L2()
    model.compile()
    with pytest.raises(zoo.InputError, match="inside a loop"):
        model.evaluate(*batch_for(model), verbose=0)


def test_statistics_leave_out_the_validation_split():
    model = tiny("constant_velocity", normalization="std")
    past, future = batch_for(model)
    past = np.concatenate([past[:6], past[6:] + 1e5])
    model.compile()
    model.fit(past, future, 8, 1, 0, None, 0.25)
    expected = np.concatenate([past, future], 1)[:6].mean((0, 1))
    assert_allclose(model.codec.mean, expected.ravel(), atol=0.01)


@pytest.mark.parametrize(
    "layer, shape",
    [
        (layers.DCT(3), (5, 6)),
        (layers.InverseDCT(8), (5, 6)),
        (layers.GraphConvolution(4), (5, 6)),
        (layers.StructuredPrediction("smpl", joints=[0, 1, 4], units=4), (6,)),
        (layers.QuaternionTransform(), (5, 3)),
        (layers.PositionEmbedding(4), (5,)),
        (layers.BodyPartBranches([[0, 1], [2]], [4]), (3,)),
        (layers.TemporalBlock(4), (5, 6)),
        (layers.MotionAttention(2, 3, 4), (6, 2)),
        (layers.DenseGraphConvolution(2), (3, 5, 6)),
        (layers.SeparableGraphConvolution(2), (3, 5, 6)),
        (layers.ClusterLabels(2, span=2, components=2), (5, 6)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_layers_know_their_shapes(layer, shape):
    inputs = np.ones((2, 7, *shape), "float32")
    distributed = keras.layers.TimeDistributed(layer)
    announced = distributed(keras.Input((7, *shape))).shape
    assert (2, *announced[1:]) == tuple(distributed(inputs).shape)
    assert layer.compute_output_shape((2, *shape)) == tuple(layer(inputs[:, 0]).shape)


def test_the_merging_network_and_a_model_know_theirs():
    shape = (None, 5, 6)
    assert layers.MergingNetwork().compute_output_shape([shape] * 2) == shape
    assert tiny("ltd")(keras.Input((12, 32, 3))).shape == (None, 4, 32, 3)
