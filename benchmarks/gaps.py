"""What hidden joints cost a forecast, on the positions of BVH files.

python -m benchmarks.gaps FOLDER [FOLDER ...] [--skip=STEM]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.takes import humanoid_takes
from zoo_core.forecasting import forecast_clip, read_clip
from zoo_core.geometry.kinematics import position_error
from zoo_core.retarget.humanoid import BODY, LEG_MM

HIDDEN_SHARE, LONGEST_RUN, HORIZON, STARTS = 0.1, 0.2, 0.4, 30


def with_gaps(points: np.ndarray, rate: float, seed: int) -> np.ndarray:
    """A tenth of all joint samples removed, in runs of up to 200 ms."""
    random, hidden = np.random.default_rng(seed), np.zeros(points.shape[:2], bool)
    while hidden.mean() < HIDDEN_SHARE:
        start, joint = random.integers(hidden.shape)
        length = random.integers(1, int(LONGEST_RUN * rate) + 1)
        if not hidden[max(start - 1, 0) : start + length + 1, joint].any():
            hidden[start : start + length, joint] = True
    return np.where(hidden[..., None], np.nan, points)


def errors(points: np.ndarray, rate: float, folder: Path) -> list[float]:
    """Without gaps and with them, against the whole truth, in percent of a leg."""
    ahead, names = round(HORIZON * rate), BODY.joint_names
    starts = np.linspace(rate / 2, len(points) - ahead - 1, STARTS).astype(int)
    found = []
    for seed, start in enumerate(starts):
        past = points[max(start - round(3 * rate), 0) : start + 1]
        for values in past, with_gaps(past, rate, seed):
            np.savez(
                folder / "past.npz",
                positions=values,
                joint_names=names,
                frame_rate=rate,
            )
            future = forecast_clip(
                read_clip(folder / "past.npz"), HORIZON, up="y"
            ).future
            order = [future.skeleton.joint_names.index(name) for name in names]
            found.append(
                position_error(future.positions()[-1, order], points[start + ahead])
            )
    return (100 / LEG_MM * np.reshape(found, (-1, 2)).mean(0)).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--skip", action="append", default=[], help="a file's stem")
    flags = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, body in humanoid_takes(flags.folders, flags.skip):
            rows.append(errors(body.positions(), body.frame_rate, Path(folder)))
            print(f"{name}: {rows[-1][0]:.2f}, with gaps {rows[-1][1]:.2f}", flush=True)
    whole, gapped = np.mean(rows, 0)
    print(f"Mean: {whole:.2f}, with gaps {gapped:.2f}: {gapped / whole - 1:+.1%}")


if __name__ == "__main__":
    main()
