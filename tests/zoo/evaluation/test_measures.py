"""Metrics, on cases that can be worked out on paper and on published check values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tfds_builders
import zoo
from tests.tiny_models import tiny
from zoo.evaluation import PROTOCOLS, formulas
from zoo.evaluation.measures import Forecasts
from zoo.geometry import SKELETONS, Motion
from zoo.pipeline import MotionDataset

SMPL = SKELETONS["smpl"]
LEFT_HIP, LEFT_ELBOW, LEFT_WRIST = 1, 18, 20


def spl_scores(joint, vector, frames=(6, 12, 18)):
    """The truth is at rest, and the prediction has one joint turned throughout."""
    truth = np.zeros((1, 18, 24, 3))
    prediction = truth.copy()
    prediction[:, :, joint] = vector
    forecasts = Forecasts(prediction, truth, SMPL)
    return {
        m.name: m.score(forecasts, frames).values[0]
        for m in PROTOCOLS["amass_spl"].measures
    }


def test_spl_metrics_for_a_turned_hip():
    # The knee is the one major joint below the hip. Turning the thigh at right angles
    # to itself moves the knee along a chord of 2 sin(a / 2) thigh lengths.
    axis = np.cross(SMPL.offsets[4], [0, 0, 1])
    angle = 2 * np.arcsin(0.17 / 2)
    scores = spl_scores(LEFT_HIP, angle * axis / np.linalg.norm(axis))
    frames = np.array([6, 12, 18])
    assert_allclose(scores["joint_angle"], frames * 2 * angle / 15, rtol=1e-6)
    assert_allclose(scores["positional"], frames * 0.17 / 15, rtol=1e-6)
    assert_allclose(scores["pck_0.15"], 14 / 15)
    assert_allclose(scores["pck_0.2"], 1)
    # The curve is at 14/15 up to 0.15, and at 1 from 0.2 on.
    areas = np.array([0, 0.05 / 2, 0.05 / 2 + 0.1]) / [0.149, 0.199, 0.299]
    assert_allclose(scores["pck_auc"], 14 / 15 + areas / 15)


def test_spl_metrics_at_the_edge_of_the_major_joints():
    elbow, wrist = (
        spl_scores(LEFT_ELBOW, [0, 0.3, 0]),
        spl_scores(LEFT_WRIST, [0, 0.3, 0]),
    )
    assert_allclose(elbow["euler"], [1.8, 3.6, 5.4])
    assert_allclose(elbow["positional"], 0, atol=1e-12)  # Wrists are not scored.
    assert not wrist["euler"].any() and not wrist["joint_angle"].any()


def test_spl_euler_angles_are_those_of_the_transposed_matrix():
    # A large oblique turn, for which a rotation and its inverse differ in this norm.
    vector = 2.0 * np.array([1, 1, 0.8]) / np.sqrt(2.64)
    m = zoo.geometry.rotations.axis_angle_to_matrix(vector).numpy()
    angles = [
        np.arctan2(m[1, 2], m[2, 2]),
        -np.arcsin(m[0, 2]),
        np.arctan2(m[0, 1], m[0, 0]),
    ]
    assert spl_scores(LEFT_ELBOW, vector)["euler"][0] == pytest.approx(
        6 * np.linalg.norm(angles)
    )


def test_npss_of_pure_tones():
    # Power sits in bins (1, 7) against (2, 6): the running sums differ by 1/2, twice.
    time = 2 * np.pi * np.arange(8)[None, :, None] / 8
    score, weight = formulas.npss(np.cos(2 * time), 3 * np.cos(time))
    assert (score[0], weight[0]) == pytest.approx((1, 2 * 12**2))
    assert formulas.npss(np.sin(time), np.cos(time))[0] == pytest.approx(0, abs=1e-9)
    assert formulas.npss(np.sin(time) + 1, np.cos(time), real_part=True)[
        0
    ] == pytest.approx(4)


@pytest.mark.parametrize("rate, stride", [(60, 2), (100, 4), (120, 4), (250, 10)])
def test_the_hri_protocol_thins_as_published(rate, stride):
    places = np.arange(120.0).reshape(40, 3)
    motion = Motion(SKELETONS["smplh_body"], np.zeros((40, 22, 3)), places, rate)
    assert_allclose(
        PROTOCOLS["amass_mpjpe"].at_rate(motion).root_positions, places[::stride]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [name for name in PROTOCOLS if not name.startswith("h36m")]
)
def test_every_protocol_runs_on_its_dataset(cli, generated, data_dir, name):
    generated(PROTOCOLS[name].dataset)
    printed = cli(
        "evaluate", model="constant_velocity", protocol=name, data_dir=data_dir
    )
    assert "average" in printed and "nan" not in printed
    assert ("True ms" in printed) == (PROTOCOLS[name].labelled_rate is not None)


def test_amass_mpjpe_equals_a_direct_computation(generated):
    dataset = generated("amass_motion/hri")
    model = tiny("zero_velocity", skeleton="smplh_body", frame_rate=30)
    errors = []
    for recording in dataset.recordings("test"):
        poses = model.space.poses_of(recording.motion)[:, 4:]
        errors += [
            np.linalg.norm(poses[s + 24] - poses[s - 1], axis=1).mean()
            for s in range(50, 76, 5)
        ]
    report = zoo.evaluate(model, "amass_mpjpe", dataset)
    assert report.average[-1] == pytest.approx(np.mean(errors), 1e-5)
    assert report.to_dict()["true_horizons_ms"][-1] == 833


def test_published_mof_and_npss(real_data, real_data_dir):
    dataset = MotionDataset(
        tfds_builders.prepare("h36m_motion", real_data / "h36m", real_data_dir)
    )
    model = tiny("zero_velocity", representation="axis_angle")
    mof, npss = (
        zoo.evaluate(model, p, dataset, actions=["walking"])
        for p in ("h36m_mof", "h36m_npss")
    )
    assert_allclose(mof.average, [0.755, 1.104], atol=6e-4)
    full, real = npss.tables
    assert_allclose(full.average, [0.3673, 0.4327, 1.0437], atol=1e-4)
    assert_allclose(real.average, [0.1418, 0.1812, 0.4788], atol=1e-4)


def test_a_missing_cmu_action_is_named(cli, real_data, real_data_dir):
    printed = cli(
        "evaluate", model="zero_velocity", protocol="cmu_mof",
        manual_dir=real_data / "cmu_benchmark", data_dir=real_data_dir,
    )  # fmt: skip
    assert "covers 7 of 8 actions, without basketball_signal" in " ".join(
        printed.split()
    )
