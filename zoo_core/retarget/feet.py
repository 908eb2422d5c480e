"""Foot contact: removing foot sliding, and keeping feet above the floor.

Points here are the common body's, `[time, 17, 3]`, in mm at standard size with y up. A
future may also be many, `[time, future, 17, 3]`.
"""

import numpy as np

from zoo_core.retarget.humanoid import BODY
from zoo_core.retarget.ik import unit
from zoo_core.retarget.names import CHAINS

# Each leg's hip, knee, ankle and toe.
LEGS = [[BODY.joint_names.index(name) for name in leg] for leg in CHAINS[:2]]
FEET = [joint for leg in LEGS for joint in leg[2:]]

# A foot is on the ground below the first speed, in mm/s, and swings above the second.
_PLANTED, _SWINGING = 400.0, 800.0
_RELEASE_SECONDS = 0.1  # A lifted foot catches up with the model's in about this time.
_MOST_HELD = 120.0  # In mm. A foot that the model takes further is stepping after all.
_TRUSTED_SECONDS = 0.25  # The near future is sharp, so holding sets in over this time.
# On stairs a step takes about this many seconds, and goes these many mm or more.
_STEP_SECONDS, _STEP_AHEAD, _STEP_DOWN = 0.5, 150.0, 45.0
_BENT_MM = (
    100.0  # A knee that stands out less than this would pop, if it did all the work.
)


def slowest_foot(points: np.ndarray, frame_rate: float) -> np.ndarray:
    """The least speed among ankles and toes, `[time - 1]`, per second."""
    return np.linalg.norm(np.diff(points[:, FEET], axis=0), axis=-1).min(1) * frame_rate


def descends(past: np.ndarray, frame_rate: float) -> bool:
    """Whether it is going down stairs or a slope, so that it has not seen the floor."""
    heights = past[1:, FEET, 1].min(1)
    stood = heights[slowest_foot(past, frame_rate) < _PLANTED]
    # At the top of a jump on the spot, feet are slow too.
    travel = np.linalg.norm(past[-1, 0, ::2] - past[0, 0, ::2])
    if not len(stood) or travel < _STEP_AHEAD:
        return False
    latest = heights[-round(_STEP_SECONDS * frame_rate) :]
    return bool(latest.min() < stood[: max(len(stood) // 4, 1)].min() - _STEP_DOWN)


def planted(past: np.ndarray, future: np.ndarray, frame_rate: float) -> np.ndarray:
    """The future, whose feet slide no faster in contact than they did in the past.

    On a treadmill they always slide, so nothing is held. `future` starts with the last
    frame of `past`.
    """
    slowest = slowest_foot(past, frame_rate)
    steps = np.diff(future[..., FEET, :], axis=0)
    steps = steps.reshape(*steps.shape[:-2], 2, 2, 3)  # Leg, point, axis.
    speeds = np.linalg.norm(steps, axis=-1) * frame_rate
    pivots = np.take_along_axis(steps, speeds.argmin(-1)[..., None, None], -2)
    pivots = pivots[..., 0, :]
    speeds = speeds.min(-1, keepdims=True) + 1e-9
    contact = np.clip((_SWINGING - speeds) / (_SWINGING - _PLANTED), 0, 1)
    if np.quantile(slowest, 0.9) < _PLANTED:  # A walker stands on the slower foot.
        is_slower = 3 * (1 - speeds / speeds[..., ::-1, :])
        contact = np.maximum(contact, np.clip(is_slower, 0, 1))
    onset = np.minimum(np.arange(len(steps)) / (_TRUSTED_SECONDS * frame_rate), 1)
    excess = (np.clip(1 - np.median(slowest) / speeds, 0, 1).T * onset).T
    slips = pivots * contact * excess
    kept = np.exp((contact - 1) / (_RELEASE_SECONDS * frame_rate))
    shifts = np.zeros((*future.shape[:-2], 2, 3))
    for t, slip in enumerate(slips):
        shift = kept[t] * shifts[t] - slip
        size = np.linalg.norm(shift, axis=-1, keepdims=True)
        shifts[t + 1] = shift * _MOST_HELD / np.maximum(size, _MOST_HELD)
    return with_feet_moved(future, shifts, softly=True)


def with_feet_moved(
    points: np.ndarray, shifts: np.ndarray, softly: bool = False
) -> np.ndarray:
    """Shifts each foot by `[..., leg, 3]` as far as it reaches, by bending the knee.

    If `softly`, a straight leg mostly turns instead, and misses the foot's height a little.
    """
    hip, knee, ankle, toe = (points[..., joints, :] for joints in np.transpose(LEGS))
    thigh, shin = _length(knee - hip), _length(ankle - knee)
    wanted = ankle + shifts - hip
    along = unit(wanted)
    reach = _length(wanted).clip(np.abs(thigh - shin) + 1e-6, thigh + shin)
    outward = _aside(knee - hip, unit(ankle - hip))
    if softly:
        share = np.minimum(_length(outward) / _BENT_MM, 1)
        reach = share * reach + (1 - share) * _length(ankle - hip)
    forward = (thigh**2 - shin**2 + reach**2) / (2 * reach)
    # The knee stays on its side of the leg. A straight one bends towards the toes.
    across = unit(hip[..., :1, :] - hip[..., 1:, :])
    bend = outward + 1e-3 * np.cross(along, across)
    height = np.sqrt(np.maximum(thigh**2 - forward**2, 0))
    moved = points.copy()
    _, knees, ankles, toes = np.transpose(LEGS)
    moved[..., knees, :] = hip + forward * along + height * unit(_aside(bend, along))
    moved[..., ankles, :] = hip + reach * along
    moved[..., toes, :] = toe + moved[..., ankles, :] - ankle
    return moved


def _length(vectors: np.ndarray) -> np.ndarray:
    return np.linalg.norm(vectors, axis=-1, keepdims=True)


def _aside(vectors: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """The part of vectors that is at right angles to unit axes."""
    return vectors - (vectors * axes).sum(-1, keepdims=True) * axes
