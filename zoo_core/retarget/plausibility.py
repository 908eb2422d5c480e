"""Whether points move like a body. Every humanoid that is read passes through here.

Points are the common body's, `[time, 17, 3]`, in any unit.
"""

import numpy as np

from zoo_core.errors import InputError
from zoo_core.retarget.humanoid import BODY, LEG_BONES, LEG_MM, Humanoid
from zoo_core.retarget.ik import unit

_ARM_BONES = ["left_elbow", "right_elbow"]
# How much limbs change their length: the interquartile range over the median. Markers
# stay below 0.05 and video landmarks mostly below the first; angles pass the second.
_STRETCHY, _NO_BONES = 0.2, 0.35
_LOPSIDED = 0.4  # The mean difference of left and right bones, over their length.
_ARM_TO_THIGH = (0.35, 1.3)  # People have about 0.7.
_TRUNK_TO_THIGH = (0.6, 2.2)  # People have about 1.2.
_TWISTED = -0.2  # The cosine between the lines of the hips and the shoulders.
_FLAT = 1e-4  # The share of its size below which a body has no depth.
FASTEST_MM_PER_S = 13_000  # The best sprinters reach 12 m/s.


def check(points: np.ndarray) -> None:
    """Refuses what cannot be the positions of a body."""
    sizes = np.median(_lengths(points, LEG_BONES + _ARM_BONES), 1)
    left, right = sizes[[0, 1, 4]], sizes[[2, 3, 5]]
    difference = np.mean(2 * np.abs(left - right) / np.maximum(left + right, 1e-30))
    if _stretch(points) > _NO_BONES:
        fault = f"do not keep their length: they vary by {_stretch(points):.0%}"
    elif difference > _LOPSIDED:
        fault = f"differ between left and right, by {difference:.0%}"
    else:
        return
    raise InputError(
        f"Its bones {fault}. Perhaps these numbers are angles, or the joints are in "
        "another order. Give joint positions, or the .bvh file that the angles came from."
    )


def misfit(points: np.ndarray) -> float:
    """How far bones are from a person's proportions and rigidity: 0.1 to 0.4 for people."""
    names = [*LEG_BONES, *_ARM_BONES, "chest", "left_hip", "left_shoulder"]
    usual = np.linalg.norm(
        [BODY.offsets[BODY.joint_names.index(n)] for n in names], axis=1
    )
    logs = np.log(np.maximum(np.median(_lengths(points, names), 1), 1e-30) / usual)
    return float(np.abs(logs - np.median(logs)).mean()) + _stretch(points)


def is_twisted(points: np.ndarray) -> bool:
    """Whether the shoulders mostly face against the hips."""
    hips, shoulders = (
        unit(Humanoid.bone(points, f"left_{role}")) for role in ("hip", "shoulder")
    )
    return bool(np.median(np.vecdot(hips, shoulders)) < _TWISTED)


def cautions(points: np.ndarray, frame_rate: float) -> list[str]:
    """What is odd about the frames that a forecast reads."""
    notes, thigh = [], _length(points, ["left_knee", "right_knee"])
    if _stretch(points) > _STRETCHY:
        notes.append(
            f"Its bones change their length by {_stretch(points):.0%}, so the tracking is "
            "poor, and so will the forecast be."
        )
    arm, trunk = (_length(points, names) / thigh for names in (_ARM_BONES, ["chest"]))
    if not (
        _ARM_TO_THIGH[0] < arm < _ARM_TO_THIGH[1]
        and _TRUNK_TO_THIGH[0] < trunk < _TRUNK_TO_THIGH[1]
    ):
        notes.append(
            f"Its proportions are not a person's: an upper arm is {arm:.1f} thighs long, "
            f"and the trunk {trunk:.1f}. Check the `mapping`."
        )
    is_flat = np.ptp(points, axis=(0, 1)).min() < _FLAT * thigh
    if is_flat and np.ptp(points, axis=0).any():
        notes.append(
            "It is flat: one coordinate never changes. The model expects depth."
        )
    steps = np.linalg.norm(np.diff(points, axis=0), axis=-1).mean(-1)
    speed = (
        np.median([0, *steps]) * frame_rate * LEG_MM / (2 * _length(points, LEG_BONES))
    )
    if speed > FASTEST_MM_PER_S:
        notes.append(
            f"It moves at {speed / 1000:.0f} m/s for a person's size, which nobody can. If "
            f"{frame_rate:g} fps is wrong, pass `frame_rate`."
        )
    return notes


def _lengths(points: np.ndarray, names: list[str]) -> np.ndarray:
    return np.linalg.norm([Humanoid.bone(points, name) for name in names], axis=-1)


def _length(points: np.ndarray, names: list[str]) -> float:
    return max(float(np.median(_lengths(points, names))), 1e-30)


def _stretch(points: np.ndarray) -> float:
    lengths = _lengths(points, LEG_BONES + _ARM_BONES)
    # A body in a video grows as a whole when it nears the camera.
    shares = lengths / np.maximum(lengths.sum(0), 1e-30)
    low, middle, high = np.quantile(shares, [0.25, 0.5, 0.75], axis=1)
    return float(np.mean((high - low) / np.maximum(middle, 1e-30)))
