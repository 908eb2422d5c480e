"""Nothing is written that was not measured or asked for, and nothing else is replaced."""

import numpy as np
import pytest

from tests import users
from tests.helpers import refusal
from tests.saving import Way, saved
from tests.users import NAMES, POINTS, Still
from zoo_core import InputError, forecast_file
from zoo_core.formats import registry


@pytest.fixture
def gappy(tmp_path):
    points = POINTS.copy()
    points[20:40, NAMES.index("left_ankle")] = np.nan
    (tmp_path / "a.csv").write_text(users.wide(points))
    return tmp_path / "a.csv"


@pytest.mark.parametrize("suffix", ["csv", "trc", "npz"])
def test_the_past_keeps_its_gaps(gappy, suffix):
    output = gappy.with_name(f"b.{suffix}")
    forecast_file(gappy, output, include_past=True, model=Still())
    seen = forecast_file(output, model=Still()).clip.origin.rigged.seen
    assert np.nonzero(~seen)[0].tolist() == list(range(20, 40))


@pytest.mark.parametrize("suffix", ["bvh", "glb"])
def test_a_rigs_file_cannot_keep_them(gappy, suffix):
    output = gappy.with_name(f"b.{suffix}")
    with pytest.raises(InputError, match=r"has gaps.*`include_past`"):
        forecast_file(gappy, output, include_past=True, model=Still())
    assert not output.exists()


def test_futures_replace_only_futures_and_name_stale_ones(tmp_path):
    def run(futures):
        return forecast_file(source, tmp_path / "take.bvh", 0.1, futures=futures)

    source = saved(tmp_path, "rig.bvh")
    assert not run(3).notes
    assert run(2).notes == ["These are left over from an earlier run: take_3.bvh."]
    (tmp_path / "take_2.bvh").write_text("mine")
    (tmp_path / "take_1.bvh").unlink()
    with pytest.raises(InputError, match=r"take_2.bvh.*no forecast has written"):
        run(2)
    assert (tmp_path / "take_2.bvh").read_text() == "mine"
    assert not (tmp_path / "take_1.bvh").exists()


def test_a_second_input_is_refused(cli, capsys):
    with pytest.raises(SystemExit):
        cli("forecast", "--input=a.bvh", "--input=b.bvh", at=1)
    assert (
        "more than once. To forecast many files, give their folder"
        in capsys.readouterr().err
    )


def test_a_batch_goes_on_without_memory_for_one_file(cli, tmp_path, monkeypatch):
    def exhausted(*arguments):
        return np.empty(1 << 55)

    monkeypatch.setitem(registry.READERS, ".trc", exhausted)
    large, _ = (saved(tmp_path / "in", name) for name in ("markers.trc", "rig.bvh"))
    assert "not enough memory" in refusal(cli, "forecast", input=large, at=1)
    assert "1 of 2" in refusal(
        cli, "forecast", input=large.parent, output=tmp_path / "out"
    )
    assert (tmp_path / "out/rig.bvh").exists()


def test_the_mapping_names_the_files_up_axis(cli, tmp_path):
    path = saved(tmp_path, "markers.trc", Way(up="z"))
    assert "Up is z." in cli(
        "forecast", "--show_mapping", "--nolevel", input=path, unit_mm=1
    )
