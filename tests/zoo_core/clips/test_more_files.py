"""The right result for each real sample of `more_files`, where that data is present."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from zoo_core import InputError, forecast_file
from zoo_core.forecasting import read_clip
from zoo_core.retarget.humanoid import leg_lengths

AT_30 = {"frame_rate": 30}


@pytest.fixture
def forecast(real_data):
    def run(name, output=(), **options):
        return forecast_file(real_data / "more_files" / name, output, 0.4, **options)

    return run


def body(result, motion=None):
    """In legs."""
    points = result.humanoid.points((motion or result.future).positions())
    return points / leg_lengths(points)[0]


@pytest.mark.parametrize(
    "name, options, note",
    [
        ("markers/c3d_66000_frames.c3d", {}, ""),
        ("markers/ntsc_rate.c3d", {}, "^$"),
        ("markers/one_analog_channel.c3d", {}, "^$"),
        ("markers/motion_analysis_4_letter_labels.c3d", {"at": 3}, "to be z"),
        ("markers/motion_analysis_unnamed_markers.trc", {}, "without a label.*35"),
        ("markers/opensim_rajagopal_walk.trc", {}, "^$"),
        ("markers/qtm_no_column_header.tsv", {}, "to be z"),
        ("markers/qualisys_saj.c3d", {}, "to be z"),
        ("markers/qualisys_sports_markers.tsv", {}, "^$"),
        ("markers/xsens_labels.c3d", {}, "^$"),
        ("points/dlc_3d.csv", AT_30, "^$"),
        ("points/walk_h36m17.npy", AT_30, "those of h36m17"),
        ("points/kimodo_cut.npz", AT_30, "foot_contacts.*those of soma30"),
        ("points/mdm_results.npy", {"frame_rate": 20}, "those of smpl22"),
        ("points/zed38.npy", AT_30, "those of zed38"),
        ("rigs/two_characters.glb", {"subject": "Bob"}, "^$"),
        ("rigs/makehuman_walk1.bvh", {}, ""),
        ("smpl/wham_world.npz", AT_30, "to be y"),
    ],
)
def test_it_is_forecast_as_an_upright_person(forecast, name, options, note):
    result = forecast(name, **options)
    notes = " ".join(result.notes)
    assert re.search(note, notes) and "proportions" not in notes
    points = body(result, result.past[-1:].followed_by(result.future))
    assert result.humanoid.up_axis(points) == (result.up, pytest.approx(1, abs=0.1))
    step = np.linalg.norm(points[1] - points[0], axis=-1).mean()
    assert step * result.past.frame_rate < 6


@pytest.mark.parametrize(
    "name, options, twin, twins_options",
    [
        ("smpl/glamr_cut.pkl", AT_30, "smpl/smpl_reference_run.npz", AT_30),
        ("smpl/wham_person0.npz", AT_30, "smpl/wham_world.npz", AT_30),
        ("smpl/wham_output_cut.pkl", AT_30, "smpl/wham_world.npz", AT_30),
        ("rigs/z_up.glb", {}, "rigs/z_up.glb", {"up": "z"}),
        ("rigs/longer_camera_track.glb", {}, "rigs/z_up.glb", {}),
        ("markers/trc_x5_first.trc", {}, "markers/trc_cropped_from_20s.trc", {}),
        (
            "markers/trc_spaces_in_header.trc",
            {},
            "markers/trc_cropped_from_20s.trc",
            {},
        ),
        ("points/h36m17_arms_swapped.npy", AT_30, "points/walk_h36m17.npy", AT_30),
    ],
)
def test_it_gives_the_forecast_of_its_twin(
    forecast, name, options, twin, twins_options
):
    found, wanted = forecast(name, **options), forecast(twin, **twins_options)
    assert_allclose(body(found), body(wanted), atol=1e-3)


@pytest.mark.parametrize("name", ["smpl_cam_trans.npz", "gvhmr_nested.pkl"])
def test_66_columns_give_the_same_run_on_smplhs_bones(forecast, name):
    found = forecast(f"smpl/{name}", **AT_30)
    wanted = forecast("smpl/smpl_reference_run.npz", **AT_30)
    assert_allclose(found.past.rotations, wanted.past.rotations[:, :22], atol=1e-5)
    assert_allclose(found.past.root_positions, wanted.past.root_positions, atol=0.01)
    assert_allclose(found.future.root_positions, wanted.future.root_positions, atol=30)


def test_rotation_matrices_give_the_same_poses(forecast):
    """This sample has no travel to compare."""
    found = forecast("smpl/hmr2_rotmats.npz", **AT_30)
    wanted = forecast("smpl/smpl_reference_run.npz", **AT_30)
    poses = [body(each, each.past) for each in (found, wanted)]
    assert_allclose(*(each - each[:, :1] for each in poses), atol=1e-3)
    assert "no travel" in " ".join(found.notes)


@pytest.mark.parametrize(
    "name, options, message",
    [
        ("points/walk_h36m17.npy", AT_30 | {"joint_names": "coco17"}, "do as h36m17"),
        ("points/caliscope_long.csv", AT_30, "only names can tell the joints"),
        ("points/humanml3d_263.npy", AT_30, "HumanML3D.*recover_from_ric"),
        ("points/freemocap_543.npy", AT_30, "too long to fill.*those of mediapipe"),
        # These two open, but their points are Channel103 and so on, or lack the knees.
        ("markers/frames_param_one_more.c3d", {}, "only names can tell the joints"),
        ("markers/mac_scale_mismatch.c3d", {}, "Never seen: RKNE"),
    ],
)
def test_it_is_refused_with_its_true_cause(forecast, name, options, message):
    with pytest.raises(InputError, match=message):
        forecast(name, **options)


def test_a_missing_frame_is_noted(real_data):
    clip = read_clip(real_data / "more_files/markers/frames_param_one_more.c3d")
    assert len(clip.motion) == 514 and "It states 515 frames" in clip.notes[0]


@pytest.mark.parametrize(
    "name, suffix",
    [
        ("rigs/mirrored.glb", "glb"),
        ("rigs/stretched.glb", "glb"),
        ("markers/pig_walk.c3d", "glb"),
        ("markers/pig_walk.c3d", "bvh"),
    ],
)
def test_what_is_written_is_read_back_as_forecast(forecast, name, suffix, tmp_path):
    result = forecast(name, output := tmp_path / f"out.{suffix}")
    again = forecast_file(output, animation="forecast" if suffix == "glb" else None)
    assert_allclose(body(again, again.past), body(result), atol=1e-3)


def test_the_clock_goes_on(forecast, tmp_path):
    forecast("markers/trc_cropped_from_20s.trc", output := tmp_path / "out.trc")
    number, time = output.read_text().splitlines()[6].split()[:2]
    assert (int(number), float(time)) == (701, pytest.approx(23.333, abs=1e-3))


def test_the_right_points_are_the_joints(forecast):
    assert forecast("rigs/makehuman_walk1.bvh").humanoid.mapping["head"] == "Head"
    sports = forecast("markers/qualisys_sports_markers.tsv").humanoid.mapping
    assert all(sports[n] == f"({n})" for n in ("left_hip", "right_shoulder"))


def test_a_glitch_of_three_frames_costs_little(forecast):
    found = forecast("rigs/three_frame_glitch.bvh")
    clean = forecast("../users_files/bvh/bvhtoolbox_walk01.bvh", at=59 / 24)
    still = np.linalg.norm(body(clean) - body(clean, clean.past[-1:]), axis=-1).mean()
    assert np.linalg.norm(body(found) - body(clean), axis=-1).mean() < 0.2 * still
