import os
import shutil
import tarfile
from collections import Counter
from pathlib import PurePath

import numpy as np
import pytest
import tensorflow_datasets as tfds
from numpy.testing import assert_allclose

import tfds_builders
from tests import sources
from tests.helpers import refusal
from tests.tfds_builders.helpers import motions_of, splits_of
from tfds_builders.amass_motion import spl_lists, subsets
from tfds_builders.layouts import stable_split
from tfds_builders.takes import Take
from zoo import InputError
from zoo.pipeline import MotionDataset
from zoo_core.formats import read_bvh
from zoo_core.formats.files import as_file


def test_amass_from_archives_equals_amass_from_folders(
    prepare, source, tmp_path, generated
):
    folders = sources.amass(tmp_path / "extracted")
    source.mkdir()
    for folder in folders.iterdir():
        (folder / "s1" / "._clip0_poses.npz").write_bytes(b"litter")
        with tarfile.open(
            source / f"{folder.name}.tar.bz2", "w:bz2", compresslevel=1
        ) as archive:
            archive.add(folder, folder.name.replace("BioMotionLab_NTroje", "BMLrub"))
    dataset = prepare("amass_motion")
    assert dataset.digest == generated("amass_motion").digest
    assert "BMLrub (12 clips, SMPL+H)" in str(
        dataset
    ) and "missing: BMLhandball" in str(dataset)
    example = next(
        iter(tfds.load("amass_motion", split="train", data_dir=tmp_path / "tfds"))
    )
    assert example["rotations"].shape == (200, 22, 3)


@pytest.mark.parametrize("suffix, mode", [("tar.bz2", "w:bz2"), ("tar", "w")])
def test_a_cut_archive_is_refused(prepare, source, suffix, mode):
    sources.amass_clip(clip := source / "clip.npz", frames=4)
    path = source / f"CMU.{suffix}"
    with tarfile.open(path, mode) as archive:
        archive.add(clip, "CMU/01/a_poses.npz")
        cut = archive.offset
    path.write_bytes(path.read_bytes()[: min(cut, path.stat().st_size - 50)])
    with pytest.raises(InputError, match=f"CMU.{suffix}"):
        prepare("amass_motion", path)


def test_the_default_split_is_90_5_5_and_the_same_in_every_release():
    splits = [stable_split(f"clip {number}", 0.05) for number in range(4000)]
    for split in "validation", "test":
        assert splits.count(split) / 4000 == pytest.approx(0.05, abs=0.01)
    keys = {
        subsets.clip_key(*subsets.locate(PurePath(path)))
        for path in (
            "x/BioMotionLab_NTroje/rub001/0001 - fast_poses.npz",
            "BMLrub/rub001/0001_-_fast_stageii.npz",
            "AMASS_BioMotion/rub0010001_SB__SB2__SB_fast_dynamics.pkl",
        )
    }
    assert keys == {"BMLrub/rub0010001fast"}


def test_two_releases_of_one_part_are_refused_even_with_skip_bad(prepare, source):
    sources.amass_clip(source / "a/DFaust_67/1/jump_poses.npz")
    sources.amass_clip(source / "b/DFaust/1/hop_stageii.npz", model="smplx")
    with pytest.raises(InputError, match=r"Two releases of DFaust.*SMPL\+H.*SMPL-X N"):
        prepare("amass_motion", skip_bad=True)


def test_hri_splits_by_sub_dataset(generated):
    found = {
        (name.split("/")[0], split)
        for name, split in splits_of(generated("amass_motion/hri")).items()
    }
    assert found == {("ACCAD", "train"), ("HDM05", "validation"), ("BMLrub", "test")}


def test_spl_follows_the_lists_at_60_hz(prepare, source):
    sources.dip_clip(source / "AMASS_HEva/S1walk_dynamics.pkl")
    sources.dip_clip(source / "AMASS_HEva/S1short_dynamics.pkl", frames=179)
    sources.dip_clip(source / "AMASS_HEva/S1unlisted_dynamics.pkl")
    sources.amass_clip(source / "CMU/05/05_02_poses.npz", frames=401, rate=100)
    (source / "training_fnames.txt").write_text(
        "HEva/S1walk_dynamics.pkl\r\nHEva/S1short_dynamics.pkl"
    )
    (source / "test_fnames.txt").write_text("CMU/05_05_02.pkl\n")
    with pytest.raises(InputError, match="also needs validation_fnames"):
        prepare("amass_motion/spl")
    (source / "validation_fnames.txt").write_text("CMU/absent.pkl\n")
    dataset = prepare("amass_motion/spl")
    assert splits_of(dataset) == {
        "HumanEva/S1walk_dynamics": "train",
        "CMU/05/05_02": "test",
    }
    motion = next(dataset.recordings("test")).motion
    assert (len(motion), motion.frame_rate) == (241, 60)
    assert motion.rotations[:, 1:].any((0, 2)).sum() == 15
    assert "1 clips of SPL's lists were not found" in str(dataset)


def test_dips_takes_that_differ_by_a_suffix_or_punctuation_stay_apart(prepare, source):
    lists = {
        "training": ["SSM/1walk", "CMU/0606_05"],
        "validation": ["SSM/1walk_dynamics"],
        "test": ["CMU/06_06_05", "SSM/1hop_dynamics"],
    }
    for seed, name in enumerate(name for names in lists.values() for name in names):
        sources.dip_clip(source / f"AMASS_{name}.pkl", seed=seed)
    for split, names in lists.items():
        (source / f"{split}_fnames.txt").write_text(".pkl\n".join([*names, ""]))
    dataset = prepare("amass_motion/spl")
    assert splits_of(dataset) == {
        name: split.removesuffix("ing") for split in lists for name in lists[split]
    }
    assert "not found" not in str(dataset)


def test_spls_real_lists_name_8593_clips(real_data):
    paths = sorted((real_data / "harder_files/datasets/spl_lists").iterdir())
    takes = [
        Take(found.name, "", found.facts)
        for path in paths
        for found in spl_lists.read(as_file(path))
    ]
    lists = spl_lists.Lists(takes)
    splits = [lists.split_of(name) for take in takes for name in take.facts["clips"]]
    assert lists.count_absent([]) == 8593
    assert Counter(splits) == {"train": 7865, "validation": 343, "test": 385}


_TRUE_RATES = {
    "KIT/3/walk": 100,
    "DFaust/50002/50002_hips": 60,
    "TotalCapture/s1/walking1": 60,
    "CMU/77/77_20": 60,
    "CMU/77/77_21": 120,
    "CMU/62/62_11": 60,
    "MoSh/00043/misc": 100,
    "MoSh/00008/misc": 120,
    "SSM/20160330_03333/ankles": 60,
    "TCDHands/ExperimentDatabase/Flute05": 150,
    "TCDHands/ExperimentDatabase/Flute05_B": 120,
    "EyesJapanDataset/kudo/gesture_etc-45-feel dizzy -kudo": 250,
    "EyesJapanDataset/kudo/walk-03-sneak-kudo": 120,
}
_SMPLH_FOLDERS = {
    "DFaust": "DFaust_67",
    "MoSh": "MPI_mosh",
    "SSM": "SSM_synced",
    "TCDHands": "TCD_handMocap",
    "EyesJapanDataset": "Eyes_Japan_Dataset",
}


@pytest.mark.parametrize("folders", [{}, _SMPLH_FOLDERS], ids=["SMPL-X", "SMPL+H"])
def test_smplx_clips_get_their_true_rates_under_either_folder_name(
    prepare, source, folders
):
    for name in _TRUE_RATES:
        subset, _, rest = name.partition("/")
        path = source / folders.get(subset, subset) / f"{rest}_stageii.npz"
        sources.amass_clip(path, frames=4, rate=120, model="smplx")
    sources.amass_clip(source / "EKUT/1/walk_poses.npz", frames=4, rate=120)
    dataset = prepare("amass_motion")
    found = {name: each.frame_rate for name, each in motions_of(dataset).items()}
    assert found == _TRUE_RATES | {"EKUT/1/walk": 120}
    assert "rates of 9 SMPL-X clips were corrected" in str(dataset)


def test_spl_is_resampled_from_the_true_rate(prepare, source):
    sources.amass_clip(source / "KIT/3/a_stageii.npz", 401, rate=120, model="smplx")
    assert len(motions_of(prepare("amass_motion/spl"))["KIT/3/a"]) == 241


def test_cmu_raw_has_each_subjects_bones_and_listed_rates(prepare, source):
    sources.cmu_raw(source)
    (source / "frame_rates.txt").write_text("5 60\n")
    shutil.make_archive(source.parent / "allasfamc", "zip", source)
    dataset = prepare("cmu_motion/raw", source.parent / "allasfamc.zip")
    assert splits_of(dataset) == {
        "01_01": "train",
        "02_01": "validation",
        "05_01": "test",
    }
    for split, length, rate in ("train", 1, 120), ("test", 5, 60):
        motion = next(dataset.recordings(split)).motion
        assert motion.skeleton.offsets[2][1] == pytest.approx(-50.8 * length)
        assert motion.frame_rate == rate


def test_3dpw_has_the_official_splits(generated):
    splits = splits_of(generated("threedpw_motion"))
    assert len(splits) == 6 and splits["courtyard_1/1"] == "validation"
    motion = next(generated("threedpw_motion/hri").recordings("test")).motion
    assert (motion.skeleton.name, motion.frame_rate) == ("smplh_body", 60)


@pytest.mark.parametrize("count", [1, 3, 12])
def test_a_folder_always_has_three_splits(prepare, source, count):
    sources.bvh_folder(source, count, frames=20)
    dataset = prepare("folder_motion")
    assert dataset.splits == ["train", "validation", "test"]
    assert (
        sum(len(r.motion) for r in dataset.recordings("train+validation+test"))
        == 20 * count
    )


def test_a_folder_may_name_its_splits_and_actions(prepare, source):
    sources.bvh_folder(source / "Training" / "crawl", 2)
    sources.bvh_folder(source / "test", 1)
    dataset = prepare("folder_motion", unit_mm=1000.0)
    assert {r.action for r in dataset.recordings("train")} == {"crawl"}
    expected = read_bvh(source / "test/take 0.bvh", 1000).positions()
    assert_allclose(
        next(dataset.recordings("test")).motion.positions(), expected, atol=0.05
    )


def test_a_folder_has_one_skeleton_and_amc_needs_a_rate(prepare, source):
    sources.cmu_raw(source)
    with pytest.raises(InputError, match="`frame_rate`"):
        prepare("folder_motion")
    sources.bvh_folder(source / "first by name", 1)
    with pytest.raises(InputError, match=r"take 0\.bvh: its skeleton is not that of"):
        prepare("folder_motion", frame_rate=60.0)
    dataset = prepare("folder_motion", frame_rate=60.0, skip_bad=True)
    assert len(splits_of(dataset)) == 3 and "take 0.bvh: its skeleton" in str(dataset)


@pytest.mark.slow
def test_only_usable_files_take_part_in_the_split(cli, prepare, source, tmp_path):
    sources.bvh_folder(source, 1, frames=700)
    (source / "take 0.bvh").rename(source / os.fsdecode(b"caf\xe9.bvh"))
    (source / "bad.bvh").write_text("?")
    np.savez(source / "shape.npz", betas=np.zeros(16))
    shutil.make_archive(source / "more", "zip", sources.bvh_folder(tmp_path / "more"))

    # The run's own files lie among the recordings, and must not disturb its resuming.
    words = (
        "--skip_bad",
        "--set=width=4",
        "--set=blocks=1",
        "--set=xla=false",
        "--steps=1",
    )
    flags = {
        "workdir": source / "run",
        "data_dir": tmp_path / "tfds",
    }
    printed = cli("train", *words, manual_dir=source, **flags)
    assert "Skipped" in printed and "bad.bvh" in printed and "more.zip" in printed
    assert splits_of(prepare("folder_motion"))["café.bvh[560:700]"] == "test"
    assert cli("train", *words, **flags).startswith("This run finished")


def test_a_changed_source_is_noticed(prepare, source):
    messages = []

    def lengths():
        dataset = prepare("folder_motion", None, log=messages.append)
        return sorted(
            len(r.motion) for s in dataset.splits for r in dataset.recordings(s)
        )

    sources.bvh_folder(source, 3, frames=10)
    prepare("folder_motion", unit_mm=1.0)
    assert (lengths(), messages) == ([10] * 3, [])
    shutil.copy(source / "take 0.bvh", source / "new.bvh")
    assert lengths() == [10] * 4
    sources.bvh_folder(source, 1, frames=11)
    assert lengths() == [10, 10, 10, 11]
    (source / "new.bvh").unlink()
    assert lengths() == [10, 10, 11]
    assert "no longer usable: new.bvh." in str(prepare("folder_motion", None))
    assert len(messages) == 3 and "changed" in messages[0]
    assert prepare("folder_motion", None).skeleton.offsets[1] == (
        0,
        10,
        0,
    )  # Still unit_mm=1.

    # A failed preparation keeps the last good dataset, which outlives its source.
    (source / "bad.bvh").write_text("?")
    with pytest.raises(InputError, match=r"bad\.bvh"):
        lengths()
    shutil.rmtree(source)
    assert lengths() == [10, 10, 11]


@pytest.mark.parametrize("form", ["tfrecord", "array_record"])
def test_a_damaged_prepared_dataset_is_reported(cli, source, tmp_path, form):
    flags = {"dataset": "folder_motion", "data_dir": tmp_path / "tfds"}
    cli("prepare", manual_dir=sources.bvh_folder(source), file_format=form, **flags)
    (shard,) = (tmp_path / "tfds").rglob(f"*test.{form}*")
    shard.unlink()
    assert "Preparing" in cli("prepare", **flags)
    shard.write_bytes(shard.read_bytes()[:500])
    assert "damaged" in refusal(
        cli, "evaluate", model="zero_velocity", protocol="general", **flags
    )


@pytest.mark.parametrize("name", ["metadata.json", "dataset_info.json"])
def test_a_damaged_description_is_reported(prepare, source, tmp_path, name):
    sources.bvh_folder(source, 1)
    prepare("folder_motion")
    next((tmp_path / "tfds").rglob(name)).write_text("{")
    with pytest.raises(InputError, match="damaged"):
        prepare("folder_motion")


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, folder, count",
    [("amass_motion", "amass", 422), ("cmu_motion/raw", "cmu_amc", 218)],
)
def test_every_real_file_loads(real_data, real_data_dir, name, folder, count):
    dataset = MotionDataset(
        tfds_builders.prepare(name, real_data / folder, real_data_dir)
    )
    recordings = list(dataset.recordings("train+validation+test"))
    assert len(recordings) == count
    heights = [
        np.ptp(r.motion[:1].positions()[0], axis=0).max() for r in recordings[::10]
    ]
    assert 1300 < np.median(heights) < 1900
