"""Metrics as protocols apply them: to which joints, and how over time."""

import dataclasses
import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from zoo.evaluation import formulas
from zoo.evaluation.peers import Peers
from zoo_core.geometry import Skeleton
from zoo_core.runtime.futures import Futures

SCORERS = 2  # The batches that are scored at once, each by a thread.


@dataclasses.dataclass(frozen=True, eq=False)
class Forecasts:
    """Predicted and true frames, `[window, time, joint, 3]`.

    Attributes:
        futures: For a measure `of_futures`, all of the model's futures.
        last: The last observed positions, `[window, joint, 3]`.
        peers: For a measure with a `peer_form`, the truths of the split's windows.
    """

    prediction: np.ndarray
    truth: np.ndarray
    skeleton: Skeleton
    futures: Futures | None = None
    last: np.ndarray | None = None
    peers: Peers | None = None


class Scores(NamedTuple):
    """Values `[window, horizon]`, and their weights in a mean over windows.

    For a measure with a `pool` of its own, the values may have further axes.
    """

    values: np.ndarray
    weights: np.ndarray | float = 1.0


class Groups(NamedTuple):
    """The action and the recording's name of each window."""

    actions: np.ndarray
    recordings: np.ndarray


def weighted_mean(scores: Scores, groups: Groups) -> np.ndarray:
    weights = np.broadcast_to(scores.weights, scores.values.shape).astype(float)
    return (scores.values * weights).sum(0) / np.maximum(weights.sum(0), 1e-30)


@dataclasses.dataclass(frozen=True)
class Measure:
    """One table of a report.

    Attributes:
        name: Its key in the report.
        unit: The unit of its values.
        representation: What it compares: "positions" or "axis_angle".
        joints: The joints and the formula, in words.
        horizon_rule: What a value at a horizon covers, in words.
        score: Scores forecasts at horizons, given as counts of frames.
        higher_is_better: Whether it is an accuracy instead of an error.
        brief: Whether a printed report shows only its average, under the table before.
        of_futures: Whether it scores all of a model's futures.
        peer_form: If it compares with other windows' truths: the form to keep those in.
        pool: From the scores of many windows to one value per horizon.
        applies: Whether it can be taken on a skeleton. If not, reports leave it out.
        curves: Gives what a plot shows of it: `[window, forecast and truth, time]`.
    """

    name: str
    unit: str
    representation: str
    joints: str
    horizon_rule: str
    score: Callable[[Forecasts, Sequence[int]], Scores]
    higher_is_better: bool = False
    brief: bool = False
    of_futures: bool = False
    peer_form: Callable[[np.ndarray], np.ndarray] | None = None
    pool: Callable[[Scores, Groups], np.ndarray] = weighted_mean
    applies: Callable[[Skeleton], bool] | None = None
    curves: Callable[[Forecasts], np.ndarray] | None = None


_AT_FRAME = "the error at that frame alone"


def _at_frames(forecasts: Forecasts, frames: Sequence[int]) -> tuple[np.ndarray, ...]:
    indices = np.array(frames) - 1
    return forecasts.prediction[:, indices], forecasts.truth[:, indices]


def mpjpe(
    joints: str, first_joint: int = 0, scale: float = 1.0, unit: str = "mm"
) -> Measure:
    def score(forecasts: Forecasts, frames: Sequence[int]) -> Scores:
        scored = (poses[:, :, first_joint:] for poses in _at_frames(forecasts, frames))
        return Scores(scale * formulas.position_error(*scored))

    about = f"mean distance over {joints}"
    return Measure("mpjpe", unit, "positions", about, _AT_FRAME, score)


def _euler(forecasts: Forecasts, frames: Sequence[int]) -> Scores:
    prediction, truth = _at_frames(forecasts, frames)
    prediction = np.where(forecasts.skeleton.varying_axes, prediction, truth)
    return Scores(
        formulas.pose_distance(*map(formulas.euler_angles, (prediction, truth)))
    )


def _pvred_euler(forecasts: Forecasts, frames: Sequence[int]) -> Scores:
    angles = (formulas.euler_angles(-poses) for poses in _at_frames(forecasts, frames))
    return Scores(formulas.pose_distance(*angles))


EULER = Measure(
    "euler",
    "rad",
    "axis_angle",
    "L2 norm over the Euler angles of all joints but the root, not wrapped; channels "
    "that never vary in the dataset are taken from the truth",
    _AT_FRAME,
    _euler,
)
PVRED_EULER = Measure(
    "euler",
    "rad",
    "axis_angle",
    "L2 norm over the Euler angles of the inverse rotations (PVRED's convention) of "
    "all joints but the root, not wrapped",
    _AT_FRAME,
    _pvred_euler,
)


def euler_of(part: str) -> Measure:
    """`EULER` over the joints of one of `Skeleton.body_parts`."""

    def score(forecasts: Forecasts, frames: Sequence[int]) -> Scores:
        skeleton, truth = forecasts.skeleton, forecasts.truth
        is_in = np.isin(range(len(skeleton)), skeleton.body_parts[part])[:, None]
        prediction = np.where(is_in, forecasts.prediction, truth)
        return _euler(Forecasts(prediction, truth, skeleton), frames)

    about = f"L2 norm over the Euler angles of the {part.replace('_', ' ')}"
    return Measure(
        f"euler_{part}", "rad", "axis_angle", about, _AT_FRAME, score, brief=True
    )


def _axis_angle(forecasts: Forecasts, frames: Sequence[int]) -> Scores:
    return Scores(formulas.pose_distance(*_at_frames(forecasts, frames)))


def _mof(forecasts: Forecasts, frames: Sequence[int]) -> Scores:
    prediction, truth = map(
        formulas.euler_angles, (forecasts.prediction, forecasts.truth)
    )
    means = []
    for count in frames:
        moves = truth[:, :count].std(1, keepdims=True) > 1e-4
        errors = formulas.pose_distance(
            prediction[:, :count] * moves, truth[:, :count] * moves
        )
        means.append(errors.mean(1))
    return Scores(np.stack(means, 1))


AXIS_ANGLE = Measure(
    "axis_angle",
    "rad",
    "axis_angle",
    "L2 norm over the axis-angle vectors (not Euler angles) of all joints but the root",
    _AT_FRAME,
    _axis_angle,
)
MOF = Measure(
    "mof",
    "rad",
    "axis_angle",
    "L2 norm over the Euler angles that move in the window's true frames, root excluded",
    "the mean over all frames up to that one",
    _mof,
)


def npss(representation: str, real_part: bool) -> Measure:
    """On Euler angles if the representation is "axis_angle"."""
    on_angles = representation == "axis_angle"

    def score(forecasts: Forecasts, frames: Sequence[int]) -> Scores:
        poses = [forecasts.prediction, forecasts.truth]
        prediction, truth = map(formulas.euler_angles, poses) if on_angles else poses
        ranges = [slice(*ends) for ends in itertools.pairwise([0, *frames])]
        results = [
            formulas.npss(prediction[:, r], truth[:, r], real_part) for r in ranges
        ]
        return Scores(*np.stack(results, -1))

    channels = "Euler angles" if on_angles else "joint coordinates"
    spectrum = (
        "the real part of the DFT, as first published" if real_part else "the full DFT"
    )
    return Measure(
        "npss_real" if real_part else "npss",
        "frequency bins",
        representation,
        f"all {channels}, weighted by their true power, from {spectrum}",
        "the frames from the horizon before to that one",
        score,
    )
