"""OSC packets, taken apart only as far as is needed to change the poses in them.

All other bytes stay as they came. Bundles are split here and not by python-osc, whose
reader never ends on a negative size, and takes as long to decode a frame as we have.
"""

import dataclasses
import functools
import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pythonosc.parsing import osc_types

from zoo_core.vmc import bones

ROOT_ADDRESS, BONE_ADDRESS = "/VMC/Ext/Root/Pos", "/VMC/Ext/Bone/Pos"

_POSE_ADDRESSES = tuple(map(osc_types.write_string, (ROOT_ADDRESS, BONE_ADDRESS)))
_POSE = struct.Struct(">7f")
_BUNDLE, _HEAD_BYTES = b"#bundle\0", 16  # With the time tag.
_MOST_DEPTH = 8
_FARTHEST = 1e6  # Metres.


class BrokenError(ValueError):
    """No OSC."""


@dataclasses.dataclass(slots=True)
class Message:
    """Its bytes are emptied to drop it.

    Attributes:
        bone: The root or bone of the body whose pose it holds, if it does.
        pose: As sent: x, y, z, qx, qy, qz, qw.
        start: Where in the bytes that is.
    """

    data: bytes
    bone: str | None = None
    pose: tuple[float, ...] = ()
    start: int = 0

    def set_pose(self, pose: Sequence[float]) -> None:
        end = self.start + _POSE.size
        self.data = self.data[: self.start] + _POSE.pack(*pose) + self.data[end:]


class Bundle(NamedTuple):
    head: bytes
    elements: list["Packet"]


Packet = Message | Bundle


def decode(data: bytes, depth: int = 0) -> Packet:
    """A pose or a bundle's element that is not usable comes back as a dropped message."""
    if len(data) % 4 or depth > _MOST_DEPTH:
        raise BrokenError
    if data.startswith(_POSE_ADDRESSES):
        return _pose(data)
    if data.startswith(b"/") and 0 in data:
        return Message(data)
    if not data.startswith(_BUNDLE) or len(data) < _HEAD_BYTES:
        raise BrokenError
    elements, end = [], _HEAD_BYTES
    while end < len(data):
        start = end + 4
        end = start + int.from_bytes(data[end:start])
        if end > len(data):
            raise BrokenError
        try:
            elements.append(decode(data[start:end], depth + 1))
        except BrokenError:
            elements.append(Message(b""))
    return Bundle(data[:_HEAD_BYTES], elements)


def encode(packet: Packet) -> bytes:
    """No bytes, if all of its messages were dropped."""
    if isinstance(packet, Message):
        return packet.data
    kept = [len(e).to_bytes(4) + e for e in map(encode, packet.elements) if e]
    return packet.head + b"".join(kept) if kept else b""


def messages(packet: Packet) -> Iterator[Message]:
    for element in [packet] if isinstance(packet, Message) else packet.elements:
        if isinstance(element, Message):
            yield element
        else:
            yield from messages(element)


def _pose(data: bytes) -> Message:
    try:
        bone, start = _heading(data[: -_POSE.size])
    except (osc_types.ParseError, ValueError):
        return Message(b"")
    pose = _POSE.unpack_from(data, start)
    if not sum(map(abs, pose)) < _FARTHEST or (bone and not any(pose[3:])):
        return Message(b"")
    return Message(data, bone, pose, start)


@functools.lru_cache(maxsize=128)  # A sender repeats the same few.
def _heading(data: bytes) -> tuple[str | None, int]:
    """Which of the body's bones a pose is for, and where its numbers start."""
    address, start = osc_types.get_string(data, 0)
    types, start = osc_types.get_string(data, start)
    if not types.startswith(",sfffffff"):
        raise ValueError(types)
    name, start = osc_types.get_string(data, start)
    if address == ROOT_ADDRESS:
        return bones.ROOT, start
    return (name if name in bones.NAMES else None), start
