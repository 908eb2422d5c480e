"""Files as people have them: each is read rightly, or refused with its true cause."""

import dataclasses
import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests import rigs, users
from tests.saving import smpl_walk
from tests.users import NAMES, POINTS, RATE, TIMES, WALK, Z_UP
from zoo_core import InputError, forecast_file
from zoo_core.forecasting import Clip, forecast_clip, read_clip
from zoo_core.formats import write_bvh
from zoo_core.geometry import Motion, Skeleton
from zoo_core.geometry import rotations as rot
from zoo_core.retarget import layouts

MEDIAPIPE = users.in_layout("mediapipe")
WORLD = (
    (MEDIAPIPE - users.point("pelvis")[:, None]) * [1, -1, -1] / 1000
)  # As MediaPipe's.
NUMBERS = range(33)


@pytest.fixture
def saved(tmp_path):
    def save(name, content):
        path = tmp_path / name
        if isinstance(content, str):
            path.write_text(content, encoding="utf-8")
        elif isinstance(content, np.ndarray):
            np.save(path, content)
        elif path.suffix == ".pkl":
            path.write_bytes(pickle.dumps(content))
        elif isinstance(content, dict):
            np.savez(path, **content)
        else:
            write_bvh(content, path, unit_mm=1)
        return path

    return save


def body(result):
    return result.humanoid.points(result.future.positions())


def off(found, expected):
    return np.linalg.norm(found - expected, axis=-1).mean()


def notes(result):
    return " ".join(result.notes)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    """The forecast of the body's own points, `[time, 17, 3]` in mm."""
    path = tmp_path_factory.mktemp("clean") / "clean.csv"
    path.write_text(users.wide())
    result = forecast_file(path, seconds=0.4)
    assert result.notes == []
    return body(result)


# Tables and arrays.


def long_table(header, label):
    rows = (
        [frame, *label(joint), *place.round(4)]
        for frame, row in enumerate(MEDIAPIPE)
        for joint, place in enumerate(row)
    )
    return users.table([header], rows)


@pytest.mark.parametrize(
    "text",
    [
        lambda: users.wide(
            MEDIAPIPE, NUMBERS, "L{name}_{axis}", ("frame", TIMES * RATE)
        ),
        lambda: users.wide(
            MEDIAPIPE, NUMBERS, "{axis}{name}", ("timestamp", TIMES * 1e3)
        ),
        lambda: users.wide(MEDIAPIPE[:, ::-1], NUMBERS[::-1], "landmark_{name}_{axis}"),
        lambda: users.wide(
            MEDIAPIPE, layouts.MEDIAPIPE, "{axis}_{name}", ("t", TIMES * 1e9 + 1.7e18)
        ),
        lambda: users.wide(
            title="{name}[{axis}]", axes="012", clock=("Time (ms)", TIMES * 1e3)
        ),
        lambda: users.wide().replace(",", ";").replace(".", ","),
        lambda: long_table(["frame", "landmark_index", *"xyz"], lambda j: [j]),
        lambda: long_table(
            ["Frame", "id", "name", *"XYZ"], lambda j: [j, layouts.MEDIAPIPE[j]]
        ),
        lambda: users.motive(POINTS, NAMES),
        lambda: long_table(
            ["Frame", "Landmark_ID", *(f"Landmark_{a}" for a in "XYZ")], lambda j: [j]
        ),
        lambda: f"```csv\n{users.wide()}```\n",
        lambda: "".join(f",{line}\n" for line in users.wide().splitlines()),
        lambda: re.sub(r"(?<=,)(-?\d)(\d{3}\.\d+)", r'"\1,\2"', users.wide()),
    ],
)
def test_every_shape_of_table_gives_one_forecast(saved, clean, text):
    path = saved("take.csv", text())
    has_clock = not path.read_text().lower().startswith("frame")
    result = forecast_file(path, seconds=0.4, frame_rate=None if has_clock else RATE)
    assert result.past.frame_rate == RATE and off(body(result), clean) < 0.5


@pytest.mark.parametrize("is_given", [True, False])
@pytest.mark.parametrize(
    "layout",
    [
        "mediapipe",
        "coco17",
        "h36m17",
        "body",
        "openpose25",
        "kinect",
        "smpl22",
        "zed38",
        "soma30",
    ],
)
def test_layouts_name_the_joints_and_are_told_apart(saved, layout, is_given):
    path = saved("take.npy", users.in_layout(layout))
    given = layout if is_given else None
    result = forecast_file(path, joint_names=given, frame_rate=RATE)
    assert is_given or f"those of {layout}." in notes(result)
    limbs = [n for n, name in enumerate(NAMES) if not name.endswith("toe")]
    assert_allclose(
        result.humanoid.points(result.past.positions())[:, limbs], POINTS[:, limbs]
    )


def test_deeplabcut_has_three_rows_of_titles(saved, clean):
    header = [
        ["scorer", *["DLC_3D"] * 51],
        ["bodyparts", *np.repeat(NAMES, 3)],
        ["coords", *"xyz" * 17],
    ]
    rows = ([n, *row.ravel().round(4)] for n, row in enumerate(POINTS))
    path = saved("a.csv", users.table(header, rows))
    assert off(body(forecast_file(path, seconds=0.4, frame_rate=RATE)), clean) < 0.5


def test_a_count_that_leaves_one_choice_is_taken(saved):
    for points in (
        MEDIAPIPE,
        MEDIAPIPE.transpose(1, 2, 0)[None],
        np.pad(MEDIAPIPE, [(0, 0), (0, 0), (0, 1)]),
    ):
        assert "those of mediapipe" in notes(
            forecast_file(saved("a.npy", points), frame_rate=RATE)
        )
    with pytest.raises(InputError, match="no file, and none of mediapipe"):
        forecast_file(saved("a.npy", POINTS), frame_rate=RATE, joint_names="coco")


def test_a_layout_that_makes_no_body_is_refused(saved):
    points = users.in_layout("h36m17")
    with pytest.raises(InputError, match="no body as coco17, but they do as h36m17"):
        forecast_file(saved("a.npy", points), frame_rate=RATE, joint_names="coco17")
    unknown = np.random.default_rng(0).normal(size=(50, 38, 3))
    with pytest.raises(InputError, match="no body as zed38 or cmu"):
        forecast_file(saved("a.npy", unknown), frame_rate=RATE)


def test_holistic_landmarks_are_read_for_their_body(saved, clean):
    face = np.repeat(users.point("head")[:, None], 510, 1)
    path = saved("a.npy", np.concatenate([MEDIAPIPE, face], 1))
    assert off(body(forecast_file(path, seconds=0.4, frame_rate=RATE)), clean) < 0.5


@pytest.mark.parametrize("limb", [slice(11, 17), slice(1, 9)])
def test_shoulders_that_face_against_the_hips_are_turned(saved, clean, limb):
    points = POINTS.copy()
    points[:, limb] = np.roll(points[:, limb], (limb.stop - limb.start) // 2, 1)
    result = forecast_file(saved("a.csv", users.wide(points)), seconds=0.4)
    assert "face against" in notes(result) and off(body(result), clean) < 0.5


def test_input_without_travel_is_forecast_without_travel(saved):
    result = forecast_file(saved("a.npy", WORLD), frame_rate=RATE)
    assert result.up == "-y" and "world landmarks" not in notes(result)
    assert np.abs(body(result)[:, 0]).max() < 1e-6 < 0.2 < np.ptp(body(result)[:, 3, 2])
    on_the_spot = WALK.moved(-WALK.root_positions * [1, 0, 1] + [300, 0, 0])
    future = forecast_file(saved("a.bvh", on_the_spot)).future
    assert_allclose(future.root_positions[:, ::2] - [300, 0], 0, atol=0.01)


def test_image_coordinates_are_never_taken_silently(saved):
    image = WORLD * [0.3, 0.5, 1] + [0.5, 0.6, 0]
    assert "world landmarks" in notes(
        forecast_file(saved("a.npy", image), frame_rate=RATE)
    )
    with pytest.raises(InputError, match=r"`frame_rate`.*world landmarks"):
        forecast_file(saved("a.npy", image))


# Gaps, uneven time and glitches.


def hidden(joints, start, stop=None):
    points = POINTS.copy()
    points[start:stop, [NAMES.index(n) for n in joints or NAMES]] = np.nan
    return points


@pytest.mark.parametrize(
    "joints, start, stop, most, note",
    [
        (["left_knee"], 10, 60, 3, "^$"),
        (["chest"], 100, None, 1e-3, "^$"),
        (["left_knee"], 130, 138, 3, "Filled in: left_knee from 2.60 to 2.74 s"),
        (["right_wrist"], -5, None, 15, "Filled in: right_wrist from 2.90"),
        ([], -2, None, 25, "Filled in: all joints"),
        (["left_wrist"], 80, None, 80, "too long.*left_wrist from 1.60"),
        (["left_hip"], 95, 125, 60, "after a long gap.*left_hip"),
    ],
)
def test_gaps(saved, clean, joints, start, stop, most, note):
    result = forecast_file(
        saved("a.csv", users.wide(hidden(joints, start, stop))), seconds=0.4
    )
    assert re.search(note, notes(result)) and off(body(result), clean) < most


def test_a_long_gap_at_the_end_says_what_to_do(saved):
    with pytest.raises(InputError, match=r"left_knee from 2.00 to 2.98 s.*`at=1.98`"):
        forecast_file(saved("a.csv", users.wide(hidden(["left_knee"], 100))))
    result = forecast_file(saved("a.csv", users.wide(hidden([], 100))))
    assert len(result.past) == 100 and "Nobody is seen after 1.98 s" in notes(result)


def test_dropped_rows_and_jittery_stamps_keep_true_time(saved, clean):
    kept = np.delete(np.arange(len(POINTS)), [40, 120, 121, 140])
    dropped = users.wide(POINTS[kept], clock=("time", TIMES[kept]))
    jitter = np.random.default_rng(0).uniform(-0.3, 0.3, len(TIMES)) / RATE
    times = np.r_[0, (TIMES + jitter)[1:-1], TIMES[-1]]
    smooth = np.apply_along_axis(
        lambda values: np.interp(times, TIMES, values), 0, POINTS
    )
    for text in dropped, users.wide(smooth, clock=("time", times)):
        result = forecast_file(saved("a.csv", text), seconds=0.4)
        assert result.past.frame_rate == pytest.approx(RATE, 2e-3)
        assert off(body(result), clean) < 8


def test_at_scores_what_was_seen_and_fills_from_the_past_alone(saved):
    points = hidden(["left_ankle"], 97, 106)
    points[110] = np.nan
    whole = saved("a.csv", users.wide(points))
    cut = saved("b.csv", users.wide(points[:101], clock=("time", TIMES[:101])))
    result = forecast_clip(read_clip(whole), 0.4, at=2)
    assert_allclose(body(result), body(forecast_file(cut, seconds=0.4)), atol=1e-3)
    errors = result.errors()["zero_velocity"]
    assert np.flatnonzero(np.isnan(errors)).tolist() == [9] and "unseen" in str(result)
    steps = np.linalg.norm(
        result.truth.positions()[0] - result.past.positions()[-1], axis=-1
    )
    ankle = result.past.skeleton.joint_names.index("left_ankle")
    assert errors[0] == pytest.approx(np.delete(steps, ankle).mean())


@pytest.mark.parametrize("frame", [-1, -2, -10])
def test_a_glitch_is_passed_over(frame):
    jump = np.zeros((len(WALK), 3))
    jump[frame, 0] = 300
    found, wanted = (forecast_clip(Clip("a", m), 0.4) for m in (WALK.moved(jump), WALK))
    assert "glitch" in notes(found) and not wanted.notes
    assert off(body(found), body(wanted)) < 15


# Silent misreads.


def test_a_bone_too_short_to_have_a_direction_is_missing():
    offsets = np.array(WALK.skeleton.offsets)
    offsets[WALK.skeleton.joint_names.index("LeftToeBase")] = 0, 0, 0.1
    stub = dataclasses.replace(
        WALK, skeleton=dataclasses.replace(WALK.skeleton, offsets=offsets)
    )
    result = forecast_clip(Clip("a", stub))
    assert result.humanoid.mapping["left_toe"] is None
    assert np.abs(result.future.rotations[0] - WALK.rotations[-1]).max() < 0.3


def test_angles_are_not_taken_for_positions(saved):
    angles = 30 * np.sin(
        TIMES[:, None, None] * 5 + np.random.default_rng(0).uniform(0, 6, (17, 3))
    )
    with pytest.raises(InputError, match="do not keep their length"):
        forecast_file(saved("a.csv", users.wide(angles)))


def test_makehumans_head_is_its_head(saved):
    old = WALK.skeleton
    head = old.joint_names.index("Head")
    short = {"ForeArm": "LoArm", "LeftLeg": "LeftLoLeg", "RightLeg": "RightLoLeg"}
    names = [re.sub("|".join(short), lambda m: short[m[0]], n) for n in old.joint_names]
    for limbs in names, [n if n == "Head" else f"b{j}" for j, n in enumerate(names)]:
        skeleton = Skeleton(
            "a", [*limbs, "__Jaw"], [*old.parents, head], [*old.offsets, (0, 300, 0)]
        )
        result = forecast_clip(
            Clip(
                "a",
                Motion(
                    skeleton,
                    np.pad(WALK.rotations, [(0, 0), (0, 1), (0, 0)]),
                    WALK.root_positions,
                    RATE,
                ),
            ),
            0.1,
        )
        assert result.humanoid.mapping["head"] == "Head"


def test_wide_errors_do_not_run_together():
    lines = str(forecast_clip(Clip("a", WALK.scaled(1e6)), at=1)).splitlines()
    assert len(lines[3].split()) == len(lines[2].split()) and "e+0" in lines[3]


def test_odd_bodies_get_a_caution(saved):
    assert "nobody can" in notes(
        forecast_clip(Clip("a", WALK.moved(TIMES[:, None] * [0, 0, 2e4])))
    )
    assert "flat" in notes(
        forecast_file(
            saved("a.csv", users.wide(POINTS @ [[0.7, 0, 0], [0, 1, 0], [0.7, 0, 0]]))
        )
    )
    long_arms = POINTS.copy()
    long_arms[:, [12, 13, 15, 16], 1] -= 500
    assert "proportions" in notes(forecast_file(saved("a.csv", users.wide(long_arms))))


def test_the_frame_rate_flag_wins_with_a_note(saved, tmp_path):
    wrong = saved("a.bvh", dataclasses.replace(WALK, frame_rate=1))
    result = forecast_file(wrong, tmp_path / "out.bvh", frame_rate=RATE)
    assert "The file says 1." in notes(result)
    assert_allclose(body(result), body(forecast_file(saved("b.bvh", WALK))))
    assert read_clip(tmp_path / "out.bvh").motion.frame_rate == RATE


@pytest.mark.parametrize(
    "name, encoding",
    [
        ("ボーン", "cp932"),
        ("Таз", "cp1251"),
        ("Tête", "cp1252"),
        ("Te\u0302te", "utf-8"),
        ("臀部", "gbk"),
    ],
)
def test_names_come_back_byte_for_byte(saved, tmp_path, name, encoding):
    path = saved("a.bvh", WALK)
    path.write_bytes(path.read_text().replace("Spine1", name).encode(encoding))
    forecast_file(path, tmp_path / "out.bvh")
    assert f"JOINT {name}\n".encode(encoding) in (tmp_path / "out.bvh").read_bytes()


# SMPL.


@pytest.mark.parametrize("width", [66, 72, 156, 165])
@pytest.mark.parametrize("up", ["y", "z"])
def test_smpl_is_forecast_upright_and_written_in_its_own_axes(
    saved, tmp_path, width, up
):
    motion = smpl_walk() if up == "y" else smpl_walk().turned(Z_UP.T)
    poses = np.pad(motion.rotations[:, :22].reshape(-1, 66), [(0, 0), (0, width - 66)])
    path = saved("a.npz", {"poses": poses, "trans": motion.root_positions})
    for given in None, up:
        result = forecast_file(
            path, tmp_path / "out.npz", 0.4, frame_rate=RATE, up=given
        )
        assert_allclose(
            result.past.root_positions, 1000 * smpl_walk().root_positions, atol=1e-6
        )
        written = np.load(tmp_path / "out.npz")
        assert written["poses"].shape == (20, width)
        assert_allclose(written["trans"][0], motion.root_positions[-1], atol=0.05)
    wrong = forecast_file(path, frame_rate=RATE, up="z" if up == "y" else "y")
    assert (
        abs(np.subtract(*body(wrong)[0, [9, 0], 1])) < 200
    )  # It lies, as it was told to.


def test_smpl_in_pickles(saved):
    motion = smpl_walk()
    poses, travel = motion.rotations.reshape(-1, 72), motion.root_positions
    aist = {
        "smpl_poses": poses,
        "smpl_trans": 90 * travel,
        "smpl_scaling": np.array([90.0]),
    }
    parts = {
        "global_orient": poses[:, :3],
        "body_pose": poses[:, 3:],
        "transl": travel,
        "fps": 60,
    }
    for content in aist, parts:
        found = read_clip(saved("a.pkl", content)).motion
        assert found.frame_rate == 60
        assert_allclose(found.root_positions, 1000 * travel, atol=1e-6)


def test_someone_who_lies_in_amass_keeps_z_up(saved):
    lying = smpl_walk().held(100, RATE)
    lying.rotations[:, 7:9, 0] = 0.6  # Relaxed feet.
    entries = {
        "poses": lying.rotations.reshape(-1, 72),
        "trans": np.tile([0, 0.9, 0.1], (100, 1)),
    }
    result = forecast_file(saved("a.npz", entries), frame_rate=RATE)
    assert result.clip.origin.up == "z" and "never upright" in notes(result)


# Motion labs.


def lab_file(kind, points, names, saved, tmp_path):
    if kind == "c3d":
        return users.write_c3d(tmp_path / "a.c3d", points, names)
    if kind == "trc":
        return saved("a.trc", users.trc(points / 1000, names))
    return saved("a.csv", users.vicon(points, names))


@pytest.mark.filterwarnings("ignore:No analog data")
@pytest.mark.parametrize("kind", ["trc", "c3d", "vicon"])
def test_markers_give_joint_centres_and_go_back_into_their_axes(saved, tmp_path, kind):
    points, names = users.markers()
    points = points @ Z_UP
    points[50:55, 3] = np.nan
    result = forecast_file(
        lab_file(kind, points, names, saved, tmp_path), tmp_path / "out.trc", at=2
    )
    assert result.clip.unit == "mm" and "Up is taken to be z" in notes(result)
    centres = result.humanoid.points(result.past.positions())
    assert np.linalg.norm(centres - POINTS[:101], axis=-1).max() < 20
    written = read_clip(tmp_path / "out.trc")
    assert list(written.joint_order) == names and len(written.motion) == RATE
    first = (tmp_path / "out.trc").read_text().splitlines()[6].split("\t")
    unit = 1000 if kind == "trc" else 1
    assert first[:2] == ["102", "2.020000"]
    assert off(np.reshape(first[2:], (-1, 3)).astype(float) * unit, points[101]) < 15


def test_joint_centres_win_over_markers(saved):
    extras = {
        "r_thigh1_study": "right_knee",
        "L_thigh1_study": "left_knee",
        "C7_study": "head",
    }
    kept = [n for n, name in enumerate(NAMES) if name != "head"]
    names = [NAMES[n].replace("left_", "L").replace("right_", "R") for n in kept]
    points, lab_names = users.markers()
    pelvis = [n for n, name in enumerate(lab_names) if name[1:] in ("ASI", "PSI")]
    names = (
        [n[0] + n[1:].title() for n in names]
        + [*extras]
        + [lab_names[n] for n in pelvis]
    )
    beside = np.stack([users.point(name) + 70 for name in extras.values()], 1)
    points = np.concatenate([POINTS[:, kept], beside, points[:, pelvis]], 1)
    mapping = forecast_file(
        saved("a.trc", users.trc(points, names, "mm"))
    ).humanoid.mapping
    assert [mapping[n] for n in ("left_hip", "right_hip", "head")] == [
        "LHip",
        "RHip",
        None,
    ]


@pytest.mark.filterwarnings("ignore:No analog data")
def test_one_of_several_people_is_chosen(tmp_path):
    points, names = users.markers()
    labels = [f"{who}:{name}" for who in ("Ann", "Bo") for name in names] + ["Ball:top"]
    both = np.concatenate([points, np.add(points, [2000, 0, 0]), points[:, :1]], 1)
    path = users.write_c3d(tmp_path / "two.c3d", both, labels)
    with pytest.raises(InputError, match="`subject`: Ann, Bo"):
        forecast_file(path)
    ann, bo = (body(forecast_file(path, subject=who)) for who in ("Ann", "Bo"))
    assert off(bo - [2000, 0, 0], ann) < 1
    data = bytearray(path.read_bytes())
    path.write_bytes(data[: len(data) // 2])
    with pytest.raises(InputError, match="claims 150 frames"):
        read_clip(path)
    path.write_bytes(data[:2] + bytes(2) + data[4:])
    with pytest.raises(InputError, match=r"no points or segments"):
        read_clip(path)


@pytest.mark.parametrize(
    "name, content, message",
    [
        ("a.csv", lambda: users.wide(POINTS[..., :2], axes="xy"), "no depth"),
        ("a.npy", lambda: POINTS[..., :2], "no depth"),
        (
            "a.trc",
            lambda: users.trc(POINTS[:, :9], NAMES[:9]),
            "part of a body.*left_shoulder",
        ),
        ("a.csv", lambda: users.wide(clock=("time", TIMES % 2)), "go back after 1.98"),
        (
            "a.csv",
            lambda: users.wide(clock=("time", TIMES + 1e6 * (TIMES > 1))),
            "jumps so far",
        ),
        ("my take.fbx", lambda: "Kaydara", "Blender.*as glTF or BVH"),
        ("a.npy", lambda: np.ones((40, 263)), "HumanML3D.*recover_from_ric"),
        ("a.pt", lambda: "PK", "torch.load"),
        ("a.xlsx", lambda: "PK", "as CSV"),
        ("a.json", lambda: "{}", "numpy.save"),
    ],
)
def test_refusals_give_the_cause_and_a_way_forward(saved, name, content, message):
    with pytest.raises(InputError, match=message):
        forecast_file(saved(name, content()), frame_rate=RATE)


def test_glued_numbers_are_shown(saved):
    path = saved("a.bvh", rigs.walk())
    head, mark, frames = path.read_text().partition("Frame Time")
    path.write_text(head + mark + frames.replace(" -", "-", 1))
    with pytest.raises(
        InputError, match=r"'[\d.-]+-[\d.]+' is two numbers without a space"
    ):
        read_clip(path)


# The real samples.


@pytest.mark.parametrize(
    "name, options, note",
    [
        ("smpl/y_up.npz", {}, "Up is taken to be y"),
        ("smpl/no_rate.npz", {"frame_rate": 120}, "^$"),
        ("smpl/72_columns.npz", {}, "Up is taken to be y"),
        ("smpl/aist.pkl", {}, "Up is taken to be y"),
        (
            "video/h36m17_motionbert.npy",
            {"joint_names": "h36m17", "frame_rate": 30},
            "-y",
        ),
        (
            "video/humanml3d_22.npy",
            {"joint_names": "humanml3d", "frame_rate": 20},
            "^$",
        ),
        (
            "video/mediapipe_world_42.66fps.npy",
            {"frame_rate": 42.66},
            "Nobody is seen after",
        ),
        ("video/mediapipe_axis_first.csv", {}, "world landmarks"),
        ("video/mediapipe_first_row_empty.csv", {}, "world landmarks"),
        ("video/mediapipe_long.csv", {"frame_rate": 30}, "world landmarks"),
        ("markers/opencap_walk.trc", {}, "^$"),
        ("markers/motion_analysis_run.trc", {}, "^$"),
        ("markers/motive.csv", {}, "^$"),
        ("markers/plug_in_gait.csv", {}, "Up is taken to be z"),
        ("markers/two_players.c3d", {"subject": "Second"}, "Up is taken to be z"),
        ("gltf/cesium_man.gltf", {}, "^Its end leads back"),
        ("gltf/m2m_custom.glb", {}, "^$"),
        ("gltf/original_01.vrma", {}, "^Its end leads back"),
        ("gltf/three_vrm_test.vrma", {}, "not forecast: happy, lookAt. Nothing has"),
        ("gltf/soldier.glb", {"animation": "Walk"}, "^Its end leads back"),
        ("bvh/video2bvh_cxk.bvh", {"at": 20.94}, "Up is taken to be z"),
    ],
)
def test_real_files_are_forecast_without_a_jump(real_data, name, options, note):
    result = forecast_file(real_data / "users_files" / name, **options)
    assert re.search(note, notes(result))
    whole = result.past[-round(result.past.frame_rate) :].followed_by(result.future[:1])
    steps = np.linalg.norm(np.diff(whole.positions(), axis=0), axis=-1).max(1)
    assert steps[-1] < 2 * steps[:-1].max() + 0.01 * np.ptp(whole.positions()[0])
    if not result.clip.joint_order:  # Bare points have no rotations.
        turns = rot.axis_angle_to_quaternion(whole.rotations)
        angles = rot.angle_between(turns[1:], turns[:-1]).max(1)
        assert angles[-1] < 2 * angles[:-1].max() + 0.05


@pytest.mark.parametrize(
    "name, message",
    [
        ("faults/angles_not_positions.csv", "do not keep their length"),
        ("faults/glued_numbers.bvh", "two numbers without a space"),
        ("video/mediapipe_2d.csv", "no depth"),
        ("video/mediapipe_numbered.csv", "world landmarks"),
        ("markers/opensim_legs_only.trc", "part of a body"),
        ("markers/vicon_arm_only.csv", "part of a body"),
        ("markers/two_players.c3d", "PlayerA, Second"),
        ("gltf/robot_expressive.glb", "feet"),
    ],
)
def test_real_files_are_refused_with_their_cause(real_data, name, message):
    with pytest.raises(InputError, match=message):
        forecast_file(real_data / "users_files" / name)


@pytest.mark.parametrize(
    "name, options, twin, at, most",
    [
        ("glitch_in_last_frame.bvh", {}, "bvh/bvhtoolbox_walk01.bvh", 59 / 24, 4),
        (
            "wrong_frame_time.bvh",
            {"frame_rate": 24},
            "bvh/bvhtoolbox_walk01.bvh",
            None,
            1e-3,
        ),
        ("gaps.csv", {}, "faults/no_gaps.csv", None, 1),
    ],
)
def test_real_faults_cost_little(real_data, name, options, twin, at, most):
    folder = real_data / "users_files"
    result = forecast_file(folder / "faults" / name, seconds=0.4, **options)
    assert result.notes
    assert (
        off(body(result), body(forecast_file(folder / twin, seconds=0.4, at=at))) < most
    )  # cm


def test_real_shift_jis_names_come_back(real_data, tmp_path):
    source = real_data / "users_files/faults/shift_jis.bvh"
    forecast_file(source, tmp_path / "out.bvh")
    before, after = (
        re.findall(rb"(?:ROOT|JOINT) ([^\r\n]+)", path.read_bytes())
        for path in (source, tmp_path / "out.bvh")
    )
    assert before == after
