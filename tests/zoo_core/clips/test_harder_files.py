"""The right result for each real sample of `harder_files`, where that data is present."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from zoo_core import InputError, forecast_file
from zoo_core.formats import c3d
from zoo_core.formats.files import as_file
from zoo_core.retarget import feet

AT_30 = {"frame_rate": 30}


@pytest.fixture
def folder(real_data):
    return real_data / "harder_files"


@pytest.fixture
def forecast(folder):
    return lambda name, *arguments, **options: forecast_file(
        folder / name, *arguments, **options
    )


def error(result):
    return next(iter(result.errors().values()))[-1]


def body(result, motion=None):
    """Standard poses."""
    points = result.humanoid.points((motion or result.future).positions())
    return points @ result.humanoid.to_standard(points, result.up)


@pytest.mark.parametrize(
    "name, options, notes",
    [
        ("rigs/level.bvh", {}, "^$"),
        ("rigs/tilted_25.bvh", {}, "leans by 25 degrees"),
        ("rigs/crawl.bvh", {"at": 5}, "^Up is taken to be y"),
        ("rigs/walk_then_held.bvh", {}, r"^Nothing has moved since 1.03 s. `at=1.03`"),
        ("markers/says_m_holds_mm.trc", {}, "1 mm instead of 1000 mm"),
        ("markers/cortex_9999999.c3d", {"at": 1}, "far from the body: LTHI"),
        ("markers/captury.c3d", {"at": 20}, "^$"),
        ("../users_files/markers/theia_rotations.c3d", {}, "to be z"),
        (
            "points/noitom.csv",
            {"frame_rate": 90},
            "^[^.]*Hips-Joint-Posi and the like.$",
        ),
        ("points/mhformer.npz", AT_30, "be reconstruction.*h36m17.*to be -y"),
        ("points/ai4anim.npz", {}, "quaternions"),
        (
            "points/data_3d_humaneva15.npz",
            {"frame_rate": 60, "subject": "Train/S3/Box 1 chunk0"},
            "to be z",
        ),
    ],
)
def test_it_is_forecast_as_one_person(forecast, name, options, notes):
    result = forecast(name, **options)
    said = " ".join(result.notes)
    assert re.search(notes, said) and not re.search("proportions|another person", said)


@pytest.mark.parametrize(
    "name, twin, at, slack",
    [
        ("rigs/tilted_25.bvh", "rigs/level.bvh", 4, 0.2),
        ("markers/cortex_9999999.c3d", "markers/cortex_reference.c3d", 1, 1e-6),
        ("smpl/easymocap.npz", "smpl/easymocap_reference.npz", 1, 0.01),
    ],
)
def test_it_has_the_error_of_its_twin(forecast, name, twin, at, slack):
    found, wanted = (error(forecast(each, at=at)) for each in (name, twin))
    assert found == pytest.approx(wanted, rel=slack)


def test_the_corrected_unit_gives_the_error_in_mm(forecast):
    result = forecast(
        "markers/says_m_holds_mm.trc", (), 0.4, at=3, model="tempo_general/2"
    )
    assert error(result) == pytest.approx(126.5, abs=0.1)


def test_theias_segments_start_at_the_joints(forecast):
    found, wanted = (
        forecast("markers/theia.c3d"),
        forecast("markers/theia_reference.npz"),
    )
    points = [
        r.humanoid.points(r.clip.in_file_axes(r.past).positions())
        for r in (found, wanted)
    ]
    assert_allclose(points[0][:600] / 1000, points[1][:600], atol=1e-5)


@pytest.mark.parametrize(
    "name", ["markers/ankle_gap_1s.trc", "points/gap_half_second.csv"]
)
def test_the_past_keeps_its_gaps(forecast, name, tmp_path):
    result = forecast(name, output := tmp_path / f"out{name[-4:]}", include_past=True)
    seen = result.clip.origin.rigged.seen
    again = forecast_file(output).clip.origin.rigged.seen
    assert not seen.all() and (~again).sum() == (~seen).sum()


@pytest.mark.parametrize("kind", ["default", "deform_only"])
def test_a_rigify_body_moves_as_a_whole(forecast, kind, tmp_path):
    result = forecast(f"rigs/rigify_{kind}.glb", output := tmp_path / "out.glb", at=2)
    names = result.past.skeleton.joint_names
    deforming = [j for j, name in enumerate(names) if name.startswith("DEF-")]
    played = forecast_file(output, animation="forecast").past.positions()
    ways = np.linalg.norm(played[-1] - result.past.positions()[-1], axis=-1)[deforming]
    assert ways.min() > 0.4 * np.median(ways) > 300
    assert result.humanoid.mapping["head"] in ("head", "DEF-spine.006")


def test_a_body_whose_legs_have_stopped_does_not_travel(forecast):
    poses = body(forecast("rigs/samba.bvh", (), 20, at=5))[60:]
    assert np.median(feet.slowest_foot(poses, 30)) < 100


@pytest.mark.parametrize("animation", ["WalkRM", "RunRM"])
def test_a_travelling_cycle_goes_on_as_it_was(forecast, animation):
    result = forecast("rigs/soldier_travelling.glb", (), 4, animation=animation)
    poses = body(result, result.past.followed_by(result.future))
    steps = poses[len(result.past) - 1 :] - poses[: 1 - len(result.past)]
    assert_allclose(steps, np.broadcast_to(steps[0, 0], steps.shape), atol=6)
    assert abs(steps[0, 0, 1]) < 1 and np.linalg.norm(steps[0, 0]) > 1000


def test_labels_and_units_of_c3d_files(folder):
    assert c3d.read_c3d(as_file(folder / "markers/900_points.c3d")).names[-1] == "M899"
    assert c3d.read_c3d(as_file(folder / "markers/units_mete.c3d")).unit_mm == 1000


@pytest.mark.parametrize(
    "name, options, message",
    [
        ("rigs/gobot.glb", {}, "feet.*do not hang on its legs"),
        (
            "markers/units_mete.c3d",
            {},
            "only names can tell the joints",
        ),  # PT00 to PT07.
        ("points/dog.npz", {}, "no humanoid.*train on your own files"),
        ("points/arm.npy", AT_30, "too few for a humanoid.*train on your own files"),
        ("points/mocapnet_2d.csv", AT_30, "no depth"),
        ("points/smpl22.npy", AT_30 | {"model": "tempo_amass"}, "22 bare points"),
        (
            "points/data_3d_humaneva15.npz",
            {},
            "`subject`.*S1/Box 1 chunk1.*Validate/S3",
        ),
    ],
)
def test_it_is_refused_with_its_true_cause(forecast, name, options, message):
    with pytest.raises(InputError, match=message):
        forecast(name, **options)
