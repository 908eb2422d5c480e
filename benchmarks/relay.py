"""`motion-zoo relay` as a process of its own, fed and read over loopback. Linux only.

python -m benchmarks.relay accuracy FILE.bvh [FILE.bvh ...] [--jitter=0.002]
python -m benchmarks.relay speed
python -m benchmarks.relay memory
"""

import argparse
import contextlib
import itertools
import re
import subprocess
import sys
import time
import timeit
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.takes import humanoid_takes
from zoo_core import gaits
from zoo_core.geometry import Motion
from zoo_core.geometry import rotations as rot
from zoo_core.retarget import find_humanoid
from zoo_core.runtime.loading import DEFAULT_MODEL, load_models
from zoo_core.vmc import bones, packets, replay
from zoo_core.vmc.udp import Address, Listener, Sender

AHEAD, MOST_SECONDS, WARM_UP = 0.1, 12, 0.5
_ANY_PORT = Address.of("listen", "0")
# With the body's 22, these make the 55 bones of Unity's humanoid.
_OTHER_BONES = ["Jaw", "LeftEye", "RightEye"] + [
    side + finger + part
    for side in ("Left", "Right")
    for finger in ("Thumb", "Index", "Middle", "Ring", "Little")
    for part in ("Proximal", "Intermediate", "Distal")
]


class Running(NamedTuple):
    tracker: Sender
    avatar: Listener
    process: "subprocess.Popen[bytes]"


@contextlib.contextmanager
def running() -> Iterator[Running]:
    avatar = Listener(_ANY_PORT)
    flags = ["relay", "--listen=0", f"--send={avatar.address.port}", f"--ahead={AHEAD}"]
    program = [sys.executable, "-c", "from zoo_cli.main import main; main()", *flags]
    with avatar.socket, subprocess.Popen(program, stderr=subprocess.PIPE) as process:
        try:
            assert process.stderr
            address = process.stderr.readline().decode().split()[1]
            tracker = Sender(Address.of("send", address))
            with tracker.socket:
                yield Running(tracker, avatar, process)
        finally:
            process.kill()


def played(
    relay: Running, frames: Iterable[list[bytes]], times: np.ndarray
) -> tuple[list[list[bytes]], np.ndarray]:
    """What came back after each frame, and the seconds from its end to the first of that."""
    answers, delays, start = [], np.full(len(times), np.nan), time.perf_counter()
    ends = start + np.append(times[1:], times[-1] + 0.1)
    for number, (datagrams, end) in enumerate(zip(frames, ends, strict=True)):
        relay.tracker.send(datagrams)
        sent, answer = time.perf_counter(), list[bytes]()
        while (left := end - time.perf_counter()) > 0:
            answer += relay.avatar.waiting(left)
            if answer and np.isnan(delays[number]):
                delays[number] = time.perf_counter() - sent
        answers.append(answer)
    return answers, delays


def shown(answers: list[list[bytes]], like: Motion) -> Motion:
    """What an avatar shows just before each next frame."""
    latest: dict[str | None, tuple[float, ...]] = {}
    frames = []
    for answer in answers:
        for packet in map(packets.decode, answer):
            latest |= {each.bone: each.pose for each in packets.messages(packet)}
        frames.append([latest.get(name, (0,) * 6 + (1,)) for name in bones.NAMES])
    poses = np.array(frames) * bones.MIRROR
    rotations = rot.quaternion_to_axis_angle(np.roll(poses[..., 3:], 1, -1))
    return Motion(like.skeleton, rotations, poses[:, 0, :3], like.frame_rate)


def accuracy(flags: argparse.Namespace) -> None:
    print(
        "| File | Hz | Unrelayed, mm | Relayed, mm | Share |",
        "|---" * 5 + "|",
        sep="\n",
    )
    random = np.random.default_rng(0)
    with running() as relay:
        for (name, body), rate in itertools.product(
            humanoid_takes(flags.files, ()), (30, 60)
        ):
            motion = replay.on_avatar(body.resampled(rate)[: MOST_SECONDS * rate])
            times = np.arange(len(motion)) / rate
            times += random.uniform(0, flags.jitter, len(times))
            time.sleep(0.5)  # So that the relay starts afresh.
            answers, _ = played(relay, list(replay.frames(motion)), times)
            first, late = round(WARM_UP * rate), round(AHEAD * rate)
            truth = motion.positions()[first + late :]
            plain, ours = (
                1000
                * np.linalg.norm(each.positions()[first:-late] - truth, axis=-1).mean()
                for each in (motion, shown(answers, motion))
            )
            print(
                f"| {name} | {rate} | {plain:.1f} | {ours:.1f} | {ours / plain:.2f} |",
                flush=True,
            )


def _walk(seconds: float, rate: float, is_bundled: bool) -> list[list[bytes]]:
    """Frames of a root and 55 bones. The body comes last, so that all must be read."""
    walk = gaits.generate("synthetic_walk", seconds, seed=0).resampled(rate)
    others = [
        replay.message(packets.BONE_ADDRESS, name, *[0.0] * 6, 1.0)
        for name in _OTHER_BONES
    ]
    frames = []
    for root, *body in replay.pose_messages(
        replay.on_avatar(find_humanoid(walk).on_body(walk))
    ):
        messages = [root, *others, *body]
        frames.append(
            replay.bundled(messages) if is_bundled else [m.dgram for m in messages]
        )
    return frames


def speed(flags: argparse.Namespace) -> None:
    """A core that waits between frames starts each with cold caches; the model's too."""
    (model,) = load_models(DEFAULT_MODEL)
    past = np.zeros((1, model.input_frames, 17, 3))

    def bare(pause: float) -> float:
        time.sleep(pause)
        return timeit.timeit(
            lambda: model.forecast(past, model.output_frames), number=1
        )

    header = (
        "Sent as",
        "Hz",
        "Inside, ms",
        "Round trip, ms",
        "99%, ms",
        "Answered",
        "Model, ms",
    )
    print(f"| {' | '.join(header)} |", "|---" * len(header) + "|", sep="\n")
    for rate, name in itertools.product((120, 0), ("Bundles", "Single messages")):
        frames = _walk(20, 120, name == "Bundles")
        with running() as relay:
            if rate:
                _, delays = played(relay, frames, np.arange(len(frames)) / rate)
            else:
                delays = np.array([_answer_time(relay, each) for each in frames])
            relay.process.kill()
            status = relay.process.communicate()[1].decode()
        inside = np.median([*map(float, re.findall(r"([\d.]+) ms each", status))])
        median, worst = 1000 * np.nanpercentile(delays, [50, 99])
        alone = 1000 * np.median([bare(rate and 1 / rate) for _ in range(500)])
        print(
            f"| {name} | {rate or 'Unpaced'} | {inside:.1f} | {median:.1f} | {worst:.1f} | "
            f"{np.isfinite(delays).mean():.1%} | {alone:.1f} |"
        )


def _answer_time(relay: Running, datagrams: list[bytes]) -> float:
    relay.avatar.waiting(0)
    relay.tracker.send(datagrams)
    start = time.perf_counter()
    count = len(relay.avatar.waiting(0.1))
    seconds = time.perf_counter() - start if count else np.nan
    while count < len(datagrams) and (more := relay.avatar.waiting(0.1)):
        count += len(more)
    return seconds


def memory(flags: argparse.Namespace) -> None:
    """A million packets, of which one in each frame names a new bone."""
    frames, count, marks = _walk(20, 120, False), 0, [100_000, 1_000_000]
    with running() as relay:
        for datagrams in itertools.cycle(frames):
            new = replay.message(packets.BONE_ADDRESS, f"Bone{count}", *[0.0] * 6, 1.0)
            relay.tracker.send([new.dgram, *datagrams])
            relay.avatar.waiting(0.1)
            time.sleep(0.002)
            count += 1 + len(datagrams)
            if count >= marks[0]:
                status = Path(f"/proc/{relay.process.pid}/status").read_text()
                peak = int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024
                print(
                    f"Peak after {marks.pop(0):,} packets: {peak:.1f} MiB", flush=True
                )
                if not marks:
                    return


def main() -> None:
    parts = {each.__name__: each for each in (accuracy, speed, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=parts)
    parser.add_argument("files", type=Path, nargs="*")
    parser.add_argument(
        "--jitter", type=float, default=0, help="the most a frame is late"
    )
    flags = parser.parse_args()
    parts[flags.what](flags)


if __name__ == "__main__":
    main()
