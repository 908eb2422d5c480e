"""Time and memory of `prepare` on archives: python -m benchmarks.preparation

It generates ten .tar.bz2 archives in AMASS's SMPL+H layout, and an eleventh to add. The
motion is random numbers. It needs Linux, two cores, and 1.5 GB of disk per hour of motion.
"""

import argparse
import bz2
import contextlib
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

_ROOT = Path(__file__).parents[1]
_ARCHIVES = 10
_RATE = 120
_FRAMES = 1200
# With these, a frame takes 2.2 kB in an archive, as one of a real DFaust clip does.
_MARKERS = 37


def clip(seed: int) -> tuple[bytes, bytes]:
    """An .npz file in two parts. The first, with the poses, is the same in all."""
    same = np.random.default_rng(0)
    file = io.BytesIO()
    np.savez(
        file,
        poses=same.normal(0, 0.3, (_FRAMES, 156)),
        dmpls=same.normal(0, 1, (_FRAMES, 8)),
        marker_data=same.normal(0, 1, (_FRAMES, _MARKERS, 3)),
        trans=np.random.default_rng(seed).normal(0, 1, (_FRAMES, 3)),
        mocap_framerate=_RATE,
    )
    cut = _FRAMES * (156 + 8 + 3 * _MARKERS) * 8
    return file.getvalue()[:cut], file.getvalue()[cut:]


def write_archive(path: Path, number: int, clips: int) -> None:
    """Compressed streams may follow each other, so the shared part is compressed once."""
    shared = bz2.compress(clip(0)[0])
    with path.open("wb") as archive:
        for index in range(clips):
            start, end = clip(number * clips + index)
            header = tarfile.TarInfo(f"CMU/s{number}/clip{index}_poses.npz")
            header.size = len(start) + len(end)
            padding = bytes(-header.size % tarfile.BLOCKSIZE)
            archive.write(
                bz2.compress(header.tobuf()) + shared + bz2.compress(end + padding)
            )
        archive.write(bz2.compress(bytes(2 * tarfile.BLOCKSIZE)))


def write_source(folder: Path, hours: float) -> Path:
    """Writes ten archives into the folder, and returns an eleventh beside it."""
    clips = round(hours * 3600 * _RATE / _FRAMES / _ARCHIVES)
    folder.mkdir()
    for number in range(_ARCHIVES + 1):
        path = folder / f"part{number}.tar.bz2"
        write_archive(path, number, clips)
    return path.rename(folder.parent / f"{folder.name}_{path.name}")


def prepare(
    label: str, source: Path, data_dir: Path, cores: int
) -> tuple[float, float]:
    """The command's seconds, and the peak MiB of all its processes together."""
    allowed = ",".join(map(str, sorted(os.sched_getaffinity(0))[:cores]))
    words = ["taskset", "--cpu-list", allowed, sys.executable, "run.py", "prepare"]
    words += [
        "--dataset=amass_motion",
        f"--manual_dir={source}",
        f"--data_dir={data_dir}",
    ]
    start = time.perf_counter()
    process = psutil.Popen(words, cwd=_ROOT, stdout=subprocess.DEVNULL)
    peak = 0.0
    while process.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            family = process, *process.children(recursive=True)
            peak = max(peak, sum(each.memory_info().rss for each in family) / 2**20)
        time.sleep(0.2)
    if process.returncode:
        sys.exit(f"{label} failed.")
    seconds = time.perf_counter() - start
    print(f"{label:36}{seconds:7.1f} s{peak:8.0f} MiB", flush=True)
    return seconds, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=4.0)
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        small, source, data = (Path(scratch, n) for n in ("small", "source", "data"))
        write_source(small, flags.hours / 10)
        eleventh = write_source(source, flags.hours)

        _, small_peak = prepare(
            f"{flags.hours / 10:g} hours, two cores", small, data, 2
        )
        shutil.rmtree(data)
        two, peak = prepare(f"{flags.hours:g} hours, two cores", source, data, 2)
        print(f"Ten times the data takes {peak / small_peak:.2f} times the memory.")
        added = eleventh.rename(source / eleventh.name)
        adding, _ = prepare("adding a tenth, two cores", source, data, 2)
        print(f"Adding takes {adding / two:.2f} of the first time.")
        shutil.rmtree(data)
        added.unlink()
        one, _ = prepare(f"{flags.hours:g} hours, one core", source, data, 1)
        print(f"Two cores are {one / two:.2f} times as fast as one.")


if __name__ == "__main__":
    main()
