"""`motion-zoo relay` on real sockets, and against liblo's implementation of OSC."""

import shlex
import shutil
import socket
import subprocess
import time

import numpy as np
import pytest

from benchmarks.relay import running
from tests import users
from tests.helpers import refusal
from tests.zoo_core.vmc.trackers import FRAMES, RATE, error_share, poses_in, received
from zoo_cli.main import main
from zoo_core import InputError
from zoo_core.vmc.packets import BONE_ADDRESS, ROOT_ADDRESS
from zoo_core.vmc.udp import Address, Listener, check_apart

PATIENCE = 60  # Seconds. Only a failure waits that long.


@pytest.fixture
def listener():
    listener = Listener(Address.of("listen", "0"))
    with listener.socket:
        yield listener


def until(is_done, step):
    end = time.monotonic() + PATIENCE
    while not is_done():
        assert time.monotonic() < end
        step()


def frames_of(named_poses):
    frames = []
    for name, pose in named_poses:
        frames += [{}] if name == "root" else []
        frames[-1][name] = pose
    return frames


@pytest.mark.skipif(not shutil.which("oscdump"), reason="needs liblo-tools")
def test_liblo_feeds_it_and_reads_it(tmp_path):
    lines = []
    for number, poses in enumerate(FRAMES):
        stamp = f"{1 + number // RATE:08x}.{(number % RATE << 32) // RATE:08x}"
        for name, pose in poses.items():
            address = ROOT_ADDRESS if name == "root" else BONE_ADDRESS
            numbers = " ".join(f"{value:f}" for value in pose)
            lines.append(f'{stamp} {address} sfffffff "{name}" {numbers}\n')
    (tmp_path / "walk.txt").write_text("".join(lines))
    datagrams = []
    with running() as relay:
        host, port = map(str, relay.tracker.address)
        with subprocess.Popen(
            ["oscsendfile", host, port, tmp_path / "walk.txt"]
        ) as feed:
            while feed.poll() is None:
                datagrams += relay.avatar.waiting(0.05)
        subprocess.run(["oscsend", host, port, "/end", "sh", "ü", "5"], check=True)
        until(
            lambda: datagrams and datagrams[-1].startswith(b"/end"),
            lambda: datagrams.extend(relay.avatar.waiting(1)),
        )

    # On UDP, oscdump would listen to the whole network.
    path, dump = tmp_path / "s", tmp_path / "dump.txt"
    with (
        dump.open("w") as output,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as pipe,
        subprocess.Popen(
            ["oscdump", "-L", f"osc.unix://{path}"], stdout=output
        ) as reader,
    ):
        try:
            until(path.exists, lambda: time.sleep(0.01))
            for data in datagrams:
                pipe.sendto(data, str(path))
            until(lambda: b"/end" in dump.read_bytes(), lambda: time.sleep(0.01))
        finally:
            reader.kill()
    *rows, end = map(shlex.split, dump.read_text(encoding="utf-8").splitlines())
    assert end[1:] == ["/end", "sh", "ü", "5"]
    frames = frames_of((row[3], [*map(float, row[4:])]) for row in rows)
    # A busy machine may skip frames, so only the last is looked at: it is further on.
    assert len(frames) > len(FRAMES) / 2 and list(frames[-1]) == list(FRAMES[-1])
    start = np.array(FRAMES[0]["Hips"][:3])
    ours, sent = (
        np.linalg.norm(each[-1]["Hips"][:3] - start) for each in (frames, FRAMES)
    )
    assert 1.01 < ours / sent < 1.15


def test_a_file_is_replayed_with_its_motion_forecast(
    capsys, listener, tmp_path, monkeypatch
):
    (path := tmp_path / "walk.csv").write_text(
        users.wide(users.POINTS[:100:2], clock=("time", users.TIMES[:100:2]))
    )
    clock, heard = [0.0], []

    def sleep(seconds):
        clock[0] += seconds
        heard.extend(listener.waiting(0))

    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(time, "sleep", sleep)
    runs = []
    for ahead in 0, 3 / 25:
        main(
            [
                "relay",
                f"--replay={path}",
                f"--send={listener.address}",
                f"--ahead={ahead}",
            ]
        )
        sleep(0)
        poses = (
            (m.params[0], m.params[1:]) for m in received(heard) if "Pos" in m.address
        )
        runs.append(frames_of(poses))
        assert poses_in(heard) and "25 frames/s in" in capsys.readouterr().err
        heard.clear()
    assert len(runs[0]) == 50 and error_share(*runs) < 0.3


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({}, "the port is in use"),
        ({"send": "{port}"}, "send to itself"),
        ({"send": "localhost:{port}"}, "send to itself"),
        ({"send": "0"}, "no address"),
        ({"send": "70000"}, "--send is a port"),
        ({"listen": "localhost"}, "--listen is a port"),
        ({"ahead": "100"}, "--ahead is from 0 to 1"),
        ({"replay": "none.bvh"}, "none.bvh"),
    ],
)
def test_refusals(cli, listener, flags, words):
    other = Listener(Address.of("listen", "0"))
    with other.socket:
        flags = {"listen": "{port}", "send": str(other.address.port)} | flags
        flags = {k: v.format(port=listener.address.port) for k, v in flags.items()}
        assert words in refusal(cli, "relay", **flags)


def test_addresses_are_on_loopback_unless_a_host_is_given():
    assert Address.of("listen", "39540") == ("127.0.0.1", 39540)
    anywhere = Address.of("listen", "0.0.0.0:5")
    with pytest.raises(InputError, match="itself"):
        check_apart(anywhere, Address.of("send", "5"))
