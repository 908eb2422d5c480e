"""What the first release offered still works. Never make its reference files anew."""

import importlib
import inspect

import numpy as np
import pytest
import tensorflow as tf
from numpy.testing import assert_allclose

import zoo
import zoo_core
from tests import surface
from tests.helpers import reference, tiny
from zoo_core import gaits

RELEASED = reference("surface_1")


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


def test_every_name_and_argument():
    faults = []
    for key, old in RELEASED["names"].items():
        try:
            found = resolve(key)
        except (ImportError, AttributeError):
            faults.append(f"{key} is gone")
            continue
        is_function = old and inspect.isfunction(found)
        if is_function and breaks(old.split(" | "), surface.arguments(found)):
            faults.append(f"{key} took {old}, and takes {surface.arguments(found)}")
    assert faults == []


def test_modules_are_attributes_of_their_packages():
    for module in {key.partition(":")[0] for key in RELEASED["names"]}:
        package, _, path = module.partition(".")
        assert not path or resolve(f"{package}:{path}")


def test_every_command_and_flag():
    now = surface.commands()
    for command, flags in RELEASED["commands"].items():
        assert now[command].items() >= flags.items()
        assert all(v != "required" or k in flags for k, v in now[command].items())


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
