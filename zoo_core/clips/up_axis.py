"""Which way is up: one rule for every format."""

import numpy as np

from zoo_core.geometry import Motion
from zoo_core.retarget import Humanoid
from zoo_core.retarget.feet import FEET
from zoo_core.retarget.humanoid import BODY, UP_AXES, leg_lengths
from zoo_core.retarget.ik import unit

_UPRIGHT = 0.8  # The cosine between an axis and the line from the feet to the chest.
_FLAT_FOOT = 0.6  # The sine of a standing foot's slope. A lying one is more stretched.
# These heights are in mm, for a body whose legs are `_LEG_MM` long, as SMPL's are.
_LEG_MM = 800.0
_LYING_ROOT = (-150.0, 330.0)
_STANDING_FEET = (-350.0, 550.0)
_DEEPEST = -100.0  # No joint of someone who lies is further below the floor.
_ON_THE_FLOOR = 150.0  # And their lowest joint rises and falls by less than this.


def find_up(
    motion: Motion, humanoid: Humanoid, usual: str | None
) -> tuple[str, list[str]]:
    """The axis along which the body stands, and a note unless that was to be expected.

    The format's `usual` axis stays if the body may be lying or crawling there.
    """
    up, notes = humanoid.guess_up(motion)
    if usual is None:
        return up, notes
    if up == usual:
        return usual, []
    points = humanoid.points(motion.thinned().positions())
    points = points * _LEG_MM / np.median(leg_lengths(points))
    chest, ankles = points[:, BODY.joint_names.index("chest")], points[:, FEET[::2]]
    upward = unit(chest - ankles.mean(1))
    if (upward @ UP_AXES[usual] > _UPRIGHT).mean() > 0.05:
        return usual, []
    if np.median(upward @ UP_AXES[up]) < _UPRIGHT or _may_lie(points, usual, up):
        return usual, [
            f"The body is never upright with {usual} up, as is usual in this format. If it "
            f"does not lie, crawl or swim, pass `up`: it may be {up}."
        ]
    return up, [f"Up is taken to be {up}. If that is wrong, pass `up`."]


def _may_lie(points: np.ndarray, usual: str, other: str) -> bool:
    """Whether it may lie where `usual` is up, instead of standing where `other` is."""
    ankles = points[:, FEET[::2]]
    slopes = unit(ankles - points[:, FEET[1::2]]) @ UP_AXES[other]
    has_flat_feet = np.median(slopes.max(1)) < _FLAT_FOOT
    on_other_floor = _is_within(ankles.mean(1) @ UP_AXES[other], _STANDING_FEET)
    # A walker travels across the axis of their body, and a swimmer along it.
    travel = np.ptp(points[:, 0], axis=0)
    walks = travel.max() > max(_LEG_MM, 3 * abs(travel @ UP_AXES[other]))
    stands = has_flat_feet and (walks or (other in ("y", "z") and on_other_floor))

    heights = points @ UP_AXES[usual]
    lowest = heights.min(1)
    is_low = _is_within(heights[:, 0], _LYING_ROOT) and heights[:, 0].any()
    # Someone who stands at the origin is low too, but reaches through the floor.
    is_at_origin = has_flat_feet and np.median(lowest) < _DEEPEST
    lies = is_low and np.ptp(lowest) < _ON_THE_FLOOR and not is_at_origin
    # Where the evidence is mixed, as for a swimmer, y is by far the likeliest.
    if usual == "y":
        return bool(lies or not stands)
    return bool(lies and not stands)


def _is_within(heights: np.ndarray, limits: tuple[float, float]) -> bool:
    return bool(limits[0] < np.median(heights) < limits[1])
