"""Finding the single windows whose predictions cannot belong to their pasts.

`mistakes` names what is wrong with all of a model's predictions. A slip in a data loader
spoils only some, and changes the score without a sign. So each window's first predicted
frame is held against its last observed pose.
"""

from typing import Any

import numpy as np

from zoo.evaluation.peers import distances, lengths
from zoo_core.geometry import PoseSpace
from zoo_core.geometry import rotations as rot

_RECENT_FRAMES = 5
# A jump is measured in its window's allowance: its own recent steps, plus the jump that
# is usual for this model. Beyond the first limit it is wrong if it lands on another
# window's pose, and beyond the second in any case.
# Our presets' own windows reach 1.2 and 2.2.
_ODD, _WILD = 1.5, 8.0
_NEARER = 0.5  # The share of the jump that may remain to the other window's pose.
_LEAST_ALLOWANCE = 0.005  # As a share of the poses' size.
_CHUNK = 256


class FirstFrames:
    """Collects the windows of one pass, and then says which look wrong."""

    def __init__(self, space: PoseSpace) -> None:
        self._space = space
        self._batches: list[tuple[Any, ...]] = []

    def add(self, future: np.ndarray, past: np.ndarray) -> None:
        """One batch of poses, each `[window, time, joint, channel]`."""
        is_zero = np.any(np.all(future == 0, (2, 3)), 1) & past[:, -1].any((1, 2))
        poses = np.concatenate([past[:, -_RECENT_FRAMES:], future[:, :1]], 1)
        if self._space.is_rotational:  # Only as a matrix has a rotation one form.
            matrices = rot.axis_angle_to_matrix(self._space.to_axis_angle(poses))
            poses = np.nan_to_num(matrices).reshape(*poses.shape[:3], 9)
        steps = lengths(np.diff(poses[:, :-1], axis=1)).mean(-1).max(1, initial=0)
        self._batches.append((poses[:, -1].copy(), poses[:, -2].copy(), steps, is_zero))

    def notes(self) -> list[str]:
        if not self._batches:
            return []
        firsts, lasts, steps, is_zero = map(
            np.concatenate, zip(*self._batches, strict=True)
        )
        jumps = lengths(firsts - lasts).mean(-1)
        size = lengths(lasts - lasts.mean(1, keepdims=True)).mean()
        # The lower quartile is a sound window's even if most windows are spoilt.
        allowances = steps + np.quantile(jumps, 0.25) + _LEAST_ALLOWANCE * size
        odd = np.flatnonzero(jumps > _ODD * allowances)
        others = _nearest(firsts[odd], lasts)
        moved = lengths(firsts[odd] - lasts[others]).mean(-1) < _NEARER * jumps[odd]
        causes = {
            **dict.fromkeys(
                np.flatnonzero(jumps > _WILD * allowances).tolist(),
                "starts far from its last observed pose",
            ),
            **{
                int(window): f"continues the past of window {other} instead of its own"
                for window, other in zip(odd[moved], others[moved], strict=True)
            },
            **dict.fromkeys(np.flatnonzero(is_zero).tolist(), "has a frame of zeros"),
        }
        if not causes:
            return []
        first = min(causes)
        return [
            f"Do not trust these scores: {len(causes):,} of {len(jumps):,} windows look "
            f"wrong. The first is window {first}, counted from 0, which {causes[first]}. "
            "Check that no batch is left empty, shifted or in another order."
        ]


def _nearest(poses: np.ndarray, lasts: np.ndarray) -> np.ndarray:
    """For each pose, the window whose last observed pose is nearest."""
    candidates = lasts.reshape(len(lasts), -1)
    rows = poses.reshape(len(poses), candidates.shape[1])
    chunks = np.split(rows, range(_CHUNK, len(rows), _CHUNK))
    return np.concatenate([distances(chunk, candidates).argmin(1) for chunk in chunks])
