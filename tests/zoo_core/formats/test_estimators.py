"""What video estimators and motion generators save gives the forecast of plain SMPL."""

import collections
import os
import pickle

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests import users
from tests.saving import smpl_walk
from tests.users import RATE
from zoo_core import InputError, forecast_file
from zoo_core.geometry import rotations as rot

WALK = smpl_walk()
PELVIS = np.array([-0.002, -0.223, 0.028])  # SMPL's, at rest.
POSES, TRAVEL = WALK.rotations.reshape(-1, 72).copy(), WALK.root_positions
POSES[:, 1] = 0.2  # A heading, so that a dropped orientation would show.
MATRICES = rot.axis_angle_to_matrix(POSES.reshape(-1, 24, 3))
PARTS = {"global_orient": POSES[:, :3], "body_pose": POSES[:, 3:], "transl": TRAVEL}
IN_CAMERA = {"pose": POSES[::-1], "trans": 0 * TRAVEL}
WHAM = IN_CAMERA | {"pose_world": POSES, "trans_world": TRAVEL}


def forecast(path, **options):
    return forecast_file(path, seconds=0.2, frame_rate=RATE, **options)


def save(path, content):
    if path.suffix == ".npz":
        np.savez(path, **content)
    elif path.stem == "joblib":
        joblib.dump(content, path)
    else:
        path.write_bytes(pickle.dumps(content))
    return path


@pytest.mark.parametrize(
    "name, content",
    [
        (
            "easymocap.npz",
            {
                "poses": POSES * (np.arange(72) > 2),
                "Rh": POSES[:, :3],
                "Th": TRAVEL + PELVIS - rot.axis_angle_to_matrix(POSES[:, :3]) @ PELVIS,
            },
        ),
        ("camera.npz", {"poses": POSES, "cam_trans": TRAVEL}),
        ("wham.npz", WHAM),
        ("joblib.pkl", collections.defaultdict(dict, {0: WHAM})),
        (
            "matrices.npz",
            PARTS | {"global_orient": MATRICES[:, :1], "body_pose": MATRICES[:, 1:]},
        ),
        (
            "gvhmr.pkl",
            {
                "smpl_params_incam": PARTS | {"transl": -TRAVEL},
                "smpl_params_global": PARTS,
            },
        ),
    ],
)
def test_each_layout_gives_the_plain_forecast(name, content, tmp_path):
    plain = save(tmp_path / "plain.npz", {"poses": POSES, "trans": TRAVEL})
    found, wanted = forecast(save(tmp_path / name, content)), forecast(plain)
    assert_allclose(found.future.positions(), wanted.future.positions(), atol=0.01)


def test_a_body_without_travel_is_said_to_have_none(tmp_path):
    result = forecast(save(tmp_path / "a.npz", {"poses": POSES}))
    assert "no travel" in " ".join(result.notes)


def test_one_of_several_people_is_picked(tmp_path):
    with pytest.raises(InputError, match="one person"):
        forecast(save(tmp_path / "a.pkl", WHAM), subject="7")
    path = save(tmp_path / "a.pkl", {0: IN_CAMERA, 7: WHAM})
    with pytest.raises(InputError, match="`subject`: 0, 7"):
        forecast(path)
    assert_allclose(forecast(path, subject="7").past.root_positions, 1000 * TRAVEL)


def test_generated_motions_are_picked_and_cut_to_their_length(tmp_path):
    points = users.in_layout("smpl22")
    motions = np.stack([0 * points, points]).transpose(0, 2, 3, 1)
    np.save(path := tmp_path / "a.npy", {"motion": motions, "lengths": [9, 100]})
    with pytest.raises(InputError, match="`subject`, from 0 to 1"):
        forecast(path)
    past = forecast(path, subject="1").past
    assert_allclose(past.root_positions, users.point("pelvis")[:100])


@pytest.mark.parametrize("name", ["a.pkl", "joblib.pkl", "a.npy", "a.npz"])
def test_nothing_in_a_pickle_is_run(name, tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    content = {"results": {"poses": Trap()}}
    if name == "a.npy":
        np.save(tmp_path / name, content)
    else:
        save(tmp_path / name, content)
    with pytest.raises(InputError, match="mkdir"):
        forecast(tmp_path / name)
    assert not (tmp_path / "ran").exists()
