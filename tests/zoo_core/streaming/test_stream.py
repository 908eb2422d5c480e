"""Live forecasts: any clock, units and joints, through faults, and through a pipe."""

import dataclasses
import io
import json
import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests import users
from tests.helpers import refusal
from tests.users import NAMES, POINTS, TIMES, WALK, Still
from zoo_cli.main import main
from zoo_core import InputError, Stream
from zoo_core.geometry import Motion, curves
from zoo_core.geometry import rotations as rot
from zoo_core.own_past import matching
from zoo_core.retarget.layouts import LAYOUTS

NOW = 100  # The newest frame.
AHEAD = 5  # In frames: 100 ms.


def fed(points=POINTS, names=NAMES, frames=range(NOW + 1), clock=0.0, **settings):
    stream = Stream(names, **settings)
    for frame in frames:
        stream.push(points[frame], clock + TIMES[frame])
    return stream


def distance(found, wanted):
    return np.linalg.norm(found - wanted, axis=-1).mean()


@pytest.fixture(scope="module")
def usual():
    return fed().at(TIMES[NOW + AHEAD])


def test_it_beats_holding_the_pose(usual):
    truth = POINTS[NOW + AHEAD]
    assert distance(usual, truth) < 0.3 * distance(POINTS[NOW], truth)


def test_units_axes_order_and_clock_are_the_callers(usual):
    points = (POINTS @ users.Z_UP)[:, ::-1] / 1000
    stream = fed(points, NAMES[::-1], clock=1.7e9, up="z")
    found = stream.at(1.7e9 + TIMES[NOW + AHEAD])
    assert_allclose(1000 * found[::-1] @ users.Z_UP.T, usual, atol=0.5)


def test_any_time_is_answered_from_the_first_frame_on():
    with pytest.raises(InputError, match="No pose"):
        Stream(NAMES).at(0)
    assert distance(fed(frames=[0]).at(0.1), POINTS[0]) < 100
    stream = fed()
    assert_allclose(
        stream.at(TIMES[NOW - 20 : NOW + 1]), POINTS[NOW - 20 : NOW + 1], atol=8
    )
    assert_allclose(*stream.at([10, 1e9]))


@pytest.mark.parametrize("rate", [5, 30, 240])
def test_uneven_clocks(rate):
    steps = np.random.default_rng(0).uniform(0.7, 1.3, 2 * rate) / rate
    times = (TIMES[NOW] - np.cumsum([0, *steps]))[::-1]
    times, stream = times[times >= 0], Stream(NAMES)
    for time, points in zip(times, curves.resampled(TIMES, POINTS, times), strict=True):
        stream.push(points, time)
    truth = POINTS[NOW + AHEAD]
    assert distance(stream.at(TIMES[NOW + AHEAD]), truth) < 0.6 * distance(
        POINTS[NOW], truth
    )


def test_late_frames_are_placed_and_repeats_dropped(usual):
    frames = [*range(NOW - 3), NOW - 1, NOW - 3, NOW, NOW, NOW - 2, NOW - 1]
    assert_allclose(fed(frames=frames).at(TIMES[NOW + AHEAD]), usual, atol=1e-3)


@pytest.mark.parametrize("back", [0, 1, 10])
@pytest.mark.parametrize("fault", [900, np.nan, np.inf])
def test_a_glitch_or_hidden_joint_is_passed_over(usual, back, fault):
    points = POINTS.copy()
    points[NOW - back, NAMES.index("left_knee")] += fault
    assert distance(fed(points).at(TIMES[NOW + AHEAD]), usual) < 15


@pytest.mark.parametrize(("clock", "shift"), [(50, 0), (-50, 0), (-0.6, 0), (0, 5000)])
def test_it_starts_afresh_by_itself(usual, clock, shift):
    stream = fed(frames=range(45))
    for frame in range(45, NOW + 1):
        stream.push(POINTS[frame] + shift, TIMES[frame] + clock)
    assert distance(stream.at(TIMES[NOW + AHEAD] + clock) - shift, usual) < 5


def test_other_joints_ride_along_and_only_the_never_seen_are_nan():
    points, names = WALK.positions(), WALK.skeleton.joint_names
    truth = points[NOW + AHEAD]
    errors = np.linalg.norm(fed(points, names).at(TIMES[NOW + AHEAD]) - truth, axis=-1)
    assert errors.max() < 0.6 * distance(points[NOW], truth)

    points = users.in_layout("mediapipe")
    points[:, 3], points[10:, 4], points[10:, 15] = np.nan, np.nan, np.nan
    hidden = np.isnan(fed(points, "mediapipe").at(TIMES[NOW + AHEAD])).any(1)
    assert np.flatnonzero(hidden).tolist() == [3]


def test_smoothing_lessens_jitter():
    noisy = POINTS + np.random.default_rng(0).normal(0, 10, POINTS.shape)

    def jitter(smoothing):
        stream, poses = fed(noisy, frames=range(40), smoothing=smoothing), []
        for frame in range(40, NOW):
            stream.push(noisy[frame], TIMES[frame])
            poses.append(stream.at(TIMES[frame + AHEAD]))
        return np.abs(np.diff(poses, 2, axis=0)).mean()

    assert jitter(0.03) < 0.6 * jitter(0)


@pytest.mark.parametrize("quaternions", [False, True])
def test_a_rig_gives_what_it_takes(quaternions):
    turns = (
        rot.axis_angle_to_quaternion(WALK.rotations) if quaternions else WALK.rotations
    )
    poses = list(zip(turns, WALK.root_positions, strict=True))
    rotations, root = fed(poses, WALK.skeleton).at(TIMES[NOW + AHEAD])
    assert rotations.shape == turns.shape[1:]
    vectors = rot.quaternion_to_axis_angle(rotations) if quaternions else rotations
    found = Motion(WALK.skeleton, vectors[None], root[None], 1).positions()[0]
    held, truth = WALK.positions()[[NOW, NOW + AHEAD]]
    assert distance(found, truth) < 0.3 * distance(held, truth)


@pytest.mark.parametrize("flip", np.diag([-2, -2, -2]) + 1)
@pytest.mark.parametrize("layout", ["body", "coco17"])
def test_left_handed_axes_give_the_same(layout, flip):
    points = users.in_layout(layout)
    right = fed(points, layout)
    left = fed(points * flip, layout, up="-y" if flip[1] < 0 else "y")
    time = TIMES[NOW + AHEAD]
    assert_allclose(left.at(time) * flip, right.at(time), atol=0.01)
    assert_allclose(left.radius(time), right.radius(time), rtol=1e-3)


def test_a_left_handed_rig_gives_the_same():
    flip, skeleton = np.array([-1, 1, 1]), WALK.skeleton
    mirrored = dataclasses.replace(skeleton, offsets=skeleton.offsets * flip)
    poses = list(zip(WALK.rotations, WALK.root_positions, strict=True))
    right = fed(poses, skeleton).at(TIMES[NOW + AHEAD])
    left = fed([(r * -flip, p * flip) for r, p in poses], mirrored).at(
        TIMES[NOW + AHEAD]
    )
    assert_allclose(left.rotations * -flip, right.rotations, atol=1e-4)
    assert_allclose(left.root_position * flip, right.root_position, atol=0.01)


@pytest.mark.parametrize("names", LAYOUTS["kinect"], ids=len)
def test_the_first_pose_tells_which_kinect_it_is(names):
    points = np.random.default_rng(0).normal(size=(len(names), 3))
    stream = Stream("kinect")
    stream.push(points, 0)
    assert stream.joint_names == list(names)
    assert_allclose(stream.at(0), points)
    with pytest.raises(InputError, match=f"{len(names)}, 3"):
        stream.push(np.ones((45 - min(len(names), 25), 3)), 0.1)


def test_times_in_milliseconds_are_pointed_out(capsys, monkeypatch):
    stream = Stream(NAMES)
    with pytest.warns(UserWarning, match="20 s apart.*in ms") as caught:
        for frame in range(10):
            stream.push(POINTS[frame], 20 * frame)
    assert len(caught) == 1
    lines = (
        json.dumps({"time": 20 * n, "positions": POINTS[n].tolist()}) for n in range(5)
    )
    monkeypatch.setattr(
        "sys.stdin", io.TextIOWrapper(io.BytesIO("\n".join(lines).encode()))
    )
    main(["stream", "--joint_names=body"])
    assert "note: line 4: Frames come 20 s apart" in capsys.readouterr().err


@pytest.mark.parametrize("times", [TIMES.astype(int), np.float32(1.8e9 + TIMES)])
def test_a_coarse_clock_is_pointed_out(times):
    stream = Stream(NAMES, model=Still())
    with pytest.warns(UserWarning, match="same time.*float32"):
        for pose, time in zip(POINTS[:10], times, strict=False):
            stream.push(pose, time)


def test_a_frame_that_another_thread_pushes_during_a_forecast_is_not_lost():
    class Interrupted(Still):
        def forecast(self, past, frames):
            if not tracker.ident:
                tracker.start()
                tracker.join(0.1)  # It has to wait for us.
            return super().forecast(past, frames)

    stream = fed(frames=range(NOW), model=Interrupted("body"))
    tracker = threading.Thread(target=stream.push, args=(POINTS[NOW], TIMES[NOW]))
    stream.at(TIMES[NOW])
    tracker.join()
    assert_allclose(stream.at(TIMES[NOW]), POINTS[NOW])


def test_memory_is_constant(monkeypatch):
    monkeypatch.setattr(matching, "KEPT_SECONDS", 3)
    stream, sizes = Stream(NAMES), []
    tracemalloc.start()
    for number in range(2001):
        stream.push(POINTS[0], number / 50)
        if number in (200, 2000):
            sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] - sizes[0] < 50_000  # Keeping every frame would take 900 kB.


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(
            st.integers(0, len(POINTS) - 1),
            st.floats(-3, 5) | st.sampled_from([-1e9, 0.9, 0.95, 1e9]),
            st.lists(st.integers(0, 16), max_size=17),
            st.sampled_from([1, 1, 1, 0, 1e-3, -1, 1e3]),
        ),
        max_size=12,
    ),
    st.sampled_from([0, 0.03]),
)
def test_whatever_comes_in_it_stays_finite_and_recovers(usual, frames, smoothing):
    stream = fed(frames=[0], smoothing=smoothing)
    for frame, time, hidden, scale in frames:
        points = POINTS[frame] * scale
        points[hidden] = np.nan
        stream.push(points, time)
        assert np.isfinite(stream.at([time - 0.3, time + 0.1])).all()
    for frame in range(NOW - users.RATE, NOW + 1):
        stream.push(POINTS[frame], TIMES[frame])
    truth = POINTS[NOW + AHEAD]
    found = stream.at(TIMES[NOW + AHEAD])
    assert distance(found, truth) < distance(usual, truth) + 10


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Stream(["a", "b"]), "hip"),
        (lambda: Stream(NAMES, up="w"), "up axis"),
        (lambda: Stream(NAMES, smoothing=-1), "smoothing"),
        (lambda: Stream(NAMES, model=Still("h36m")), "common body"),
        (lambda: Stream(NAMES).push(POINTS[0, 1:], 0), r"\[17, 3\]"),
        (lambda: Stream(NAMES).push(POINTS[0], np.nan), "finite number"),
        (lambda: Stream(WALK.skeleton).push(POINTS[0], 0), "a pair"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_the_command_answers_each_line_and_skips_bad_ones(cli, monkeypatch, usual):
    lines = [
        json.dumps({"time": TIMES[n], "positions": POINTS[n].tolist()}).encode()
        for n in range(NOW + 1)
    ]
    bad = [b"{", b"\xff", b"[1]", b'{"time": 1, "positions": [1]}', b"[" * 2_000_000]
    data = b"\xef\xbb\xbf" + b"\r\n".join([*lines[:3], *bad, b"", *lines[3:]])
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    output = cli("stream", joint_names="body")
    answers = [json.loads(line) for line in output.splitlines() if line[0] == "{"]
    assert len(answers) == NOW + 1
    assert answers[-1]["time"] == pytest.approx(TIMES[NOW + AHEAD])
    assert_allclose(answers[-1]["positions"], usual, atol=2)


def test_the_command_replays_a_file(cli, tmp_path, usual):
    (tmp_path / "walk.csv").write_text(users.wide())
    lines = cli("stream", replay=tmp_path / "walk.csv").splitlines()
    found = json.loads(lines[NOW])["positions"]
    assert len(lines) == len(POINTS) and list(found) == NAMES
    assert distance(np.array(list(found.values())), usual) < 5
    assert "--ahead" in refusal(cli, "stream", ahead="nan")
