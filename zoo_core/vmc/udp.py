"""A relay's two sockets, which are on loopback unless a host is named."""

import errno
import ipaddress
import re
import select
import socket
from collections.abc import Iterable
from typing import NamedTuple

from zoo_core.errors import InputError

_LOOPBACK = "127.0.0.1"
_MOST_BYTES = 1 << 20  # What is read in one go, and what the system may keep waiting.
_LEAST_CHARGE = 256  # Bytes that even the smallest datagram counts for.


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def of(cls, argument: str, text: str) -> "Address":
        """From "39539" or "HOST:39539", in IPv4 as VMC's programs are."""
        match = re.fullmatch(r"(?:([^:\s]+):)?([0-9]{1,5})", text.strip())
        if not match or int(match[2]) > 65535:
            raise InputError(
                f"`{argument}` is a port up to 65535, or HOST:PORT, not '{text[:60]}'."
            )
        try:
            return cls(socket.gethostbyname(match[1] or _LOOPBACK), int(match[2]))
        except (OSError, UnicodeError):
            raise InputError(f"`{argument}`: no host is named '{match[1]}'.") from None

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        return ipaddress.ip_address(self.host).is_loopback

    @property
    def is_any(self) -> bool:
        return ipaddress.ip_address(self.host).is_unspecified


def check_apart(listen: Address, send: Address) -> None:
    """A relay that heard itself would forecast its own forecasts for ever."""
    if listen.port == send.port and (
        listen.host == send.host or (listen.is_any and _is_own(send.host))
    ):
        raise InputError(
            f"The relay would send to itself, at {send}. Give `listen` and `send` "
            "different ports."
        )


class Listener:
    """Port 0 stands for any free one, which `address` then has."""

    def __init__(self, address: Address) -> None:
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _MOST_BYTES)
        self.socket.setblocking(False)
        try:
            self.socket.bind(address)
        except OSError as error:
            self.socket.close()
            cause = error.strerror
            if error.errno == errno.EADDRINUSE:
                cause = (
                    "the port is in use, as 39540 is by trackers such as SlimeVR. Pass a "
                    "free one, as in `listen=39541`, and let the tracker send to that"
                )
            raise InputError(f"Cannot listen on {address}: {cause}.") from None
        self.address = Address(*self.socket.getsockname())

    def waiting(self, timeout: float) -> list[bytes]:
        """All that has come, once anything has or that many seconds are over."""
        select.select([self.socket], [], [], max(timeout, 0))
        datagrams, size = [], 0
        try:
            while size < _MOST_BYTES:
                datagrams.append(self.socket.recv(1 << 16))
                size += max(len(datagrams[-1]), _LEAST_CHARGE)
        except BlockingIOError:
            pass
        return datagrams


class Sender:
    def __init__(self, address: Address) -> None:
        if address.is_any or not address.port:
            raise InputError(
                f"`send`: {address} is no address that a program can have."
            )
        self.address = address
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.setblocking(False)
        if address.is_loopback:
            self.socket.bind((_LOOPBACK, 0))

    def send(self, datagrams: Iterable[bytes]) -> int:
        """Returns how many could not be sent. A network may be away for a moment."""
        failures = 0
        for data in datagrams:
            try:
                self.socket.sendto(data, self.address)
            except OSError:
                failures += 1
        return failures


def _is_own(host: str) -> bool:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        try:
            probe.bind((host, 0))
        except OSError:
            return False
    return True
