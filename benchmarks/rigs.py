"""How well models of the common body forecast BVH and .npz files that they never saw.

python -m benchmarks.rigs FOLDER [FOLDER ...] [--skip=STEM] [--model=NAME]
"""

import argparse
import itertools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.takes import humanoid_clips
from zoo_core.clips.settle import settle
from zoo_core.forecasting import Clip, forecast_clip, rollout
from zoo_core.geometry import Motion
from zoo_core.geometry.kinematics import position_error
from zoo_core.retarget import feet
from zoo_core.retarget.humanoid import LEG_MM
from zoo_core.runtime import presets
from zoo_core.runtime.loading import DEFAULT_MODEL

HORIZONS = (0.1, 0.4, 1.0)  # In seconds, like the next three.
FIRST_START, START_GAP, LONG = 0.5, 0.1, 5.0
MOST_STARTS = 40
TRAVELS = 400.0  # The mean pace of a clip that travels, in mm/s at standard size.
STEADY = 0.15  # A steady walk's pace varies by less than this share, second by second.


class Scores(NamedTuple):
    """One model on one file. Lengths are in percent of a leg, and means over starts.

    Attributes:
        errors, still: The model's and zero velocity's, at each of `HORIZONS`.
        foot, true_foot: The slowest foot's speed per second.
        depth: The deepest that a foot gets below the floor, at any start. The floor is
            the lowest that a foot really is, up to the end of the forecast.
        pace_kept: For a steady walk, the pace in the fifth second over the last true one.
        seconds: The time from the first start to the last.
    """

    errors: np.ndarray
    still: np.ndarray
    foot: float
    true_foot: float
    depth: float
    travels: bool
    pace_kept: float | None
    seconds: float


def starts_in(motion: Motion, most: int) -> np.ndarray:
    """Evenly spread frames to forecast from."""
    first, room, gap = (
        round(s * motion.frame_rate) for s in (FIRST_START, HORIZONS[-1], START_GAP)
    )
    starts = np.arange(first, len(motion) - room, gap)
    return starts[:: max(-(-len(starts) // most), 1)]


def score(clip: Clip, model: str, most_starts: int = MOST_STARTS) -> Scores | None:
    motion, rate = clip.motion, clip.motion.frame_rate
    settled = settle(clip)
    humanoid = settled.need_humanoid()
    standard = humanoid.to_standard(humanoid.points(motion.positions()), settled.up)
    positions = motion.positions() @ standard
    ahead, soles = (
        np.round(np.array(HORIZONS) * rate).astype(int),
        np.concatenate(humanoid.feet),
    )
    starts = starts_in(motion, most_starts)
    if not len(starts):
        return None

    def forecast(start: int, seconds: float) -> np.ndarray:
        future = forecast_clip(clip, seconds, model=model, at=start / rate).future
        return np.concatenate([positions[[start]], future.positions() @ standard])

    def foot(poses: np.ndarray) -> float:
        return feet.slowest_foot(humanoid.points(poses), rate).mean()

    def pace(poses: np.ndarray) -> float:
        """Over the last second, or all there is."""
        return rollout.pace(humanoid.points(poses[-ahead[-1] - 1 :]), rate)

    rows = []
    for start in starts:
        found, truth = forecast(start, HORIZONS[-1]), positions[start:][: ahead[-1] + 1]
        floor = positions[: start + len(truth), soles, 1].min()
        rows.append(
            [
                *position_error(found[ahead], truth[ahead]),
                *position_error(truth[:1], truth[ahead]),
                *(foot(found), foot(truth), floor - found[:, soles, 1].min()),
                pace(truth),
            ]
        )
    table = np.array(rows)
    paces, means = table[:, -1], 100 * table.mean(0) / LEG_MM
    kept: Any = None
    if paces.mean() > TRAVELS and paces.std() < STEADY * paces.mean():
        later = starts[len(starts) // 2 :][:5]
        kept = np.mean(
            [pace(forecast(n, LONG)) / pace(positions[: n + 1]) for n in later]
        )
    depth = 100 * max(table[:, 8].max(), 0) / LEG_MM
    travels = paces.mean() > TRAVELS
    seconds = np.ptp(starts) / rate
    return Scores(
        means[:3], means[3:6], means[6], means[7], depth, travels, kept, seconds
    )


def summary(name: str, scores: Sequence[Scores]) -> list[str]:
    travelling = [each for each in scores if each.travels]
    slides = [each.foot / each.true_foot for each in travelling]
    paces = [each.pace_kept for each in scores if each.pace_kept is not None]
    worse = sum(each.errors[-1] > 1.05 * each.still[-1] for each in scores)
    return [
        f"`{name}`",
        _numbers(np.mean([each.errors for each in scores], 0)),
        f"{worse} of {len(scores)}",
        _numbers(np.mean([[e.foot, e.true_foot] for e in travelling or scores], 0)),
        f"{max(slides, default=np.nan):.2f}",
        f"{max(each.depth for each in scores):.1f}",
        f"{np.mean(paces):.0%}, {min(paces):.0%}" if paces else "",
    ]


def arguments(about: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--skip", action="append", default=[], help="a file's stem")
    parser.add_argument("--starts", type=int, default=MOST_STARTS, help="most per file")
    parser.add_argument("--every", type=int, default=1, help="take every n-th file")
    return parser


def chosen_clips(flags: argparse.Namespace) -> Iterator[Clip]:
    clips = humanoid_clips(flags.folders, flags.skip, (".bvh", ".npz"))
    return itertools.islice(clips, 0, None, flags.every)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--model", action="append", help="by default, each version")
    flags = parser.parse_args()
    versions = [
        n for n in presets.versioned_names() if n.startswith(f"{DEFAULT_MODEL}/")
    ]
    results: dict[str, list[Scores]] = {name: [] for name in flags.model or versions}

    header(
        "File", "Model", "Error", "Zero velocity", "Foot, true", "Depth", "Pace kept"
    )
    for clip in chosen_clips(flags):
        for name, scores in results.items():
            if found := score(clip, name, flags.starts):
                scores.append(found)
                row(f"`{Path(clip.name).stem}`", f"`{name}`", *_cells(found))
    print()
    header(
        "Model", "Error at 100, 400, 1000 ms", "Worse than zero velocity", "Slowest foot, true",
        "Worst ratio", "Below the floor", "Pace kept: mean, least",
    )  # fmt: skip
    for name, scores in results.items():
        row(*summary(name, scores))
    row("Zero velocity", _numbers(np.mean([e.still for e in scores], 0)), *[""] * 5)
    print()
    header(
        "Model",
        "Error over the model before",
        "Files weighed by length",
        "On the worst file",
    )
    for before, name in itertools.pairwise(results):
        theirs, ours = (
            np.array([e.errors for e in results[n]]) for n in (before, name)
        )
        seconds = [each.seconds for each in results[name]]
        row(
            f"`{name}`",
            _numbers(ours.mean(0) / theirs.mean(0)),
            _numbers(seconds @ ours / (seconds @ theirs)),
            _numbers((ours / theirs).max(0)),
        )


def _cells(scores: Scores) -> list[str]:
    return [
        _numbers(scores.errors),
        _numbers(scores.still),
        _numbers([scores.foot, scores.true_foot]),
        f"{scores.depth:.1f}",
        "" if scores.pace_kept is None else f"{scores.pace_kept:.0%}",
    ]


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.3g}" for value in values)


def header(*titles: str) -> None:
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
