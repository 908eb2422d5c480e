import zipfile

import numpy as np
import pytest
import tensorflow_datasets as tfds
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import tfds_builders
from tests import sources
from tests.helpers import refusal
from zoo import InputError
from zoo.pipeline import MotionDataset
from zoo_core.formats import read_h36m


@pytest.fixture
def release(tmp_path):
    return sources.h36m(tmp_path / "my downloads" / "h3.6m", frames=3)


def digest(source, data_dir):
    return MotionDataset(tfds_builders.prepare("h36m_motion", source, data_dir)).digest


def test_the_reader_undoes_the_releases_conventions(tmp_path):
    table = sources.benchmark_table("h36m", 37) * 3
    sources.write_table(tmp_path / "take.txt", table)
    motion = read_h36m(tmp_path / "take.txt")
    turn, place = np.eye(3), np.zeros(3)  # In the release's row-vector form.
    for row in table:
        place = place + turn.T @ row[:3]
        turn = Rotation.from_rotvec(row[3:6]).as_matrix() @ turn
    assert_allclose(
        Rotation.from_rotvec(motion.rotations[-1, 0]).as_matrix(), turn.T, atol=1e-9
    )
    assert_allclose(motion.root_positions[-1], place)
    assert_allclose(motion.rotations[:, 1:].reshape(37, -1), -table[:, 6:])
    assert motion.frame_rate == 50


def test_tfds_load_gives_the_splits_by_subject(generated, data_dir):
    generated("h36m_motion")
    splits = tfds.as_numpy(tfds.load("h36m_motion", data_dir=data_dir))
    subjects = {name: {e["subject"] for e in split} for name, split in splits.items()}
    assert subjects == {
        "train": {b"S1", b"S6", b"S7", b"S8", b"S9"},
        "validation": {b"S11"},
        "test": {b"S5"},
    }
    example = next(iter(splits["test"]))
    assert example["rotations"].shape == (340, 32, 3) and example["frame_rate"] == 50


def test_every_form_of_the_download_gives_the_same_dataset(release, tmp_path):
    expected = digest(release / "dataset", tmp_path / "a")
    archive = tmp_path / "elsewhere" / "h3.6m.zip"
    archive.parent.mkdir()
    with zipfile.ZipFile(archive, "w") as zipped:
        for number, path in enumerate(sorted(release.rglob("*.txt"))):
            zipped.write(path, path.relative_to(release.parent))
            if number % 2:
                np.save(path.with_suffix(".npy"), np.loadtxt(path, delimiter=","))
                path.unlink()
        zipped.writestr("__MACOSX/h3.6m/dataset/S1/._eating_1.txt", b"\0\5")
    (release / "dataset/S1/._eating_1.txt").write_bytes(b"\0\5")
    sources.write_table(release.parent / "stray/S5/walking_1.txt", np.zeros((2, 99)))
    assert digest(release.parent, tmp_path / "b") == expected
    assert digest(archive, tmp_path / "c") == expected


@pytest.mark.parametrize(
    "row, message",
    [
        ("1,2,3", "line 4: expected 99 values, found 3"),
        ("nan" + ",0" * 98, "line 4: 'nan' is not a finite number"),
        (None, "lacks S1/directions_1.txt"),
    ],
)
def test_a_bad_take_is_named_and_leaves_no_dataset(
    cli, release, tmp_path, row, message
):
    take = release / "dataset/S1/directions_1.txt"
    take.write_text(take.read_text() + row) if row else take.unlink()
    flags = {
        "dataset": "h36m_motion",
        "manual_dir": release,
        "data_dir": tmp_path / "data",
    }
    error = refusal(cli, "prepare", **flags)
    assert message in error and "directions_1.txt" in error
    assert not (tmp_path / "data/h36m_motion").exists()

    report = cli("prepare", "--skip_bad", **flags)
    assert "train: 149 recordings" in report and message in report


@pytest.mark.parametrize("is_folder", [False, True])
def test_videopose3ds_release_is_named_as_the_cause(tmp_path, is_folder):
    path = tmp_path / "data_3d_h36m.npz"
    np.savez(path, positions_3d={"S1": {"Walking": np.zeros((4, 32, 3))}})
    with pytest.raises(
        InputError, match=r"VideoPose3D's .* positions only.*h3\.6m\.zip"
    ):
        digest(tmp_path if is_folder else path, tmp_path / "data")


def test_synthetic_motion_says_what_it_is(synthetic):
    recording = next(synthetic.recordings("test"))
    assert synthetic.synthetic
    assert "synthetic" in recording.subject and "synthetic" in recording.action
