"""Prepared recordings outlast their sources, later preparations and kills."""

import itertools
import shutil
import signal

import pytest
import tensorflow_datasets as tfds
from numpy.testing import assert_array_equal

import zoo
from tests import sources
from tests.helpers import ROOT, python, refusal
from tests.tfds_builders.helpers import motions_of, shards_in, splits_of
from tfds_builders import staging
from zoo import InputError
from zoo.pipeline import MotionDataset, datasets
from zoo_core.formats import snapshots

AMASS = "amass_motion"


def parts_of(dataset):
    return sorted({name.split("/")[0] for name in splits_of(dataset)})


@pytest.fixture
def first(prepare, source):
    """A dataset of one archive, which has since been deleted."""
    archive = sources.amass_archive(source, "ACCAD")
    dataset = prepare(AMASS)
    archive.unlink()
    return dataset


def test_a_command_adds_a_new_archive_and_keeps_the_deleted_one(
    first, cli, source, data, tmp_path
):
    sources.amass_archive(source, "SFU", clips=1, frames=200)
    flags = {"protocol": "general", "split": "train", "output": tmp_path / "past.npz"}
    printed = cli("windows", dataset=AMASS, data_dir=data, **flags)
    assert "Keeping 3 recordings whose source is gone" in printed
    assert parts_of(MotionDataset(AMASS, data)) == ["ACCAD", "SFU"]

    printed = cli("prepare", "--drop_missing", dataset=AMASS, data_dir=data)
    assert "source is gone: ACCAD/s1/clip0, ACCAD/s1/clip1" in printed
    assert parts_of(MotionDataset(AMASS, data)) == ["SFU"]


@pytest.mark.parametrize(
    "name, write, pattern",
    [
        ("amass_motion/hri", sources.amass, "*1_poses.npz"),
        ("cmu_motion/raw", sources.cmu_raw, "01_*.amc"),
        ("cmu_motion/benchmark", sources.cmu_benchmark, "run*.txt"),
        ("threedpw_motion", sources.threedpw, "*_1.pkl"),
        ("h36m_motion", lambda root: sources.h36m(root, frames=3), "walking_1.txt"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_dataset_that_came_in_two_parts_equals_the_whole(
    prepare, source, data, tmp_path, name, write, pattern
):
    whole = prepare(name, write(source), tmp_path / "whole")
    for path in list(source.rglob(pattern)):
        part = tmp_path / "part" / path.relative_to(source)
        part.parent.mkdir(parents=True, exist_ok=True)
        path.rename(part)
        for skeleton_file in path.parent.glob("*.asf"):
            shutil.copy(skeleton_file, part.parent)
    prepare(name, tmp_path / "part", skip_bad=True)
    shutil.rmtree(tmp_path / "part")
    grown = prepare(name)
    assert (grown.digest, grown.notes) == (whole.digest, whole.notes)
    assert grown.skeleton == whole.skeleton
    assert shards_in(data) == shards_in(tmp_path / "whole")


def test_an_empty_or_missing_source_changes_nothing(first, prepare, source, data):
    before = shards_in(data)
    for manual_dir in source, source / "absent", None:
        for drop in False, True:
            messages = []
            prepare(AMASS, manual_dir, drop_missing=drop, log=messages.append)
            assert ["stays as it is" in m for m in messages] == [True] * bool(
                manual_dir
            )
    assert shards_in(data) == before


def test_an_emptied_folder_stays_but_does_not_pass_for_another(prepare, source):
    digest = prepare("folder_motion", sources.bvh_folder(source, 1, frames=10)).digest
    (source / "take 0.bvh").unlink()
    assert prepare("folder_motion").digest == digest
    with pytest.raises(InputError, match="typo: no such folder"):
        prepare("folder_motion", source / "typo")


def test_deleting_one_of_two_archives_prepares_nothing(prepare, source):
    sources.amass_archive(source, "ACCAD")
    archive = sources.amass_archive(source, "SFU")
    prepare(AMASS)
    archive.unlink()
    assert parts_of(prepare(AMASS, log=pytest.fail)) == ["ACCAD", "SFU"]


def test_a_changed_archive_replaces_its_clips_and_loses_none(first, prepare, source):
    sources.amass_archive(source, "ACCAD", clips=1, frames=30)
    motions = motions_of(prepare(AMASS))
    assert [len(motions[name]) for name in sorted(motions)] == [30, 20, 20]


def test_a_half_downloaded_archive_loses_nothing(first, prepare, source, data):
    archive = sources.amass_archive(source, "ACCAD")
    archive.write_bytes(archive.read_bytes()[:-500])
    with pytest.raises(InputError, match="damaged"):
        prepare(AMASS)
    assert prepare(AMASS, skip_bad=True).digest == first.digest


def test_lists_and_unlisted_clips_are_kept_too(prepare, source):
    def write_lists(*trained):
        for split, clips in ("training", trained), ("validation", "x"), ("test", "y"):
            lines = "".join(f"HEva/{clip}.pkl\n" for clip in clips)
            (source / f"{split}_fnames.txt").write_text(lines)

    for seed, clip in enumerate("ab"):
        sources.dip_clip(source / f"HEva/{clip}.pkl", seed=seed)
    write_lists("a")
    prepare("amass_motion/spl")
    shutil.rmtree(source)
    sources.dip_clip(source / "HEva/y.pkl", seed=2)
    expected = {"HumanEva/a": "train", "HumanEva/y": "test"}
    assert splits_of(prepare("amass_motion/spl")) == expected
    write_lists("a", "b")
    assert splits_of(prepare("amass_motion/spl")) == expected | {"HumanEva/b": "train"}


def test_a_damaged_dataset_is_mended_from_its_source_or_refused(prepare, source, data):
    archive = sources.amass_archive(source, "ACCAD")
    digest = prepare(AMASS).digest
    shard = next(data.rglob("*train.tfrecord*"))
    shard.unlink()
    assert prepare(AMASS).digest == digest
    shard.write_bytes(shard.read_bytes()[:-100])
    archive.unlink()
    sources.amass_archive(source, "SFU")
    with pytest.raises(InputError, match=r"has lost ACCAD/s1/clip\d\."):
        prepare(AMASS)


class Killed(BaseException):
    pass


@pytest.mark.parametrize(
    "is_remote",
    [False, pytest.param(True, marks=pytest.mark.slow)],
    ids=["disk", "bucket"],
)
def test_a_stop_at_any_step_of_installing_leaves_a_whole_dataset(
    prepare, source, data, bucket, monkeypatch, is_remote
):
    data_dir = bucket if is_remote else data
    remove = staging._remove  # Every step begins or ends with it.
    archive = sources.amass_archive(source, "old", clips=1)
    dataset = prepare(AMASS, source, data_dir)
    for step in itertools.count():
        before = set(splits_of(dataset))
        datasets.claim(dataset, "a run")
        archive.unlink()
        archive = sources.amass_archive(source, f"new{step}", clips=1)
        calls = itertools.count(-step)

        def remove_or_stop(folder, calls=calls):
            if next(calls) == 0:
                raise Killed
            remove(folder)

        with monkeypatch.context() as patch:
            patch.setattr(staging, "_remove", remove_or_stop)
            try:
                prepare(AMASS, source, data_dir)
                break
            except Killed:
                digest = dataset.digest
        dataset = prepare(AMASS, source / "absent", data_dir)
        assert set(splits_of(dataset)) >= before
        assert set(splits_of(datasets.as_of(dataset, digest))) == before
    assert step >= 4


_KILLED_WHILE_READING = """
import os, signal, sys
import tfds_builders
from zoo_core.formats import amass

def read_or_die(file, read=amass.read_clip):
    if "SFU/s1/clip1" in str(file):
        os.kill(os.getpid(), signal.SIGKILL)
    return read(file)

amass.read_clip = read_or_die
tfds_builders.prepare("amass_motion", None, sys.argv[1])
"""


@pytest.mark.slow
def test_a_kill_while_adding_keeps_the_dataset_and_the_finished_archives(
    first, prepare, source, data, files_read
):
    before = shards_in(data)
    sources.amass_archive(source, "KIT", clips=4)
    sources.amass_archive(source, "SFU")
    assert python("-c", _KILLED_WHILE_READING, data).returncode == -signal.SIGKILL
    assert shards_in(data) == before
    assert len(list(tfds.load(AMASS, split="all", data_dir=data))) == 3

    files_read.clear()
    assert parts_of(prepare(AMASS)) == ["ACCAD", "KIT", "SFU"]
    assert {path.parts[-3] for path in files_read} == {"SFU"}
    assert [path.name for path in (data / f".preparing-{AMASS}").iterdir()] == ["lock"]


def test_claimed_data_is_kept_until_its_run_is_gone(first, prepare, source, tmp_path):
    (run := tmp_path / "run").mkdir()
    datasets.claim(first, str(run))
    sources.amass_archive(source, "SFU")
    unclaimed = prepare(AMASS).digest
    now = prepare(AMASS, drop_missing=True)
    assert parts_of(first) == ["ACCAD"]  # It was open all along.
    assert parts_of(datasets.as_of(now, first.digest)) == ["ACCAD"]
    assert datasets.as_of(now, unclaimed) is None
    run.rmdir()
    assert datasets.as_of(prepare(AMASS, drop_missing=True), first.digest) is None


@pytest.mark.slow
@pytest.mark.parametrize("name", [AMASS, "folder_motion"])
def test_a_run_resumes_on_the_data_that_it_began_with(
    cli, prepare, source, data, tmp_path, monkeypatch, name
):
    sources.amass_clip(source / "ACCAD/s1/a_poses.npz", frames=400)
    begun = prepare(name)
    settings = f"dataset={name} width=4 blocks=1 xla=false validation_split=none"
    words = [f"--set={each}" for each in settings.split()]
    words += ["--recipe=ltd_folder", "--steps=2", "--set=validation_steps=1"]
    flags = {"manual_dir": source, "data_dir": data}
    cli("train", *words, workdir=tmp_path / "whole", **flags)
    with monkeypatch.context() as patch:  # It follows the first checkpoint.
        patch.setattr(zoo.training.workdir.Workdir, "save_model", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            cli("train", *words, workdir=tmp_path / "run", **flags)

    shutil.rmtree(source)
    sources.amass_clip(source / "SFU/s1/b_poses.npz", frames=400, seed=1)
    assert prepare(name).digest != begun.digest
    printed = cli("train", *words, workdir=tmp_path / "run", **flags)
    assert "Resuming from step 1" in printed and "data that it began with" in printed
    weights = (zoo.load(tmp_path / run).get_weights() for run in ("run", "whole"))
    for resumed, whole in zip(*weights, strict=True):
        assert_array_equal(resumed, whole)

    recipe = zoo.training.workdir.Workdir(tmp_path / "run").recipe()
    lines = []
    zoo.train(recipe, tmp_path / "run", prepare(name), log=lines.append)
    assert "data that it began with" in lines[0] and "finished" in lines[1]

    shutil.rmtree(next(data.rglob(snapshots.FOLDER)))
    message = refusal(cli, "train", *words, workdir=tmp_path / "run", **flags)
    assert "recordings have changed" in message


@pytest.fixture
def released(data):
    """AMASS 1.0.0 from the third release, of generated clips whose files are gone."""
    shutil.copytree(ROOT / "tests/reference/release_3" / AMASS, data / AMASS)
    return shards_in(data)


def test_amass_of_an_earlier_release_opens_unchanged(released, prepare, data):
    dataset = prepare(AMASS, None, log=pytest.fail)
    assert dataset.version == "1.0.0" and "wrong frame rate" in dataset.notes[-1]
    assert motions_of(dataset)["KIT/3/walk"].frame_rate == 120
    assert len(list(tfds.load(AMASS, split="all", data_dir=data))) == 2
    assert shards_in(data) == released


def test_amass_of_an_earlier_release_is_added_to_and_corrected(
    released, prepare, source, tmp_path
):
    old = prepare(AMASS, None)
    sources.amass_archive(source, "SFU")
    grown = prepare(AMASS)
    assert grown.version == "1.1.0" and "of 1 SMPL-X clips" in str(grown)
    assert prepare("amass_motion:1.0.0").digest == old.digest
    assert datasets.as_of(grown, old.digest).version == "1.0.0"

    sources.amass_clip(source / "KIT/3/walk_stageii.npz", 361, 120, "smplx", seed=1)
    sources.amass_clip(source / "CMU/79/79_01_poses.npz", 8, 60, seed=2)
    anew = prepare(AMASS, source, tmp_path / "anew")
    assert (grown.digest, grown.notes) == (anew.digest, anew.notes)


def test_spl_of_an_earlier_release_keeps_its_split_and_gets_true_time(
    released, prepare, source
):
    sources.dip_clip(source / "HEva/unlisted.pkl")
    dataset = prepare("amass_motion/spl")
    assert splits_of(dataset) == {"KIT/3/walk": "test"}
    assert len(motions_of(dataset)["KIT/3/walk"]) == 217  # 3.6 s, where 1.0.0 had 3 s.
    assert "interpolated from every second frame" in str(dataset)


def test_cmu_of_an_earlier_release_is_added_to_and_kept_for_its_runs(
    prepare, source, data
):
    shutil.copytree(ROOT / "tests/reference/release_2/cmu_motion", data / "cmu_motion")
    old = prepare("cmu_motion/raw", None)
    names = set(splits_of(old))
    source.mkdir()
    (source / "60.asf").write_text(sources.ASF)
    (source / "60_01.amc").write_text(sources.amc(sources.waves(4, (10,), 0)))
    grown = prepare("cmu_motion/raw")
    assert set(splits_of(grown)) == names | {"60_01"}
    assert set(splits_of(datasets.as_of(grown, old.digest))) == names
