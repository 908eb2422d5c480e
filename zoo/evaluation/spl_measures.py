"""The AMASS metrics of Aksan et al. 2019, on SMPL's 15 major joints."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from zoo.evaluation import formulas
from zoo.evaluation.measures import SCORERS, Forecasts, Measure, Scores
from zoo_core.geometry import SKELETONS, forward_kinematics, global_rotations
from zoo_core.geometry import rotations as rot
from zoo_core.geometry.skeleton import SMPL_MAJOR_JOINTS

PCK_THRESHOLDS = (0.001, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3)

_SMPL = SKELETONS["smpl"]
_MAJOR = list(SMPL_MAJOR_JOINTS)
_LEFT_THIGH_MM = np.linalg.norm(_SMPL.offsets[4])
_SUMMED = "summed over all frames up to that one"
_AVERAGED = "averaged over all frames up to that one"


class _Errors(NamedTuple):
    """Each is `[window, time, major joint]`."""

    angles: np.ndarray
    distances: np.ndarray


@functools.lru_cache(SCORERS + 1)  # All measures of a batch share the kinematics.
def _errors(forecasts: Forecasts) -> _Errors:
    modelled = np.isin(np.arange(len(_SMPL)), _MAJOR)[:, None]
    turns, places = [], []
    for vectors in forecasts.prediction, forecasts.truth:
        matrices = rot.axis_angle_to_matrix(vectors * modelled)
        world = global_rotations(_SMPL, matrices)[:, :, _MAJOR]
        turns.append(rot.matrix_to_quaternion(world))
        places.append(forward_kinematics(_SMPL, matrices)[:, :, _MAJOR])
    distances = np.linalg.norm(places[0] - places[1], axis=-1) / _LEFT_THIGH_MM
    return _Errors(rot.angle_between(*turns), distances)


def _summed(per_frame: Callable[[Forecasts], np.ndarray]) -> Callable[..., Scores]:
    def score(forecasts: Forecasts, frames: Sequence[int]) -> Scores:
        return Scores(per_frame(forecasts).cumsum(1)[:, np.array(frames) - 1])

    return score


def _euler(forecasts: Forecasts) -> np.ndarray:
    # The benchmark's formula expects inverse rotations, but is given SMPL's as they are.
    poses = forecasts.prediction, forecasts.truth
    return formulas.pose_distance(
        *(formulas.euler_angles(-p[:, :, _MAJOR]) for p in poses)
    )


def _pck(forecasts: Forecasts, frames: Sequence[int], threshold: float) -> Scores:
    distances = _errors(forecasts).distances
    return Scores(
        np.stack([formulas.pck(distances[:, :n], threshold) for n in frames], 1)
    )


def _auc(forecasts: Forecasts, frames: Sequence[int]) -> Scores:
    distances = _errors(forecasts).distances
    # The longer the horizon, the more thresholds count: 7 at 100 ms, all from 300 ms.
    areas = [
        formulas.pck_auc(distances[:, :n], PCK_THRESHOLDS[: 6 + n // 6]) for n in frames
    ]
    return Scores(np.stack(areas, 1))


def _measure(
    name: str,
    unit: str,
    about: str,
    rule: str,
    score: Callable[..., Scores],
    **kwargs: Any,
) -> Measure:
    return Measure(
        name, unit, "axis_angle", f"{about} the 15 major joints", rule, score, **kwargs
    )


SPL_MEASURES = (
    _measure(
        "euler", "rad", "L2 norm over the Euler angles of", _SUMMED, _summed(_euler)
    ),
    _measure(
        "joint_angle",
        "rad",
        "mean angle between the world rotations of",
        _SUMMED,
        _summed(lambda forecasts: _errors(forecasts).angles.mean(-1)),
    ),
    _measure(
        "positional",
        "thigh lengths",
        "mean distance over",
        _SUMMED,
        _summed(lambda forecasts: _errors(forecasts).distances.mean(-1)),
    ),
    _measure(
        "pck_auc",
        "share",
        "area under the PCK curve, up to 0.15 to 0.3 thigh lengths, of",
        _AVERAGED,
        _auc,
        higher_is_better=True,
    ),
    *(
        _measure(
            f"pck_{limit}",
            "share",
            f"the share within {limit} thigh lengths of",
            _AVERAGED,
            functools.partial(_pck, threshold=limit),
            higher_is_better=True,
            brief=True,
        )
        for limit in PCK_THRESHOLDS
    ),
)
