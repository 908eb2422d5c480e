"""Forecasts of one avatar's poses, in VMC's terms."""

import functools
import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from zoo_core.errors import InputError
from zoo_core.geometry import rotations as rot
from zoo_core.runtime.model import Model
from zoo_core.streaming import Stream
from zoo_core.vmc import bones

Poses = Mapping[str, Sequence[float]]  # By bone: x, y, z, qx, qy, qz, qw.

_AT_REST = (0, 0, 0, 0, 0, 0, 1)
_W_FIRST, _W_LAST = [6, 3, 4, 5], [1, 2, 3, 0]
_OTHER_AVATAR = 0.03  # Metres by which a bone's place must change.
_STALE_SECONDS = (
    0.25  # With no new frame for this long, a forecast would hold the pose.
)
_REPEAT_SECONDS = 0.1  # A slow tracker behind a fast sender repeats a pose for so long.
_ROOT_SECONDS = (
    1.0  # For this long after it moved, the root takes the forecast's travel.
)


class Avatar:
    """Its stream starts afresh whenever its bones change.

    Attributes:
        problem: Why it is not forecast, or None.
    """

    def __init__(self, model: Model, ahead: float, smoothing: float) -> None:
        self._model, self._ahead, self._smoothing = model, ahead, smoothing
        self.problem: str | None = "no whole body yet"
        self._stream: Stream | None = None
        self._names: list[str] = []
        self._pushed = self._first = np.zeros(
            (0, 7)
        )  # The root's pose, then the bones'.
        self._pushed_at = -math.inf
        self._root_moved_at = np.full(3, -math.inf)

    def forecast(self, poses: Poses, fresh: Collection[str], time: float) -> Poses:
        """All poses `ahead` of `time`, when the `fresh` ones came; or no poses."""
        names = [name for name in bones.NAMES if name in poses]
        if not bones.NEEDED.issubset(names):
            self.problem = "no whole body"
            return {}
        rows = [poses.get(bones.ROOT, _AT_REST), *(poses[name] for name in names)]
        now = np.array(rows) * bones.MIRROR
        turn, product = _root_turn(*now[0, _W_FIRST])
        rotations = now[1:, _W_FIRST]
        rotations[0] = rotations[0] @ product
        place = now[0, :3] + turn @ now[1, :3]
        if bones.HIPS in fresh:
            self._push(names, now, (rotations, place), time)
        if not self._stream:
            return {}
        if names != self._names or time - self._pushed_at > _STALE_SECONDS:
            self.problem = "no new pose of the hips"
            return {}

        self.problem = None
        rotations, later = self._stream.at(time + self._ahead)
        rotations[0] = product @ rotations[0]
        rotations = rotations[:, _W_LAST]
        # With the sender's signs, for receivers that blend quaternions plainly.
        signs = np.copysign(1, np.vecdot(rotations, now[1:, 3:]))
        result = now.copy()
        result[1:, 3:] = rotations * signs[:, None]
        if bones.ROOT in fresh:
            travels = time - self._root_moved_at < _ROOT_SECONDS
            result[0, :3] += (later - place) * travels
        result[1, :3] = (later - result[0, :3]) @ turn
        return dict(
            zip([bones.ROOT, *names], (result * bones.MIRROR).tolist(), strict=True)
        )

    def _push(
        self, names: list[str], now: np.ndarray, pose: object, time: float
    ) -> None:
        silence = time - self._pushed_at
        is_new = (
            names != self._names
            or silence > _STALE_SECONDS
            or np.abs(now[2:, :3] - self._first[2:, :3]).max() > _OTHER_AVATAR
        )
        if is_new:
            self._begin(names, now)
        elif silence < _REPEAT_SECONDS and np.array_equal(now, self._pushed):
            return
        self._root_moved_at[now[0, :3] != self._pushed[0, :3]] = time
        self._pushed, self._pushed_at = now, time
        try:
            if self._stream:
                self._stream.push(pose, time)
        except InputError:
            self._stream, self.problem = None, "its bones make no humanoid"

    def _begin(self, names: list[str], now: np.ndarray) -> None:
        self._names, self._first, self._pushed = names, now, now
        offsets = now[1:, :3].copy()
        offsets[0] = 0
        has_lengths = offsets[names.index("LeftLowerLeg")].any()
        skeleton = bones.skeleton(names, offsets if has_lengths else None)
        self._stream = Stream(skeleton, model=self._model, smoothing=self._smoothing)


@functools.lru_cache(maxsize=1)  # Most roots never turn.
def _root_turn(*quaternion: float) -> tuple[np.ndarray, np.ndarray]:
    """Its matrix; and the one that, from the right, applies it to other quaternions."""
    unit = np.array(quaternion) / math.hypot(*quaternion)
    return rot.quaternion_to_matrix(unit), rot.multiply(unit, np.eye(4))
