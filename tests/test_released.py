"""What each release offered and stored still works. Never make their files anew."""

import importlib
import inspect
import shutil
import warnings

import keras
import numpy as np
import pytest
import tensorflow as tf
from numpy.testing import assert_allclose

import tfds_builders
import zoo
import zoo_core
from tests import surface
from tests.helpers import ROOT, reference
from tests.tiny_models import batch_for, tiny
from zoo.pipeline import Augmentation, MotionDataset
from zoo.settings import RENAMED
from zoo.training import RECIPES, Recipe
from zoo.training.workdir import Workdir
from zoo_core import gaits
from zoo_core.runtime.onnx_model import OnnxModel
from zoo_core.runtime.probes import probe

every_release = pytest.mark.parametrize(
    "released",
    [reference(f"surface_{n}") for n in (1, 2, 3)],
    ids=["first", "second", "third"],
)
pytestmark = pytest.mark.filterwarnings(r"ignore:\S+ is now :DeprecationWarning")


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
        for name, new in RENAMED.items():  # A test below calls with the old ones.
            old = old.replace(f" {name}=", f" {new}=")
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
    "name, futures",
    [
        ("tempo_general/2", None),
        ("tempo_general/3", None),
        *((f"futures_general/{n}", 2) for n in (1, 2, 3)),
    ],
)
def test_the_later_general_presets_forecast_a_file_as_they_did(
    gait, name, futures, tmp_path
):
    zoo.formats.write_bvh(gaits.generate(gait, 3, seed=1), tmp_path / "in.bvh")
    found = zoo.forecast_file(
        tmp_path / "in.bvh", seconds=3, model=name, futures=futures
    )
    poses = [each.positions()[49::50] for each in found.futures.values()]
    files = SECOND / "forecasts.npz", SECOND.parent / "general_forecasts.npz"
    expected = {k: v for file in files for k, v in np.load(file).items()}[
        f"{name}/{gait}"
    ]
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


THIRD = ROOT / "tests" / "reference" / "release_3"


@pytest.mark.filterwarnings(r"error:\S+ is now :DeprecationWarning")
def test_the_third_releases_interrupted_run_ends_as_it_did_there(synthetic, tmp_path):
    """It has dropout, Muon and then Adam, and settings under their former names."""
    run = Workdir(shutil.copytree(THIRD / "run", tmp_path / "run"))
    lines = []
    model = zoo.train(run.recipe(), run.path, synthetic, log=lines.append)
    assert "Resuming from step 2." in lines
    expected = zoo.load(THIRD / "finished.keras")
    assert model.options == expected.options and model.options.temporal_weighting == 0.5
    for found, weight in zip(model.get_weights(), expected.get_weights(), strict=True):
        assert_allclose(found, weight, atol=2e-3, rtol=1e-4)  # A step is 1e-2.


def test_former_settings_work_and_name_the_new_ones():
    recipe = RECIPES["tempo_h36m"]
    for new, use in (
        (
            "temporal_weighting",
            lambda: tiny("tempo", haste=2).options.temporal_weighting,
        ),
        (
            "temporal_weighting",
            lambda: tiny("tempo", temporal_weighting=2).options.haste,
        ),
        ("amplitude", lambda: Augmentation(vigour=2).amplitude),
        ("tracking_noise", lambda: Augmentation(tracking_noise=2).wobble),
        ("amplitude", lambda: recipe.replace(vigour=2).amplitude),
        ("tracking_noise", lambda: Recipe(**dict(recipe), wobble=2).tracking_noise),
        ("amplitude", lambda: recipe.with_setting("vigour", 2).amplitude),
        (
            "foot_sliding",
            lambda: recipe.with_setting("model.planting", 2).options["foot_sliding"],
        ),
        (
            "foot_sliding",
            lambda: recipe.replace(options={"planting": 2}).options["foot_sliding"],
        ),
    ):
        with pytest.warns(DeprecationWarning, match=f" is now {new}") as caught:
            assert use() == 2
        assert {w.filename for w in caught if "is now" in str(w.message)} == {__file__}


def test_a_subclass_may_still_give_a_former_setting_its_default():
    class Options(zoo.models.Tempo.Options):
        haste: float = 0.25

    options = Options.checked({"skeleton": "h36m", "frame_rate": 25})
    assert options.temporal_weighting == 0.25
    assert options.replace(haste=2).temporal_weighting == 2


def test_a_former_path_names_the_new_one(monkeypatch):
    with pytest.warns(DeprecationWarning, match=r"now zoo\.models\.papers\.ltd\.LTD"):
        from zoo.models.ltd import LTD
    with pytest.warns(DeprecationWarning, match=r"now zoo\.backend\.scan"):
        from zoo.layers.loops import scan
    assert LTD is zoo.models.LTD and scan is zoo.backend.scan
    monkeypatch.setattr(zoo.hub.presets, "CARD_VERSION", 7)
    assert zoo_core.runtime.presets.CARD_VERSION == 7
    monkeypatch.undo()
    assert zoo_core.runtime.presets.CARD_VERSION < 7
    with warnings.catch_warnings(action="error"):
        from zoo.formats import read_bvh  # noqa: F401


@keras.saving.register_keras_serializable("test")
class InTensorFlow(zoo.models.Forecaster):
    """As a user of the releases wrote one: with TensorFlow's operations, and every hook."""

    class Options(zoo.models.Forecaster.Options):
        gain: float = 0.5

    needs_adapting = True
    suits_xla = False

    def _create_layers(self):
        self.mix = self.add_weight((self.output_frames, self.input_frames))
        self.seen = self.add_weight((), "zeros", trainable=False)

    def _create_weights(self):
        self.call(tf.zeros([1, self.input_frames, *self.space.shape]))

    def _initialize(self):
        self.mix.assign(tf.zeros_like(self.mix))

    def _adapt(self, windows):
        self.seen.assign(len(windows))

    def _encode(self, poses, inputs):
        return tf.identity(super()._encode(poses, inputs))

    def _predict(self, past, frames, training):
        change = tf.einsum("ot,btc->boc", self.mix, past - past[:, -1:])
        return past[:, -1:] + self.options.gain * change

    def _objective(self, past, future, training):
        return tf.reduce_mean(tf.abs(self._predict(past, 0, training) - future))

    def _endpoints(self):
        twice = lambda x: 2 * x, [tf.TensorSpec([None])]
        return super()._endpoints() | {"twice": twice}

    def train_step(self, data):
        return super().train_step(data=data) | {"own": tf.constant(1.0)}


def test_a_subclass_in_tensorflows_operations_trains_saves_and_exports(tmp_path):
    model = InTensorFlow(
        skeleton="h36m", frame_rate=25, input_frames=4, output_frames=3
    )
    past, future = batch_for(model)
    assert_allclose(model(past)[:, -1], past[:, -1], atol=1e-3)
    model.compile(keras.optimizers.Adam(0.05))
    history = model.fit(past, future, epochs=20, verbose=0).history
    assert history["loss"][-1] < 0.8 * history["loss"][0] and history["own"][0] == 1
    zoo.export(model, tmp_path / "export")
    exported, loaded = (
        tf.saved_model.load(tmp_path / "export"),
        zoo.load(tmp_path / "export"),
    )
    assert loaded.seen.numpy() == 8 and exported.twice([2.0]) == 4
    assert_allclose(exported.serve(past), zoo.forecast(loaded, past), atol=1e-3)
