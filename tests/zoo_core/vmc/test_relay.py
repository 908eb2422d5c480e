"""The relay on a clock of the tests' own: any sender's habits, and any nonsense."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from tests.users import WALK
from tests.zoo_core.vmc.trackers import (
    FRAMES,
    MOTION,
    RATE,
    bundles,
    error_share,
    in_other_axes,
    poses_in,
    received,
    shown,
    singles,
)
from zoo_core.clips import read_clip
from zoo_core.retarget import find_humanoid
from zoo_core.retarget.ik import unit
from zoo_core.runtime.loading import DEFAULT_MODEL, load_models
from zoo_core.streaming import avatars
from zoo_core.vmc import packets, replay
from zoo_core.vmc.packets import BONE_ADDRESS, ROOT_ADDRESS
from zoo_core.vmc.relay import Relay

(MODEL,) = load_models(DEFAULT_MODEL)
HEAD = b"#bundle\0" + bytes(7) + b"\1"


def relayed(frames, relay=None, first=0, waits=False):
    """What comes out for each frame's datagrams, as they come in one by one."""
    relay, answers = relay or Relay(MODEL), []
    for number, datagrams in enumerate(frames, first):
        now = number / RATE
        answers.append(
            [out for data in datagrams for out in relay.receive([data], now)]
        )
        # Only a first frame needs the silence after it; others leave when complete.
        if number == first or waits:
            answers[-1] += relay.receive([], now + 0.9 / RATE)
    return answers


def warmed_up():
    relay = Relay(MODEL)
    relayed(map(bundles, FRAMES[:30]), relay)
    return relay


@pytest.fixture(scope="module")
def usual():
    return [poses_in(each) for each in relayed(map(bundles, FRAMES))]


def without(*words):
    return lambda n, poses: {k: v for k, v in poses.items() if not k.endswith(words)}


def on_the_root(number, poses):
    """The root carries the travel over the floor, and turns as well."""
    turn, hips = Rotation.from_euler("y", 0.5 + number / 50), poses["Hips"]
    local = turn.inv() * Rotation.from_quat(hips[3:])
    root = [
        hips[0],
        0.0,
        hips[2],
        *turn.as_quat().tolist(),
        1.0,
        1.0,
        1.0,
        0.0,
        0.0,
        0.0,
    ]
    return poses | {
        "root": root,
        "Hips": [0.0, hips[1], 0.0, *local.as_quat().tolist()],
    }


def at_zero(number, poses):
    return {k: v if k == "Hips" else [0.0, 0.0, 0.0, *v[3:]] for k, v in poses.items()}


def test_a_file_on_the_avatar_keeps_its_directions():
    humanoid = find_humanoid(WALK)
    theirs = humanoid.on_body(WALK).resampled(RATE)[:60].positions()
    ours = find_humanoid(MOTION).points(MOTION.positions())
    for name in "left_knee", "right_ankle", "left_elbow", "right_wrist":
        assert_allclose(
            *(unit(humanoid.bone(p, name)) for p in (ours, theirs)), atol=0.02
        )
    # In Unity's axes, the left hand of an avatar that faces +z is towards -x.
    assert FRAMES[0]["LeftHand"][0] < 0
    assert_allclose(shown(FRAMES[9]), MOTION.positions()[9] * [-1, 1, 1], atol=1e-5)


def test_it_hides_latency(usual):
    assert error_share(FRAMES, usual) < 0.25


@pytest.mark.parametrize("packed", [bundles, singles])
@pytest.mark.parametrize(
    "habit",
    [
        on_the_root,
        at_zero,
        without("root"),
        lambda n, poses: dict(reversed(poses.items())),
    ],
)
def test_senders_habits_give_the_same_avatar(usual, habit, packed):
    sent = [habit(*each) for each in enumerate(FRAMES)]
    last = poses_in(relayed(map(packed, sent))[-1])
    assert list(last) == list(sent[-1])
    assert_allclose(shown(last), shown(usual[-1]), atol=1e-4)
    assert_allclose(last["LeftHand"], sent[-1]["LeftHand"], atol=1e-6)
    if habit is on_the_root:
        assert_allclose(last["Hips"][:3:2], 0, atol=1e-6)


@pytest.mark.parametrize(
    "axes",
    [
        {"armature": [-90, 0, 0]},
        {"own_axes": True},
        {"armature": [90, 0, 40], "own_axes": True},
    ],
)
def test_turned_armatures_and_own_bone_axes_do_as_well(usual, axes):
    sent, back = in_other_axes(FRAMES, **axes)
    found = [back(poses_in(each)) for each in relayed(map(bundles, sent))]
    assert error_share(FRAMES, found) < 1.1 * error_share(FRAMES, usual)


def anchored(frames):
    return [p | {"Hips": [0.0, p["Hips"][1], 0.0, *p["Hips"][3:]]} for p in frames]


def test_anchored_hips_stay_where_they_are():
    found = list(map(poses_in, relayed(map(bundles, sent := anchored(FRAMES)))))
    assert_allclose(found[-1]["Hips"][:3:2], 0, atol=1e-6)
    assert error_share(sent, found) < 0.25


def test_the_travel_that_real_feet_imply_helps_anchored_hips(real_data, monkeypatch):
    walk = read_clip(real_data / "harder_files/rigs/level.bvh").motion
    motion = replay.on_avatar(find_humanoid(walk).on_body(walk).resampled(RATE)[:60])
    poses = replay.pose_messages(motion)
    sent = anchored({m.params[0]: m.params[1:] for m in each} for each in poses)
    shares = []
    for smoothing in avatars._SMOOTHING, 0:  # With 0, the model sees no travel.
        monkeypatch.setattr(avatars, "_SMOOTHING", smoothing)
        shares.append(error_share(sent, [*map(poses_in, relayed(map(bundles, sent)))]))
    assert shares[0] < shares[1]


def test_optional_bones_may_be_missing():
    habit = without("Chest", "Neck", "Shoulder", "Toes")
    sent = [habit(0, at_zero(0, each)) for each in FRAMES]
    assert error_share(sent, list(map(poses_in, relayed(map(bundles, sent))))) < 0.3


def test_it_finds_the_frames_after_a_start_in_the_middle_and_a_lost_packet(usual):
    frames = list(map(singles, FRAMES))
    del frames[0][:9], frames[10][5:], frames[15][:4]
    answers = relayed(frames, waits=True)
    assert [len(each) for each in answers] == [len(each) for each in frames]
    assert_allclose(shown(poses_in(answers[-1])), shown(usual[-1]), atol=0.01)


def test_another_avatar_is_forecast_as_if_it_were_the_first():
    small = [
        {
            k: [*np.multiply(v[:3], 0.6).tolist(), *v[3:]]
            for k, v in without("Toes")(0, p).items()
        }
        for p in FRAMES
    ]
    relay = warmed_up()
    found = relayed(map(bundles, small), relay, first=30, waits=True)
    assert found[-1] == relayed(map(bundles, small), first=30)[-1] != bundles(small[-1])


def test_all_else_passes_through_unchanged_and_in_order():
    others = [
        replay.message("/VMC/Ext/Blend/Val", "あ", 0.5),
        replay.message(
            BONE_ADDRESS, "LeftIndexDistal", 0.1, 0.2, 0.3, 0.0, 0.0, 0.0, 1.0
        ),
        replay.message("/new", b"\1\2", True, 7),
    ]
    nested = HEAD + b"".join(len(d).to_bytes(4) + d for d in replay.bundled(others))
    relay, (first, second) = warmed_up(), bundles(FRAMES[30])
    sent = [others[0].dgram, first, nested, others[2].dgram, second]
    assert relay.receive(sent[:1], 1) == sent[:1]
    found = relay.receive(sent[1:], 1)
    assert found[1:3] == sent[2:4] and found[0] != first
    assert list(map(len, found)) == list(map(len, sent[1:]))


@pytest.mark.parametrize(
    ("habit", "words"),
    [
        (without("Leg"), "no whole body"),
        (without("Hips"), "no whole body"),
        (lambda n, poses: poses | {"LeftFoot": [0.0] * 6 + [1.0]}, "no humanoid"),
    ],
)
def test_what_cannot_be_forecast_passes_through(habit, words):
    frames = [bundles(habit(0, each)) for each in FRAMES]
    relay = Relay(MODEL)
    assert relayed(frames, relay) == frames and words in relay.problem
    # Also when it could be at first.
    assert relayed(frames[30:], warmed_up(), first=30, waits=True)[-15:] == frames[-15:]


def test_a_sender_that_repeats_its_trackers_frames(usual):
    relay = Relay(MODEL)
    for number in range(2 * len(FRAMES) - 1):
        answer = relay.receive(bundles(FRAMES[number // 2]), number / RATE / 2)
    assert_allclose(shown(poses_in(answer)), shown(usual[-1]), atol=0.01)


def on_screen(frames, times):
    """The poses that an avatar has after each frame, which keeps what it was last sent."""
    relay, poses, seen = Relay(MODEL), {}, []
    for frame, now, later in zip(
        frames, times, [*times[1:], times[-1] + 1], strict=True
    ):
        answer = relay.receive(bundles(frame), now) + relay.receive([], later - 1e-4)
        seen.append(poses := poses | poses_in(answer))
    return seen


TICKS = np.arange(len(FRAMES)) / RATE


def test_frames_that_come_in_bursts():
    times = TICKS - (np.arange(len(TICKS)) % 2) * (1 / RATE - 0.003)
    assert error_share(FRAMES, on_screen(FRAMES, times)) < 0.3


@pytest.mark.parametrize("name", ["root", "LeftToes"])
def test_a_pose_that_only_some_frames_have(name):
    whole = [on_the_root(*each) for each in enumerate(FRAMES)]
    every = 2 if name == "root" else 5
    sent = [without(name)(n, p) if n % every else p for n, p in enumerate(whole)]
    assert error_share(whole, on_screen(sent, TICKS)) < 0.2


def test_a_slow_body_under_a_lively_head():
    sent = [
        FRAMES[n - n % 2]
        | {"Head": [*poses["Head"][:3], 0.005 * (n % 3), 0.0, 0.0, 1.0]}
        for n, poses in enumerate(FRAMES)
    ]
    seen = on_screen(sent, TICKS)
    assert error_share(FRAMES, seen) < 0.2
    assert_allclose([p["Head"] for p in seen], [p["Head"] for p in sent], atol=1e-7)


@pytest.mark.parametrize(
    "root", [[0.15, 0, 0, 0, 0, 0, 1], [0, 0, 0, 0, 0.26, 0, 0.97]]
)
def test_a_root_that_is_reset_flings_nobody(root):
    still = [
        FRAMES[0] | {"Hips": [n * 1e-4, *FRAMES[0]["Hips"][1:]]} for n in range(40)
    ]
    sent = still[:30] + [each | {"root": [*map(float, root)]} for each in still[30:]]
    for ours, theirs in zip(on_screen(sent, TICKS[:40])[30:], sent[30:], strict=True):
        assert np.abs(shown(ours) - shown(theirs)).max() < 0.03


def test_a_broken_element_takes_only_itself_out_of_a_bundle():
    first, second = bundles(FRAMES[0])
    assert Relay(MODEL).receive([first + bytes(4), second], 0) == [first, second]


def test_when_behind_it_skips_to_the_newest_frame():
    relay, face = warmed_up(), replay.message("/VMC/Ext/Blend/Apply").dgram
    waiting = [data for poses in FRAMES[30:34] for data in (face, *singles(poses))]
    found = relay.receive(waiting, 33 / RATE)
    assert found.count(face) == 4 and len(found) == 4 + len(FRAMES[0])
    assert relay.dropped == {"old frames": 3}
    assert np.abs(shown(poses_in(found)) - shown(FRAMES[36])).mean() < 0.02


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "broken packets"),
        (b"GET / HTTP/1.1\r\n", "broken packets"),
        (bundles(FRAMES[0])[0][:-8], "broken packets"),
        (HEAD + (-4).to_bytes(4, signed=True), "broken packets"),
        (replay.message(BONE_ADDRESS, "Hips", 1.0).dgram, "bad messages"),
        (replay.message(BONE_ADDRESS, "Hips", *[1] * 7).dgram, "bad messages"),
        (replay.message(BONE_ADDRESS, "Hips", *[0.0] * 7).dgram, "bad messages"),
        (replay.message(BONE_ADDRESS, "Jaw", *[np.nan] * 7).dgram, "bad messages"),
        (replay.message(ROOT_ADDRESS, "root", *[np.inf] * 7).dgram, "bad messages"),
        (singles(FRAMES[0])[1].replace(b"Hips", b"H\xffps"), "bad messages"),
    ],
    ids=range(10),
)
def test_bad_input_is_dropped_and_counted(data, cause):
    relay = Relay(MODEL)
    assert relay.receive([data], 0) == [] and relay.dropped == {cause: 1}


def test_nan_takes_only_its_own_message_out_of_a_bundle():
    sent = FRAMES[30] | {"Spine": [np.nan] * 7}
    (answer,) = relayed([bundles(sent)], warmed_up(), first=30)
    assert set(sent) - set(poses_in(answer)) == {"Spine"}


def test_a_flood_is_cut_off_and_the_body_goes_on():
    relay, flood = warmed_up(), replay.bundled([replay.message("/x")] * 16) * 3000
    found = relay.receive([*flood, *bundles(FRAMES[30])], 1)
    assert relay.dropped == {"messages of a flood": 8000}
    assert len(received(found[-2:])) == len(FRAMES[30])


def test_memory_is_bounded_under_endless_names():
    relay, sizes = warmed_up(), []
    relay.receive(singles(FRAMES[30])[:3], 1)  # A frame that stays open.
    data = replay.message(BONE_ADDRESS, "x" * 200 + "0000", *[1.0] * 7).dgram
    tracemalloc.start()
    for number in range(10_000):
        relay.receive([data.replace(b"0000", b"%04d" % number)], 1)
        sizes += tracemalloc.get_traced_memory()[:1] if number in (2000, 9999) else []
    tracemalloc.stop()
    assert sizes[1] - sizes[0] < 50_000


@given(st.lists(st.tuples(st.integers(0, 1199), st.binary(max_size=4)), max_size=6))
def test_whatever_comes_in_it_sends_usable_poses_and_recovers(changes):
    relay = Relay(MODEL)
    for number in range(8):
        first, second = bundles(FRAMES[number])
        for place, data in changes[number % 2 :: 2] if number > 1 else ():
            first = first[:place] + data + first[place + len(data) :]
        found = relay.receive([first, second], number / RATE)
        for packet in map(packets.decode, found):
            assert all(each.data for each in packets.messages(packet))
    answers = relayed(map(bundles, FRAMES[25:36]), relay, first=25, waits=True)
    assert np.abs(shown(poses_in(answers[-1])) - shown(FRAMES[38])).mean() < 0.02
