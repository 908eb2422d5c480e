"""What only TensorFlow's backend has: XLA without assertions, and replicas."""

import numpy as np
import pytest
import tensorflow as tf

from tests.helpers import python
from tests.tiny_models import batch_for, tiny


def test_an_action_out_of_range_never_passes_xla_unseen():
    model = tiny("seq2seq", actions=["sit", "walk"])
    past, future = batch_for(model, 2)
    model.adapt(past, future)
    inputs = {"poses": past, "action": np.array([1, 2])}
    model.compile("adam", jit_compile=True)
    with pytest.raises(
        tf.errors.InvalidArgumentError, match="whole numbers from 0 to 1"
    ):
        model.predict(tf.data.Dataset.from_tensors(inputs), verbose=0)
    with pytest.raises(ValueError, match="whole numbers from 0 to 1"):
        model.fit((batch for batch in [(inputs, future)]), shuffle=False, verbose=0)
    # A function of the user's own has no place for the check.
    poses = tf.function(model, jit_compile=True, autograph=False)(inputs).numpy()
    assert np.isfinite(poses[0]).all() and np.isnan(poses[1]).any()


_ODD_GRADIENTS = """
import numpy as np, tensorflow as tf

two = [tf.config.LogicalDeviceConfiguration()] * 2
tf.config.set_logical_device_configuration(tf.config.list_physical_devices("CPU")[0], two)
import keras, zoo

class Odd(zoo.models.Forecaster):
    def _create_layers(self):
        self.table = keras.layers.Embedding(9, self.codec.width, "zeros")
        self.unused = self.add_weight((3,), "ones")

    def _predict(self, past, frames, training):
        return past[:, -1:] + self.table(keras.ops.arange(frames))

past, future = np.random.default_rng(0).normal(size=(2, 8, 4, 32, 3)).astype("float32")
mirrored = tf.distribute.MirroredStrategy(["CPU:0", "CPU:1"])
for clip in None, 1e-3:
    tables = []
    for strategy in tf.distribute.get_strategy(), mirrored:
        with strategy.scope():
            model = Odd(skeleton="h36m", frame_rate=25, input_frames=4, output_frames=4)
            model.compile(keras.optimizers.SGD(1.0, global_clipnorm=clip))
            model.fit(past, future, 8, verbose=0)
        assert (model.unused.numpy() == 1).all()
        tables.append(model.table.embeddings.numpy())
    assert np.abs(tables[0]).max() > 1e-5
    np.testing.assert_allclose(*tables, atol=1e-7)
"""


@pytest.mark.slow
def test_sparse_and_missing_gradients_train_on_two_devices_as_on_one():
    result = python("-c", _ODD_GRADIENTS)
    assert result.returncode == 0, result.stderr
