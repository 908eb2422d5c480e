"""What a GPU would meet, shown on a CPU: XLA, float16, TF32 and missing kernels."""

import shutil

import keras
import numpy as np
import pytest
import tensorflow as tf
from numpy.testing import assert_allclose
from tensorflow.python.framework import kernels

import zoo
from tests.helpers import python, refusal
from tests.tiny_models import TINY, batch_for, tiny
from zoo.checkup import trials
from zoo.layers.dropout import Dropout
from zoo.layers.recurrent import Recurrent
from zoo.models import MODELS
from zoo.models.base.saving import precision_policy
from zoo_cli.commands import check
from zoo_core.runtime import presets, probes

_SPL = {"head": "spl", "spl_units": 4, "joints": [2, 3]}


@pytest.fixture
def a_gpu(monkeypatch):
    """Makes the package believe in one."""
    real = tf.config.get_visible_devices
    monkeypatch.setattr(
        tf.config,
        "get_visible_devices",
        lambda kind=None: ["a GPU"] if kind == "GPU" else real(kind),
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, options",
    [(name, {}) for name in MODELS]
    + [("rnn", {"cell": "gru", "feed": "forecast", **_SPL})],
)
def test_fit_compiles_with_a_last_batch_that_is_short(name, options):
    model = tiny(name, **options)
    past, future = batch_for(model, 10)
    model.compile("adam", jit_compile=True)
    history = model.fit(past, future, batch_size=4, verbose=0).history
    assert model.jit_compile and np.isfinite(history["loss"]).all()


_OVERFLOWS = """
import sys
import numpy as np, tensorflow as tf

two = [tf.config.LogicalDeviceConfiguration()] * 2
tf.config.set_logical_device_configuration(tf.config.list_physical_devices("CPU")[0], two)
import keras
from tests.tiny_models import batch_for, randomize, tiny

keras.config.set_dtype_policy("mixed_float16")
strategy = tf.distribute.MirroredStrategy(["CPU:0", "CPU:1"])
for name in sys.argv[1:]:
    with strategy.scope():
        model = tiny(name)
        inner = keras.optimizers.SGD(1.0, global_clipnorm=1e-2)
        model.compile(keras.optimizers.LossScaleOptimizer(inner, initial_scale=2.0**-4))
        model.optimizer.build(model.trainable_variables)
    past, future = batch_for(model)
    model.adapt(past, future)
    objective = model.objective
    # The batch carries a factor for the loss, by which one replica overflows.
    model.objective = lambda x, y, training: x["factor"] * objective(x["poses"], y, training)
    step = tf.function(lambda batch: strategy.run(model.train_step, (batch,)), autograph=False)

    def change(factors):
        def half(context):
            n = context.replica_id_in_sync_group
            inputs = {"poses": tf.constant(past[n::2]), "factor": tf.constant(factors[n])}
            return inputs, tf.constant(future[n::2])

        before = [w.numpy() for w in model.trainable_weights]
        step(strategy.experimental_distribute_values_from_function(half))
        after = [w.numpy() for w in model.trainable_weights]
        return np.sqrt(sum(np.square(a - b).sum() for a, b in zip(after, before)))

    sizes = [change(each) for each in ((np.inf, 1.0), (1.0, np.inf), (8.0, 8.0))]
    print(name, *sizes, model.optimizer.dynamic_scale.numpy())
"""


@pytest.mark.slow
def test_an_overflow_on_either_device_skips_the_update():
    names = ["ltd", "futures", "crnn"]  # All models share one training step.
    result = python("-c", _OVERFLOWS, *names)
    assert result.returncode == 0, result.stderr
    rows = {n: row for n, *row in map(str.split, result.stdout.splitlines())}
    assert list(rows) == names
    for name, row in rows.items():
        first, second, clipped, scale = map(float, row)
        assert (first, second, scale) == (0, 0, 2.0**-6), name
        assert clipped == pytest.approx(1e-2, 0.01), name


@pytest.mark.parametrize("name", [name for name in TINY if TINY[name]])
def test_plain_compile_scales_the_loss_in_float16(name):
    with precision_policy("mixed_float16"):
        model = tiny(name)
    model.compile("adam")
    assert isinstance(model.optimizer, keras.optimizers.LossScaleOptimizer)
    model.compile("adam", auto_scale_loss=False)
    assert isinstance(model.optimizer, keras.optimizers.Adam)


@pytest.fixture
def tf32(monkeypatch, a_gpu):
    """Rounds the float32 inputs of each product to ten bits, unless TF32 is off."""

    def rounded(values):
        if values.dtype != tf.float32:
            return values
        bits = tf.bitcast(values, tf.int32) + (1 << 12)
        return tf.bitcast(tf.bitwise.bitwise_and(bits, -(1 << 13)), tf.float32)

    def emulated(product):
        def call(a, b, *args, **kwargs):
            if tf.config.experimental.tensor_float_32_execution_enabled():
                a, b = rounded(a), rounded(b)
            return product(a, b, *args, **kwargs)

        return call

    from tensorflow.python.ops import gen_math_ops

    for name in "mat_mul", "batch_mat_mul_v2", "batch_mat_mul_v3":
        monkeypatch.setattr(gen_math_ops, name, emulated(getattr(gen_math_ops, name)))


def test_forecasts_and_geometry_do_not_depend_on_tf32(tf32):
    assert float((tf.constant([[1.0002]]) @ tf.ones([1, 1]))[0, 0]) == 1
    model, stored = (
        zoo.load("tempo_general/1"),
        zoo.hub.card("tempo_general/1")["probe"],
    )
    past = probes.probe(model)
    assert_allclose(zoo.forecast(model, past)[0, -1].ravel(), stored, atol=0.02)
    assert tf.config.experimental.tensor_float_32_execution_enabled()

    # In a bare call the network may use it, but bones keep their length.
    def bones(poses):
        return np.linalg.norm(
            poses - poses[..., model.space.skeleton.parents, :], axis=-1
        )

    assert_allclose(
        bones(model(past).numpy())[0, -1, 1:], bones(past)[0, -1, 1:], atol=0.01
    )

    skeleton, rot = zoo.geometry.SKELETONS["h36m"], zoo.geometry.rotations
    vectors = np.random.default_rng(0).normal(size=(4, 32, 3))
    exact, found = (
        zoo.geometry.forward_kinematics(skeleton, rot.axis_angle_to_matrix(each))
        for each in (vectors, vectors.astype("float32"))
    )
    assert_allclose(found, exact, atol=0.005)


def test_a_wide_cell_gets_xla_or_cudnn_on_a_gpu(request):
    cells = [Recurrent("gru", 1024, False), Recurrent("lstm", 1024, False)]
    assert not any(cell.suits_xla or cell.uses_cudnn for cell in cells)
    request.getfixturevalue("a_gpu")
    assert [(c.suits_xla, c.uses_cudnn) for c in cells] == [
        (True, False),
        (False, True),
    ]


@pytest.mark.parametrize("precision", ["mixed_bfloat16", "mixed_float16"])
def test_a_wide_cell_in_16_bits_gets_xla_on_a_cpu(precision):
    with precision_policy(precision):
        assert Recurrent("lstm", 1024, False).suits_xla


def test_dropout_has_gpu_kernels_for_all_that_is_large(a_gpu):
    if not tf.test.is_built_with_cuda():
        pytest.skip("this TensorFlow has no GPU kernels to look up")
    layer = Dropout(0.3)
    drop = tf.function(lambda x: layer(x, training=True))
    first, second = (drop(tf.ones([100, 100])).numpy() for _ in range(2))
    assert (first == 0).mean() == pytest.approx(0.3, abs=0.02) and (
        first != second
    ).any()

    def runs_on_a_gpu(op):
        return any(
            kernel.device_type == "GPU"
            and "y" not in kernel.host_memory_arg
            and not {"z", "output"} & set(kernel.host_memory_arg)
            and all(
                op.node_def.attr[rule.name].type in rule.allowed_values.list.type
                for rule in kernel.constraint
            )
            for kernel in kernels.get_registered_kernels_for_op(op.type).kernel
        )

    graph = drop.get_concrete_function(tf.ones([100, 100])).graph
    large = [
        op
        for op in graph.get_operations()
        if op.inputs and any(x.shape.num_elements() == 10_000 for x in op.outputs)
    ]
    assert large and [op.type for op in large if not runs_on_a_gpu(op)] == []


@pytest.mark.parametrize(
    "line, expected",
    [
        ("train --workdir=w --recipe=none", "grows"),
        ("evaluate --model=none --protocol=none", "grows"),
        ("train --workdir=w --recipe=none --device=cpu", "hidden"),
        ("prepare --dataset=none", "hidden"),
        ("export --model=none --output_dir=o", "hidden"),
        ("publish --workdir=none --output_dir=o", "hidden"),
        ("forecast --input=none.bvh --at=1 --model=none.keras", "hidden"),
    ],
)
def test_no_command_claims_the_whole_card(cli, monkeypatch, tmp_path, line, expected):
    monkeypatch.chdir(tmp_path)
    done, config = [], tf.config
    monkeypatch.setattr(config, "list_physical_devices", lambda *_: ["a GPU"])
    monkeypatch.setattr(config, "set_visible_devices", lambda *_: done.append("hidden"))
    monkeypatch.setattr(
        config.experimental, "set_memory_growth", lambda *_: done.append("grows")
    )
    assert "none" in refusal(cli, *line.split())
    assert done == [expected]


@pytest.mark.slow
def test_check_passes(cli, monkeypatch):
    # The whole check takes minutes, and other tests sweep all models and presets.
    monkeypatch.setattr(check, "MODELS", ["ltd"])
    monkeypatch.setattr(presets, "versioned_names", lambda: ["tempo_general/2"])
    printed = cli("check")
    assert "Devices: CPU" in printed and "FAILED" not in printed
    assert "| ltd " in printed and "| tempo_general/2 " in printed


@pytest.mark.slow
def test_check_fails_when_a_presets_weights_are_changed(
    cli, capsys, monkeypatch, tmp_path
):
    folder = shutil.copytree(presets.FOLDER / "ltd_h36m/1", tmp_path / "ltd_h36m/1")
    monkeypatch.setattr(presets, "FOLDER", tmp_path)
    monkeypatch.setattr(check, "MODELS", ["zero_velocity"])
    assert "All checks passed" in cli("check")
    model = zoo.load("ltd_h36m")
    model.head.kernel.assign(model.head.kernel * 1.1)
    model.save(folder / "model.keras")
    assert "1 check(s) failed" in refusal(cli, "check")
    assert "ltd_h36m/1, Keras probe: InputError" in capsys.readouterr().out
    # With a hash to match, the probe still tells.
    monkeypatch.setattr(presets, "checked_file", lambda name, file: folder / file)
    with pytest.raises(ArithmeticError, match="off its card's"):
        trials.keras_probe("ltd_h36m/1")
