"""The up axis and the mapping are decided in one way, whatever the format and the call."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.saving import smpl_walk
from tests.users import NAMES, POINTS, RATE, WALK, Z_UP
from zoo_core import InputError, forecast_file
from zoo_core.clips import read_clip
from zoo_core.forecasting import forecast_clip
from zoo_core.formats.gltf.writing import write_gltf
from zoo_core.geometry import rotations as rot


def gltf(motion, folder):
    write_gltf([motion], [{"name": "take"}], folder / "take.glb")
    return folder / "take.glb"


def test_a_gltf_with_z_up_is_forecast_upright_with_a_note(tmp_path):
    expected = forecast_file(gltf(WALK, tmp_path))
    found = forecast_file(gltf(WALK.turned(Z_UP.T), tmp_path))
    assert not expected.notes and "Up is taken to be z" in found.notes[0]
    assert_allclose(found.future.positions(), expected.future.positions(), atol=1)


@pytest.mark.parametrize("height", [100, 900], ids=["lying", "swimming"])
def test_a_gltf_of_a_level_body_keeps_y_up(height, tmp_path):
    still = WALK.held(50, RATE)
    level = still.moved(-still.root_positions)
    level = level.turned(rot.axis_angle_to_matrix(np.array([np.pi / 2, 0, 0])))
    assert read_clip(gltf(level.moved([0, height, 0]), tmp_path)).origin.up == "y"


def test_smpl_that_stands_with_its_pelvis_at_the_origin_is_upright(tmp_path):
    poses = np.zeros((60, 24, 3))
    poses[:, 16:18] = smpl_walk().rotations[0, 16:18]
    travel = np.tile([0, 0, -0.03], (60, 1))
    np.savez(tmp_path / "a.npz", poses=poses.reshape(60, 72), trans=travel, fps=30)
    result = forecast_file(tmp_path / "a.npz")
    assert result.clip.origin.up == "y" and "Up is taken to be y" in result.notes[0]


@pytest.mark.parametrize("unnamed", [NAMES, NAMES[1:5], ["head"]])
@pytest.mark.parametrize("at", [None, 2])
def test_a_mapping_may_come_with_either_half_of_the_call(unnamed, at, tmp_path):
    names = [
        f"{'abcdefghijklmnopq'[j]}q" if n in unnamed else n for j, n in enumerate(NAMES)
    ]
    mapping = {
        ours: theirs
        for ours, theirs in zip(NAMES, names, strict=True)
        if ours != theirs and ours not in ("pelvis", "chest")
    }
    path, file = tmp_path / "a.npz", tmp_path / "mapping.json"
    np.savez(path, positions=POINTS, joint_names=names, frame_rate=RATE)
    file.write_text(json.dumps(mapping))
    expected = forecast_file(path, mapping=mapping, at=at)
    for found in (
        forecast_clip(read_clip(path), mapping=mapping, at=at),
        forecast_clip(read_clip(path), mapping=file, at=at),
        forecast_clip(read_clip(path, mapping=mapping), at=at),
    ):
        assert found.humanoid.mapping.items() >= mapping.items()
        assert_allclose(
            found.future.positions(), expected.future.positions(), atol=1e-3
        )
    if "left_knee" in unnamed:
        with pytest.raises(InputError, match=r"a.npz: .*Not found: .*`mapping`"):
            forecast_clip(read_clip(path))


@pytest.mark.parametrize(
    "name, up", [("smpl/wham_world.npz", "y"), ("rigs/z_up.glb", "z")]
)
def test_real_files_of_an_unusual_up_axis(name, up, real_data):
    path = real_data / "more_files" / name
    found, told = (forecast_file(path, frame_rate=30, up=each) for each in (None, up))
    assert f"Up is taken to be {up}" in " ".join(found.notes)
    assert_allclose(found.future.positions(), told.future.positions())
