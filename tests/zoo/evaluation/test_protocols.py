import csv
import dataclasses
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import zoo
from tests.helpers import reference
from tests.tiny_models import tiny
from zoo.evaluation import PROTOCOLS, write_csv
from zoo.geometry import SKELETONS, Motion
from zoo_core.formats import Recording

ZERO_VELOCITY = reference("zero_velocity")


@pytest.mark.parametrize(
    "protocol", [name for name in ZERO_VELOCITY if name.startswith(("h36m", "cmu"))]
)
def test_zero_velocity_on_real_data(cli, real_data, real_data_dir, tmp_path, protocol):
    source = real_data / ("h36m" if protocol.startswith("h36m") else "cmu_benchmark")
    cli(
        "evaluate", model="zero_velocity", protocol=protocol, manual_dir=source,
        data_dir=real_data_dir, json=tmp_path / "out.json",
    )  # fmt: skip
    found, expected = (
        json.loads((tmp_path / "out.json").read_text()),
        ZERO_VELOCITY[protocol],
    )
    tolerance = 0.05 if "mpjpe" in protocol else 0.002
    assert found["horizons_ms"] == ZERO_VELOCITY["horizons_ms"]
    assert list(found["per_action"]) == list(expected["per_action"])
    assert_allclose(found["average"], expected["average"], atol=tolerance, rtol=0)
    for action, values in expected["per_action"].items():
        assert_allclose(found["per_action"][action], values, atol=tolerance, rtol=0)


def still(name, length):
    motion = Motion(
        SKELETONS["h36m"], np.zeros((length, 32, 3)), np.zeros((length, 3)), 25
    )
    return Recording(name, "S5", "walking", motion)


def test_the_published_window_draws():
    takes = [still("walking_2", 1261), still("walking_1", 1500)]
    first, second = (s - 50 for _, s in PROTOCOLS["h36m_euler_8"].windows.select(takes))
    assert (first.tolist(), second.tolist()) == (
        [1087, 1145, 660, 201],
        [955, 332, 304, 54],
    )
    with pytest.raises(zoo.InputError, match="has 1 of walking"):
        list(PROTOCOLS["h36m_euler_8"].windows.select(takes[:1]))


def test_all_windows_equals_a_direct_computation(generated):
    dataset = generated("h36m_motion")
    model = tiny("zero_velocity")
    report = zoo.evaluate(model, "h36m_mpjpe_all", dataset, actions=["eating"])
    takes = [
        model.space.poses_of(r.motion) for r in dataset.recordings("test", ["eating"])
    ]
    errors = [np.linalg.norm(p[74:] - p[49:-25], axis=-1) for p in takes]
    assert report.window_count == 2 * (170 - 74)
    assert report.average[-1] == pytest.approx(np.mean(errors), 1e-5)
    assert "covers 1 of 15 actions" in str(report).replace("\n        ", "")


@pytest.mark.parametrize(
    "representation, root",
    [("axis_angle", "steps"), ("quaternion", "turns"), ("matrix", "oriented")],
)
def test_an_angle_model_is_scored_on_positions(generated, representation, root):
    dataset = generated("h36m_motion")
    angles = tiny("zero_velocity", representation=representation, root=root)
    found, expected = (
        zoo.evaluate(model, "h36m_mpjpe_8", dataset, actions=["eating"]).average
        for model in (angles, tiny("zero_velocity"))
    )
    assert_allclose(found, expected, atol=0.01)


@pytest.mark.parametrize(
    "options, protocol, message",
    [
        ({}, "h36m_euler_8", "predicts positions"),
        ({"skeleton": "cmu"}, "h36m_mpjpe_8", "38 joints and the data 32"),
        ({"frame_rate": 50}, "h36m_mpjpe_8", "runs at 50 fps"),
        ({"input_frames": 51}, "h36m_mpjpe_8", "reads 51 frames"),
        ({"root": "oriented"}, "h36m_mpjpe_8", "its root is 'oriented'"),
        ({}, "h36m_mpjpe_265", "Did you mean 'h36m_mpjpe_256'"),
    ],
)
def test_a_misfit_is_refused(generated, options, protocol, message):
    with pytest.raises(zoo.InputError, match=message):
        zoo.evaluate(
            tiny("zero_velocity", **options), protocol, generated("h36m_motion")
        )


def test_the_general_protocol_scores_the_same_moments_at_any_rate(synthetic):
    slow, fast = (
        zoo.evaluate(tiny("zero_velocity", frame_rate=rate), "general", synthetic)
        for rate in (25, 50)
    )
    assert_allclose(slow.average, fast.average, rtol=1e-5)
    assert "synthetic" in slow.notes[0]


def test_reports_state_their_terms_and_names_stay_text(synthetic, tmp_path):
    report = zoo.evaluate(tiny("zero_velocity"), "general", synthetic)
    for term in "every 0.2 s", "all joints", "mpjpe in mm", "at that frame":
        assert term in str(report)
    write_csv(
        [dataclasses.replace(report, model='=HYPERLINK("é")')], tmp_path / "r.csv"
    )
    with (tmp_path / "r.csv").open(encoding="utf-8-sig", newline="") as file:
        last = [row for row in csv.DictReader(file) if row["metric"] == "mpjpe"][-1]
    assert last["model"] == '\'=HYPERLINK("é")'
    assert (last["action"], last["horizon_ms"]) == ("average", "1000")
    assert float(last["value"]) == report.average[-1]
