"""Reading in parallel, once, and in sight."""

import bz2
import re
import shutil
import tarfile
import threading
import time

import filelock
import pytest
import tensorflow_datasets as tfds

from tests import sources
from tests.tfds_builders.helpers import shards_in, splits_of
from tfds_builders import jobs, progress
from tfds_builders.folder_motion import FolderMotion
from zoo import InputError
from zoo.pipeline import MotionDataset
from zoo_core.formats import Recording, files, read_bvh


def test_workers_and_shares_do_not_change_the_result(
    prepare, source, data, tmp_path, monkeypatch, files_read
):
    sources.amass_archive(source, "SFU")
    shutil.make_archive(source / "more", "zip", sources.amass(tmp_path / "more"))
    alone = prepare("amass_motion", source, tmp_path / "alone")
    files_read.clear()
    monkeypatch.setattr(jobs, "_PARALLEL_BYTES", 0)
    monkeypatch.setattr(jobs, "_SHARE_BYTES", 2 << 20)
    monkeypatch.setattr(jobs.joblib, "cpu_count", lambda: 2)
    assert len(jobs.plan([source / "more.zip"])) > 2
    assert prepare("amass_motion").notes == alone.notes
    assert files_read == []  # Other processes have read them.
    assert shards_in(data) == shards_in(tmp_path / "alone")


def test_only_new_and_bad_sources_are_read_again(prepare, source, files_read):
    sources.amass_archive(source, "ACCAD")
    prepare("amass_motion")
    sources.amass_archive(source, "SFU", clips=1)
    (source / "bad.npz").write_text("?")
    files_read.clear()
    with pytest.raises(InputError, match=r"bad\.npz"):
        prepare("amass_motion")
    assert len(splits_of(prepare("amass_motion", skip_bad=True))) == 4
    names = [path.name for path in files_read]
    assert names == ["clip0_poses.npz", "bad.npz", "bad.npz"]


@pytest.fixture
def decompressions(monkeypatch):
    """Gains an entry each time that a bz2 stream is begun."""
    begun = []
    begin = bz2.BZ2Decompressor
    monkeypatch.setattr(bz2, "BZ2Decompressor", lambda: begun.append(1) or begin())
    return begun


def test_an_archive_is_decompressed_once_wherever_its_end_mark_lies(
    tmp_path, decompressions
):
    for blocks in range(40):
        (tmp_path / "a.npz").write_bytes(bytes(blocks * tarfile.BLOCKSIZE))
        with tarfile.open(tmp_path / "a.tar.bz2", "w:bz2") as archive:
            archive.add(tmp_path / "a.npz", "a.npz")
        for file in files.members(tmp_path / "a.tar.bz2", (".npz",)):
            file.read()
    assert len(decompressions) == 40


@pytest.mark.parametrize("name", ["cmu_motion/raw", "folder_motion"])
def test_an_archive_whose_skeletons_come_last_is_decompressed_once(
    prepare, source, tmp_path, decompressions, name
):
    paths = sorted(sources.cmu_raw(source).rglob("*.a*"), key=lambda path: path.suffix)
    with tarfile.open(tmp_path / "cmu.tar.bz2", "w:bz2") as archive:
        for path in paths:
            archive.add(path, path.relative_to(source))
    settings = {"frame_rate": 60.0} if name == "folder_motion" else {}
    assert len(splits_of(prepare(name, tmp_path / "cmu.tar.bz2", **settings))) == 3
    assert len(decompressions) == 1


def test_progress_moves_within_an_archive_and_gives_the_time_left(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.01)
    monkeypatch.setattr(progress, "_LOG_SECONDS", 0.01)
    with progress.shown(tmp_path, {"a": 600, "b": 400}) as finish:
        finish("b")
        progress.reporter(tmp_path, "a")(300)
        time.sleep(0.2)
    assert re.search(r"70%.*\[[\d:]+<[\d:]+", capsys.readouterr().err)


def test_waiting_for_another_process_is_said(prepare, source, data):
    sources.amass_archive(source, "ACCAD")
    (data / ".preparing-amass_motion").mkdir(parents=True)
    lock = filelock.FileLock(data / ".preparing-amass_motion/lock", thread_local=False)
    holder = threading.Thread(target=lock.acquire)
    holder.start()
    holder.join()
    messages = []
    prepare("amass_motion", log=lambda text: (messages.append(text), lock.release()))
    assert messages[0].startswith("Waiting for another process")


def test_a_builder_that_reads_its_own_files_works_as_released(source, data):
    class Serial(FolderMotion, skip_registration=True):
        def _recordings(self, root, paths):
            for file in self._files(paths):
                with self._skippable():
                    motion = read_bvh(file).rigid()
                    yield "train", Recording(file.path.stem, "", "", motion)

    builder = Serial(data_dir=data)
    config = tfds.download.DownloadConfig(manual_dir=sources.bvh_folder(source, 2, 5))
    builder.download_and_prepare(download_config=config)
    assert set(splits_of(MotionDataset(builder))) == {"take 0", "take 1"}
