"""Times the package beside PyTorch: python benchmarks/speed.py --json=FILE

Both sides run on the CPU, in turns, on synthetic motion. PyTorch trains eagerly and
compiled. It needs the extra "benchmark", and a C++ compiler for `torch.compile`.
"""

import argparse
import functools
import math
import os
import platform
import sys
import tempfile
import timeit
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
sys.path[0] = str(Path(__file__).parents[1])

import torch  # Before TensorFlow: in the other order, their native libraries can clash.

# Before TensorFlow too: this turns oneDNN on.
from benchmarks import torch_baselines, torch_models

# isort: split
import numpy as np
import tensorflow as tf
from ai_edge_litert.interpreter import Interpreter
from torch.utils.flop_counter import FlopCounterMode

import zoo
from benchmarks.timing import Timed, medians
from benchmarks.workloads import build, runner_steps
from zoo.backend.tensorflow.devices import choose_device
from zoo.training import RECIPES
from zoo_cli.commands.forecast import usable_cores
from zoo_core import atomic
from zoo_core.runtime.onnx_model import OnnxModel


class Case(NamedTuple):
    """Each side's ways to do one job, by name. The plain float32 way comes first."""

    zoo: Mapping[str, Timed]
    pytorch: Mapping[str, Timed]
    repeats: int  # Per turn.
    flops: float  # Of the matrix products alone.


def repeated(work: Callable[[], Any]) -> Timed:
    def run(count: int) -> None:
        for _ in range(count):
            work()

    return run


def check_sizes(model: zoo.models.Forecaster, twin: Any) -> None:
    ours = sum(math.prod(weight.shape) for weight in model.trainable_weights)
    theirs = sum(weight.numel() for weight in twin.parameters())
    if abs(ours - theirs) > 1e-3 * ours:  # PyTorch's LSTM has a second bias.
        raise ValueError(f"The networks differ: {ours:,} against {theirs:,} weights.")


def training(
    name: str,
    make_twin: Callable[[], Any],
    repeats: int,
    flops: float | None,
    bfloat16: bool,
    eager: bool,
) -> Case:
    """`flops` are those of one window's forward pass. Without them, PyTorch counts."""
    recipe = RECIPES[name]
    model, windows = build(recipe)
    check_sizes(model, make_twin())
    # PyTorch is spared the input pipeline: it gets one ready batch.
    poses = tf.concat(next(iter(windows.batches(recipe.batch_size))), 1)
    window = torch.tensor(model.codec.encode(poses).numpy())
    if flops is None:
        with FlopCounterMode(display=False) as counter:
            make_twin().loss(window)
        flops = counter.get_total_flops() / len(window)

    def pytorch(compiled: bool, bfloat16: bool) -> Timed:
        twin, stage = make_twin(), recipe.stages[0]
        optimizer = torch.optim.Adam(twin.parameters(), stage.learning_rate, fused=True)
        loss_of = torch.compile(twin.loss) if compiled else twin.loss

        def step() -> None:
            optimizer.zero_grad()
            with torch.autocast("cpu", torch.bfloat16, enabled=bfloat16):
                loss = loss_of(window)
            loss.backward()
            if stage.clip_norm:
                torch.nn.utils.clip_grad_norm_(twin.parameters(), stage.clip_norm)
            optimizer.step()

        return repeated(step)

    ours = {"zoo": runner_steps(recipe, model, windows)}
    theirs = {"baseline": pytorch(False, False), "compiled": pytorch(True, False)}
    if bfloat16:
        halved = recipe.replace(precision="mixed_bfloat16")
        ours["zoo_bfloat16"] = runner_steps(halved, *build(halved))
        theirs["baseline_bfloat16"] = pytorch(compiled=False, bfloat16=True)
        theirs["compiled_bfloat16"] = pytorch(compiled=True, bfloat16=True)
    if eager:
        theirs = {way: work for way, work in theirs.items() if "compiled" not in way}
    return Case(
        ours,
        theirs,
        repeats,
        # The backward pass has two products for each one of the forward pass.
        3 * recipe.batch_size * flops,
    )


def latency(name: str, make_twin: Callable[[], Any], flops: float) -> Case:
    model, windows = build(RECIPES[name])
    with tempfile.TemporaryDirectory() as folder:
        model.export(folder)
        exported = tf.saved_model.load(folder)
        for format in "onnx", "litert":
            model.export(Path(folder, format), format)
        session = OnnxModel(Path(folder, "onnx"))
        lite = Interpreter(
            model_content=Path(folder, "litert").read_bytes(), num_threads=1
        )
    past, twin = next(iter(windows.batches(1)))[0], make_twin().eval()
    values = torch.tensor(model.codec.encode(past).numpy()[..., :66])  # 22 joints.

    array, run_lite = past.numpy(), lite.get_signature_runner()

    def baseline() -> np.ndarray:
        with torch.inference_mode():
            return twin(values).numpy()

    return Case(
        {
            "zoo": repeated(lambda: exported.serve(past).numpy()),
            "xla_endpoint": repeated(lambda: exported.serve_xla(past).numpy()),
            "onnx": repeated(lambda: session.forecast(array, model.output_frames)),
            "litert": repeated(lambda: run_lite(past=array)),
        },
        {"baseline": repeated(baseline)},
        50,
        flops,
    )


# Operations in the forward pass of one window.
LTD_FLOPS = 2 * 66 * (24 * 256 * 256 + 2 * 30 * 256 + 66 * (25 * 256 + 30))
PVRED_FLOPS = 2 * (74 * (288 + 1024) * 3072 + 25 * 1024 * 96)
RNN_SPL_FLOPS = 2 * 143 * 6_289_000
# For the window and for its mirror image.
TEMPO_FLOPS = 2 * 2 * 22 * (10 * (3 * 64 * 128 + 2 * 22 * 64) + 64 * (119 + 36))

CASES = {
    "ltd_train": functools.partial(
        training, "ltd_h36m_paper", torch_models.LTD, 5, LTD_FLOPS
    ),
    "pvred_train": functools.partial(
        training, "pvred_h36m_paper", torch_models.PVRED, 1, PVRED_FLOPS
    ),
    "rnn_spl_train": functools.partial(
        training, "rnn_spl_amass_paper", torch_models.RNNSPL, 1, RNN_SPL_FLOPS
    ),
    **{
        f"{name}_train": functools.partial(
            training, f"{name}_h36m_paper", twin, 3, None
        )
        for name, twin in {
            "simlpe": torch_baselines.SiMLPe,
            "hisrepitself": torch_baselines.HisRepItself,
            "pgbig": torch_baselines.PGBIG,
            "stsgcn": torch_baselines.STSGCN,
        }.items()
    },
    "ltd_latency": functools.partial(
        latency, "ltd_h36m_paper", torch_models.LTD, LTD_FLOPS
    ),
    "tempo_latency": functools.partial(
        latency, "tempo_h36m", torch_models.SiMLPe, TEMPO_FLOPS
    ),
}


def matmul_gflops() -> float:
    """The best rate that either library reaches on a large product."""
    matrix = np.random.default_rng(0).random((2048, 2048), "float32")
    ours, theirs = tf.constant(matrix), torch.tensor(matrix)
    products = lambda: ours @ ours, lambda: theirs @ theirs
    seconds = min(
        min(timeit.repeat(product, number=1, repeat=6)) for product in products
    )
    return 2 * 2048**3 / seconds / 1e9


def compare(case: Case, turns: int) -> dict[str, float]:
    """Each way's ms, and how many times as fast we are: plainly, and each at its best."""
    limit, works = matmul_gflops(), {**case.zoo, **case.pytorch}
    times = medians(list(works.values()), case.repeats, turns)
    ms = dict(zip(works, times, strict=True))
    limit = max(limit, matmul_gflops())  # A shared machine's pace drifts.
    arithmetic = case.flops / limit / 1e6
    ours, theirs = (min(ms[way] for way in side) for side in (case.zoo, case.pytorch))
    return {f"{way}_ms": value for way, value in ms.items()} | {
        "speedup": ms["baseline"] / ms["zoo"],
        "best_speedup": theirs / ours,
        "arithmetic_ms": arithmetic,
        "share_of_limit": arithmetic / ms["zoo"],
        "matmul_gflops": limit,
    }


def input_pipeline(name: str, turns: int) -> dict[str, float]:
    """The cost of cutting one batch, beside a whole step that includes it."""
    recipe = RECIPES[name]
    model, windows = build(recipe)
    batches = windows.batches(recipe.batch_size)
    drain = tf.function(lambda count: batches.take(count).reduce(0, lambda n, _: n + 1))
    works: list[Timed] = [
        lambda count: drain(tf.constant(count, tf.int64)),
        runner_steps(recipe, model, windows),
    ]
    batch_ms, step_ms = medians(works, 300, min(turns, 3))
    return {
        "zoo_ms": batch_ms,
        "baseline_ms": step_ms,
        "share_of_step": batch_ms / step_ms,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", help="also write the results to this file")
    parser.add_argument(
        "--case",
        action="append",
        choices=[*CASES, "input_pipeline"],
        help="run only these",
    )
    parser.add_argument("--turns", type=int, default=7, help="timed turns per case")
    parser.add_argument(
        "--bfloat16", action="store_true", help="also train in it; slow on most CPUs"
    )
    parser.add_argument("--eager", action="store_true", help="skip torch.compile")
    flags = parser.parse_args()
    choose_device("cpu")

    print(f"{platform.machine()}, {usable_cores()} cores")
    results: dict[str, dict[str, float]] = {}
    for name in flags.case or [*CASES, "input_pipeline"]:
        if name == "input_pipeline":
            results[name] = input_pipeline("crnn_h36m", flags.turns)
        else:
            options = {"bfloat16": flags.bfloat16, "eager": flags.eager}
            options = options if name.endswith("_train") else {}
            results[name] = compare(CASES[name](**options), flags.turns)
        print(
            f"{name:15}",
            *(f"{k} {v:.4g} " for k, v in results[name].items()),
            flush=True,
        )
    if flags.json:
        atomic.write_json(flags.json, results)


if __name__ == "__main__":
    main()
