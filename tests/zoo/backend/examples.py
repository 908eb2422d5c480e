"""Models, layers and data that need no TensorFlow.

As a script, it saves each layer's and loss's gradients under the backend at hand.
"""

import sys

import keras
import numpy as np

from zoo import layers, losses
from zoo_core import gaits
from zoo_core.runtime.probes import probe

PAPERS = {
    "ltd": {},
    "pvred": {},
    "rnn": {"head": "spl", "spl_units": 4, "joints": [1, 2, 3], "loss": "per_joint"},
    "skel_tnet": {},
    "symbolic": {},
}

# Each public layer, and the shape of one example for it.
LAYERS = {
    "DCT": (lambda: layers.DCT(3), (5, 6)),
    "InverseDCT": (lambda: layers.InverseDCT(8), (5, 6)),
    "GraphConvolution": (lambda: layers.GraphConvolution(4), (5, 6)),
    "StructuredPrediction": (
        lambda: layers.StructuredPrediction("smpl", joints=[0, 1, 2, 4], units=4),
        (2, 6),
    ),
    "QuaternionTransform": (layers.QuaternionTransform, (5, 3)),
    "PositionEmbedding": (lambda: layers.PositionEmbedding(4), (5,)),
    "BodyPartBranches": (
        lambda: layers.BodyPartBranches([[0, 1], [2]], [4], dropout=0),
        (3,),
    ),
    "MergingNetwork": (lambda: _on_two(layers.MergingNetwork([4])), (5, 3)),
    "TemporalBlock": (lambda: layers.TemporalBlock(4, 2), (5, 6)),
    "MotionAttention": (lambda: layers.MotionAttention(2, 3, 8), (7, 3)),
    "DenseGraphConvolution": (lambda: layers.DenseGraphConvolution(2), (3, 5, 4)),
    "SeparableGraphConvolution": (
        lambda: layers.SeparableGraphConvolution(2),
        (3, 5, 4),
    ),
    "rollout": (lambda: _rolled(keras.layers.Dense(3, "tanh")), (4, 3)),
}
LOSSES = {
    "MPJPE": losses.MPJPE(),
    "PerJointLoss": losses.PerJointLoss(),
    "PerJointLoss/geodesic": losses.PerJointLoss("geodesic"),
    "PerJointLoss/euler": losses.PerJointLoss("euler"),
    "QuaternionLoss": losses.QuaternionLoss(),
    "EulerLoss": losses.EulerLoss(),
    "ConvergingLoss": losses.ConvergingLoss(losses.MPJPE()),
}


def _on_two(layer):
    return lambda values: layer([values, values * values])


def _rolled(layer):
    def step(pose, state, t):
        return layer(pose) + state, pose

    return lambda values: layers.rollout(step, values[:, 0], values[:, 1], 3)


def own_model(apply, shape):
    """A user's model. The gradient of its first layer passes through `apply`."""
    inputs = keras.Input(shape)
    model = keras.Model(inputs, apply(keras.layers.Dense(shape[-1])(inputs)))
    random = np.random.default_rng(0)
    model.set_weights([random.normal(0, 0.5, w.shape) for w in model.weights])
    return model


def gradient(model, loss, target_shape):
    """That of all weights, found as what one step of plain SGD takes off them."""
    random = np.random.default_rng(1)
    inputs, targets = (
        random.normal(size=(4, *shape[1:])).astype("float32")
        for shape in (model.input_shape, target_shape)
    )
    before = model.get_weights()
    model.compile(keras.optimizers.SGD(1.0), loss)
    model.train_on_batch(inputs, targets)
    steps = (a - b for a, b in zip(before, model.get_weights(), strict=True))
    return np.concatenate([step.ravel() for step in steps])


def gradients():
    found = {}
    for name, (make, shape) in LAYERS.items():
        model = own_model(make(), shape)
        found[name] = gradient(model, "mse", model.output_shape)
    for name, loss in LOSSES.items():
        rollouts = (2,) if name == "ConvergingLoss" else ()
        model = own_model(lambda values: values, (*rollouts, 3, 5, 3))
        found[name] = gradient(model, loss, (None, 3, 5, 3))
    return found


def windows(model, count=8):
    """(past, future) arrays: of a synthetic walk, or else the probe played on in reverse."""
    length = model.input_frames + model.target_frames
    if model.space.skeleton.name == "h36m":
        poses = model.space.poses_of(gaits.generate("synthetic_walk", 9, seed=0))
    else:
        past = probe(model)[0]
        poses = np.concatenate([past, past[::-1]] * (length + count))
    cut = np.stack([poses[start : start + length] for start in range(count)])
    return cut[:, : model.input_frames], cut[:, model.input_frames :]


if __name__ == "__main__":
    np.savez(sys.argv[1], **gradients())
