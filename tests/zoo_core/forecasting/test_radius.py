"""How sure a forecast is, in files and streams."""

import csv
import io
import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import rigs
from benchmarks.takes import humanoid_clips
from tests.helpers import refusal
from tests.users import NAMES, POINTS, RATE, TIMES, WALK
from tests.zoo_core.streaming.test_stream import NOW, fed
from zoo_core import InputError, Stream, forecast_file
from zoo_core.forecasting import Clip, forecast_clip, read_clip
from zoo_core.forecasting.uncertainty import Uncertainty
from zoo_core.formats import write_bvh
from zoo_core.geometry import PoseSpace
from zoo_core.retarget.humanoid import BODY

RIG = WALK.skeleton.joint_names


def forecast(motion=WALK, seconds=1.0, **settings):
    return forecast_clip(Clip("walk", motion, "bvh"), seconds, **settings)


@pytest.fixture
def walk(tmp_path):
    write_bvh(WALK, tmp_path / "walk.bvh")
    return tmp_path / "walk.bvh"


def test_it_grows_with_time_and_coverage_in_the_files_unit():
    found = forecast(seconds=2)
    radius = found.radius(0.9)
    assert radius.shape == (2 * RATE, len(RIG)) and radius.min() > 0
    assert (np.diff(radius[[4, 19, 49, 99]].mean(1)) > 0).all()
    assert (found.radius(0.5) < radius).all() and (radius < found.radius(0.99)).all()
    assert_allclose(forecast(WALK.scaled(0.1), 2).radius(0.9), radius / 10, rtol=0.02)


def test_it_is_small_for_someone_who_keeps_still():
    still = forecast(WALK.held(150, RATE)).radius()
    assert still[-1].mean() < forecast().radius()[-1].mean() / 4


def test_later_frames_have_no_say_and_a_forecast_can_be_pickled():
    cut, whole = forecast(WALK[:101]), pickle.loads(pickle.dumps(forecast(at=2)))
    assert_allclose(whole.radius(), cut.radius())


class Waiting:
    """Forecasts that nothing moves, and expects to be 10 mm off."""

    name, input_frames, output_frames, has_spread = "waiting", 10, 10, True
    space = PoseSpace(BODY, "positions", 10, "world")

    def with_spread(self, past):
        return {
            "future": past[:, -1:].repeat(10, 1),
            "spread": np.full((1, 10, 17), 10),
        }


@pytest.mark.parametrize("step", [0.2, 4.0])
def test_a_spread_is_corrected_by_the_errors_that_were_made(step):
    uncertainty, points = Uncertainty(Waiting()), np.zeros((200, 17, 3))
    points[..., 0] = step * np.arange(200)[:, None]
    spreads = [
        uncertainty.spread(points[n - 10 : n], np.eye(3), n / 10)
        for n in range(10, 200)
    ]
    assert_allclose(spreads[0].errors, 10)
    # 21 trials have reached their last frame, and the model's word counts as three.
    assert_allclose(spreads[-2].errors[-1], (21 * (10 * step + 0.5) + 3 * 10) / 24)


def test_at_says_how_much_it_held(cli, walk):
    found = forecast_file(walk, at=1.5)
    misses = np.linalg.norm(found.future.positions() - found.truth.positions(), axis=-1)
    share = (misses <= found.radius(0.5))[-1].mean()
    printed = cli("forecast", input=walk, at=1.5, radius=0.5)
    assert "50% prediction radius" in printed
    assert printed.partition("\ncoverage")[2].split()[4] == f"{share:.0%}"


def test_files_carry_it(walk, tmp_path):
    paths = [tmp_path / "next.npz", tmp_path / "next.csv"]
    found = forecast_file(walk, paths, include_past=True, radius=0.8)
    entries, ahead = np.load(paths[0]), len(found.future)
    assert entries["coverage"] == 0.8 and not entries["radius"][:-ahead].any()
    assert_allclose(entries["radius"][-ahead:], found.radius(0.8))
    with paths[1].open(encoding="utf-8-sig") as file:
        column = [float(row["LeftHand_radius"]) for row in csv.DictReader(file)]
    assert_allclose(column, entries["radius"][:, RIG.index("LeftHand")], atol=1e-5)
    assert len(read_clip(paths[1]).joint_order) == len(RIG)
    forecast_file(walk, paths[1])
    assert "radius" not in paths[1].read_text()


def test_refusals(cli, walk):
    for coverage in 0, 1, 90, "nan":
        assert "from 0.01 to 0.99" in refusal(
            cli, "forecast", input=walk, at=1, radius=coverage
        )
    with pytest.raises(InputError, match="tempo_general/1 gives no radius"):
        forecast(model="tempo_general/1").radius()
    with pytest.raises(InputError, match="tempo_general/1 gives no radius"):
        fed(model="tempo_general/1").radius(2)


def test_a_stream_gives_it_as_a_file_does():
    stream = Stream(NAMES)
    for frame in range(NOW + 1):
        stream.push(POINTS[frame] / 1000, TIMES[frame])
        if frame >= 20 and frame % 10 == 0:
            radii = stream.radius(TIMES[frame] + np.array([-0.1, 0.1, 0.4]), 0.9)
    assert not radii[0].any() and stream.radius(2.1).shape == (len(NAMES),)
    expected = forecast(at=TIMES[NOW]).radius(0.9)[[4, 19]]
    assert_allclose(1000 * radii[1:].mean(1), expected.mean(1), rtol=0.15)


def test_it_is_infinite_without_a_body():
    stream, pose = Stream(NAMES), np.full_like(POINTS[0], np.nan)
    pose[0] = 1
    stream.push(pose, 0)
    assert np.isinf(stream.radius(0.1)).all()


def test_the_pipe_can_give_it(cli, monkeypatch):
    line = json.dumps({"time": 0, "positions": POINTS[0].tolist()})
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(line.encode())))
    answer = json.loads(cli("stream", joint_names=",".join(NAMES), radius=0.9))
    assert_allclose(answer["radius"], fed(frames=[0]).radius(0.1, 0.9), atol=1e-5)


@pytest.mark.slow
def test_the_shipped_calibration_fits_real_files(real_data):
    """They are among those that it was made from: this shows that it is not stale."""
    held = [
        forecast_clip(clip, at=start / clip.motion.frame_rate).held().mean()
        for clip in humanoid_clips([real_data / "users_files/bvh"], ())
        for start in rigs.starts_in(clip.motion, 6)
    ]
    assert 0.84 < np.mean(held) < 0.95
