"""Where a frame ends, which nothing in VMC marks."""

import math
from typing import NamedTuple

from zoo_core.vmc import bones
from zoo_core.vmc.packets import Message

_MISSES = 3  # A bone that so many frames lack is no longer waited for.
_SILENCE = (
    0.6  # The share of the time between frames after which none of one will come.
)
_BURST = 0.4  # The share of it within which two frames are a burst.
_PERIODS = (1 / 240, 0.1)  # The bounds of that time, in seconds.


class Frame(NamedTuple):
    """
    Attributes:
        time: When its first message came.
        messages: By bone.
        is_early: It came in a burst with the one before, so that time says nothing.
    """

    time: float
    messages: dict[str, Message]
    is_early: bool = False


class Frames:
    """A frame ends once it has the bones of those before it, on a repeat, or on silence.

    Silence also finds the sender's step again after a start in the middle of a frame.

    Attributes:
        poses: The latest of each bone, which a receiver keeps too.
        deadline: When the open frame ends, if nothing more comes.
        has_body: Whether the open frame is expected to hold a whole body.
    """

    def __init__(self) -> None:
        self.poses: dict[str, tuple[float, ...]] = {}
        self.deadline, self.has_body = math.inf, False
        self._open = Frame(0, {})
        self._awaited: set[str] = set()
        self._misses: dict[str, int] = {}
        self._period, self._last_time = 1 / 30, -math.inf

    def is_repeat(self, bone: str) -> bool:
        return bone in self._open.messages

    def add(self, bone: str, message: Message, now: float) -> bool:
        """Says whether the frame is complete."""
        if not self._open.messages:
            self._open = Frame(now, {}, now - self._last_time < _BURST * self._period)
        self._open.messages[bone] = message
        self._awaited.discard(bone)
        self.deadline = now + _SILENCE * self._period
        return self.has_body and not self._awaited

    def end(self) -> Frame:
        frame = self._open
        if bones.HIPS in frame.messages:  # Without, it is a mere piece of one.
            period = min(max(frame.time - self._last_time, _PERIODS[0]), _PERIODS[1])
            self._period += 0.1 * (period - self._period)
            self._last_time = frame.time
            self._misses = {k: n + 1 for k, n in self._misses.items() if n < _MISSES}
        self._misses |= dict.fromkeys(frame.messages, 1)
        self.poses |= {k: each.pose for k, each in frame.messages.items()}
        self._awaited = set(self._misses)
        self.has_body = self._awaited >= bones.NEEDED
        self._open, self.deadline = Frame(0, {}), math.inf
        return frame
