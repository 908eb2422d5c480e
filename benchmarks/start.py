"""How long `forecast` takes from a cold start, for one file and for a hundred.

python -m benchmarks.start FOLDER [FOLDER ...]

The folders' humanoid BVH files are repeated to make the hundred. It needs a Unix.
"""

import argparse
import itertools
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RUN = str(Path(__file__).parents[1] / "run.py")
_READ = """
import pathlib, sys
from zoo_core.formats import read_bvh
for path in pathlib.Path(sys.argv[1]).iterdir():
    read_bvh(path)
"""


def measure(*words: str | Path) -> tuple[float, float, float] | None:
    """Seconds, CPU seconds and peak MiB of a new Python process; None if it fails."""
    start, hush = time.perf_counter(), subprocess.DEVNULL
    process = subprocess.Popen([sys.executable, *words], stdout=hush, stderr=hush)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        return None
    cpu = usage.ru_utime + usage.ru_stime
    return time.perf_counter() - start, cpu, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--turns", type=int, default=5)
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        hundred, out = Path(scratch, "in"), Path(scratch, "out")

        def forecast(source: Path, target: Path) -> list[str]:
            return [RUN, "forecast", f"--input={source}", f"--output={target}"]

        found = sorted(path for each in flags.folders for path in each.glob("*.bvh"))
        usable = [path for path in found if measure(*forecast(path, out / "one.bvh"))]
        hundred.mkdir()
        for number, path in zip(range(100), itertools.cycle(usable)):
            shutil.copy(path, hundred / f"{number}.bvh")
        typical = sorted(usable, key=lambda path: path.stat().st_size)[len(usable) // 2]
        cases = {
            "Importing TensorFlow": ["-c", "import tensorflow"],
            "`forecast` of one file": forecast(typical, out / "one.bvh"),
            "Reading 100 files": ["-c", _READ, str(hundred)],
            "`forecast` of 100 files": forecast(hundred, out),
        }
        turns = [
            [measure(*words) for words in cases.values()] for _ in range(flags.turns)
        ]
    print("| Case | Seconds | CPU seconds | Peak MiB |", "|---|---|---|---|", sep="\n")
    for name, results in zip(cases, zip(*turns, strict=True), strict=True):
        if None in results:
            sys.exit(f"{name} failed.")
        seconds, cpu, memory = map(statistics.median, zip(*results, strict=True))
        print(f"| {name} | {seconds:.2f} | {cpu:.2f} | {memory:.0f} |")


if __name__ == "__main__":
    main()
