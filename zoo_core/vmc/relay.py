"""Datagrams in, and the same datagrams out with the body's poses forecast."""

import collections
from collections.abc import Iterable

from zoo_core.errors import InputError
from zoo_core.forecasting.body import check_body_model
from zoo_core.runtime.model import Model
from zoo_core.vmc import bones, packets
from zoo_core.vmc.avatar import Avatar
from zoo_core.vmc.frames import Frame, Frames
from zoo_core.vmc.packets import Message, Packet

_MOST_HELD_BYTES = 1 << 18
_MOST_OTHERS_PER_SECOND = 40_000  # Twice what faces and fingers need at 240 Hz.


class Relay:
    """It holds a frame's packets until the frame is complete, and keeps their order.

    It has no socket and no clock of its own.

    Attributes:
        frame_count: How many frames have come in.
        dropped: By cause, how many packets, messages or frames were not passed on.
    """

    def __init__(
        self, model: Model, ahead: float = 0.1, smoothing: float = 0.0
    ) -> None:
        check_body_model(model)
        for name, seconds in ("ahead", ahead), ("smoothing", smoothing):
            if not 0 <= seconds <= 1:
                raise InputError(f"`{name}` is from 0 to 1 second, not {seconds}.")
        self.frame_count = 0
        self.dropped: collections.Counter[str] = collections.Counter()
        self._frames, self._avatar = Frames(), Avatar(model, ahead, smoothing)
        self._held: list[Packet] = []
        self._held_bytes = 0
        self._ready: list[Packet] = []
        self._newest: Frame | None = None
        self._second, self._others = 0, 0

    @property
    def deadline(self) -> float:
        """When to call `receive` again, even if nothing has come."""
        return self._frames.deadline

    @property
    def problem(self) -> str | None:
        """Why the motion is passed through as it is, or None."""
        return self._avatar.problem

    def receive(self, datagrams: Iterable[bytes], now: float) -> list[bytes]:
        """What to send, given all that has come by `now`, in seconds."""
        # If the rest of a frame is waiting, it is we who were late.
        is_silent = True
        for data in datagrams:
            is_silent &= not self._take(data, now)
        if is_silent and now >= self.deadline:
            self._end_frame()
        if frame := self._newest:
            poses = self._avatar.forecast(
                frame, self._frames.poses, self._frames.has_body
            )
            for packet in self._ready if poses else ():
                for message in packets.messages(packet):
                    if message.data and message.bone and message.bone in poses:
                        message.set_pose(poses[message.bone])
        ready, self._ready, self._newest = self._ready, [], None
        return [data for data in map(packets.encode, ready) if data]

    def _take(self, data: bytes, now: float) -> bool:
        """Says whether the datagram held any of the body."""
        try:
            packet = packets.decode(data)
        except packets.BrokenError:
            self.dropped["broken packets"] += 1
            return False
        frames = self._frames
        has_poses = is_due = False
        for message in packets.messages(packet):
            if message.bone is None:
                self._count_other(message, now)
                continue
            if frames.is_repeat(message.bone):
                self._end_frame()
                is_due |= has_poses
            has_poses = True
            if frames.add(message.bone, message, now):
                self._end_frame()
                is_due = True
        self._held.append(packet)
        self._held_bytes += len(data)
        is_waiting = frames.has_body and (has_poses or len(self._held) > 1)
        if is_due or not is_waiting:
            self._release()
        elif self._held_bytes > _MOST_HELD_BYTES:
            self._end_frame()
        return has_poses

    def _count_other(self, message: Message, now: float) -> None:
        if int(now) != self._second:
            self._second, self._others = int(now), 0
        self._others += 1
        if not message.data:
            self.dropped["bad messages"] += 1
        elif self._others > _MOST_OTHERS_PER_SECOND:
            self.dropped["messages of a flood"] += 1
            message.data = b""

    def _end_frame(self) -> None:
        frame = self._frames.end()
        self._release()
        self.frame_count += bones.HIPS in frame.messages
        if older := self._newest:  # We are behind: only the newest pose is of use.
            for bone in older.messages.keys() & frame.messages:
                older.messages[bone].data = b""
            self.dropped["old frames"] += bones.HIPS in frame.messages
            frame = Frame(frame.time, older.messages | frame.messages, older.is_early)
        self._newest = frame

    def _release(self) -> None:
        self._ready += self._held
        self._held, self._held_bytes = [], 0
