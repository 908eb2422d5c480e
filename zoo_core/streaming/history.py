"""The last second of a stream: which frames are believed, and when it starts afresh."""

import bisect
from typing import NamedTuple

import numpy as np

from zoo_core.clips import gaps, glitches
from zoo_core.geometry import curves

STALL_SECONDS = 0.5  # After a longer silence, the old frames say nothing of the new.
_SAME_SECONDS = 1e-3  # Frames closer than this are one; it also bounds their number.
_REWOUND_SECONDS = 0.25  # Late frames that go on for this long are a clock set back.
_PACE_SECONDS = 1 / 60  # Over less, a velocity is mostly noise.
_USUAL_SHARE = 0.1  # How much each frame counts towards the usual swerve.


class Frame(NamedTuple):
    time: float
    points: np.ndarray


class History:
    """Frames `[joint, 3]` in order of time, with NaN for occluded joints.

    Args:
        seconds: How far back they are kept.
        watched: The joints by which a glitch is told.

    Attributes:
        unit_mm: The length of the points' unit on a standard body. Its owner updates it.
        restarts: How often it has started afresh.
        suspect: The last frame, if that was not believed.
    """

    def __init__(self, seconds: float, watched: list[int]) -> None:
        self._seconds, self._watched = seconds, watched
        self.times: list[float] = []
        self._frames: list[np.ndarray] = []
        self._usual = np.zeros(2)
        self._late_since: float | None = None
        self.unit_mm, self.restarts = 0.0, 0
        self.suspect: Frame | None = None
        self.held = np.empty(0)  # Where each joint last was, moved along with the body.

    def add(self, frame: Frame) -> bool:
        """Says whether anything has changed."""
        time = frame.time
        suspect, self.suspect = self.suspect, None
        if not self.times or time > self.times[-1] + STALL_SECONDS:
            return self._restart(frame)
        index = bisect.bisect(self.times, time)
        is_late = index < len(self.times)
        if not is_late or self._late_since is None or time < self._late_since:
            self._late_since = time if is_late else None
        elif time - self._late_since > _REWOUND_SECONDS:
            return self._restart(frame)

        neighbours = self.times[max(index - 1, 0) : index + 1]
        is_repeat = any(abs(time - each) < _SAME_SECONDS for each in neighbours)
        is_stale = time < self.times[-1] - self._seconds
        if is_stale or self._is_off_course(frame, index):
            # One such frame is a glitch. Two that agree are a teleport, or a new clock.
            follows = suspect and 0 < time - suspect.time <= STALL_SECONDS
            if suspect and follows and self._agree(suspect, frame):
                self._restart(suspect)
                return self._insert(frame, 1)
            self.suspect = frame
            return False
        return not is_repeat and self._insert(frame, index)

    def moved(self, frame: Frame) -> bool:
        """Whether a frame differs from the newest one."""
        return not np.array_equal(frame.points, self._frames[-1], equal_nan=True)

    def recent(
        self, frame_rate: float, most: int, end: float | None = None
    ) -> np.ndarray:
        """Up to `most` even frames, filled. NaN for the never seen.

        They end at the time `end`, or on the newest frame.
        """
        times = np.array(self.times)
        end = times[-1] if end is None else end
        count = min(int((end - times[0]) * frame_rate + 1e-3) + 1, most)
        wanted = end - np.arange(count - 1, -1, -1) / frame_rate
        points = curves.resampled(times, np.array(self._frames), wanted)
        if not np.isnan(points).any():
            return points
        unseen = np.isnan(points[..., 0]).all(0)
        points[-1, unseen] = self.held[unseen]
        known = ~np.isnan(self.held[:, 0])
        points[:, known] = gaps.filled(points[:, known], frame_rate)
        return points

    def _restart(self, frame: Frame) -> bool:
        self.times, self._frames, self._late_since = [], [], None
        self._usual = np.zeros(2)
        self.restarts += 1
        return self._insert(frame, 0)

    def _insert(self, frame: Frame, index: int) -> bool:
        if index == len(self.times):
            self._hold(frame.points)
        elif np.isnan(self.held).any():
            self.held = np.where(np.isnan(self.held), frame.points, self.held)
        self.times.insert(index, frame.time)
        self._frames.insert(index, frame.points)
        old = max(bisect.bisect(self.times, self.times[-1] - self._seconds) - 1, 0)
        del self.times[:old], self._frames[:old]
        return True

    def _hold(self, points: np.ndarray) -> None:
        hidden = np.isnan(points[:, :1])
        if not (len(self.held) and hidden.any()):
            self.held = points
            return
        steps = points - self.held
        steps = steps[~np.isnan(steps[:, 0])]
        self.held = np.where(
            hidden, self.held + (np.median(steps, 0) if len(steps) else 0), points
        )

    def _is_off_course(self, frame: Frame, index: int) -> bool:
        """Against the line through the two frames around it, or the two before it."""
        times, last = self.times, min(max(index, 1), len(self.times) - 1)
        first = max(min(bisect.bisect(times, times[last] - _PACE_SECONDS), last) - 1, 0)
        if first == last:
            return not self._agree(Frame(times[0], self._frames[0]), frame)
        span, ahead = times[last] - times[first], frame.time - times[last]
        start, end = self._frames[first], self._frames[last]
        swerve = self._size(frame.points - end - (end - start) * (ahead / span))
        # Noise grows with how far the line is drawn on.
        growth = max((1 + abs(ahead) / span) / 2, 1)
        is_off = (
            glitches.excess(swerve, growth * self._usual, max(abs(ahead), span)) > 1
        )
        if not is_off:
            self._usual += _USUAL_SHARE * (swerve / growth - self._usual)
        return bool(is_off)

    def _agree(self, earlier: Frame, later: Frame) -> bool:
        """Whether a body can get from one to the other."""
        seconds = max(abs(later.time - earlier.time), _PACE_SECONDS)
        return bool(
            self._size(later.points - earlier.points)[1] < glitches.reach_mm(seconds)
        )

    def _size(self, differences: np.ndarray) -> np.ndarray:
        watched = differences[self._watched]
        return glitches.worst_and_mean(watched[~np.isnan(watched[:, 0])] * self.unit_mm)
