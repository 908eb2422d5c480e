"""Synthetic files in the documented layout of each download."""

import filelock
import numpy as np

from zoo.formats.benchmark_text import H36M_ACTIONS
from zoo.geometry import SKELETONS


def waves(frames, shape, seed, size=0.3):
    """Smooth signals, `[frames, *shape]`."""
    random = np.random.default_rng(seed)
    pace, phase = random.uniform(0.02, 0.08, shape), random.uniform(0, 6, shape)
    return size * np.sin(np.multiply.outer(np.arange(frames), pace) + phase)


def benchmark_table(skeleton, frames, seed=0):
    skeleton = SKELETONS[skeleton]
    vectors = waves(frames, (len(skeleton), 3), seed) * skeleton.varying_axes
    vectors[:, 0] /= 20
    return np.hstack([waves(frames, (3,), seed), vectors.reshape(frames, -1)]).round(5)


def write_table(path, table):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, table, fmt="%.7g", delimiter=",")


def h36m(root, frames=340):
    takes = [
        f"S{subject}/{action}_{take}.txt"
        for subject in (1, 5, 6, 7, 8, 9, 11)
        for action in H36M_ACTIONS
        for take in (1, 2)
    ]
    for seed, take in enumerate(takes):
        length = frames if take.startswith(("S1", "S5")) else 3
        write_table(root / "dataset" / take, benchmark_table("h36m", length, seed))
    return root


WRITERS = {"h36m_motion": h36m}


def cached(dataset, folder):
    """The source folder of a dataset, written by whichever process asks first."""
    writer = WRITERS.get(dataset) or WRITERS.get(dataset.split("/")[0])
    if writer is None:
        return None
    root = folder / writer.__name__
    folder.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(folder / "lock"):
        return root if root.exists() else writer(root)
