"""AMASS, DIP and 3DPW files."""

import io
import os
import pickle
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from tests import sources
from zoo_core import InputError
from zoo_core.formats import read_3dpw, read_amass, read_dip
from zoo_core.formats.files import as_file
from zoo_core.formats.parsing.pickles import read_pickle
from zoo_core.geometry.skeleton import SMPL_MAJOR_JOINTS


@pytest.mark.parametrize("model, rate", [("smplh", 100), ("smplx", 120)])
def test_amass_is_turned_y_up_at_its_own_rate(tmp_path, model, rate):
    entries = sources.amass_clip(tmp_path / "clip.npz", 5, rate, model)
    motion = read_amass(tmp_path / "clip.npz")
    x, y, z = 1000 * entries["trans"].T
    assert motion.frame_rate == rate
    assert_allclose(motion.root_positions.T, [x, z, -y], atol=1e-9)
    assert_array_equal(
        motion.rotations[:, 1:22].reshape(5, -1), entries["poses"][:, 3:66]
    )
    assert_array_equal(
        motion.rotations[:, 22:].reshape(5, -1), entries["poses"][:, -90:]
    )
    x, y, z = Rotation.from_rotvec(entries["poses"][:, :3]).apply([1, 2, 3]).T
    turned = Rotation.from_rotvec(motion.rotations[:, 0]).apply([1, 2, 3])
    assert_allclose(turned.T, [x, z, -y], atol=1e-9)


GOOD = {"poses": np.zeros((4, 156)), "trans": np.zeros((4, 3)), "mocap_framerate": 60}


@pytest.mark.parametrize(
    "entries, message",
    [
        ({"betas": np.zeros(16)}, "body shape"),
        (GOOD | {"mocap_framerate": 0}, "no usable mocap_framerate"),
        (GOOD | {"poses": np.zeros((4, 72))}, "156 or 165 columns"),
        (GOOD | {"trans": np.zeros((3, 3))}, "3 frames, not 4"),
        (GOOD | {"poses": np.full((4, 156), np.nan)}, "NaN .* in frame 0"),
        (GOOD | {"poses": np.array({"a": 1})}, "Python objects"),
    ],
)
def test_bad_amass_files_are_named(tmp_path, entries, message):
    np.savez(tmp_path / "clip.npz", **entries)
    with pytest.raises(InputError, match=f"clip.npz.*{message}"):
        read_amass(tmp_path / "clip.npz")


def test_a_header_that_claims_a_billion_frames_allocates_nothing(tmp_path):
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**9, 156)}
    np.lib.format.write_array_header_1_0(header, claim)
    with zipfile.ZipFile(tmp_path / "clip.npz", "w") as archive:
        archive.writestr("poses.npy", header.getvalue())
    with pytest.raises(InputError, match="header claims"):
        read_amass(tmp_path / "clip.npz")


@pytest.mark.parametrize(
    "name, write, read",
    [
        ("a.npz", sources.amass_clip, read_amass),
        ("a.pkl", sources.dip_clip, read_dip),
        ("b.pkl", sources.threedpw_sequence, read_3dpw),
    ],
)
def test_truncated_files_are_named(tmp_path, name, write, read):
    write(path := tmp_path / name)
    content = path.read_bytes()
    for length in 0, 10, len(content) // 2, len(content) - 1:
        path.write_bytes(content[:length])
        with pytest.raises(InputError, match=name):
            read(path)


def test_dip_fills_the_major_joints(tmp_path):
    vectors = sources.dip_clip(tmp_path / "clip.pkl", frames=4)
    motion = read_dip(tmp_path / "clip.pkl")
    assert_allclose(motion.rotations[:, SMPL_MAJOR_JOINTS], vectors, atol=1e-9)
    assert not np.delete(motion.rotations, SMPL_MAJOR_JOINTS, 1).any()
    assert motion.frame_rate == 60


def test_3dpw_recovers_each_persons_bones(tmp_path):
    joints = sources.threedpw_sequence(tmp_path / "scene.pkl")
    slow, fast = (
        read_3dpw(tmp_path / "scene.pkl", at_60_hz) for at_60_hz in (False, True)
    )
    for person in 0, 1:
        assert (slow[person].frame_rate, fast[person].frame_rate) == (30, 60)
        assert_allclose(slow[person].positions(), 1000 * joints[person], atol=1e-6)
        assert_allclose(fast[person].positions()[::2], 1000 * joints[person], atol=1e-6)


@pytest.mark.parametrize("protocol", range(6))
def test_pickles_of_every_protocol(tmp_path, protocol):
    table = np.arange(6.0).reshape(2, 3)
    arrays = [table, np.asfortranarray(table), table.astype(">f4"), np.int32(7)]
    sources.write_pickle(
        tmp_path / "a.pkl", {"x": arrays, "empty": np.zeros(0)}, protocol
    )
    for found, expected in zip(
        read_pickle(as_file(tmp_path / "a.pkl"), ["x"])["x"], arrays, strict=True
    ):
        assert_array_equal(found, expected)


def test_a_python_2_pickle(tmp_path):
    """Its array data is a byte string with bytes that are not ASCII."""
    (tmp_path / "a.pkl").write_bytes(
        b"\x80\x02}U\x01xcnumpy.core.multiarray\n_reconstruct\ncnumpy\nndarray\nK\x00\x85"
        b"U\x01b\x87R(K\x01K\x01\x85cnumpy\ndtype\nU\x02f8K\x00K\x01\x87R(K\x03U\x01<NNN"
        b"J\xff\xff\xff\xffJ\xff\xff\xff\xffK\x00tb\x89U\x08\0\0\0\0\0\0\xf8?tbs."
    )
    assert read_pickle(as_file(tmp_path / "a.pkl"), ["x"])["x"].tolist() == [1.5]


def test_a_pickle_cannot_run_code(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    for poses in MakesAFolder(), np.array([MakesAFolder()]):
        (tmp_path / "clip.pkl").write_bytes(pickle.dumps({"poses": poses}))
        with pytest.raises(InputError, match="only arrays are admitted"):
            read_dip(tmp_path / "clip.pkl")
    assert not (tmp_path / "ran").exists()


def test_real_amass_bodies_stand_upright(real_data):
    paths = sorted((real_data / "originals/amass").rglob("*.npz"))
    motions = [read_amass(path) for path in paths]
    assert [motion.frame_rate for motion in motions] == [60, 120]
    for motion in motions:
        head, ankle = motion.positions()[:, [15, 7], 1].mean(0)
        assert head - ankle > 1100
