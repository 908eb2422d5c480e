"""How long an experiment takes, from the command to the exit.

python -m benchmarks.quick WORKDIR [--data_dir=DIR]

It needs `h36m_motion` prepared, a new WORKDIR, and a Unix.
"""

import argparse
import json
import statistics
import sys
from pathlib import Path

from benchmarks import SEEDS
from benchmarks.start import RUN, measure

HORIZONS_MS = 80, 400, 1000


def timed(*words: str) -> tuple[float, float]:
    """The seconds and peak MiB of a new process."""
    seconds, _, memory = measure(*words) or sys.exit(f"{' '.join(words)} failed.")
    return seconds, memory


def start_up(workdir: Path, data: list[str], turns: int) -> None:
    train = RUN, "train", "--recipe=tempo_h36m_quick", "--steps=10", *data
    imports, runs = [], []
    for turn in range(turns):
        imports.append(timed("-c", "import tensorflow"))
        runs.append(timed(*train, f"--workdir={workdir / f'ten_steps_{turn}'}"))
    for name, results in ("Importing TensorFlow", imports), ("Ten steps", runs):
        seconds, memory = map(statistics.median, zip(*results, strict=True))
        print(f"{name}: {seconds:.1f} s, {memory:.0f} MiB", flush=True)


def instant(workdir: Path, data: list[str]) -> None:
    for seed in SEEDS:
        run = workdir / f"instant_{seed}"
        recipe = "--recipe=tempo_h36m_instant", f"--set=seed={seed}"
        seconds, _ = timed(RUN, "train", *recipe, f"--workdir={run}", *data)
        scoring = "--protocol=h36m_mpjpe_256", f"--json={run / 'test.json'}"
        timed(RUN, "evaluate", f"--model={run}", *scoring, *data)
        report = json.loads((run / "test.json").read_text("utf-8"))
        by_ms = dict(zip(report["horizons_ms"], report["average"], strict=True))
        errors = (f"{by_ms[ms]:.2f} mm at {ms} ms" for ms in HORIZONS_MS)
        print(f"Seed {seed}: {seconds:.0f} s,", ", ".join(errors), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workdir", type=Path)
    parser.add_argument("--data_dir", help="where TFDS keeps datasets")
    parser.add_argument("--turns", type=int, default=3, help="of the ten steps")
    flags = parser.parse_args()
    if flags.workdir.exists():
        sys.exit(f"{flags.workdir} exists: its runs would resume instead of training.")
    data = [f"--data_dir={flags.data_dir}"] if flags.data_dir else []
    start_up(flags.workdir, data, flags.turns)
    instant(flags.workdir, data)


if __name__ == "__main__":
    main()
