"""Points outside the common body, which ride along with their nearest bone."""

import numpy as np

from zoo_core.retarget.humanoid import BODY
from zoo_core.retarget.points import nearest_segments
from zoo_core.retarget.posing import unit

_ENDS = np.arange(1, len(BODY))
_STARTS = np.array(BODY.parents[1:])


def carriers(points: np.ndarray, body: np.ndarray) -> np.ndarray:
    """For points `[time, point, 3]`, the joint of `body` that ends each one's bone."""
    starts, ends = (body[:, joints].swapaxes(0, 1) for joints in (_STARTS, _ENDS))
    return _ENDS[nearest_segments(points.swapaxes(0, 1), starts, ends)]


def carried(points: np.ndarray, bones: np.ndarray, body: np.ndarray) -> np.ndarray:
    """Where points `[point, 3]` go as `body` `[time, 17, 3]` moves on from its first frame."""
    ends = body[:, bones]
    directions = unit(ends - body[:, _STARTS[bones - 1]])
    # The least turn between two directions is two reflections.
    offsets, first = points - ends[0], directions[0]
    offsets = offsets - 2 * first * np.vecdot(first, offsets)[..., None]
    between = unit(first + directions)
    return ends + offsets - 2 * between * np.vecdot(between, offsets)[..., None]
