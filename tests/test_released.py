"""What each release offered and stored still works. Never make their files anew."""

import importlib
import inspect
import shutil

import numpy as np
import pytest
import tensorflow as tf
from numpy.testing import assert_allclose

import tfds_builders
import zoo
import zoo_core
from tests import surface
from tests.helpers import ROOT, reference
from tests.tiny_models import tiny
from zoo.pipeline import MotionDataset
from zoo.training.workdir import Workdir
from zoo_core import gaits
from zoo_core.runtime.onnx_model import OnnxModel
from zoo_core.runtime.probes import probe

every_release = pytest.mark.parametrize(
    "released", [reference(f"surface_{n}") for n in (1, 2)], ids=["first", "second"]
)


def resolve(key):
    module, _, name = key.partition(":")
    found = importlib.import_module(module)
    for part in name.split("."):
        found = getattr(found, part)
    return found


def breaks(old, new):
    """Whether some call that fitted the old arguments does not fit the new ones."""

    def positional(words):
        return words[: words.index("*")] if "*" in words else words

    def same(before, now):
        return now == before or ("=" not in before and now.startswith(f"{before}="))

    if new[1:] == ["*args", "*", "**kwargs"]:
        return False
    in_order = all(map(same, positional(old), positional(new)))
    kept = all(any(same(before, now) for now in new) for before in old)
    added = [now for now in new if not any(same(before, now) for before in old)]
    return not (in_order and kept and all("=" in w or "*" in w for w in added))


@pytest.mark.parametrize(
    "old, new, broken",
    [
        ("a b=1", "a b=1 c=2", False),
        ("a b", "a b=None", False),
        ("a b=1", "a b=2", True),
        ("a b=1", "a c=2 b=1", True),
        ("a", "a b", True),
        ("a * b=1", "a", True),
    ],
)
def test_what_counts_as_a_break(old, new, broken):
    assert breaks(old.split(), new.split()) == broken


@every_release
def test_every_name_and_argument(released):
    faults = []
    for key, old in released["names"].items():
        try:
            found = resolve(key)
        except (ImportError, AttributeError):
            faults.append(f"{key} is gone")
            continue
        is_function = old and inspect.isfunction(found)
        if is_function and breaks(old.split(" | "), surface.arguments(found)):
            faults.append(f"{key} took {old}, and takes {surface.arguments(found)}")
    assert faults == []


@every_release
def test_modules_are_attributes_of_their_packages(released):
    for module in {key.partition(":")[0] for key in released["names"]}:
        package, _, path = module.partition(".")
        assert not path or resolve(f"{package}:{path}")


@every_release
def test_every_command_and_flag(released):
    now = surface.commands()
    for command, flags in released["commands"].items():
        for flag, default in flags.items():  # A required flag may become optional.
            assert default in (now[command][flag], "required")
        assert all(
            v != "required" or flags.get(k) == v for k, v in now[command].items()
        )


def test_geometry_under_zoo_gives_tensors_and_the_core_gives_arrays():
    vectors = np.random.default_rng(0).normal(size=(2, 32, 3)).astype("float32")
    results = []
    for geometry in zoo.geometry, zoo_core.geometry:
        skeleton, rot = geometry.SKELETONS["h36m"], geometry.rotations
        space = geometry.PoseSpace(skeleton, "quaternion", 25)
        matrices = np.asarray(rot.axis_angle_to_matrix(vectors))
        results.append(
            [
                rot.axis_angle_to_quaternion(vectors=vectors),
                rot.interpolate(vectors, -vectors, 0.3),
                geometry.forward_kinematics(skeleton, matrices),
                geometry.global_rotations(skeleton, matrices),
                space.to_axis_angle(np.asarray(space.encode(vectors, None))),
            ]
        )
        poses = space.poses_of(geometry.Motion(skeleton, vectors, vectors[:, 0], 25))
        assert isinstance(poses, np.ndarray)
        assert space == tiny("quaternet").space
    for tensor, array in zip(*results, strict=True):
        assert tf.is_tensor(tensor) and isinstance(array, np.ndarray)
        assert array.dtype == np.float32
        assert_allclose(tensor, array, atol=1e-5 * np.abs(array).max())
    assert tf.is_tensor(tiny("pvred").space.to_axis_angle(vectors))
    assert tf.is_tensor(zoo.geometry.rotations.multiply([1.0, 0, 0, 0], [0, 1, 0, 0]))


def test_both_packages_have_the_same_objects():
    assert zoo.forecast_file is zoo_core.forecast_file
    assert zoo.InputError is zoo_core.InputError
    assert zoo.geometry.Motion is zoo_core.geometry.Motion


@pytest.mark.parametrize("gait", ["synthetic_walk", "synthetic_run"])
def test_the_first_general_preset_forecasts_a_file_as_it_did(gait, tmp_path):
    motion = gaits.generate(gait, 3, seed=1)
    zoo.formats.write_bvh(motion, tmp_path / "in.bvh")
    found = zoo.forecast_file(tmp_path / "in.bvh", seconds=2, model="tempo_general/1")
    expected = reference("tempo_general_1")[gait]
    assert_allclose(found.future.positions()[24::25], expected, atol=0.02)  # In cm.


SECOND = ROOT / "tests" / "reference" / "release_2"


@pytest.mark.parametrize("gait", ["synthetic_walk", "synthetic_run"])
@pytest.mark.parametrize(
    "name, futures", [("tempo_general/2", None), ("futures_general/1", 2)]
)
def test_the_second_releases_presets_forecast_a_file_as_they_did(
    gait, name, futures, tmp_path
):
    zoo.formats.write_bvh(gaits.generate(gait, 3, seed=1), tmp_path / "in.bvh")
    found = zoo.forecast_file(
        tmp_path / "in.bvh", seconds=3, model=name, futures=futures
    )
    poses = [each.positions()[49::50] for each in found.futures.values()]
    expected = np.load(SECOND / "forecasts.npz")[f"{name}/{gait}"]
    assert_allclose(poses, expected, atol=0.1)  # In cm.


def test_the_second_releases_onnx_file_runs_as_its_keras_file():
    exported, model = OnnxModel(SECOND / "model.onnx"), zoo.load(SECOND / "run")
    past = probe(model)
    assert exported.space == model.space and exported.has_spread
    assert_allclose(exported.forecast(past, 9), model.forecast(past, 9), atol=0.05)


def test_the_second_releases_forecast_is_read_back():
    clip, stored = (
        zoo_core.clips.read_clip(SECOND / "next.npz"),
        np.load(SECOND / "next.npz"),
    )
    order = [clip.motion.skeleton.joint_names.index(n) for n in stored["joint_names"]]
    assert_allclose(clip.motion.positions()[:, order], stored["positions"], atol=1e-3)


def test_the_second_releases_dataset_opens(tmp_path):
    shutil.copytree(SECOND / "cmu_motion", tmp_path / "cmu_motion")
    dataset = MotionDataset(tfds_builders.prepare("cmu_motion/raw", None, tmp_path))
    assert dataset.version == "1.1.0"
    assert len(list(dataset.recordings("train+validation+test"))) == 3


@pytest.mark.slow
def test_the_second_releases_run_resumes(synthetic, tmp_path):
    run = Workdir(shutil.copytree(SECOND / "run", tmp_path / "run"))
    lines = []
    zoo.train(run.recipe(), run.path, synthetic, log=lines.append)
    assert "Resuming from step 2." in lines and run.finished()[2].step == 4
