"""From `tfds.load` to a model's windows."""

import dataclasses

import numpy as np
import pytest
import tensorflow_datasets as tfds
from numpy.testing import assert_allclose, assert_array_equal

import tfds_builders
import zoo
from tests.tiny_models import TINY, randomize, tiny
from tfds_builders.preparation import datasets
from zoo.evaluation import PROTOCOLS, formulas
from zoo.evaluation.scoring import Benchmark
from zoo.pipeline.subject_splits import AMASS_UNSEEN
from zoo_core.formats import Recording
from zoo_core.geometry import SKELETONS, Skeleton
from zoo_core.runtime import matching


@pytest.fixture
def load(generated, data_dir):
    def load(name="synthetic_motion", split="test", **options):
        generated(name)
        return tfds.load(
            name, split=split, with_info=True, data_dir=data_dir, **options
        )

    return load


def stacked(windows):
    return next(windows.batch(10**6).as_numpy_iterator())


@pytest.mark.parametrize("stride", [1, 7])
def test_windows_are_in_the_order_of_recordings_and_time(
    stride, load, synthetic, monkeypatch
):
    monkeypatch.setattr("zoo.pipeline.tfds_windows._CHUNK", 10)
    model = tiny("pvred", root="turns")
    windows = zoo.to_windows(*load(), model, stride)
    assert [spec.shape for spec in windows.element_spec] == [(5, 32, 3), (4, 32, 3)]
    expected = [
        poses[start : start + 9]
        for recording in synthetic.recordings("test")
        for poses in [model.space.poses_of(recording.motion)]
        for start in range(1, len(poses) - 8, stride)  # Frame 0 has no turn.
    ]
    for _ in range(2):
        assert_array_equal(np.concatenate(stacked(windows), 1), expected)


@pytest.mark.parametrize(
    "representation, protocol",
    [("positions", "amass_unseen"), ("axis_angle", "amass_unseen_angle")],
)
def test_scores_agree_with_evaluate(representation, protocol, load, generated):
    protocol = dataclasses.replace(PROTOCOLS[protocol], subjects=None)
    options = {"input_frames": 30, "output_frames": 30, "frame_rate": 30}
    model = randomize(
        tiny("ltd", skeleton="smplh_body", representation=representation, **options)
    )
    windows = zoo.to_windows(*load("amass_motion", "train"), model, stride=3)
    forecast, (_, truth) = model.predict(windows.batch(64), verbose=0), stacked(windows)
    is_angles = model.space.is_rotational
    error = formulas.pose_distance if is_angles else formulas.position_error
    report = Benchmark(model, protocol, generated("amass_motion"), "train").report()
    assert report.window_count == len(truth)
    frames = np.array(protocol.horizon_frames) - 1
    assert_allclose(error(forecast, truth).mean(0)[frames], report.average, rtol=1e-4)


def test_it_follows_the_users_own_filter_take_and_shard(load):
    (recordings, info), model = load(), tiny("zero_velocity")
    each = len(stacked(zoo.to_windows(recordings.take(1), info, model))[0])
    walks = recordings.filter(lambda example: example["action"] == "synthetic_walk")
    for part, count in (recordings, 6), (walks, 2), (recordings.shard(2, 1), 3):
        assert len(stacked(zoo.to_windows(part, info, model))[0]) == count * each


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[] if n == "ltd" else pytest.mark.slow) for n in TINY],
)
def test_keras_fits_and_evaluates_on_them(name, load, synthetic):
    actions = sorted({each.action for each in synthetic.recordings("test")})
    model = tiny(name, **{"actions": actions} if name == "seq2seq" else {})
    windows = zoo.to_windows(*load(), model, stride=20)
    model.compile("adam", jit_compile=False)
    history = model.fit(windows.shuffle(100).batch(16), epochs=2, verbose=0)
    assert np.isfinite(history.history["loss"]).sum() == 2
    assert np.isfinite(model.evaluate(windows.batch(16), verbose=0))
    if model.actions:
        assert set(stacked(windows)[0]["action"]) == {0, 1, 2}


@pytest.mark.slow
@pytest.mark.parametrize("name", [n for n in datasets() if not n.startswith("folder")])
def test_every_dataset_suits_the_models_that_are_said_to_take_it(name, load, generated):
    recordings, info = load(name, "train")
    dataset = generated(name)
    said = [
        skeleton
        for skeleton, names in matching.DATASETS.items()
        if {dataset.name, dataset.name.removesuffix("/default")} & set(names)
    ]
    fit = [k for k in matching.DATASETS if SKELETONS[k].has_joints_of(dataset.skeleton)]
    assert said == fit
    # The generated ASF rig is a stub, and no humanoid.
    bodies = [] if name == "cmu_motion/raw" else [SKELETONS["body"]]
    for skeleton in dataset.skeleton, *bodies:
        model = tiny("zero_velocity", skeleton=skeleton, root="world")
        _, future = next(iter(zoo.to_windows(recordings, info, model)))
        assert future.shape == (4, len(skeleton), 3) and np.isfinite(future).all()


def test_the_common_body_takes_humanoids_as_the_protocols_give_them(
    synthetic, load, tmp_path
):
    walk = next(synthetic.recordings("test")).motion[::2]
    zoo.formats.write_bvh(walk, tmp_path / "files" / "train" / "walk.bvh")
    folder = tfds_builders.prepare("folder_motion/body", tmp_path / "files", tmp_path)
    model = tiny("zero_velocity", skeleton="body", root="world", frame_rate=30)
    for loaded, dataset in (
        (load(split="train"), synthetic),
        ((folder.as_dataset("train"), folder.info), zoo.pipeline.MotionDataset(folder)),
    ):
        first = next(dataset.suited_to(model.space.skeleton).recordings("train"))
        _, future = next(iter(zoo.to_windows(*loaded, model)))
        assert_array_equal(future, model.space.poses_of(first.motion)[1:5])


def test_a_recording_that_is_too_short_gives_no_windows(load):
    (recordings, info), model = load(), tiny("zero_velocity")

    def cut(frames):  # At 50 fps, five frames of the model take nine.
        moving = "rotations", "root_positions"
        return recordings.take(1).map(lambda x: x | {k: x[k][:frames] for k in moving})

    mixed = cut(8).concatenate(cut(9)).concatenate(cut(1))
    assert len(stacked(zoo.to_windows(mixed, info, model))[0]) == 1
    for none in cut(8), recordings.take(0):
        with pytest.raises(zoo.InputError, match=r"as long as one window, 0.20 s"):
            zoo.to_windows(none, info, model)


def test_bad_arguments_are_named(load):
    (recordings, info), model = load(), tiny("zero_velocity")
    for arguments, message in (
        ((recordings.batch(2), info, model), "batched"),
        ((*load(batch_size=2), model), "batched"),
        ((*load(split=None), model), "not a dict. Load one split"),
        ((recordings.repeat(), info, model), "never end"),
        ((recordings.map(lambda x: x["rotations"]), info, model), "lack the features"),
        ((recordings, None, model), "with_info=True"),
        ((load("amass_motion", "train")[0], info, model), "not those of this info"),
        ((recordings, info, model, 0), "stride"),
        ((recordings, info, model, 0.5), "stride"),
    ):
        with pytest.raises(zoo.InputError, match=message):
            zoo.to_windows(*arguments)


def test_a_model_that_does_not_fit_says_what_would(load, synthetic):
    model = tiny("zero_velocity", skeleton="smpl")
    wanted = "24 joints and the data 32.*skeleton: amass_motion/spl.*fit: .*ltd_h36m"
    with pytest.raises(zoo.InputError, match=wanted):
        zoo.to_windows(*load(), model)
    with pytest.raises(zoo.InputError, match=wanted):
        zoo.evaluate(model, "general", synthetic)


@pytest.mark.parametrize(
    "names, parents, message",
    [
        ("abcd", [-1, 0, 1, 2], "A has 3 joints and B 4; only B has 'd'"),
        ("xy", [-1, 0], "A has 3 joints and B 2"),
        ("acb", [-1, 0, 1], "in another order: joint 1 is 'b' in A, and 'c' in B"),
        ("abx", [-1, 0, 1], "have other names: joint 2 is 'c' in A, and 'x' in B"),
        ("abc", [-1, 0, 0], "'c' hangs on 'b' in A, and on 'a' in B"),
    ],
)
def test_the_real_difference_is_named(names, parents, message):
    ours = Skeleton("one", "abc", [-1, 0, 1], np.ones((3, 3)))
    theirs = Skeleton("other", names, parents, np.ones((len(names), 3)))
    assert ours.difference(theirs, "A", "B").endswith(message)


@pytest.mark.parametrize(
    "subject, prepared, split",
    [
        ("ACCAD/Male1Walking_c3d", "train", "test"),
        ("CMU/02", "validation", "test"),
        ("CMU/06", "train", "validation"),
        ("KIT/3", "train", "train"),
        ("KIT/3", "test", None),
        ("CMU/06", "validation", None),
    ],
)
def test_amass_presets_see_no_test_performer_and_no_test_clip(subject, prepared, split):
    assert AMASS_UNSEEN.split_of(Recording("", subject, "", None), prepared) == split
