"""Forecasts of one avatar's poses, in VMC's terms."""

import functools
import math
from collections.abc import Mapping, Sequence, Set

import numpy as np

from zoo_core.errors import InputError
from zoo_core.geometry import rotations as rot
from zoo_core.runtime.model import Model
from zoo_core.streaming.avatars import AvatarStream
from zoo_core.vmc import bones
from zoo_core.vmc.frames import Frame

Poses = Mapping[str, Sequence[float]]  # By bone: x, y, z, qx, qy, qz, qw.

_AT_REST = (0, 0, 0, 0, 0, 0, 1)
_W_FIRST, _W_LAST = [6, 3, 4, 5], [1, 2, 3, 0]
_NOT_FORECAST = ("Head", "Hand", "Toes", "Shoulder")
_OTHER_AVATAR = 0.03  # Metres by which a bone's place must change.
_STALE_SECONDS = 0.12  # With no new pose for longer, the motion passes through.
_PAUSE_SECONDS = 0.25  # After this long, the stream starts afresh.
# A root that moves by this much more than before, in metres or quaternion, was reset.
_SNAP, _SNAP_FACTOR = 0.04, 4
# For this long after it moved, the root takes the forecast's travel.
_ROOT_SECONDS = 1.0


class Avatar:
    """Its stream starts afresh when its bones change, it pauses, or its root snaps.

    Attributes:
        problem: Why it is not forecast, or None.
    """

    def __init__(self, model: Model, ahead: float, smoothing: float) -> None:
        self._model, self._ahead, self._smoothing = model, ahead, smoothing
        self.problem: str | None = "no whole body yet"
        self._stream: AvatarStream | None = None
        self._names: list[str] = []
        # Poses as rows: the root's, and then those of `_names`.
        self._pushed = self._first = np.zeros((1, 7))
        self._limbs: list[int] = []
        self._pushed_at, self._root_step = -math.inf, math.inf
        self._root_moved_at = np.full(3, -math.inf)
        self._root_shown = np.zeros(3)

    def forecast(self, frame: Frame, poses: Poses, has_body: bool) -> Poses:
        """The poses `ahead` of a frame, or none. The others are as `Frames` has them."""
        time, has_root = frame.time, bones.ROOT in frame.messages
        now = self._rows(poses)
        if has_root:
            self._root_shown = now[0, :3]
        if not has_body:
            self.problem = "no whole body"
            return {}
        if bones.HIPS in frame.messages and self._is_new(now, frame):
            now = self._take(now, frame, poses)
        if not self._stream:
            return {}
        if time - self._pushed_at > _STALE_SECONDS:
            self.problem = "the pose stands still"
            return {}

        self.problem = None
        turn, product = _root_turn(*now[0, _W_FIRST])
        rotations, place = self._stream.at(time + self._ahead)
        rotations[0] = product @ rotations[0]
        rotations = rotations[:, _W_LAST]
        # With the sender's signs, for receivers that blend quaternions plainly.
        signs = np.copysign(1, np.vecdot(rotations, now[1:, 3:]))
        result = now.copy()
        result[1:, 3:] = rotations * signs[:, None]
        if has_root:
            travel = place - now[0, :3] - turn @ now[1, :3]
            self._root_shown = now[0, :3] + travel * self._travels(time)
        result[0, :3] = self._root_shown
        result[1, :3] = (place - self._root_shown) @ turn
        rows = zip(
            [bones.ROOT, *self._names], (result * bones.MIRROR).tolist(), strict=True
        )
        return {name: row for name, row in rows if not name.endswith(_NOT_FORECAST)}

    def _rows(self, poses: Poses) -> np.ndarray:
        rows = [poses.get(bones.ROOT, _AT_REST), *(poses[name] for name in self._names)]
        return np.array(rows) * bones.MIRROR

    def _travels(self, time: float) -> np.ndarray:
        """Whether the root moves along each axis."""
        return time - self._root_moved_at < _ROOT_SECONDS

    def _has_other_bones(self, now: np.ndarray, frame: Frame) -> bool:
        return not frame.messages.keys() <= {bones.ROOT, *self._names} or bool(
            np.abs(now[2:, :3] - self._first[2:, :3]).max() > _OTHER_AVATAR
        )

    def _is_new(self, now: np.ndarray, frame: Frame) -> bool:
        """Not a slow tracker's repeat, nor a frame of which time or root are in doubt."""
        if self._has_other_bones(now, frame):
            return True
        if np.array_equal(now[self._limbs], self._pushed[self._limbs]):
            return False
        lacks_root = (
            bones.ROOT not in frame.messages and self._travels(frame.time).any()
        )
        is_due = frame.time - self._pushed_at > _STALE_SECONDS / 2
        return is_due or not (frame.is_early or lacks_root)

    def _take(self, now: np.ndarray, frame: Frame, poses: Poses) -> np.ndarray:
        """Pushes a pose, and returns its rows, which may now be other ones."""
        time, root, before = frame.time, now[0], self._pushed[0]
        turned = min(math.dist(root[3:], sign * before[3:]) for sign in (1, -1))
        step = max(math.dist(root[:3], before[:3]), turned)
        snaps = step > _SNAP + _SNAP_FACTOR * self._root_step
        self._root_moved_at[root[:3] != before[:3]] = time
        if bones.ROOT in frame.messages:
            self._root_step = step
        has_paused = time - self._pushed_at > _PAUSE_SECONDS
        if snaps or has_paused or self._has_other_bones(now, frame):
            now = self._begin(poses, bones.NEEDED.union(frame.messages))
        self._pushed, self._pushed_at = now, time
        turn, product = _root_turn(*now[0, _W_FIRST])
        rotations = now[1:, _W_FIRST]
        rotations[0] = rotations[0] @ product
        try:
            if self._stream:
                self._stream.push((rotations, now[0, :3] + turn @ now[1, :3]), time)
        except InputError:
            self._stream, self.problem = None, "its bones make no humanoid"
        return now

    def _begin(self, poses: Poses, sent: Set[str]) -> np.ndarray:
        self._names = names = [name for name in bones.NAMES if name in sent]
        self._limbs = [
            0,
            *(n for n, name in enumerate(names, 1) if name in bones.NEEDED),
        ]
        self._first = now = self._rows(poses)
        self._root_moved_at[:] = -math.inf
        offsets = now[1:, :3].copy()
        offsets[0] = 0
        has_lengths = offsets[names.index("LeftLowerLeg")].any()
        skeleton = bones.skeleton(names, offsets if has_lengths else None)
        self._stream = AvatarStream(
            skeleton, model=self._model, smoothing=self._smoothing
        )
        return now


@functools.lru_cache(maxsize=1)  # Most roots never turn.
def _root_turn(*quaternion: float) -> tuple[np.ndarray, np.ndarray]:
    """Its matrix; and the one that, from the right, applies it to other quaternions."""
    unit = np.array(quaternion) / math.hypot(*quaternion)
    return rot.quaternion_to_matrix(unit), rot.multiply(unit, np.eye(4))
