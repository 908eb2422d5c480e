"""Where a training step's time goes: python -m benchmarks.profile_step RECIPE"""

import argparse
import collections
import re
import tempfile
import time
from pathlib import Path

import tensorflow as tf
from tensorflow.tsl.profiler.protobuf import xplane_pb2

from benchmarks.workloads import build, runner_steps
from zoo.training import RECIPES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recipe", choices=RECIPES, metavar="RECIPE")
    parser.add_argument("--steps", type=int, default=2)
    flags = parser.parse_args()
    recipe = RECIPES[flags.recipe]
    step = runner_steps(recipe, *build(recipe))
    step(2)
    with tempfile.TemporaryDirectory() as folder:
        with tf.profiler.experimental.Profile(folder):
            start = time.perf_counter()
            step(flags.steps)
            elapsed = time.perf_counter() - start
        trace = xplane_pb2.XSpace.FromString(
            next(Path(folder).rglob("*.xplane.pb")).read_bytes()
        )
    print(f"{1000 * elapsed / flags.steps:.1f} ms per step. By kind of XLA kernel:")
    for kind, ms in kernel_times(trace).most_common(14):
        print(f"{ms / flags.steps:9.1f} ms  {kind}")


def kernel_times(trace: xplane_pb2.XSpace) -> collections.Counter[str]:
    """Milliseconds from each kernel's start to its end. Kernels can overlap."""
    events = sorted(
        (
            line.timestamp_ns * 1000 + event.offset_ps,
            event.duration_ps,
            plane.event_metadata[event.metadata_id].name,
        )
        for plane in trace.planes
        for line in plane.lines
        for event in line.events
    )
    started, times = {}, collections.Counter[str]()
    for start, duration, name in events:
        kernel = name.removeprefix("end: ")
        if kernel == name:
            started[name] = start
        elif kernel in started and not kernel.startswith(("while", "call")):
            times[re.sub(r"\.(\d+|clone)", "", kernel)] += (
                start + duration - started[kernel]
            ) / 1e9
    return times


if __name__ == "__main__":
    main()
