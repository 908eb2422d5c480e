"""How much of the truth the default model's radius holds, on BVH files of unseen rigs.

python -m benchmarks.radius FOLDER [FOLDER ...] [--skip=STEM] [--calibrate]

Each file is scored with a calibration on all the others, and files weigh the same.
`--calibrate` then writes the package's own calibration, from all of them.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import rigs
from benchmarks.takes import humanoid_clips
from zoo_core import atomic
from zoo_core.forecasting import Clip, forecast_clip, uncertainty
from zoo_core.retarget import find_humanoid
from zoo_core.retarget.humanoid import LEG_MM
from zoo_core.runtime.loading import DEFAULT_MODEL, load_models

SECONDS = (0.033, 0.1, 0.2, 0.4, 0.7, 1.0)
COVERAGES = (0.01, 0.1, 0.25, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99)


class Sample(NamedTuple):
    """One file's `[start, horizon, joint]`, in percent of a leg."""

    errors: np.ndarray
    spreads: np.ndarray


def sample(clip: Clip, most_starts: int) -> Sample | None:
    motion, rate = clip.motion, clip.motion.frame_rate
    humanoid, positions = find_humanoid(motion), motion.positions()
    unit = 100 * np.abs(humanoid.to_standard(humanoid.points(positions))).max() / LEG_MM
    ahead = np.maximum(np.round(np.array(SECONDS) * rate), 1).astype(int)
    rows = []
    for start in rigs.starts_in(motion, most_starts):
        forecast = forecast_clip(clip, SECONDS[-1], at=start / rate)
        assert forecast.hindsight
        misses = forecast.future.positions()[ahead - 1] - positions[start + ahead]
        seconds = forecast.hindsight.seconds[ahead - 1]
        rows.append(
            [np.linalg.norm(misses, axis=-1), forecast.hindsight.spread.at(seconds)]
        )
    return Sample(*(unit * np.swapaxes(rows, 0, 1))) if rows else None


def quantile(files: Sequence[np.ndarray], share: float | Sequence[float]) -> np.ndarray:
    weights = np.concatenate([np.full(each.size, 1 / each.size) for each in files])
    values = np.concatenate([each.ravel() for each in files])
    return np.quantile(values, share, weights=weights, method="inverted_cdf")


def held_out(samples: Sequence[Sample], horizon: int) -> list[str]:
    errors = [each.errors[:, horizon] for each in samples]
    spreads = [each.spreads[:, horizon] for each in samples]
    ratios = [e / s for e, s in zip(errors, spreads, strict=True)]
    radii = [
        spread * quantile(ratios[:n] + ratios[n + 1 :], uncertainty.USUAL_COVERAGE)
        for n, spread in enumerate(spreads)
    ]
    held = [(e <= r).mean() for e, r in zip(errors, radii, strict=True)]
    median, fixed = quantile(radii, 0.5), quantile(errors, float(np.mean(held)))
    return [
        f"{1000 * SECONDS[horizon]:.0f} ms",
        f"{np.mean(held):.1%}",
        f"{min(held):.0%} to {max(held):.0%}",
        *(f"{value:.3g}" for value in (median, fixed)),
        f"{median / fixed:.2f}",
    ]


def calibration(samples: Sequence[Sample]) -> dict[str, object]:
    multiples = [
        quantile([(each.errors / each.spreads)[:, n] for each in samples], COVERAGES)
        for n in range(len(SECONDS))
    ]
    return {
        "seconds": SECONDS,
        "coverages": COVERAGES,
        "multiples": np.round(multiples, 3).tolist(),
    }


def main() -> None:
    parser = rigs.arguments(__doc__)
    parser.add_argument("--calibrate", action="store_true")
    flags: argparse.Namespace = parser.parse_args()
    clips = humanoid_clips(flags.folders, flags.skip)
    samples = [each for clip in clips if (each := sample(clip, flags.starts))]
    print(f"{len(samples)} files")
    rigs.header(
        "Ahead", "Coverage", "By file", "Median radius", "Fixed radius", "Ratio"
    )
    for seconds in rigs.HORIZONS:
        rigs.row(*held_out(samples, SECONDS.index(seconds)))
    if flags.calibrate:
        path = Path(uncertainty.__file__).with_name(
            uncertainty.calibration_file(*load_models(DEFAULT_MODEL))
        )
        atomic.write_json(path, calibration(samples))


if __name__ == "__main__":
    main()
