"""Which way is up in a file whose lengths are in mm."""

import numpy as np

from zoo_core.geometry import Motion
from zoo_core.retarget import Humanoid
from zoo_core.retarget.feet import FEET
from zoo_core.retarget.humanoid import BODY, UP_AXES
from zoo_core.retarget.posing import unit

_UPRIGHT = 0.8  # The cosine between an axis and the line from the feet to the chest.
_LYING_MM = (-150.0, 330.0)  # How high a lying SMPL body's root is recorded.
_FLOOR_DOUBT_MM = 150.0
_FLAT_FOOT = (
    0.6  # The sine of a standing foot's slope. One that lies is more stretched.
)
_STANDING_MM = (-350.0, 550.0)  # The same for the feet of one that stands.


def find_up(
    motion: Motion, humanoid: Humanoid, usual: str | None
) -> tuple[str, list[str]]:
    """The up axis, and a note unless it is the format's `usual` one."""
    up, _ = humanoid.guess_up(motion)
    if (
        usual
        and up != usual
        and _fits(humanoid.points(motion.thinned().positions()), usual, up)
    ):
        up = usual
    return up, [f"Up is taken to be {up}. If that is wrong, pass --up."] * (
        up != (usual or "y")
    )


def _fits(points: np.ndarray, usual: str, other: str) -> bool:
    """Whether it may be someone who lies or crawls where the usual axis is up."""
    feet, chest = (
        points[:, FEET[::2]].mean(1),
        points[:, BODY.joint_names.index("chest")],
    )
    upward = unit(chest - feet)
    if (upward @ UP_AXES[usual] > _UPRIGHT).mean() > 0.05:
        return True
    if np.median(upward @ UP_AXES[other]) < _UPRIGHT:
        return True

    def within(heights: np.ndarray, limits: tuple[float, float]) -> bool:
        return bool(limits[0] < np.median(heights) < limits[1])

    # Whoever lies keeps touching the floor, and does not rise far above it.
    heights = points @ UP_AXES[usual]
    lies = (
        within(heights[:, 0], _LYING_MM)
        and np.ptp(heights.min(1)) < _FLOOR_DOUBT_MM
        and heights[:, 0].any()
    )
    pitches = unit(points[:, FEET[::2]] - points[:, FEET[1::2]]) @ UP_AXES[other]
    stands = (
        other == "y"
        and within(feet @ UP_AXES[other], _STANDING_MM)
        and np.median(pitches.max(1)) < _FLAT_FOOT
    )
    return bool(lies and not stands)
