import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.tiny_models import gait_recordings
from zoo import InputError
from zoo.geometry import SKELETONS, Motion, PoseSpace
from zoo.pipeline import Augmentation, Windows, frames
from zoo_core.formats import Recording

H36M = SKELETONS["h36m"]
ANGLES = PoseSpace(H36M, "axis_angle", 25)
RIGHT_KNEE, LEFT_KNEE = 2, 7
ALL_CHANGES = Augmentation(mirror=0.5, reverse=0.5, speed=1.3)


def clock(length, first=0, rate=50):
    """A
    import dataclasses
    import numpy as np
    import pytest
    from numpy.testing import assert_allclose
    import zoo_core
    from tests import rigs
    from zoo_core.geometry import SKELETONS, Motion, Skeleton
    from zoo_core.geometry import rotations as rot
    from zoo_core.retarget import find_humanoid, ik
    from zoo_core.retarget.humanoid import MAPPED
    from zoo_core.retarget.names import by_names
     recording whose right knee bends by a milliradian per frame."""
    rotations = np.zeros((length, 32, 3))
    rotations[:, RIGHT_KNEE, 0] = (first + np.arange(length)) / 1000
    motion = Motion(H36M, rotations, np.zeros((length, 3)), rate)
    return Recording(f"from {first}", "synthetic", "clock", motion)


def first_batch(windows, size=256, **kwargs):
    return next(windows.batches(size, **kwargs).as_numpy_iterator())


def times(recordings, joint=RIGHT_KNEE, **kwargs):
    batch = first_batch(Windows(recordings, ANGLES, 3, 2, **kwargs))
    return np.concatenate(batch, 1)[:, :, joint, 0] * 1000


def test_every_window_occurs_and_none_crosses_recordings():
    found = times([clock(12), clock(8, first=500), clock(10, first=1000)]).round()
    assert (np.diff(found) == 2).all()
    assert set(found[:, 0]) == {0, 1, 2, 3, 1000, 1001}


@pytest.mark.parametrize("sampling, share", [("windows", 0.1), ("recordings", 0.5)])
def test_sampling_weights(sampling, share):
    found = times([clock(908), clock(108, first=1000)], sampling=sampling)
    assert (found[:, 0] > 999).mean() == pytest.approx(share, abs=0.08)


def test_other_frame_rates_are_interpolated():
    assert_allclose(np.diff(times([clock(99, rate=60)])), 2.4, atol=1e-3)


def test_reversal():
    steps = np.diff(times([clock(99)], augmentation=Augmentation(reverse=0.3))).round()
    assert set(map(tuple, steps)) == {(2, 2, 2, 2), (-2, -2, -2, -2)}
    assert (steps < 0).mean() == pytest.approx(0.3, abs=0.08)


@pytest.mark.slow
def test_speed_is_steady_within_a_window_and_stays_inside_the_recording():
    faster = Augmentation(speed=1.25)
    steps = np.diff(times([clock(99)], augmentation=faster))
    assert np.ptp(steps, axis=1).max() < 1e-3
    assert (steps.min(), steps.max()) == pytest.approx((1.6, 2.5), abs=0.02)
    assert times([clock(9), clock(9)], augmentation=faster).max() == pytest.approx(
        8, abs=1e-3
    )


def test_mirroring_moves_the_motion_to_the_other_side():
    half = {"augmentation": Augmentation(mirror=0.5)}
    right, left = (
        times([clock(99, first=1)], j, **half) for j in (RIGHT_KNEE, LEFT_KNEE)
    )
    assert_array_equal(right.any(1), ~left.any(1))
    assert_allclose(np.diff(left + right), 2, atol=1e-3)
    assert 0.4 < left.any(1).mean() < 0.6


@pytest.mark.parametrize(
    "representation, root",
    [
        ("positions", "fixed"),
        ("axis_angle", "steps"),
        ("quaternion", "turns"),
        ("matrix", "oriented"),
    ],
)
def test_windows_are_pieces_of_what_evaluation_sees(representation, root):
    space = PoseSpace(H36M, representation, 50, root)
    recording = gait_recordings(seconds=0.4)[0]
    whole = space.poses_of(recording.motion)
    for window in np.concatenate(first_batch(Windows([recording], space, 3, 2), 8), 1):
        assert min(abs(whole[s : s + 5] - window).max() for s in range(16)) < 1e-3


@pytest.mark.slow
def test_a_batch_depends_on_its_seed_and_number_alone():
    windows = Windows(gait_recordings(), ANGLES, 3, 2, augmentation=ALL_CHANGES)
    second = list(windows.batches(8, seed=1).take(2).as_numpy_iterator())[1][0]
    assert_array_equal(first_batch(windows, 8, seed=1, start=1)[0], second)
    assert_allclose(
        first_batch(windows, 8, seed=1, start=1, shard=(1, 2))[0],
        second[1::2],
        atol=1e-6,
    )
    assert not np.allclose(first_batch(windows, 8, seed=2, start=1)[0], second)
    assert not np.allclose(first_batch(windows, 8, seed=1)[0], second)


def test_streaming_from_disk_gives_the_same_batches(monkeypatch, tmp_path):
    def batch():
        windows = Windows(
            gait_recordings(),
            ANGLES,
            3,
            2,
            augmentation=ALL_CHANGES,
            scratch_dir=tmp_path,
        )
        return windows._table._memory is None, first_batch(windows)[1]

    streamed, expected = batch()
    assert not streamed
    monkeypatch.setattr(frames, "MEMORY_BYTES", 0)
    streamed, found = batch()
    assert streamed
    assert_allclose(found, expected, atol=1e-5)
    assert not list(tmp_path.iterdir())


def test_a_table_that_outgrows_memory_keeps_its_first_rows(monkeypatch, tmp_path):
    monkeypatch.setattr(frames, "MEMORY_BYTES", 5 * 3 * 4)  # Five rows.
    table, rows = frames.FrameTable(3, tmp_path), np.arange(27.0).reshape(9, 3)
    for part in np.split(rows, 3):
        table.append(part)
    table.finish()
    wanted = np.array([[0, 2, 3], [8, 5, 4]], np.int32)
    assert table._memory is None
    assert_array_equal(table.gather(wanted), rows[wanted])


def test_labels_and_actions_travel_with_their_frames():
    windows = Windows(
        [clock(50)], ANGLES, 3, 2, augmentation=Augmentation(reverse=0.5),
        actions=["other", "clock"], labels=lambda r: np.arange(len(r.motion)),
    )  # fmt: skip
    past, future = first_batch(windows)
    knee = np.concatenate([past["poses"], future["poses"]], 1)[:, :, RIGHT_KNEE, 0]
    assert_array_equal(future["labels"], (knee * 1000).round())
    assert set(past["action"]) == {1}


def test_recordings_that_are_all_too_short_are_refused():
    with pytest.raises(InputError, match="as long as one window"):
        Windows([clock(8)], ANGLES, 3, 2)


def test_any_humanoid_dataset_can_be_seen_on_the_body(synthetic):
    body = SKELETONS["body"]
    positions = next(synthetic.suited_to(body).recordings("test")).motion.positions()
    legs = np.linalg.norm(np.diff(positions[:, 1:4], axis=1), axis=-1).sum(1)
    assert positions.shape[1:] == (17, 3)
    assert_allclose(legs, 850, rtol=1e-4)
    assert synthetic.suited_to(SKELETONS["h36m"]) is synthetic
