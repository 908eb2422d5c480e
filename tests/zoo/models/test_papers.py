"""What each paper's model must do, beyond the contract that all models keep."""

import keras
import numpy as np
import pytest
import tensorflow as tf
from numpy.testing import assert_allclose, assert_array_equal

import zoo
from tests.tiny_models import (
    batch_for,
    gait_recordings,
    randomize,
    tiny,
    trainable_count,
)
from zoo import layers
from zoo.geometry import SKELETONS
from zoo.training import RECIPES
from zoo_core.formats.labels import read_labels

H36M = SKELETONS["h36m"]


def published(recipe, **changes):
    recipe = RECIPES[f"{recipe}_paper"]
    skeleton = {"h36m": "h36m", "cmu_": "cmu", "amas": "smpl"}[recipe.dataset[:4]]
    return zoo.models.create(
        recipe.model, skeleton=skeleton, **recipe.options | changes
    )


@pytest.mark.parametrize(
    "recipe, count",
    [
        ("seq2seq_sampling_sup_h36m", 3_431_493),
        ("seq2seq_sampling_h36m", 3_370_038),
        ("rnn_amass", 6_395_527),
        ("rnn_spl_amass", 6_295_303),
        ("seq2seq_amass", 4_428_845),
        ("seq2seq_spl_amass", 5_376_557),
        ("quaternet_h36m", 9_526_128),
        ("skelnet_h36m", 371_766),
        ("crnn_h36m", 4_916_790),
        ("pvred_h36m", 4_135_008),
    ],
)
def test_published_parameter_counts(recipe, count):
    assert trainable_count(published(recipe)) == count


def test_published_parameter_counts_of_skel_tnet():
    assert trainable_count(published("skelnet_h36m", widths=[64, 128, 64])) == 103_990
    assert trainable_count(published("skel_tnet_h36m").merging) == 359_774
    assert published("skelnet_cmu").codec.width == 70


@pytest.mark.parametrize(
    "layer, inputs",
    [
        (
            layers.StructuredPrediction("smpl", 4, [1, 4, 7], hierarchy="random"),
            [(5, 6)],
        ),
        (layers.BodyPartBranches([[0, 1], [2]], [4]), [(3,)]),
        (layers.MergingNetwork([4]), [(5, 3), (5, 3)]),
        (layers.QuaternionTransform(), [(5, 3)]),
        (layers.PositionEmbedding(6), [(5,)]),
        (layers.TemporalBlock(4, 2), [(None, 3)]),
        (layers.MotionAttention(2, 3, 4), [(6, 2)]),
        (layers.DenseGraphConvolution(2), [(3, 5, 6)]),
        (layers.SeparableGraphConvolution(2), [(3, 5, 6)]),
        (layers.ClusterLabels(3), [(5, 3)]),
    ],
    ids=lambda value: type(value).__name__,
)
def test_public_layers_save_in_a_functional_model(layer, inputs, tmp_path):
    symbols = [keras.Input(shape) for shape in inputs]
    model = keras.Model(symbols, layer(symbols if len(symbols) > 1 else symbols[0]))
    values = [
        np.random.default_rng(0).normal(size=(2, *(n or 7 for n in s))) for s in inputs
    ]
    model.save(tmp_path / "own.keras")
    assert_allclose(
        keras.models.load_model(tmp_path / "own.keras")(values), model(values)
    )


# SPL


def influences(**options):
    """`[j, k]`: whether joint j's output moves when joint k's own output is nudged."""
    keras.utils.set_random_seed(0)
    layer = layers.StructuredPrediction("smpl", units=16, **options)
    context = np.random.default_rng(0).normal(size=(8, 6)).astype("float32")
    before, moved = layer(context), np.zeros((24, 24), bool)
    for group, bias in zip(layer.groups, layer.output_biases, strict=True):
        for row, joint in enumerate(group):
            bias.assign(
                np.eye(len(group))[row][:, None, None] * np.full(bias.shape, 1e3)
            )
            moved[:, joint] = np.any(layer(context) != before, (0, 2))
        bias.assign(np.zeros(bias.shape))
    return layer, moved


ANCESTRY = np.array(
    [np.isin(range(24), [j, *SKELETONS["smpl"].ancestors(j)]) for j in range(24)]
)


@pytest.mark.parametrize("connections", ["dense", "sparse"])
def test_an_spl_joint_depends_on_its_ancestors_and_no_other_joint(connections):
    layer, moved = influences(connections=connections)
    assert_array_equal(moved, ANCESTRY)
    assert layer.sources[7] == {"dense": (4, 1, 0), "sparse": (4,)}[connections]


def test_the_other_hierarchies():
    assert_array_equal(influences(hierarchy="independent")[1], np.eye(24))
    assert_array_equal(influences(hierarchy="reverse")[1], ANCESTRY.T)
    shuffled = influences(hierarchy="random")[1]
    assert shuffled.sum() == ANCESTRY.sum() and (shuffled != ANCESTRY).any()


def test_spl_equals_one_plain_network_per_joint():
    layer = layers.StructuredPrediction("h36m", 3, [1, 2, 3, 6, 7, 12, 17], units=5)
    context = np.random.default_rng(0).normal(size=(4, 6)).astype("float32")
    layer(context)
    found, expected = randomize(layer, 0.3)(context), {}
    columns = iter(np.arange(35).reshape(7, 5))
    source_kernels = iter(layer.source_kernels)
    for group, kernels, biases in zip(
        layer.groups, layer.output_kernels, layer.output_biases, strict=True
    ):
        above = (
            next(source_kernels).numpy()
            if layer.sources[group[0]]
            else np.zeros((len(group), 0, 5))
        )
        for row, joint in enumerate(group):
            own = next(columns)
            inputs = np.hstack([context, *(expected[s] for s in layer.sources[joint])])
            kernel = np.vstack([layer.context_kernel.numpy()[:, own], above[row]])
            hidden = np.maximum(inputs @ kernel + layer.hidden_bias.numpy()[own], 0)
            expected[joint] = hidden @ kernels.numpy()[row] + biases.numpy()[row]
            assert_allclose(found[:, joint], expected[joint], atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rnn", "seq2seq", "quaternet"])
@pytest.mark.parametrize("cell", ["gru", "lstm"])
def test_each_base_model_takes_an_spl_head_and_either_cell(name, cell):
    model = tiny(name, head="spl", cell=cell, spl_units=4, loss="geodesic")
    past, future = batch_for(model)
    with tf.GradientTape() as tape:
        loss = model.objective(past, future)
    gradients = tape.gradient(loss, model.trainable_weights)
    assert all(
        np.isfinite(tf.convert_to_tensor(gradient)).all() for gradient in gradients
    )
    assert all(np.any(tf.convert_to_tensor(gradient)) for gradient in gradients)


def test_quaternet_gives_unit_quaternions_whatever_the_signs():
    model = randomize(tiny("quaternet"), 0.3)
    past, _ = batch_for(model)
    future = zoo.forecast(model, past, frames=30)
    assert_allclose(np.linalg.norm(future, axis=-1), 1, atol=1e-5)
    signs = np.random.default_rng(0).choice([-1, 1], (*past.shape[:3], 1))
    assert_allclose(zoo.forecast(model, past * signs, frames=30), future, atol=1e-4)


def test_quaternet_penalises_raw_lengths():
    model = tiny("quaternet", zero_start=True, feed="forecast")
    past, future = batch_for(model)
    before = float(model.objective(past, future))
    model.head.bias.assign(np.tile([20.0, 0, 0, 0], 32))  # No turn, but length 2.
    assert float(model.objective(past, future)) - before == pytest.approx(
        0.01 * 3**2, 1e-3
    )


def test_step_size_only_rescales_weights():
    plain, scaled = randomize(tiny("pvred")), tiny("pvred", step_size=0.1)
    scaled.set_weights(plain.get_weights())
    for weight in scaled.head.weights:
        weight.assign(weight * 10)
    kernel, width = scaled.cells[0].stock.cell.kernel, scaled.codec.width
    kernel.assign(kernel * np.repeat([1, 0.1, 1], width)[:, None])
    past, _ = batch_for(plain)
    assert_allclose(scaled(past), plain(past), atol=1e-5)


def test_seq2seq_is_told_the_action(tmp_path):
    model = randomize(tiny("seq2seq", actions=["walk", "run"]), 0.2)
    past, _ = batch_for(model, size=2)
    walk, run = (
        model.predict({"poses": past, "action": np.full(2, a)}, verbose=0)
        for a in (0, 1)
    )
    assert np.abs(walk - run).max() > 1e-3
    model.export(tmp_path)
    served = tf.saved_model.load(str(tmp_path))
    assert_allclose(served.serve_action(past, [1, 1]), run, atol=1e-5)
    assert_allclose(served.serve(past), model(past), atol=1e-5)


# SkelNet and Skel-TNet


def test_a_branch_sees_only_its_body_part():
    model = tiny("skelnet")
    pose = tf.random.normal([1, 48], seed=0)
    with tf.GradientTape() as tape:
        tape.watch(pose)
        features = tf.reduce_sum(tf.reshape(model.branches(pose), [5, -1]), 1)
    seen = [
        set(model.codec.channels[row != 0] // 3)
        for row in tape.jacobian(features, pose).numpy()[:, 0]
    ]
    parts = ["right_leg", "left_leg", "torso", "left_arm", "right_arm"]
    assert seen == [
        set(H36M.body_parts[part]) & set(model.codec.joints) for part in parts
    ]


@pytest.mark.parametrize(
    "branches, sizes",
    [
        ("five", [14, 8, 12, 10, 10]),
        ("left_right", [24, 12, 18]),
        ("up_down", [22, 12, 20]),
        ("none", [54]),
    ],
)
def test_skelnet_groupings(branches, sizes):
    assert (
        list(map(len, tiny("skelnet", root="steps", branches=branches).branches.groups))
        == sizes
    )


def test_skelnet_ablations():
    past, _ = batch_for(tiny("skelnet", input_frames=10))
    bounded = randomize(tiny("skelnet", residual=False, activation="tanh"), 3)
    assert np.abs(bounded.codec.encode(bounded(past))).max() == pytest.approx(
        1, abs=0.01
    )

    earlier_changed = np.concatenate([past[:, :1] + 0.5, past[:, 1:]], 1)
    for frames, matters in (1, False), (10, True):
        model = randomize(tiny("skelnet", input_frames=frames), 0.2)
        assert np.any(model(past) != model(earlier_changed)) == matters

    noisy = tiny("skelnet", input_noise=0.3)
    noise = noisy.codec.encode(noisy(past)[:, :1]) - noisy.codec.encode(past[:, -1:])
    assert np.std(noise) == pytest.approx(0.3, abs=0.04)


@pytest.mark.parametrize("part", ["skelnet", "crnn", "merging"])
def test_a_stage_of_skel_tnet_trains_its_part_alone(part):
    model = tiny("skel_tnet")
    model.part = part
    model.compile(keras.optimizers.SGD(0.1))
    before = {name: getattr(model, name).get_weights() for name in model.PARTS}
    model.train_step(batch_for(model))
    for name, weights in before.items():
        pairs = zip(weights, getattr(model, name).get_weights(), strict=True)
        assert any((old != new).any() for old, new in pairs) == (name == part)


def test_skel_tnets_parts_share_its_statistics_and_lengths():
    model = tiny("skel_tnet")
    model.adapt(*batch_for(model))
    assert_array_equal(model.crnn.codec.scale, model.codec.scale)
    assert model.codec.scale.numpy().min() < 0.5
    with pytest.raises(zoo.InputError, match="'input_frames' on skel_tnet itself"):
        tiny("skel_tnet", crnn={"input_frames": 5})


# PVRED


@pytest.mark.parametrize("vector", [[0.3, -1.1, 0.7], [0.0, 0, 0]])
def test_the_quaternion_transformation_has_the_corrected_jacobian(vector):
    inputs = tf.constant([vector])
    with tf.GradientTape() as tape:
        tape.watch(inputs)
        quaternion = layers.QuaternionTransform()(inputs)
    angle = np.linalg.norm(vector)
    axis, half_sinc = np.array(vector) / (angle or 1), np.sinc(angle / 2 / np.pi) / 2
    along = np.outer(axis, axis)
    lower = np.cos(angle / 2) / 2 * along + half_sinc * (np.eye(3) - along)
    expected = np.vstack([-np.sin(angle / 2) / 2 * axis, lower])
    assert_allclose(tape.batch_jacobian(quaternion, inputs)[0], expected, atol=1e-6)


def test_position_embedding():
    expected = [np.sin(3), np.cos(3), np.sin(0.03), np.cos(0.03)]
    assert_allclose(layers.PositionEmbedding(4)(np.array([3]))[0], expected, atol=1e-6)


@pytest.mark.parametrize(
    "velocity, position", [(True, True), (True, False), (False, True), (False, False)]
)
def test_pvred_equals_a_plain_loop(velocity, position):
    model = randomize(tiny("pvred", velocity=velocity, position=position), 0.1)
    past, _ = batch_for(model)
    poses = list(past.reshape(8, 5, 96).swapaxes(0, 1))
    moving, state = np.std(poses, 0) > 1e-4, [np.zeros((8, 8), "float32")]
    for t in range(5 + 3):
        parts = [
            poses[t],
            poses[t] - poses[max(t - 1, 0)],
            np.tile(model.embedding(np.array([t])), (8, 1)),
        ]
        inputs = np.hstack(
            [p for p, on in zip(parts, (True, velocity, position), strict=True) if on]
        )
        output, state = model.cells[0].stock.cell(inputs, state)
        if t >= 4:
            poses.append(poses[t] + moving * model.head(output).numpy())
    assert_allclose(model(past), np.stack(poses[5:], 1).reshape(8, 4, 32, 3), atol=1e-4)


def test_pvred_without_qt_uses_huber():
    model = tiny("pvred", loss="huber")
    past, future = batch_for(model)
    assert_allclose(
        model.objective(past, future), keras.losses.Huber()(future, model(past)), 1e-4
    )


# Symbolic labels


@pytest.mark.parametrize(
    "causal, reach", [(True, [10, 12, 14, 16, 18]), (False, [6, 8, 10, 12, 14])]
)
def test_a_temporal_block_reaches_as_far_as_two_dilated_convolutions(causal, reach):
    block, signal = layers.TemporalBlock(32, 2, causal), np.zeros((1, 21, 3), "float32")
    signal[0, 10] = 1
    assert np.flatnonzero(np.any(block(signal)[0], 1)).tolist() == reach


def test_clusters_tell_kinds_of_motion_apart():
    kinds = np.arange(30) % 3
    windows = (kinds[:, None, None] - 1) * np.arange(12.0)[
        :, None
    ] + np.random.default_rng(0).normal(0, 0.1, (30, 12, 4))
    clusters = layers.ClusterLabels(3)
    clusters.adapt(windows)
    found = clusters(windows).numpy()[:, 0]  # All kinds share their first pose.
    assert len(set(found)) == len(set(zip(found, kinds, strict=True))) == 3


def test_symbolic_forecasts_follow_its_own_labels(tmp_path):
    model = tiny("symbolic")
    past, future = batch_for(model)
    model.adapt(past, future)
    labels = randomize(model, 0.3).labels(past)
    assert labels.shape == (8, 5 + 4)
    assert_allclose(model.given_labels(past, labels), model(past), atol=1e-3)
    assert np.abs(model.given_labels(past, (labels + 1) % 4) - model(past)).max() > 1
    model.export(tmp_path)
    served = tf.saved_model.load(str(tmp_path))
    assert_array_equal(served.serve_labels(past), labels)


def test_symbolic_trains_on_the_true_labels():
    model = randomize(tiny("symbolic", label_weight=0), 0.3)
    past, future = batch_for(model)
    labels = np.random.default_rng(0).integers(4, size=(8, 5 + 14))
    error = (model.given_labels(past, labels[:, :9]) - future[:, :4]).numpy()[
        :, :, model.codec.joints
    ]
    loss = model.objective(past, {"poses": future, "labels": labels})
    assert float(loss) == pytest.approx(np.linalg.norm(error, axis=-1).mean(), 1e-4)


def test_symbolic_estimates_a_warm_up_frame_as_it_would_forecast_it():
    alone = dict.fromkeys(["pose_encoder", "label_encoder", "label_input"], False)
    model = randomize(tiny("symbolic", **alone), 0.3)
    past, future = batch_for(model)

    def twin(**options):
        made = tiny("symbolic", **alone, **options)
        made.set_weights(model.get_weights())
        return made

    errors = [
        twin(warm_up=seen)(np.roll(past, 2 - seen, 1))[:, 0] - past[:, seen - 2]
        for seen in (0, 1)
    ]
    expected = np.linalg.norm(errors, axis=-1)[..., model.codec.joints].mean()
    added = twin(warm_up_weight=1).objective(past, future) - model.objective(
        past, future
    )
    assert float(added) == pytest.approx(expected, 1e-3)


@pytest.mark.parametrize("loss", [None, "mae"])
def test_symbolic_learns_from_its_warm_up_frames(loss):
    def total(weight):
        model = tiny("symbolic", zero_start=True, label_weight=0, warm_up_weight=weight)
        model.compile(loss=loss)
        return float(model.test_step((past, future))["loss"])

    model = tiny("symbolic")
    past, future = batch_for(model)
    # A silent head estimates each of the two warm-up frames as the one before it.
    steps = np.diff(past[:, -3:, model.codec.joints], axis=1)
    expected = 3 * np.linalg.norm(steps, axis=-1).mean()
    assert total(3) - total(0) == pytest.approx(expected, 1e-3)
    with pytest.raises(zoo.InputError, match="needs a warm_up"):
        tiny("symbolic", warm_up=0, warm_up_weight=1)


@pytest.mark.parametrize(
    "options",
    [
        {"label_input": False},
        {"label_encoder": False},
        {"pose_encoder": False},
        {"warm_up": 0},
        {"label_input": False, "label_encoder": False},
    ],
    ids=str,
)
def test_symbolic_ablations_leave_no_idle_weights(options):
    model = tiny("symbolic", **options)
    with tf.GradientTape() as tape:
        loss = model.objective(*batch_for(model))
    assert all(
        gradient is not None
        for gradient in tape.gradient(loss, model.trainable_weights)
    )
    assert (trainable_count(model) < trainable_count(tiny("symbolic"))) == (
        "warm_up" not in options
    )


def test_symbolic_labels_any_horizon_and_checks_given_labels():
    model = randomize(tiny("symbolic"), 0.3)
    past, future = batch_for(model)
    labels = model.labels(past, frames=20)
    assert_allclose(
        model.given_labels(past, labels), zoo.forecast(model, past, 20), atol=5e-3
    )
    with pytest.raises(zoo.InputError, match="from 0 to 3"):
        model.given_labels(past, labels + 4)
    with pytest.raises(zoo.InputError, match="each of the 19"):
        model.objective(past, {"poses": future, "labels": labels})


@pytest.mark.slow
def test_symbolic_trains_all_its_networks_under_a_compiled_or_the_converging_loss():
    for options, loss in ({}, "mse"), ({"feed": "converging"}, None):
        model = tiny("symbolic", **options)
        before = [weight.numpy() for weight in model.trainable_weights]
        model.compile("adam", loss=loss)
        model.train_on_batch(*batch_for(model))
        still = [
            w.path
            for w, old in zip(model.trainable_weights, before, strict=True)
            if (w.numpy() == old).all()
        ]
        assert len(still) == 1, (
            still
        )  # The label writer's kernel: its input is always zero.


def test_the_label_encoder_may_read_up_to_the_horizon():
    def first_frames(whole_labels):
        model = randomize(tiny("symbolic", whole_labels=whole_labels), 0.1)
        past, _ = batch_for(model)
        labels = np.zeros(
            (2, len(past), model.input_frames + 3 * model.output_frames), int
        )
        labels[1, :, -2:] = 1
        return [model.given_labels(past, each)[:, 0] for each in labels]

    assert_array_equal(*first_frames(False))
    assert not np.array_equal(*first_frames(True))


@pytest.mark.parametrize("representation", ["axis_angle", "quaternion", "matrix"])
def test_mpjpe_of_rotations_is_that_of_their_positions(representation):
    model = tiny(
        "crnn",
        representation=representation,
        loss="mpjpe",
        feed="forecast",
        penalty=0,
        zero_start=True,
    )
    past, future = batch_for(model)
    positions = zoo.geometry.PoseSpace(H36M, "positions", 25)
    last, truth = (
        positions.encode(model.space.to_axis_angle(each), None)
        for each in (past[:, -1:], future)
    )
    wanted = np.linalg.norm(truth - last, axis=-1).mean() / 1000
    assert float(model.objective(past, future)) == pytest.approx(wanted, rel=1e-3)


def test_mpjpe_of_rotations_counts_the_roots_step():
    model = tiny(
        "crnn", root="steps", loss="mpjpe", feed="forecast", penalty=0, zero_start=True
    )
    past, _ = batch_for(model)
    future = np.repeat(past[:, -1:], model.output_frames, 1)
    future[:, :, -1, 0] += 33  # One of 33 points is 33 mm off.
    assert float(model.objective(past, future)) == pytest.approx(0.001, rel=0.02)


def test_ltds_fixed_adjacency_keeps_all_channels_apart():
    model = tiny("ltd", graph="kinematic")
    adjacency = model.head.adjacency.numpy()
    assert np.linalg.svd(adjacency, compute_uv=False).min() > 0.4


@pytest.mark.parametrize(
    ("options", "idle"),
    [
        ({"merge": "skelnet"}, "crnn"),
        ({"merge": "crnn"}, "skelnet"),
        ({"merge": "mean"}, "merging"),
        ({}, None),
    ],
)
def test_skel_tnet_learns_jointly_through_what_it_merges(options, idle):
    model = randomize(tiny("skel_tnet", jointly=True, **options))
    with tf.GradientTape() as tape:
        loss = model.objective(*batch_for(model))
    weights = {part: getattr(model, part).trainable_weights for part in model.PARTS}
    gradients = tape.gradient(loss, weights)
    assert [p for p, own in gradients.items() if all(g is None for g in own)] == [
        idle
    ] * bool(idle)


def test_only_the_papers_recipes_train_on_the_upside_down_takes(generated):
    dataset = generated("h36m_motion")
    assert "S7/discussion_1" in dataset.notes[0] and "S7/phoning_1" in dataset.notes[0]
    ours, theirs = (
        {each.name for each in RECIPES[name].recordings(dataset)}
        for name in ("symbolic_h36m", "symbolic_h36m_paper")
    )
    assert theirs - ours == {"S7/discussion_1", "S7/phoning_1"}


def test_label_files(tmp_path):
    recording = gait_recordings(seconds=0.06)[0]
    (tmp_path / "synthetic_walk_label.txt").write_text("0 1 0\r\n0 0 1\r\n1 0 0\r\n")
    assert read_labels(tmp_path, 3, recording).tolist() == [1, 2, 0]
    for text, message in (
        ("0\n3\n1", "line 2: not one of"),
        ("0\n1", "2 labels, for 3 frames"),
    ):
        (tmp_path / "synthetic_walk.txt").write_text(text)
        with pytest.raises(zoo.InputError, match=message):
            read_labels(tmp_path, 3, recording)
