"""`forecast --futures`, with the shipped `futures_general`."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.helpers import refusal
from tests.users import RATE, WALK, Gltf
from zoo_core import InputError, forecast_file
from zoo_core.forecasting import Clip, forecast_clip, read_clip
from zoo_core.formats import read_bvh, write_bvh
from zoo_core.retarget import feet


@pytest.fixture
def walk(tmp_path):
    write_bvh(WALK, tmp_path / "walk.bvh")
    return tmp_path / "walk.bvh"


@pytest.fixture(scope="module")
def five():
    return forecast_clip(Clip("walk", WALK, "bvh"), 2, futures=5)


def test_any_number_is_drawn_by_the_seed_and_the_most_typical_is_first():
    def drawn(count, **options):
        found = forecast_clip(Clip("walk", WALK, "bvh"), futures=count, **options)
        assert list(found.probabilities.values()) == pytest.approx([1 / count] * count)
        return np.array([each.positions() for each in found.futures.values()])

    many = drawn(23)
    assert len(np.unique(many[:, -1], axis=0)) == 23
    assert np.abs(many[:, 0] - many[0, 0]).max() < 15
    odd = np.linalg.norm(many - many.mean(0), axis=-1).mean((1, 2))
    assert odd[0] < np.median(odd) < odd[-1]
    assert_array_equal(drawn(2, seconds=3), drawn(2, seconds=3, seed=0))
    assert np.abs(drawn(2) - drawn(2, seed=1)).max() > 20


def test_futures_still_move_in_the_tenth_second():
    def limb_speed(motion):
        poses = motion[-RATE:].positions()
        return np.linalg.norm(np.diff(poses - poses[:, :1], axis=0), axis=-1).mean()

    found = forecast_clip(Clip("walk", WALK, "bvh"), 10, futures=4)
    speeds = [limb_speed(each) for each in found.futures.values()]
    assert np.median(speeds) > 0.6 * limb_speed(WALK)


def test_the_first_versions_likeliest_come_first_and_go_their_own_ways():
    clip, name = Clip("walk", WALK, "bvh"), "futures_general/1"
    five = forecast_clip(clip, 2, model=name, futures=5)
    chances = list(five.probabilities.values())
    assert chances == sorted(chances, reverse=True) and 0.25 < sum(chances) <= 1
    first, *others = (each.positions() for each in five.futures.values())
    for other in others:
        apart = np.linalg.norm(other - first, axis=-1).mean(-1)
        assert apart[0] < 5 and apart[-1] > 30
    two = forecast_clip(clip, 3, model=name, futures=2)
    assert list(two.probabilities.values()) == chances[:2]
    assert_allclose(two.future.positions()[: 2 * RATE - 5], first[:-5], atol=10)


def test_each_future_travels_on_planted_feet(five):
    def slowest(motion):
        return feet.slowest_foot(five.humanoid.points(motion.positions()), RATE).mean()

    pace = np.linalg.norm(np.diff(WALK.root_positions, axis=0), axis=1).mean() * RATE
    for future in five.futures.values():
        assert np.ptp(future.root_positions, axis=0).max() > pace / 2
        assert slowest(future) < slowest(WALK) + 0.15 * pace


def test_the_command_writes_numbered_files(cli, walk, tmp_path):
    printed = cli("forecast", input=walk, output=tmp_path / "out/next.bvh", futures=3)
    paths = sorted((tmp_path / "out").glob("[!.]*"))
    assert [path.name for path in paths] == [f"next_{n}.bvh" for n in (1, 2, 3)]
    assert all(f"Wrote {path}" in printed for path in paths)
    found = forecast_file(walk, tmp_path / "next.npz", seconds=2, futures=3)
    assert_allclose(
        read_bvh(paths[2], unit_mm=1).positions(),
        found.futures["future_3"].positions(),
        atol=0.01,
    )
    chance = np.load(tmp_path / "next_2.npz")["probability"]
    assert (
        chance == found.probabilities["future_2"]
        and f"future_2 {chance:.0%}" in printed
    )


@pytest.mark.parametrize("own", [False, True])
def test_one_gltf_file_holds_them_all(walk, tmp_path, own):
    source, output = (
        Gltf().save(tmp_path / "in.glb") if own else walk,
        tmp_path / "a.gltf",
    )
    found = forecast_file(source, output, futures=3)
    added = json.loads(output.read_text())["animations"][-3:]
    assert {a["name"]: a["extras"]["probability"] for a in added} == found.probabilities
    for name, future in found.futures.items():
        assert_allclose(
            read_clip(output, animation=name).motion.positions(),
            future.positions() * (1 if own else 10),
            atol=0.1,
        )


def test_no_numbered_file_replaces_the_input(walk, tmp_path):
    source = walk.rename(tmp_path / "walk_2.bvh")
    with pytest.raises(InputError, match="would replace the input"):
        forecast_file(source, walk, futures=2)
    assert list(tmp_path.iterdir()) == [source]


def test_refusals(cli, walk, five):
    for flags, message in (
        ({"futures": 0}, "whole number from 1"),
        ({"futures": 21, "model": "futures_general/1"}, "has 20 futures, not 21"),
        ({"futures": 2, "model": "tempo_general"}, "has one future only"),
        ({"futures": 2, "radius": 0.9}, "gives no radius"),
    ):
        assert message in refusal(cli, "forecast", input=walk, at=1, **flags)
    with pytest.raises(InputError, match="takes one model"):
        forecast_file(walk, model=["futures_general"] * 2, futures=2)
