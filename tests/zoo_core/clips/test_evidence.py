"""Where a file's word and its body disagree, the body wins, with a note."""

import dataclasses
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests import saving, users
from tests.saving import SAVERS, Way, saved
from tests.users import NAMES, POINTS, RATE, WALK, Still
from zoo_core import InputError, forecast_file
from zoo_core.forecasting import Clip, forecast_clip
from zoo_core.formats.parsing import lazy
from zoo_core.geometry import Motion
from zoo_core.geometry import rotations as rot
from zoo_core.retarget import loose_bones
from zoo_core.retarget.humanoid import BODY, leg_lengths

pytestmark = pytest.mark.filterwarnings("ignore:No analog data")

SEEDS = [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2, 3))]
OF_POINTS = [name for name in SAVERS if not name.startswith(("rig", "smpl"))]


def said(result):
    return " ".join(result.notes)


def error_in_legs(path, **options):
    result = forecast_file(path, seconds=0.4, at=2.4, **options)
    leg = leg_lengths(result.humanoid.points(result.past[-1:].positions()))[0]
    return next(iter(result.errors().values())).mean() / leg, said(result)


def of_points(points):
    return Clip("a", Motion.from_positions(BODY, points, RATE))


@pytest.fixture
def whole_walk(monkeypatch):
    monkeypatch.setattr(saving, "FRAMES", len(WALK))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", SAVERS)
def test_a_tilt_changes_the_error_little(name, seed, tmp_path, whole_walk):
    draw = np.random.default_rng([seed, len(name)])
    side, angle = draw.uniform(0, 7), np.radians(draw.uniform(0, 30))
    way = Way(tilt=(angle * np.cos(side), 0, angle * np.sin(side)))
    level, notes = error_in_legs(saved(tmp_path, name))
    assert "leans" not in notes
    # The walk's own error is only 3 mm, and tilts of a degree or two are left alone.
    assert error_in_legs(saved(tmp_path, name, way))[0] < 1.15 * level + 0.001


def test_levelling_is_said_and_can_be_turned_off():
    clip = Clip("a", WALK.turned(rot.axis_angle_to_matrix(np.radians([20, 0, 5]))))
    on, off = (forecast_clip(clip, at=2, level=level) for level in (True, False))
    assert "leans by 2" in said(on) and not off.notes
    assert on.errors()["tempo_general"][-1] < 0.7 * off.errors()["tempo_general"][-1]


@pytest.mark.parametrize("kind", ["stairs", "ramp", "lean", "wall"])
def test_stairs_and_leans_are_not_levelled(kind):
    pelvis = POINTS[:, :1]
    ahead = rot.normalize((pelvis[-1, 0] - pelvis[0, 0]) * [1, 0, 1])
    pitch = rot.axis_angle_to_matrix(np.cross([0, 1, 0], ahead) * 0.35)
    still = np.repeat(POINTS[:1], len(POINTS), 0)
    points = {
        "stairs": POINTS + (POINTS @ ahead)[..., None] * [0, 0.5, 0],
        "ramp": POINTS - (POINTS @ ahead)[..., None] * [0, 0.15, 0],
        "lean": (POINTS - pelvis) @ pitch.T + pelvis,
        "wall": still - still[..., 1:2] * ahead * 0.35,
    }[kind]
    assert "leans" not in said(forecast_clip(of_points(points), model=Still()))


@pytest.mark.parametrize("factor", [10, 100, 1000, 0.001])
@pytest.mark.parametrize(
    "name", ["rig.bvh", "rig.glb", "wide.csv", "motive.csv", "markers.c3d"]
)
def test_a_factor_on_the_unit_changes_nothing(name, factor, tmp_path):
    results = [
        forecast_file(
            saved(tmp_path, name, Way(unit_mm=1 / scale)), seconds=0.2, at=1.2
        )
        for scale in (1, factor)
    ]
    right, found = (each.errors()["tempo_general"].mean() for each in results)
    has_unit = results[1].clip.kind == "markers"
    assert found / (1 if has_unit else factor) == pytest.approx(right, rel=0.05)
    assert ("`unit_mm`" in said(results[1])) == has_unit


@pytest.mark.parametrize("name, stated", [("rig.glb", 1000), ("markers.c3d", 1)])
def test_the_caller_has_the_last_word_on_the_unit(name, stated, tmp_path):
    path = saved(tmp_path, name, Way(unit_mm=0.01))
    huge, right = (
        forecast_file(path, unit_mm=u, model=Still()) for u in (stated, stated / 100)
    )
    assert_allclose(huge.future.positions(), 100 * right.future.positions(), rtol=1e-4)
    assert "`unit_mm`" not in said(huge)


@pytest.mark.parametrize("factor", [1, 100, 1000])
def test_smpls_travel_in_another_unit(factor, tmp_path):
    entries = dict(np.load(saved(tmp_path, "smpl.npz")))
    np.savez(
        path := tmp_path / "a.npz", **entries | {"trans": entries["trans"] * factor}
    )
    result = forecast_file(path, output := tmp_path / "b.npz", 0.1, model=Still())
    assert_allclose(
        result.clip.in_file_axes(result.past).root_positions,
        1000 * entries["trans"],
        atol=1e-6,
    )
    assert_allclose(
        np.load(output)["trans"][0], entries["trans"][-1] * factor, atol=1e-6
    )
    assert ("`unit_mm`" in said(result)) == (factor > 1)


def test_smpls_skipped_frames_and_crops(tmp_path):
    entries = dict(np.load(saved(tmp_path, "smpl.npz")))
    entries |= {
        "frame_ids": 2 * entries["frame_ids"],
        "pred_cam_t": entries.pop("trans"),
    }
    np.savez(path := tmp_path / "a.npz", **entries)
    result = forecast_file(path, model=Still())
    assert result.past.frame_rate == RATE / 2 and not result.past.root_positions.any()
    assert "one in 2" in said(result) and "pred_cam_t" in said(result)


@pytest.mark.parametrize("width", [72, 78, 87])
def test_easymocap_turns_the_body_about_the_origin(width, tmp_path):
    pelvis, turn = (
        np.array([-0.002, -0.223, 0.028]),
        np.tile([np.pi / 2, 0, 0], (20, 1)),
    )
    poses, travel = np.zeros((20, width)), np.zeros((20, 3))
    np.savez(path := tmp_path / "a.npz", poses=poses, Rh=turn, Th=travel, fps=30)
    result = forecast_file(path, model=Still())
    wanted = 1000 * (np.array([-0.002, -0.028, -0.223]) - pelvis)
    assert_allclose(
        result.clip.in_file_axes(result.past).root_positions[0], wanted, atol=1e-6
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", OF_POINTS)
def test_a_far_marker_is_a_missing_one(name, seed, tmp_path, monkeypatch):
    draw = np.random.default_rng([seed, len(name)])
    points, names = users.markers()
    start, point = draw.integers(60, 75), draw.integers(1, 17)
    far = [[9999999] * 3, rot.normalize(draw.normal(size=3)) * 10 ** draw.uniform(4, 7)]

    def forecast(value):
        for each in points, (joints := POINTS.copy()):
            each[start : start + 8, point] = value
        monkeypatch.setattr(users, "markers", lambda: (points, names))
        monkeypatch.setattr(users, "POINTS", joints)
        return forecast_file(saved(tmp_path, name), seconds=0.1)

    found = forecast(far[draw.integers(2)])
    assert_allclose(found.future.positions(), forecast(np.nan).future.positions())
    assert "far from the body" in said(found)


@pytest.mark.parametrize("hold", [2, 3, 4])
def test_a_glitch_at_the_end_of_held_frames(hold):
    held = POINTS[np.arange(120) // hold * hold]
    glitched = held + (np.arange(120) >= 120 - hold)[:, None, None] * [400, 0, 100]
    clean, found = (forecast_clip(of_points(each), 0.1) for each in (held, glitched))
    change = np.linalg.norm(
        found.future.positions() - clean.future.positions(), axis=-1
    )
    assert change.mean() < 25 and "glitch" in said(found) and not clean.notes


def test_a_held_last_pose_is_pointed_out():
    held = Clip("a", WALK[:51].followed_by(WALK[:51].held(100, RATE)))
    assert "since 1.00 s. `at=1.00`" in said(forecast_clip(held, model=Still()))


def test_a_c3d_with_more_frames_than_its_header_counts(tmp_path):
    data = bytearray((path := saved(tmp_path, "markers.c3d")).read_bytes())
    struct.pack_into("<H", data, 8, 40)
    path.write_bytes(data)
    assert "header counts 40 frames" in said(forecast_file(path, model=Still()))


def test_bones_that_do_not_hang_on_each_other_move_together():
    names = WALK.skeleton.joint_names
    loose = {"LeftUpLeg", "RightUpLeg", "LeftArm", "RightArm", "Hips"}
    parents = [
        0 if n in loose else p + 1
        for n, p in zip(names, WALK.skeleton.parents, strict=True)
    ]
    flat = type(WALK.skeleton)(
        "flat", ["rig", *names], [-1, *parents], [(0, 0, 0), *WALK.skeleton.offsets]
    )
    tree = dataclasses.replace(
        flat, parents=[-1, *(p + 1 for p in WALK.skeleton.parents)]
    )
    offsets = np.tile(flat.offsets, (len(WALK), 1, 1)).astype(float)
    offsets[:, 1] = WALK.root_positions
    rotations = np.pad(WALK.rotations, [(0, 0), (1, 0), (0, 0)])
    rooted = Motion(tree, rotations, 0 * WALK.root_positions, RATE, offsets)
    found, wanted = (
        forecast_clip(Clip("a", m)).future
        for m in (loose_bones.on_tree(rooted, flat), rooted)
    )
    misses = np.linalg.norm(found.positions() - wanted.positions(), axis=-1)
    assert found.skeleton == flat and misses.max() < 60


# Any container.


@pytest.mark.parametrize("key", ["xyz_world", "poses"])
def test_a_body_is_found_under_any_key(key, tmp_path):
    speeds = np.gradient(POINTS, axis=0)
    np.savez(
        path := tmp_path / "a.npz",
        **{"v": speeds, key: POINTS, "bones": NAMES, "Hz": RATE},
    )
    result = forecast_file(path, model=Still())
    assert f"taken to be {key}" in said(result) and result.past.frame_rate == RATE


def test_several_bodies_are_listed_and_none_is_said(tmp_path):
    np.savez(
        path := tmp_path / "a.npz", ann=POINTS, bo=POINTS[:60], names=NAMES, fps=RATE
    )
    with pytest.raises(InputError, match="`subject`: ann, bo"):
        forecast_file(path)
    assert len(forecast_file(path, subject="bo", model=Still()).past) == 60
    np.savez(path, v=np.random.default_rng(0).normal(size=POINTS.shape), fps=RATE)
    with pytest.raises(
        InputError, match="no array of points whose bones keep their length"
    ):
        forecast_file(path)


def test_joints_in_an_unknown_order_are_found_by_their_bones(tmp_path):
    wriggle = np.sin(
        users.TIMES[:, None, None]
        * np.random.default_rng(0).uniform(2, 9, WALK.rotations.shape[1:])
    )
    lively = dataclasses.replace(WALK, rotations=WALK.rotations + 0.3 * wriggle)
    points = forecast_clip(Clip("a", WALK), model=Still()).humanoid.points(
        lively.positions()
    )
    order = np.random.default_rng(0).permutation(17)
    np.save(path := tmp_path / "a.npy", points[:, order])
    found = forecast_file(path, frame_rate=RATE, model=Still()).clip.joint_order
    limbs = [n for n in NAMES if n.endswith(("knee", "elbow", "hip", "shoulder"))]
    assert [NAMES[order[found.index(name)]] for name in limbs] == limbs


def test_the_columns_of_positions_are_found_among_others(tmp_path):
    values = np.concatenate([np.gradient(POINTS, axis=0), POINTS], 1)
    names = [f"{name}-{kind}" for kind in ("Velo", "Posi") for name in NAMES]
    (path := tmp_path / "a.csv").write_text(users.wide(values, names))
    assert forecast_file(path, model=Still()).humanoid.mapping["head"] == "head-Posi"


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize(
    "name", [n for n in SAVERS if n.endswith(("sv", "trc", "bvh"))]
)
def test_a_long_text_is_read_as_a_short_one(name, ending, tmp_path, monkeypatch):
    path = saved(tmp_path, name)
    wanted = forecast_file(path, model=Still()).past.positions()
    path.write_bytes(path.read_text().replace("\n", ending).encode())
    monkeypatch.setattr(lazy, "LONG_TEXT", 0)
    assert_allclose(forecast_file(path, model=Still()).past.positions(), wanted)
