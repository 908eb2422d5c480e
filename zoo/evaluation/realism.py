"""Measures of realism: whether forecasts move as people do, however near the truth they are."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from zoo.evaluation.measures import SCORERS, Forecasts, Groups, Measure, Scores
from zoo_core.geometry import Skeleton
from zoo_core.retarget.names import by_names

MOVING_MM_PER_S = 150.0  # A recording moves if its true limb speed is above this.
LEAST_SLIDING_MM_PER_S = 50.0  # True feet that are stiller than this count as this.
_LEAST = 1e-6
_CACHED_FRAMES = 5000
_FEET = ("left_ankle", "left_toe", "right_ankle", "right_toe")
_LATER_HALF = "in the later half of the frames up to that one"


class Movement(NamedTuple):
    """How poses move, each as `[window, future, time]`. A frame's step leads up to it.

    Attributes:
        speed: The mean speed of the joints relative to the root, in mm/s.
        acceleration: The mean change of that velocity, in mm/s². The first frame has 0.
        sliding: The speed of the slowest among ankles and toes, in mm/s.
    """

    speed: np.ndarray
    acceleration: np.ndarray
    sliding: np.ndarray

    @classmethod
    def of(
        cls,
        poses: np.ndarray,
        joints: Sequence[int],
        feet: Sequence[int],
        rate: float,
        last: np.ndarray | None = None,
    ) -> "Movement":
        """`poses` are `[window, future, time, joint, 3]`.

        They start with the last observed pose, unless that is given apart, as `last`.
        """
        if last is None:
            last, poses = poses[:, :, :1], poses[:, :, 1:]
        needed = [0, *joints, *(foot for foot in feet if foot not in joints)]
        parts = []
        for piece in _pieces(poses):
            points = _by_joint(poses[piece], needed)
            steps = _changes(points, _by_joint(last[piece], needed))
            own = steps[1 : 1 + len(joints)] - steps[0]
            change = _changes(own, own[..., :1])
            sliding = _norms(steps[[needed.index(foot) for foot in feet]])
            parts.append(
                [
                    _norms(own).mean(0) * rate,
                    _norms(change).mean(0) * rate**2,
                    sliding.min(0, initial=np.inf) * rate,
                ]
            )
        return cls(*np.concatenate(parts, 1))


def _pieces(poses: np.ndarray) -> list[slice]:
    """Runs of windows that are few enough to stay in the processor's cache."""
    size = max(_CACHED_FRAMES // (poses.shape[1] * poses.shape[2]), 1)
    return [slice(start, start + size) for start in range(0, len(poses), size)]


def _by_joint(poses: np.ndarray, joints: Sequence[int]) -> np.ndarray:
    """`[joint, 3, window, future, time]`, in which all arithmetic runs along long rows."""
    return np.stack(
        [np.moveaxis(poses[..., joint, :], -1, 0).copy() for joint in joints]
    )


def _changes(values: np.ndarray, before: np.ndarray) -> np.ndarray:
    """From each frame to the next along the last axis, and from `before` to the first."""
    changes = np.empty_like(values)
    flat = values.ravel()
    np.subtract(flat[1:], flat[:-1], out=changes.ravel()[1:])  # Faster than row by row.
    changes[..., :1] = values[..., :1] - before
    return changes


def _norms(vectors: np.ndarray) -> np.ndarray:
    """Of `[joint, 3, ...]`."""
    return np.sqrt(np.einsum("jc...,jc...->j...", vectors, vectors))


@functools.cache
def feet_of(skeleton: Skeleton, joints: Sequence[int] | None = None) -> list[int]:
    """The ankles and toes among some joints, as far as their names tell."""
    named = by_names(skeleton.joint_names, skeleton)
    found = [named[name] for name in _FEET if name in named]
    return [joint for joint in found if joints is None or joint in joints]


def measures(
    frame_rate: float, joints: Sequence[int] | None = None, of_futures: bool = False
) -> list[Measure]:
    """Limb speed, acceleration and foot sliding; for many futures, also the field's own.

    Args:
        frame_rate: The true rate of the poses.
        joints: A benchmark's joints. As in its other measures, all futures and all windows
            then weigh the same. By default all joints count, futures weigh by their
            probabilities, and a share is the median over the recordings that move.
        of_futures: Whether all of a model's futures are scored.
    """
    which = "all joints" if joints is None else f"{len(joints)} joints"

    @functools.lru_cache(SCORERS + 1)  # All measures read the same batch in turn.
    def movements(forecasts: Forecasts) -> tuple[Movement, Movement, np.ndarray]:
        """The forecasts', the truth's, and each future's weight `[window, future, 1]`."""
        assert forecasts.last is not None
        skeleton = forecasts.skeleton
        last = forecasts.last[:, None, None]
        moves = [
            Movement.of(
                poses,
                joints or range(1, len(skeleton)),
                feet_of(skeleton, joints),
                frame_rate,
                last,
            )
            for poses in _poses(forecasts, of_futures)
        ]
        count = moves[0].speed.shape[1]
        weights = np.full((len(last), count), 1 / count)
        if forecasts.futures and of_futures and joints is None:
            weights = forecasts.futures.probabilities
        return moves[0], moves[1], weights[..., None]

    def share(field: str, median: bool = False) -> Callable[..., Scores]:
        """Scores `[window, horizon, (forecast, truth, true speed)]`."""

        def score(forecasts: Forecasts, frames: Sequence[int]) -> Scores:
            ours, truth, weights = movements(forecasts)
            own = _later_halves(getattr(ours, field), frames)
            own = np.median(own, 1) if median else (own * weights).sum(1)
            true = (
                _later_halves(x, frames)[:, 0]
                for x in (getattr(truth, field), truth.speed)
            )
            return Scores(np.stack([own, *true], -1))

        return score

    def speeds(forecasts: Forecasts) -> np.ndarray:
        ours, truth, weights = movements(forecasts)
        return np.stack([(ours.speed * weights).sum(1), truth.speed[:, 0]], 1)

    def steps(forecasts: Forecasts, frames: Sequence[int]) -> Scores:
        """`[window, 1, (forecast, truth), time]`: in metres, between future frames."""
        ours, truth, _ = movements(forecasts)
        both = np.stack([ours.speed.mean(1), truth.speed[:, 0]], 1)
        return Scores(both[:, None, :, 1 : frames[-1]] / (1000 * frame_rate))

    @functools.lru_cache(SCORERS + 1)
    def bones(forecasts: Forecasts) -> list[np.ndarray]:
        """The forecasts' and the truth's lengths, `[bone, window, future, time]`."""
        ends = list(joints or range(1, len(forecasts.skeleton)))
        above = map(forecasts.skeleton.ancestors, ends)
        # An ancestor that is not scored may lie on a joint that is.
        same = forecasts.skeleton.position_sources(root_turns=True)
        starts = [next((same[j] for j in js if same[j] in ends), 0) for js in above]
        return [_bones(poses, starts, ends) for poses in _poses(forecasts, of_futures)]

    def in_percent(formula: Callable[..., np.ndarray]) -> Callable[..., Scores]:
        def score(forecasts: Forecasts, frames: Sequence[int]) -> Scores:
            ours, truth = (each[..., : frames[-1]] for each in bones(forecasts))
            true = truth.mean(-1)
            is_bone = true.min((1, 2)) > 1  # Some joints lie on their parents.
            shares = formula(ours, true)[is_bone] / true[is_bone]
            return Scores(100 * shares.mean((0, 2))[:, None])

        return score

    def measure(
        name: str, unit: str, what: str, rule: str, score: Any, **more: Any
    ) -> Measure:
        kind: dict[str, Any] = {"brief": True, "of_futures": of_futures} | more
        return Measure(name, unit, "positions", what, rule, score, **kind)

    def of_truth(
        name: str, what: str, score: Any, least: float = _LEAST, **more: Any
    ) -> Measure:
        pool = _over_windows if joints else _over_recordings
        over = "all windows" if joints else "each recording that moves, as their median"
        rule = f"{_LATER_HALF}, over {over}; 1 is as in the truth"
        pooled = functools.partial(pool, least=least)
        return measure(name, "share", what, rule, score, pool=pooled, **more)

    speed = f"mean speed of {which}, relative to the root"
    shares = [
        of_truth("limb_speed", speed, share("speed"), curves=speeds),
        of_truth(
            "acceleration",
            f"mean change in that velocity of {which}",
            share("acceleration"),
        ),
        of_truth(
            "foot_sliding",
            "speed of the slowest ankle or toe; in the world only if the protocol is",
            share("sliding"),
            LEAST_SLIDING_MM_PER_S,
            applies=lambda skeleton: bool(feet_of(skeleton, joints)),
        ),
    ]
    if not of_futures:
        return shares
    between = f"bones between {which}, in percent of their true length"
    return [
        measure("cmd", "m", speed, _CMD, steps, pool=_cmd),
        measure(
            "stretch",
            "%",
            between,
            "the error of the mean length",
            in_percent(_stretch),
        ),
        measure(
            "jitter", "%", between, "the mean change per frame", in_percent(_jitter)
        ),
        of_truth(
            "median_speed", f"{speed}, in the median future", share("speed", True)
        ),
        *shares,
    ]


def _poses(forecasts: Forecasts, of_futures: bool) -> list[np.ndarray]:
    """The forecasts and the truth, each `[window, future, time, joint, 3]`."""
    many = forecasts.futures if of_futures else None
    return [
        many.poses if many else forecasts.prediction[:, None],
        forecasts.truth[:, None],
    ]


def _bones(poses: np.ndarray, starts: list[int], ends: list[int]) -> np.ndarray:
    joints = sorted({*starts, *ends})
    first, second = ([joints.index(joint) for joint in side] for side in (starts, ends))
    pieces = (_by_joint(poses[piece], joints) for piece in _pieces(poses))
    return np.concatenate([_norms(each[second] - each[first]) for each in pieces], 1)


def _later_halves(values: np.ndarray, frames: Sequence[int]) -> np.ndarray:
    return np.stack([values[..., n // 2 : n].mean(-1) for n in frames], -1)


def _over_windows(scores: Scores, groups: Groups, least: float) -> np.ndarray:
    ours, truth, _ = scores.values.mean(0, dtype=float).T
    return ours / np.maximum(truth, least)


def _over_recordings(scores: Scores, groups: Groups, least: float) -> np.ndarray:
    """If no recording moves, all of them count."""
    _, which, counts = np.unique(
        groups.recordings, return_inverse=True, return_counts=True
    )
    sums = np.zeros((len(counts), *scores.values.shape[1:]))
    np.add.at(sums, which, scores.values)
    ours, truth, speed = sums.T / counts
    moves = speed[-1] > MOVING_MM_PER_S
    return np.median((ours / np.maximum(truth, least))[:, moves | ~moves.any()], 1)


_CMD = (
    "the cumulative motion distribution: how far each frame's mean step is from the true "
    "mean step of its action, summed with weights that fall from the frame count to 1"
)


def _cmd(scores: Scores, groups: Groups) -> np.ndarray:
    total = np.zeros(1)
    for action in np.unique(groups.actions):
        own = groups.actions == action
        ours, truth = scores.values[own, 0].mean(0, dtype=float)
        total += own.mean() * np.abs(ours - truth.mean()) @ np.arange(len(ours), 0, -1)
    return total


def _stretch(bones: np.ndarray, true: np.ndarray) -> np.ndarray:
    return np.abs(bones.mean(-1) - true)


def _jitter(bones: np.ndarray, true: np.ndarray) -> np.ndarray:
    return np.abs(np.diff(bones)).mean(-1)
