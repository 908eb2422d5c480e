"""Points outside the common body, each attached to its nearest bone."""

import numpy as np

from zoo_core.retarget.humanoid import BODY
from zoo_core.retarget.ik import unit

_PARENTS = np.array(BODY.parents)


def carried(points: np.ndarray, bones: np.ndarray, body: np.ndarray) -> np.ndarray:
    """Where points `[point, 3]` go as `body` `[time, 17, 3]` moves on from its first frame."""
    ends = body[:, bones]
    directions = unit(ends - body[:, _PARENTS[bones]])
    # The least turn between two directions is two reflections.
    offsets = points - ends[0]
    first = directions[0]
    offsets = offsets - 2 * first * np.vecdot(first, offsets)[..., None]
    between = unit(first + directions)
    return ends + offsets - 2 * between * np.vecdot(between, offsets)[..., None]
