"""How near and how lifelike the futures of files are, as `forecast --futures` gives them.

python -m benchmarks.futures FOLDER [FOLDER ...] [--skip=STEM] [--model=NAME] [--plot=FILE]

Everything is measured on the common body at 30 fps, with legs of 850 mm.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks import rigs
from zoo.evaluation import realism
from zoo.evaluation.peers import lengths
from zoo_core.clips import Clip
from zoo_core.clips.settle import settle
from zoo_core.forecasting import forecast_clip, rollout
from zoo_core.geometry import Motion, curves
from zoo_core.retarget.feet import FEET
from zoo_core.runtime import presets
from zoo_core.runtime.loading import FUTURES_MODEL
from zoo_core.viz.figures import picture
from zoo_core.viz.scene import COLORS, PAST_COLOR

RATE, FUTURES, LONG_FUTURES = 30, 20, 2


class Scores(NamedTuple):
    """One model on one file, as means over its starts.

    Attributes:
        energy: The energy score over two seconds, in mm.
        ours, truth: Limb speed, acceleration, foot sliding and drift: `[4, time]`.
        kept: The limb speed in the tenth second, over that in the observed one.
        lift: How far the lowest foot of the tenth second is above the observed, in mm.
        paces: For a steady walk, the pace in the second and in the tenth second, over the
            observed one.
    """

    energy: float
    ours: np.ndarray
    truth: np.ndarray
    kept: float
    lift: float
    paces: np.ndarray | None

    @property
    def moves(self) -> bool:
        return self.truth[0, RATE:].mean() > realism.MOVING_MM_PER_S

    @property
    def shares(self) -> np.ndarray:
        least = 0, 0, realism.LEAST_SLIDING_MM_PER_S
        ours, truth = (each[:3, RATE:].mean(1) for each in (self.ours, self.truth))
        return ours / np.maximum(truth, least)


def movement(poses: np.ndarray) -> np.ndarray:
    """`[4, future, time]`, of poses `[future, 1 + time, 17, 3]`."""
    found = realism.Movement.of(poses[None], range(1, 17), FEET, RATE)
    drift = lengths(np.diff(poses[:, :, 0, ::2], axis=1)) * RATE
    return np.stack([*(each[0] for each in found), drift])


def score(clip: Clip, model: str, most_starts: int) -> Scores | None:
    motion, rate = clip.motion, clip.motion.frame_rate
    starts = np.arange(round(rate), len(motion) - round(2 * rate) - 1, round(rate / 5))
    if not len(starts):
        return None
    starts = starts[:: -(-len(starts) // most_starts)]
    on_body = _mapper(clip)

    def futures(start: int, seconds: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        found = forecast_clip(
            clip, seconds, model=model, at=start / rate, futures=count, seed=start
        )
        last = found.past[-1:]
        poses = [
            on_body(last.followed_by(each), seconds) for each in found.futures.values()
        ]
        weights = np.array(list(found.probabilities.values()))
        return np.array(poses), weights / weights.sum()

    rows = []
    for start in starts.tolist():
        poses, weights = futures(start, 2, FUTURES)
        truth = on_body(motion[start:][: round(2 * rate) + 2], 2)[None]
        errors = lengths(poses - truth)[:, 1:].mean((1, 2))
        apart = lengths(poses[:, None] - poses)[:, :, 1:].mean((2, 3))
        energy = weights @ errors - weights @ apart @ weights / 2
        rows.append((energy, weights @ movement(poses), movement(truth)[:, 0]))
    long_rows = []
    for start in starts[min(len(starts) - 1, 1) :: 3].tolist():
        long = futures(start, 10, LONG_FUTURES)[0]
        tenth = long[:, -RATE - 1 :]
        observed = on_body(motion[start - round(rate) : start + 1], 1)[None]
        lowest = [each[:, :, FEET, 1].min((1, 2)) for each in (tenth, observed)]
        speeds = [movement(each)[0].mean() for each in (tenth, observed)]
        paces = [
            _pace(each) for each in (observed, long[:, RATE : 2 * RATE + 1], tenth)
        ]
        long_rows.append([*speeds, np.abs(lowest[0] - lowest[1]).mean(), *paces])
    later, before, lift, pace, *later_paces = np.mean(long_rows, 0)
    energy, ours, truth = (np.mean(column, 0) for column in zip(*rows, strict=True))
    true_paces = np.array([row[2][3].mean() for row in rows])
    walks = min(pace, true_paces.mean()) > max(
        rigs.TRAVELS, true_paces.std() / rigs.STEADY / 2
    )
    kept_paces = np.divide(later_paces, pace) if walks else None
    return Scores(energy, ours, truth, later / before, lift, kept_paces)


def _pace(poses: np.ndarray) -> float:
    return float(np.mean([rollout.pace(each, RATE) for each in poses]))


def _mapper(clip: Clip) -> Callable[[Motion, int], np.ndarray]:
    """From a motion of the clip's rig to its first seconds in standard poses."""
    settled = settle(clip)
    humanoid = settled.need_humanoid()
    points = humanoid.points(clip.motion.thinned().positions())
    standard = humanoid.to_standard(points, settled.up)

    def on_body(motion: Motion, seconds: int) -> np.ndarray:
        times = np.arange(len(motion)) / motion.frame_rate
        wanted = np.minimum(np.arange(seconds * RATE + 1) / RATE, times[-1])
        return curves.resampled(
            times, humanoid.points(motion.positions()) @ standard, wanted
        )

    return on_body


def summary(scores: Sequence[Scores]) -> list[str]:
    moving = [each for each in scores if each.moves]
    still = [each for each in scores if not each.moves]
    cells = [
        f"{len(moving)}, {len(still)}",
        f"{np.mean([s.energy for s in scores]):.1f}",
    ]
    if moving:
        *shares, lift = np.median([[*s.shares, s.kept, s.lift] for s in moving], 0)
        cells += [*(f"{share:.2f}" for share in shares), f"{lift:.0f}"]
    else:
        cells += [""] * 5
    paces = [each.paces for each in scores if each.paces is not None]
    cells.append("{:.2f}, {:.2f}".format(*np.mean(paces, 0)) if paces else "")
    drifts = [[s.ours[3, RATE:].mean(), s.truth[3, RATE:].mean()] for s in still]
    return [*cells, "{:.0f}, {:.0f}".format(*np.mean(drifts, 0)) if still else ""]


def plot(results: dict[str, list[Scores]], path: str) -> None:
    times = np.arange(1, 2 * RATE + 1) / RATE
    with picture(path, 7, 3.6) as drawn:
        axes = drawn.subplots()
        for (name, scores), color in zip(results.items(), COLORS, strict=False):
            ours, truth = np.mean(
                [[s.ours[0], s.truth[0]] for s in scores if s.moves], 0
            )
            axes.plot(times, ours, color=color, label=name)
        axes.plot(times, truth, color=PAST_COLOR, lw=2.5, label="truth")
        axes.set(xlabel="Horizon in s", ylabel="Limb speed in mm/s", xlim=0, ylim=0)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False)


def main() -> None:
    parser = rigs.arguments(__doc__)
    parser.add_argument("--model", action="append", help="by default, each version")
    parser.add_argument("--plot", help="draw limb speed against time in this file")
    parser.set_defaults(starts=8)
    flags = parser.parse_args()
    versions = [
        n for n in presets.versioned_names() if n.startswith(f"{FUTURES_MODEL}/")
    ]
    results: dict[str, list[Scores]] = {
        name: [] for name in flags.model or versions[::-1]
    }
    for clip in rigs.chosen_clips(flags):
        for name, scores in results.items():
            if found := score(clip, name, flags.starts):
                scores.append(found)
    rigs.header(
        "Model", "Files that move, and not", "Energy", "Limb speed", "Acceleration",
        "Foot sliding", "Tenth second", "Off the floor", "Pace at 2 and 10 s", "Drift, true",
    )  # fmt: skip
    for name, scores in results.items():
        rigs.row(f"`{name}`", *summary(scores))
    if flags.plot:
        plot(results, flags.plot)


if __name__ == "__main__":
    main()
