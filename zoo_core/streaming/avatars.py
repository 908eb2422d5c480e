"""A stream of an avatar, whose sender says neither what is up nor how it travels."""

from typing import Any

import numpy as np

from zoo_core.retarget.feet import FEET
from zoo_core.retarget.humanoid import BODY, UP_AXES, upright
from zoo_core.retarget.ik import unit
from zoo_core.streaming.history import History
from zoo_core.streaming.stream import Stream

_UPRIGHT = 0.9  # The cosine between an axis and the line from the feet to the chest.
_ANCHORED_FRAMES = 5  # Hips that keep their very place for so long are anchored.
_CONTACT_MM = (
    15.0  # A foot that is this much higher than the other bears a third as much.
)
_SOLES_MM = np.array([55.0, 0, 55, 0])  # How high ankles and toes are when they stand.
_SMOOTHING = 0.1  # The share by which each frame corrects the pace.
_CHEST = BODY.joint_names.index("chest")


class AvatarStream(Stream):
    """Up is y once the body has stood so. Until then it is where the body stands.

    With anchored hips a walker treads on the spot. The model is then shown the travel that
    the feet imply, and the forecast stays in place.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._up, self._has_stood = UP_AXES["y"], False
        self._before: tuple[np.ndarray, np.ndarray] | None = None
        self._still_frames, self._step, self._travel = np.zeros((3, 3))

    def at(self, time: Any) -> Any:
        pose = super().at(time)
        if self._before:
            is_anchored = self._still_frames >= _ANCHORED_FRAMES
            place = np.where(is_anchored, self._before[0], pose[1] - self._travel)
            pose = pose._replace(root_position=place)
        return pose

    def _placed(self, points: np.ndarray, history: History) -> np.ndarray:
        body = self._body(points[None])[0]
        if not self._has_stood:
            self._find_up(unit(body[_CHEST] - body[FEET].mean(0)))
        feet = body[FEET]
        if self._before:
            is_still = np.abs(points[0] - self._before[0]) < 1e-7
            self._still_frames = (self._still_frames + 1) * is_still
            heights = (feet + self._before[1]) @ self._up * (
                history.unit_mm / 2
            ) - _SOLES_MM
            loads = np.exp((heights.min() - heights) / _CONTACT_MM)
            # Nothing but the anchor keeps the hips to one spot on the floor.
            if is_still[np.abs(self._up) < 0.5].all():
                step = loads @ (self._before[1] - feet) / loads.sum()
                self._step += _SMOOTHING * (step - self._step)
                self._travel += is_still * self._step
        self._before = points[0], feet
        return points + self._travel

    def _find_up(self, upward: np.ndarray) -> None:
        axis = max(UP_AXES.values(), key=upward.dot)
        self._has_stood = upward[1] > _UPRIGHT
        up = axis if upward @ axis > _UPRIGHT else upward
        if self._has_stood or self._up @ upward < (0.5 if self._before else _UPRIGHT):
            self._up, self._upright, self._memory = up, upright(up), None
