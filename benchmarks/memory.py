"""Time and peak memory against the amount of data: python benchmarks/memory.py AMASS

It prepares a folder of extracted AMASS files, cuts its windows and trains on it, once as
it is and once as ten copies under other subject names. Linux only.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_ROOT = Path(__file__).parents[1]


def link_copies(source: Path, target: Path, copies: int) -> None:
    for clip in source.resolve().rglob("*.npz"):
        for copy in range(copies):
            link = (
                target / clip.parents[1].name / f"{clip.parent.name}_{copy}" / clip.name
            )
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(clip)


def measure(label: str, *words: str) -> None:
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *words], stdout=subprocess.DEVNULL, cwd=_ROOT
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{label} failed.")
    seconds = time.perf_counter() - start
    print(f"{label:24}{seconds:7.1f} s{usage.ru_maxrss / 1024:8.0f} MiB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("amass", type=Path)
    source = parser.parse_args().amass
    measure("start-up", "run.py", "list")
    for copies in 1, 10:
        with tempfile.TemporaryDirectory() as scratch:
            link_copies(source, Path(scratch, "amass"), copies)
            data = f"--manual_dir={scratch}/amass", f"--data_dir={scratch}/prepared"
            prepare = "run.py", "prepare", "--dataset=amass_motion"
            measure(f"prepare, {copies} copies", *prepare, *data)
            cut = "-m", "benchmarks.windows", "--windows_only"
            measure(f"to_windows, {copies} copies", *cut, data[1])
            run = "--recipe=ltd_amass", f"--workdir={scratch}/run", "--steps=100"
            measure(f"train, {copies} copies", "run.py", "train", *run, *data)


if __name__ == "__main__":
    main()
