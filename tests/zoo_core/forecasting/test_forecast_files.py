"""From a user's file to its forecast, with the shipped general model."""

import json

import bvhio
import numpy as np
import pytest
from numpy.testing import assert_allclose

import zoo_core
from tests import rigs
from tests.helpers import refusal
from zoo_core import gaits
from zoo_core.forecasting import Clip, forecast_clip, read_clip
from zoo_core.formats import bvh, files, read_amass, read_bvh, write_bvh
from zoo_core.geometry import SKELETONS, Motion
from zoo_core.geometry import rotations as rot


def saved(motion, path):
    write_bvh(motion, path, unit_mm=1)
    return path


def channels(path):
    return bvh.read_channels(files.as_file(path))


def future_of(motion, seconds=0.5, **settings):
    return forecast_clip(Clip("clip", motion, "bvh"), seconds, **settings).future


def assert_opens_elsewhere(path):
    """In a BVH library that shares no code with this package."""
    motion, root = read_bvh(path, unit_mm=1), bvhio.readAsHierarchy(str(path))
    positions, names = motion.positions(), motion.skeleton.joint_names
    size = np.ptp(positions[0], axis=0).max()
    for frame in 0, len(motion) - 1:
        root.loadPose(frame)
        for joint, _, _ in root.layout():
            theirs = list(joint.PositionWorld)
            assert_allclose(
                theirs, positions[frame, names.index(joint.Name)], atol=1e-3 * size
            )


@pytest.fixture
def walk(tmp_path):
    return saved(rigs.walk(), tmp_path / "walk.bvh")


@pytest.mark.parametrize("frame_rate", [24, 30, 100, 119.88])
def test_the_output_continues_the_input_on_its_rig(frame_rate, tmp_path):
    motion = rigs.walk("unreal", frame_rate=frame_rate)
    motion.rotations[:, 0, 1] += 7  # The file's angles have wound past a whole turn.
    source, output = saved(motion, tmp_path / "in.bvh"), tmp_path / "out.bvh"
    zoo_core.forecast_file(source, output, seconds=1)
    (joints, keys, rate, past), (*same, future) = channels(source), channels(output)
    assert same == [joints, keys, pytest.approx(rate)]
    assert len(future) == round(frame_rate)

    steps = np.abs(np.diff(np.vstack([past[-2:], future]), axis=0)) * frame_rate
    assert steps[1].max() < 1.5 * steps[0].max() and steps.max() < 500
    finger = [i for i, (j, _) in enumerate(keys) if joints[j].name == "index_01_l"]
    assert steps[1, finger].max() > 0.4 * steps[0, finger].max() > 0
    assert np.linalg.norm(future[-1, :3] - past[-1, :3]) > 50
    assert_opens_elsewhere(output)


def test_angles_go_on_from_the_file_s_own_and_the_past_is_kept_exactly(walk, tmp_path):
    head, _, rows = walk.read_text().partition("Frame Time: 0.0333333333\n")
    table = np.loadtxt(rows.splitlines())
    table[:, 3:6] = table[:, 3:6] * [1, -1, 1] + [540, 180, -180]  # The same rotations.
    table[:, 15:18] = 30, 90, 20  # The head, in gimbal lock.
    np.savetxt(walk, table, "%.6f", header=head + "Frame Time: 0.0333333", comments="")
    zoo_core.forecast_file(walk, tmp_path / "all.bvh", include_past=True)
    whole = channels(tmp_path / "all.bvh")[3]
    assert (whole[: len(table)] == channels(walk)[3]).all()
    assert len(whole) == len(table) + 30 and np.abs(np.diff(whole, axis=0)).max() < 20


@pytest.mark.parametrize(
    "change",
    [
        {"turn": (0, 2.2, 0)},
        {"shift": (3e4, -500, 70)},
        {"scale": 0.01},
        {"turn": (np.pi / 2, 0, 0)},
        {"turn": (0, 0, np.pi / 2), "scale": 10, "shift": (1, 2, 3)},
    ],
)
def test_a_changed_motion_has_its_forecast_changed_alike(change):
    moved, matrix = rigs.transformed(rigs.walk(), **change)
    scale, shift = change.get("scale", 1), change.get("shift", 0)
    found = (future_of(moved).positions() - shift) / scale @ matrix
    assert_allclose(found, future_of(rigs.walk()).positions(), atol=0.02)


def test_names_and_the_rest_pose_do_not_matter():
    motion = rigs.walk()
    # Bake a turn of the whole rig into its offsets, and take it out of its rotations.
    turn = rot.axis_angle_to_matrix(np.array([0.4, 1.0, -0.7]))
    matrices = turn @ rot.axis_angle_to_matrix(motion.rotations) @ turn.T
    matrices[:, 0] = turn.T @ matrices[:, 0]
    names, parents = rigs.walk("german").skeleton.joint_names, motion.skeleton.parents
    skeleton = zoo_core.geometry.Skeleton(
        "other", names, parents, motion.skeleton.offsets @ turn.T
    )
    other = Motion(
        skeleton, rot.matrix_to_axis_angle(matrices), motion.root_positions, 30
    )
    assert_allclose(
        future_of(other).positions(), future_of(motion).positions(), atol=0.02
    )


@pytest.mark.parametrize(
    "case",
    ["whole", "short past", "missing joints", "noise", "long legs", "T-pose first"],
)
def test_hard_inputs_still_beat_zero_velocity(case):
    without = ("toe", "head", "finger", "wrist") if case == "missing joints" else ()
    motion, at = (
        rigs.walk(without=without),
        {"short past": 0.2, "T-pose first": 0.4}.get(case, 1.5),
    )
    if case == "noise":
        motion.rotations[:] += np.random.default_rng(0).normal(
            0, 0.005, motion.rotations.shape
        )
    elif case == "long legs":
        offsets = np.multiply(motion.skeleton.offsets, [0.8, 1.3, 1])
        motion = motion.on(
            zoo_core.geometry.Skeleton(
                "tall", motion.skeleton.joint_names, motion.skeleton.parents, offsets
            )
        )
    elif case == "T-pose first":
        motion.rotations[0], motion.root_positions[0] = 0, 0
    errors = forecast_clip(Clip(case, motion, "bvh"), 0.4, at=at).errors()
    assert errors["tempo_general"][-1] < 0.4 * errors["zero_velocity"][-1]


def test_at_never_sees_what_follows_and_reports_the_error(cli, walk):
    whole = zoo_core.forecast_file(walk, at=1.5)
    cut = future_of(read_clip(walk).motion[:46], 1)
    assert_allclose(whole.future.rotations, cut.rotations, atol=1e-9)
    truth = read_clip(walk).motion.positions()
    still = np.linalg.norm(truth[57] - truth[45], axis=-1).mean()
    printed = cli("forecast", input=walk, at=1.5, seconds=2)
    assert f"{still:9.4g}" in printed.partition("zero_velocity")[2]
    assert "trained to forecast 1 s" in printed


def test_travel_stays_on_the_joint_that_has_it(walk, tmp_path):
    motion = rigs.with_joint(rigs.walk(), "Reference", None, (0, 0, 0), "Hips")
    motion = rigs.with_joint(motion, "ik_foot_root", "Reference", (0, 0, 0))
    offsets = np.tile(motion.skeleton.offsets, (len(motion), 1, 1))
    offsets[:, 1] = motion.root_positions
    handled = Motion(motion.skeleton, motion.rotations, 0 * offsets[:, 0], 30, offsets)
    zoo_core.forecast_file(
        saved(handled, tmp_path / "in.bvh"), tmp_path / "out.bvh", 0.5
    )
    future = read_bvh(tmp_path / "out.bvh", unit_mm=1)
    assert not future.root_positions.any()
    assert_allclose(
        future.positions()[:, 1:-2],
        zoo_core.forecast_file(walk, seconds=0.5).future.positions(),
        atol=0.02,
    )


def test_positions_in_any_form_give_one_forecast(walk, tmp_path):
    whole = zoo_core.forecast_file(walk, at=1, seconds=0.5)
    names, values = whole.past.skeleton.joint_names, whole.past.positions()
    names = [name.replace("Spine2", "=1+{1}") for name in names]
    np.save(tmp_path / "a.npy", values)
    np.savez(tmp_path / "b.npz", positions=values, joint_names=names, frame_rate=30)
    header = ";".join(
        ["frame_idx", "Time (ms)", *(f"{n}.{a}" for n in names for a in "XYZ")]
    )
    rows = np.column_stack([range(31), np.arange(31) / 0.03, values.reshape(31, -1)])
    cells = [";".join(f"{v:.5f}" for v in row).replace(".", ",") for row in rows]
    (tmp_path / "c.csv").write_text("\r\n".join(["Take 1", header, *cells]), "utf-16")

    results = []
    for source in "a.npy", "b.npz", "c.csv":
        outputs = [tmp_path / f"out{suffix}" for suffix in (".csv", ".npz", ".bvh")]
        zoo_core.forecast_file(
            tmp_path / source, outputs, 0.5, joint_names=names, frame_rate=30
        )
        with np.load(outputs[1]) as stored:
            assert list(stored["joint_names"]) == names
            results.append(stored["positions"])
    assert_allclose(results[1:], [results[0]] * 2, atol=0.01)
    assert np.linalg.norm(results[0] - whole.future.positions(), axis=-1).mean() < 1.5
    assert ",'=1+{1}_x," in outputs[0].read_text()
    again = zoo_core.formats.sheets.read_csv(files.as_file(outputs[0]))
    assert (again.names, again.frame_rate) == (names, 30)
    assert_allclose(again.values, results[2], atol=1e-5)
    assert_opens_elsewhere(outputs[2])


@pytest.mark.parametrize(
    "width, key", [(156, "mocap_framerate"), (165, "mocap_frame_rate")]
)
def test_an_amass_clip_comes_back_as_one(width, key, tmp_path):
    time = np.arange(60)[:, None] / 60
    poses = 0.1 * np.sin(3 * time + np.arange(width)) + np.eye(width)[0] * np.pi / 2
    np.savez(
        tmp_path / "in.npz",
        poses=poses,
        trans=time * [0, -1, 0],
        betas=[1.5],
        **{key: 60},
    )
    outputs = [tmp_path / "out.npz", tmp_path / "out.bvh"]
    result = zoo_core.forecast_file(
        tmp_path / "in.npz", outputs, 0.5, include_past=True
    )
    with np.load(outputs[0]) as stored:
        assert_allclose(stored["poses"][:60], poses, atol=1e-6)
        assert stored["poses"].shape == (90, width) and stored["betas"] == 1.5
    assert_allclose(
        read_amass(outputs[0])[60:].positions(), result.future.positions(), atol=0.01
    )
    assert_opens_elsewhere(outputs[1])


@pytest.mark.parametrize("skeleton", ["h36m", "cmu"])
def test_benchmark_text_is_told_apart(skeleton, tmp_path):
    np.savetxt(
        tmp_path / "a.txt",
        np.zeros((3, 3 + 3 * len(SKELETONS[skeleton]))),
        delimiter=",",
    )
    assert read_clip(tmp_path / "a.txt").motion.skeleton.name == skeleton


def test_a_folder_goes_on_past_a_bad_file(cli, walk, tmp_path):
    (tmp_path / "sub").mkdir()
    saved(rigs.walk("daz"), tmp_path / "sub" / "Läuft.BVH")
    saved(rigs.creature(), tmp_path / "crab.bvh")
    zoo_core.forecast_file(walk, tmp_path / "walk.csv", include_past=True)
    for _ in range(2):  # The second run must not read the first one's outputs.
        message = refusal(
            cli, "forecast", input=tmp_path, output=tmp_path / "out", format="npz"
        )
        assert "1 of 4 files" in message
    written = {
        p.relative_to(tmp_path / "out").as_posix() for p in tmp_path.rglob("*.npz")
    }
    assert written == {"walk.bvh.npz", "walk.csv.npz", "sub/Läuft.npz"}


def test_the_shown_mapping_is_an_override_file(cli, walk, tmp_path):
    printed = cli("forecast", "--show_mapping", input=walk)
    mapping = json.loads(printed[printed.index("{") :]) | {"head": None}
    (tmp_path / "map.json").write_text(json.dumps(mapping), "utf-8-sig")
    printed = cli(
        "forecast", "--show_mapping", input=walk, mapping=tmp_path / "map.json"
    )
    assert '"head": null' in printed and '"left_knee": "LeftLeg"' in printed


@pytest.mark.parametrize(
    "line, message",
    [
        ("--input=walk.bvh", "needs --output"),
        ("--input=none.bvh --output=kept.bvh", "no such file"),
        ("--input=walk.bvh --output=./walk.bvh", "would replace the input"),
        ("--input=walk.bvh --output=next.fbx", "must end in"),
        ("--input=walk.bvh --output=kept.bvh --seconds=0", "above 0"),
        ("--input=walk.bvh --output=kept.bvh --seconds=1e9", "at most 60"),
        ("--input=walk.bvh --output=kept.bvh --at=2", "inside the clip"),
        ("--input=walk.bvh --output=kept.bvh --at=1e308", "inside the clip"),
        ("--input=walk.bvh --output=kept.bvh --at=nan", "inside the clip"),
        ("--input=walk.bvh --output=kept.bvh --at=0.1", "too short"),
        ("--input=walk.bvh --output=kept.bvh --up=w", "up axis"),
        ("--input=walk.bvh --output=kept.bvh --mapping=walk.bvh", "not JSON"),
        ("--input=walk.bvh --output=kept.bvh --mapping=kept.bvh", "replace an input"),
        ("--input=a.npy --output=kept.bvh --frame_rate=30", "--joint_names"),
        ("--input=a.npy --output=kept.bvh --joint_names=smpl", "--frame_rate"),
        (
            "--input=a.npy --output=kept.bvh --joint_names=a,b --frame_rate=30",
            "24 joints",
        ),
        (
            "--input=a.npy --output=kept.bvh --joint_names=smpl --frame_rate=30",
            "proportion",
        ),
        ("--input=. --output=kept.bvh", "--output is one too"),
        ("--input=. --output=.", "holds the input"),
    ],
)
def test_bad_input_is_named_and_nothing_is_lost(line, message, cli, walk, monkeypatch):
    monkeypatch.chdir(walk.parent)
    np.save("a.npy", np.zeros((30, 24, 3)))
    kept = walk.with_name("kept.bvh")
    kept.write_text("mine")
    assert message in refusal(cli, "forecast", *line.split())
    assert kept.read_text() == "mine"


@pytest.mark.parametrize(
    "rows, message",
    [
        (["1,2,3"], "no header"),
        (["a_x,a_y,a_z,b_x,b_y,c_z", "1,2,3,4,5,6"], "b need all"),
        (["a_x,a_y,a_z,b_x,b_y,b_z", "1,2,3,4,five,6"], "line 2"),
        (["a_x,a_y,a_z,b_x,b_y,b_z", "1,2,3"], "expected 6 values"),
        (["time,ax,ay,az,bx,by,bz", "0,1,2,3,4,5,6", "0.1,1,2,3,4,5,6"], "`mapping`"),
    ],
)
def test_a_bad_table_is_refused(rows, message, tmp_path):
    (tmp_path / "a.csv").write_text("\n".join(rows))
    with pytest.raises(zoo_core.InputError, match=message):
        read_clip(tmp_path / "a.csv")


def test_real_files_of_every_kind(real_data, tmp_path):
    refused = {}
    for path in files.find(real_data / "originals", zoo_core.clips.reading.SUFFIXES):
        try:
            result = zoo_core.forecast_file(path, tmp_path / "next.bvh", 0.5)
        except zoo_core.InputError as error:
            refused[path.stem] = str(error)
            continue
        assert_opens_elsewhere(tmp_path / "next.bvh")
        positions = result.past[-2:].followed_by(result.future[:1]).positions()
        before, after = np.linalg.norm(np.diff(positions, axis=0), axis=-1).mean(-1)
        assert after < 1.5 * before + 0.002 * result.scene().size, path
    assert set(refused) == {"nonhuman_crab", "xsens_tpose"}
    assert (
        "no humanoid" in refused["nonhuman_crab"]
        and "too short" in refused["xsens_tpose"]
    )


def test_a_large_folder_is_shared_among_processes(cli, capsys, monkeypatch, tmp_path):
    monkeypatch.setattr("zoo_cli.commands.forecast._FILES_PER_WORKER", 1)
    monkeypatch.setattr("os.sched_getaffinity", lambda process: {0, 1}, raising=False)
    for name in "ac":
        write_bvh(
            gaits.generate("synthetic_walk", 1, ord(name)), tmp_path / f"in/{name}.bvh"
        )
    (tmp_path / "in/b.bvh").write_text("?")
    message = refusal(cli, "forecast", input=tmp_path / "in", output=tmp_path / "out")
    assert "1 of 3" in message and "b.bvh: not a BVH" in capsys.readouterr().err
    zoo_core.forecast_file(tmp_path / "in/c.bvh", tmp_path / "alone.bvh")
    assert (tmp_path / "out/c.bvh").read_text() == (tmp_path / "alone.bvh").read_text()
