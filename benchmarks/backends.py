"""Times training steps under each backend: python -m benchmarks.backends

Every way to train has a process of its own, and they take turns. With --against, the
runner of another checkout takes turns too. It needs the extra "backends".
"""

import argparse
import contextlib
import functools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import medians

# Each recipe, with the steps of one turn.
STEPS = {"ltd_h36m_paper": 10, "pvred_h36m_paper": 1, "rnn_spl_amass_paper": 1}
BACKENDS = "tensorflow", "torch", "jax"
ROOT = Path(__file__).parents[1]

# These programs are text, since another checkout must run the first with its own code.
_RUNNER = """
from benchmarks.workloads import build, runner_steps
import sys, numpy as np, zoo

name, folder = sys.argv[1:]
recipe = zoo.training.RECIPES[name]
model, windows = build(recipe)
if folder:
    model.save(f"{folder}/model.keras")
    past, future = next(iter(windows.batches(recipe.batch_size)))
    np.savez(f"{folder}/batch.npz", past, future, recipe.stages[0].clip_norm or 0)
steps = runner_steps(recipe, model, windows)
"""
_KERAS = """
import benchmarks, sys, keras, numpy as np, zoo

model = zoo.load(sys.argv[1])
past, future, clip = np.load(f"{sys.argv[1]}/batch.npz").values()
model.compile(keras.optimizers.Adam(1e-4, global_clipnorm=float(clip) or None))
steps = lambda count: [model.train_on_batch(past, future) for _ in range(count)]
"""
_SERVE = """
for line in sys.stdin:
    steps(int(line))
    print("done", flush=True)
"""


def _ask(process: subprocess.Popen[str], steps: int) -> None:
    assert process.stdin and process.stdout
    print(steps, file=process.stdin, flush=True)
    if "done\n" not in process.stdout:
        raise RuntimeError("A process has failed.")


def compare(
    name: str, backends: list[str], against: Path | None, turns: int
) -> dict[str, float]:
    """Milliseconds per step of each way."""
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        ways = {"runner": (ROOT, "tensorflow", _RUNNER, name, folder)}
        if against:
            ways["other runner"] = against, "tensorflow", _RUNNER, name, ""
        ways |= {backend: (ROOT, backend, _KERAS, folder, "") for backend in backends}
        works = []
        for tree, backend, program, *arguments in ways.values():
            process = subprocess.Popen(
                [sys.executable, "-c", program + _SERVE, *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                cwd=tree,
                env=os.environ | {"KERAS_BACKEND": backend},
            )
            works.append(functools.partial(_ask, stack.enter_context(process)))
            works[-1](1)  # The first one has then written the model for the others.
        return dict(zip(ways, medians(works, STEPS[name], turns), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="another checkout of motion-zoo")
    parser.add_argument("--recipe", action="append", choices=STEPS, help="only these")
    parser.add_argument("--backends", nargs="*", choices=BACKENDS, default=BACKENDS)
    parser.add_argument("--turns", type=int, default=5, help="timed turns per recipe")
    flags = parser.parse_args()
    for name in flags.recipe or STEPS:
        times = compare(name, flags.backends, flags.against, flags.turns)
        print(name, *(f" {way} {ms:,.0f} ms" for way, ms in times.items()), flush=True)


if __name__ == "__main__":
    main()
