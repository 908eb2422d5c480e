"""How well `tempo_general` forecasts BVH files of rigs that it never saw.

python -m benchmarks.rigs FOLDER
"""

import argparse
from pathlib import Path

import numpy as np

import zoo
from zoo.evaluation.metrics import position_error
from zoo.forecasting import Clip, forecast_clip, read_clip
from zoo.formats import files

HORIZON, FIRST_START, MOST_STARTS = 0.4, 0.5, 40  # The first two are seconds.


def errors(clip: Clip) -> np.ndarray:
    """`[start, 3]`: of the model, zero velocity and half the last velocity, in legs."""
    motion, rate = clip.motion, clip.motion.frame_rate
    positions, ahead = motion.positions(), round(HORIZON * rate)
    starts = np.arange(round(FIRST_START * rate), len(motion) - ahead, round(rate / 10))
    rows = []
    for start in starts[:: -(-len(starts) // MOST_STARTS) or 1]:
        result = forecast_clip(clip, HORIZON, at=start / rate)
        last, back = positions[start], round(rate / 30)
        drift = (last - positions[start - back]) * ahead / back
        guesses = np.stack([result.future.positions()[-1], last, last + drift / 2])
        assert result.humanoid
        points = result.humanoid.points(positions[:1])
        leg = np.linalg.norm(np.diff(points[0, 1:4], axis=0), axis=-1).sum()
        rows.append(position_error(guesses, positions[start + ahead]) / leg)
    return np.array(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--skip", action="append", default=[], help="a file's stem")
    flags = parser.parse_args()
    print(
        "| File | Starts | Tempo | Zero velocity | Half velocity | Below zero velocity |"
    )
    print("|---|---|---|---|---|---|")
    means = []

    def show(name: str, starts: object, mean: np.ndarray, gain: float) -> None:
        cells = " | ".join(f"{100 * value:.1f}" for value in mean)
        print(f"| {name} | {starts} | {cells} | {gain:.0%} |", flush=True)

    for path in files.find(flags.folder, (".bvh",)):
        if path.stem in flags.skip:
            continue
        try:
            rows = errors(read_clip(path))
        except zoo.InputError:  # No humanoid.
            continue
        if len(rows):
            means.append(mean := np.mean(rows, 0))
            show(f"`{path.stem}`", len(rows), mean, 1 - mean[0] / mean[1])
    gain = np.mean([1 - mean[0] / mean[1] for mean in means])
    show("Mean over files", "", np.mean(means, 0), float(gain))


if __name__ == "__main__":
    main()
