"""The builders under TFDS's own calls, and data that is not on a local disk."""

import importlib.util
import re
import shutil
import stat

import pytest
import tensorflow_datasets as tfds
from matplotlib import pyplot
from numpy.testing import assert_array_equal

import tfds_builders
import zoo
from tests import sources
from tests.helpers import ROOT, python, refusal
from tests.tfds_builders.helpers import splits_of
from zoo.pipeline import MotionDataset
from zoo_core import atomic


def test_array_records_are_read_too(synthetic, tmp_path):
    source = tfds.data_source(
        "synthetic_motion",
        split="test",
        data_dir=tmp_path,
        builder_kwargs={"file_format": "array_record"},
    )
    dataset = MotionDataset(tfds_builders.prepare("synthetic_motion", None, tmp_path))
    found = {each.name: each.motion for each in dataset.recordings("test+validation")}
    assert len(found) == 2 * len(source)
    for each in synthetic.recordings("test"):
        assert_array_equal(found[each.name].rotations, each.motion.rotations)


def test_the_file_format_is_changed_without_the_source_and_remembered(
    cli, prepare, source, data
):
    sources.amass_archive(source, "ACCAD")
    before = prepare("amass_motion")
    names = list(splits_of(before))
    shutil.rmtree(source)
    cli("prepare", dataset="amass_motion", data_dir=data, file_format="array_record")
    converted = prepare("amass_motion", None)
    assert (converted.digest, list(splits_of(converted))) == (before.digest, names)

    sources.amass_archive(source, "SFU")
    prepare("amass_motion")
    recordings = tfds.data_source("amass_motion", split="all", data_dir=data)
    assert len(recordings) == 2 * len(names)
    assert recordings[0]["rotations"].shape == (20, 22, 3)
    prepare("amass_motion", file_format="tfrecord")
    assert len(list(tfds.load("amass_motion", split="all", data_dir=data))) == 6
    with pytest.raises(zoo.InputError, match="Did you mean 'array_record'"):
        prepare("amass_motion", file_format="arrayrecord")


@pytest.mark.slow
def test_the_manuals_data_loader_reads_windows(prepare, source, data, monkeypatch):
    if not importlib.util.find_spec("torch"):  # Only the example's process imports it.
        pytest.skip("needs PyTorch")
    prepare("amass_motion", sources.amass(source), file_format="array_record")
    monkeypatch.setenv("TFDS_DATA_DIR", str(data))
    page = (ROOT / "docs/datasets.md").read_text("utf-8")
    (example,) = (
        e for e in re.findall(r"```python\n(.*?)```", page, re.S) if "torch" in e
    )
    result = python(
        "-c", f"{example}print(*past.shape, *future.shape, past.std() > 0.1)"
    )
    assert result.stdout.endswith("16 50 22 3 16 25 22 3 tensor(True)\n"), result.stderr


@pytest.mark.parametrize("file_format", ["tfrecord", "array_record"])
def test_brackets_in_the_data_dir(source, tmp_path, file_format):
    data = tmp_path / "run [2]"
    sources.amass_archive(source, "ACCAD")
    tfds_builders.prepare("amass_motion", source, data, file_format=file_format)
    tfds_builders.prepare("amass_motion", None, data, log=pytest.fail)
    shutil.rmtree(source)
    sources.amass_archive(source, "SFU")
    tfds_builders.prepare("amass_motion", None, data)
    for name in "amass_motion", "amass_motion/default:1.1.0":
        assert len(splits_of(MotionDataset(name, data))) == 6


def test_show_examples_draws_each_bone_of_each_pose(synthetic, data_dir, monkeypatch):
    monkeypatch.setattr(pyplot, "show", lambda: None)
    recordings, info = tfds.load(
        "synthetic_motion", split="test", data_dir=data_dir, with_info=True
    )
    figure = tfds.show_examples(recordings, info, rows=1, cols=2)
    pyplot.close(figure)
    assert [len(axes.lines) for axes in figure.axes] == [4 * 31] * 2
    assert figure.axes[0].get_title() == next(synthetic.recordings("test")).name


_BUILD = """
import pathlib, sys
from tensorflow_datasets.scripts.cli import build
for folder in sorted(pathlib.Path("tfds_builders").glob("*_motion")):
    builder, _ = build._get_builder_cls_and_kwargs(str(folder), has_imports=False)
    print(builder.name == folder.name)
"""


def test_tfds_build_finds_each_builder_by_its_folder():
    result = python("-c", _BUILD)
    assert result.stdout.split() == ["True"] * 6, result.stderr


def test_a_bucket_is_prepared_in_place(bucket, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = sources.cmu_raw(tmp_path / "source")
    for count, drop in (3, False), (2, True):
        builder = tfds_builders.prepare(
            "cmu_motion/raw", source, bucket, drop_missing=drop
        )
        assert builder.data_dir == f"{bucket}/cmu_motion/raw/1.1.0"
        dataset = MotionDataset("cmu_motion/raw", bucket)
        assert len(list(dataset.recordings("+".join(dataset.splits)))) == count
        shutil.rmtree(source / "subjects/05", ignore_errors=True)
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize(
    "line",
    [
        "train --recipe=ltd_synthetic --workdir=ram://bucket/run",
        "export --model=ltd_h36m --output_dir=ram://bucket/out",
        "prepare --dataset=h36m_motion --data_dir=d --manual_dir=ram://bucket/h36m",
        "prepare --dataset=synthetic_motion --data_dir=ram://data",
        "demo --output_dir=ram://bucket/demo",
    ],
)
def test_an_address_never_becomes_a_local_folder(cli, monkeypatch, tmp_path, line):
    monkeypatch.chdir(tmp_path)
    message = refusal(cli, *line.split())
    assert "mounted disk" in message or "cannot reach" in message
    assert not list(tmp_path.glob("*:*"))


def test_outputs_are_drafted_in_a_folder_of_ordinary_access(tmp_path):
    """On Windows, a file keeps the access of the folder that it was made in."""
    (tmp_path / "plain").mkdir()
    with atomic.replacing(tmp_path / "out") as draft:
        draft.touch()
        modes = [
            stat.S_IMODE(f.stat().st_mode) for f in (draft.parent, tmp_path / "plain")
        ]
    assert modes[0] == modes[1]


def cmu_trials(root, *names):
    for seed, name in enumerate(names):
        folder = root / name.partition("_")[0]
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{folder.name}.asf").write_text(sources.ASF)
        (folder / f"{name}.amc").write_text(sources.amc(sources.waves(4, (10,), seed)))
    return root


def test_cmu_has_each_performance_once_and_at_its_rate(tmp_path):
    names = [
        "78_02",
        "102_01",
        "105_03",
        "122_01",
        "73_01",
        "123_01",
        "60_01",
        "106_01",
        "107_01",
        "74_09",
        "93_01",
    ]
    source = cmu_trials(tmp_path / "source", *names)
    (source / "frame_rates.txt").write_text("107 120\n")
    dataset = MotionDataset(tfds_builders.prepare("cmu_motion/raw", source, tmp_path))
    # Subjects 102, 105 and 122 repeat training subjects, so they are held out no more.
    assert dataset.splits == ["train"]
    rates = {each.name: each.motion.frame_rate for each in dataset.recordings("train")}
    assert set(names) - set(rates) == {"102_01", "73_01"}
    assert {name for name in rates if rates[name] == 60} == {"60_01", "106_01"}
    assert "rates of 106_01, 74_09 are inferred" in str(dataset)
    assert "rates of 93_01 are uncertain" in str(dataset)


def test_cmu_as_the_first_release_prepared_it_opens_and_is_kept(tmp_path):
    shutil.copytree(ROOT / "tests/reference/cmu_motion_1", tmp_path / "cmu_motion")
    assert len(list(tfds.load("cmu_motion/raw", split="test", data_dir=tmp_path))) == 1
    old = MotionDataset(tfds_builders.prepare("cmu_motion/raw", None, tmp_path))
    assert old.version == "1.0.0" and "leak" in old.notes[-1]
    assert len(next(old.recordings("train")).motion) == 400

    source = sources.cmu_raw(tmp_path / "source")
    assert tfds_builders.prepare("cmu_motion/raw", source, tmp_path).version == "1.1.0"
    assert MotionDataset("cmu_motion/raw", tmp_path).version == "1.1.0"
    for pinned in (
        MotionDataset("cmu_motion/raw:1.0.0", tmp_path),
        MotionDataset(tfds_builders.prepare("cmu_motion/raw:1.0.0", source, tmp_path)),
    ):
        assert (pinned.version, pinned.digest) == ("1.0.0", old.digest)


@pytest.mark.slow
def test_a_run_on_the_old_cmu_resumes_on_it(cli, tmp_path):
    shutil.copytree(ROOT / "tests/reference/cmu_motion_1", tmp_path / "cmu_motion")
    recipe = zoo.training.RECIPES["ltd_folder"].with_steps(1)
    recipe = recipe.replace(dataset="cmu_motion/raw", xla=False, validation_split=None)
    recipe = recipe.with_setting("width", 4).with_setting("blocks", 1)
    zoo.train(recipe, tmp_path / "run", MotionDataset(recipe.dataset, tmp_path))
    flags = {"data_dir": tmp_path, "manual_dir": sources.cmu_raw(tmp_path / "source")}
    assert "finished at step 1" in cli("train", workdir=tmp_path / "run", **flags)
