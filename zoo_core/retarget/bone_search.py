"""Finding a body among unnamed points, by the distances that keep their length."""

import contextlib

import numpy as np

from zoo_core.errors import InputError
from zoo_core.geometry import Motion, Skeleton
from zoo_core.retarget import plausibility
from zoo_core.retarget.mapping import find_humanoid

_MOST_POINTS = 80
_BODY = 0.2  # In `plausibility.misfit`. A tree has many readings, so this is strict.


def names_by_bones(points: np.ndarray) -> list[str] | None:
    """Names for points `[time, point, 3]`; None unless its limbs move enough to show."""
    points = points[~np.isnan(points).any((1, 2))]
    if len(points) < 10 or points.shape[1] > _MOST_POINTS:
        return None
    points = points[:: len(points) // 200 + 1]
    distances = np.linalg.norm(points[:, :, None] - points[:, None], axis=-1)
    found = []
    for shortness in 0.01, 0.05, 0.25:  # How much it counts that a bone is short.
        costs = distances.std(0) + shortness * distances.mean(0)
        forks = np.flatnonzero(np.bincount(_tree(costs, 0)[1][1:]) > 1)
        for pelvis in forks.tolist():
            with contextlib.suppress(InputError):
                found.append(_reading(points, *_tree(costs, pelvis)))
    return min(found)[1] if found and min(found)[0] < _BODY else None


def _tree(costs: np.ndarray, root: int) -> tuple[list[int], list[int]]:
    """The minimum spanning tree: its points from the root on, and the parent of each."""
    order, parents = [root], [-1]
    while len(order) < len(costs):
        open_costs = costs[order]
        open_costs[:, order] = np.inf
        row, point = divmod(int(open_costs.argmin()), len(costs))
        parents.append(order[row])
        order.append(point)
    return order, parents


def _reading(
    points: np.ndarray, order: list[int], above: list[int]
) -> tuple[float, list[str]]:
    """How unlike a body the points are on this tree, and their names if they are one."""
    names, points = [f"point_{n}" for n in range(len(order))], points[:, order]
    parents = [-1, *map(order.index, above[1:])]
    tree = Skeleton("points", [names[n] for n in order], parents, points[0].tolist())
    humanoid = find_humanoid(Motion.from_positions(tree, points, 30))
    for name, joint in humanoid.joints.items():
        names[order[joint]] = name
    return plausibility.misfit(humanoid.points(points)), names
