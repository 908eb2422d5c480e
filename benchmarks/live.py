"""`Stream` beside the usual ways of hiding latency, on BVH files played at 30 Hz.

python -m benchmarks.live accuracy FOLDER [FOLDER ...] [--skip=STEM]
python -m benchmarks.live speed
python -m benchmarks.live memory
"""

import argparse
import itertools
import resource
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks import rivals
from benchmarks.takes import humanoid_takes
from zoo_core import Stream, gaits
from zoo_core.geometry import curves
from zoo_core.retarget import find_humanoid
from zoo_core.retarget.humanoid import BODY
from zoo_core.runtime.loading import DEFAULT_MODEL, load_models

RATE, MOST_SECONDS, WARM_UP = 30, 12, 15  # The last is in frames.
AHEAD = np.array([0.05, 0.1, 0.2])
CONDITIONS = ("clean", "10 mm of noise", "lost frames, uneven timing")


class Feed(NamedTuple):
    """One tick per frame of the display, on the common body in mm.

    Attributes:
        times, points: What arrives at each tick; a time of NaN if nothing does.
        truth: `[tick, horizon, joint, 3]`, that long after each tick.
    """

    times: np.ndarray
    points: np.ndarray
    truth: np.ndarray


def feed(points: np.ndarray, rate: float, condition: str, seed: int) -> Feed:
    random, clock = np.random.default_rng(seed), np.arange(len(points)) / rate
    ticks = np.arange(int(min(clock[-1] - AHEAD[-1], MOST_SECONDS) * RATE)) / RATE
    times = ticks
    if condition == CONDITIONS[2]:  # Captured up to half a frame before its tick.
        times = np.maximum(ticks - random.uniform(0, 0.5 / RATE, len(ticks)), 0)
    seen = curves.resampled(clock, points, times)
    if condition == CONDITIONS[1]:
        seen = seen + random.normal(0, 10, seen.shape)
    if condition == CONDITIONS[2]:
        times = np.where((random.random(len(ticks)) < 0.1) & (ticks > 0), np.nan, times)
    truth = [curves.resampled(clock, points, ticks + ahead) for ahead in AHEAD]
    return Feed(times, seen, np.stack(truth, 1))


def streamed(each: Feed, smoothing: float, model: str) -> np.ndarray:
    """`[tick, horizon, joint, 3]`. Smoothing follows one horizon, so each gets a stream."""
    results = []
    for ahead in AHEAD[:, None] if smoothing else [AHEAD]:
        stream, poses = Stream(BODY.joint_names, smoothing=smoothing, model=model), []
        for tick, (when, points) in enumerate(
            zip(each.times, each.points, strict=True)
        ):
            if not np.isnan(when):
                stream.push(points, when)
            poses.append(stream.at(tick / RATE + ahead))
        results.append(poses)
    return np.concatenate(results, 1)


def extrapolated(
    each: Feed, rival: Callable[..., Iterator[rivals.State]]
) -> np.ndarray:
    """`[setting, tick, horizon, joint, 3]`, from a rival's state after each frame."""
    arrived = ~np.isnan(each.times)
    states, poses = rival(each.times[arrived], each.points[arrived]), []
    for tick, when in enumerate(each.times):
        if not np.isnan(when):
            last, state = when, next(states)
        poses.append(state.after(tick / RATE + AHEAD - last))
    return np.stack(poses, 1)


def scores(poses: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """`[..., 4]`: the error at each horizon, and the jitter at the second one."""
    poses = poses[..., WARM_UP:, :, :, :]
    errors = np.linalg.norm(poses - truth[WARM_UP:], axis=-1).mean((-3, -1))
    bends = np.linalg.norm(np.diff(poses[..., 1, :, :], 2, axis=-3), axis=-1)
    return np.concatenate([errors, bends.mean((-2, -1))[..., None]], -1)


def accuracy(flags: argparse.Namespace) -> None:
    takes = [
        (m.positions(), m.frame_rate)
        for _, m in humanoid_takes(flags.folders, flags.skip)
    ]
    print(
        "| Condition | Method | 50 ms | 100 ms | 200 ms | Jitter |",
        "|---" * 6 + "|",
        sep="\n",
    )
    for condition in CONDITIONS:
        feeds = [feed(*take, condition, seed) for seed, take in enumerate(takes)]

        def mean(
            method: Callable[[Feed], np.ndarray], feeds: list[Feed] = feeds
        ) -> np.ndarray:
            return np.mean([scores(method(each), each.truth) for each in feeds], 0)

        rows = {}
        for name, rival in rivals.RIVALS.items():
            table = mean(partial(extrapolated, rival=rival))
            # Each horizon gets the setting that is best for it, on these very files.
            rows[name] = [*table[:, :3].min(0), table[table[:, 1].argmin(), 3]]
        for smoothing in 0, flags.smoothing:
            name = f"`Stream`, smoothing {smoothing:g}" if smoothing else "`Stream`"
            rows[name] = list(
                mean(partial(streamed, smoothing=smoothing, model=flags.model))
            )
        for name, row in rows.items():
            print(
                f"| {condition} | {name} | "
                + " | ".join(f"{v:.1f}" for v in row)
                + " |"
            )
        print(
            f"| {condition} | The true motion | | | | {mean(lambda f: f.truth)[3]:.1f} |",
            flush=True,
        )


def speed(flags: argparse.Namespace) -> None:
    walk = gaits.generate("synthetic_walk", 100, seed=0).resampled(RATE)
    body = find_humanoid(walk).on_body(walk).positions()
    (model,) = load_models(flags.model)
    cases: dict[str, Any] = {
        "17 points": (BODY.joint_names, body),
        "32 points": (walk.skeleton.joint_names, walk.positions()),
        "A rig of 32 joints": (
            walk.skeleton,
            list(zip(walk.rotations, walk.root_positions, strict=True)),
        ),
    }
    print(
        "| Stream | Median, ms | 99th percentile, ms | Bare model, ms |",
        "|---" * 4 + "|",
        sep="\n",
    )
    for name, (joints, poses) in cases.items():
        stream, ours, bare = Stream(joints, model=model), [], []
        for number, pose in enumerate(poses):
            start = time.perf_counter()
            stream.push(pose, number / RATE)
            stream.at(number / RATE + 0.1)
            middle = time.perf_counter()
            model.forecast(body[None, : model.input_frames], model.output_frames)
            ours.append(middle - start)
            bare.append(time.perf_counter() - middle)
        figures = 1000 * np.array([*np.percentile(ours, [50, 99]), np.median(bare)])
        print(f"| {name} | " + " | ".join(f"{v:.2f}" for v in figures) + " |")


def memory(flags: argparse.Namespace) -> None:
    """A million frames, with a forecast after every hundredth."""
    walk = gaits.generate("synthetic_walk", 100, seed=0)
    stream = Stream(
        walk.skeleton.joint_names, model=flags.model, smoothing=flags.smoothing
    )
    for number, pose in zip(range(1, 1_000_001), itertools.cycle(walk.positions())):
        stream.push(pose, number / walk.frame_rate)
        if number % 100 == 0:
            stream.at(number / walk.frame_rate + 0.1)
        if number in (10_000, 1_000_000):
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"Peak after {number:,} frames: {peak:.1f} MiB", flush=True)


def main() -> None:
    parts = {each.__name__: each for each in (accuracy, speed, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=parts)
    parser.add_argument("folders", type=Path, nargs="*")
    parser.add_argument("--skip", action="append", default=[], help="a file's stem")
    parser.add_argument("--model", default=DEFAULT_MODEL)
    parser.add_argument("--smoothing", type=float, default=0.03)
    flags = parser.parse_args()
    parts[flags.what](flags)


if __name__ == "__main__":
    main()
