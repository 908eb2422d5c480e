"""The relay command: VMC in, and the same VMC out with its motion forecast."""

import contextlib
import statistics
import sys
import time
from collections.abc import Iterator

from absl.flags import FlagValues

from zoo_cli import live, say
from zoo_core.vmc import replay
from zoo_core.vmc.relay import Relay
from zoo_core.vmc.udp import Address, Listener, Sender, check_apart

_STATUS_SECONDS = 1.0
_FASTEST_REPLAY = 120  # Hz.


def run(flags: FlagValues) -> None:
    listen, send = Address.of("listen", flags.listen), Address.of("send", flags.send)
    if not flags.replay:
        check_apart(listen, send)
    with contextlib.ExitStack() as sockets:
        sender = Sender(send)
        sockets.enter_context(sender.socket)
        relay = Relay(live.model(flags), flags.ahead, flags.smoothing)
        if flags.replay:
            source, batches = flags.replay, _played(flags)
        else:
            listener = Listener(listen)
            sockets.enter_context(listener.socket)
            source, batches = listener.address, _heard(listener, relay)
        say(f"Relaying {source} to {send}, {flags.ahead:g} s ahead.", file=sys.stderr)
        if not (flags.replay or listen.is_loopback):
            say("Anyone who can reach that port can move the avatar.", file=sys.stderr)
        _serve(batches, relay, sender)


def _heard(listener: Listener, relay: Relay) -> Iterator[list[bytes]]:
    while True:
        yield listener.waiting(
            min(relay.deadline - time.perf_counter(), _STATUS_SECONDS)
        )


def _played(flags: FlagValues) -> Iterator[list[bytes]]:
    """The file is read at once, and then given in real time."""
    settled, humanoid = live.replayed(flags)
    body = humanoid.on_body(settled.clip.motion, settled.up)
    motion = replay.on_avatar(body.resampled(min(body.frame_rate, _FASTEST_REPLAY)))

    def paced() -> Iterator[list[bytes]]:
        start = time.perf_counter()
        for number, datagrams in enumerate(replay.frames(motion)):
            time.sleep(max(start + number / motion.frame_rate - time.perf_counter(), 0))
            yield datagrams

    return paced()


def _serve(batches: Iterator[list[bytes]], relay: Relay, sender: Sender) -> None:
    status = _Status(relay)
    try:
        for datagrams in batches:
            now, frames = time.perf_counter(), relay.frame_count
            relay.dropped["unsent packets"] += sender.send(
                relay.receive(datagrams, now)
            )
            if relay.frame_count > frames:
                status.spent.append(time.perf_counter() - now)
            if now - status.since > _STATUS_SECONDS:
                status.show()
    finally:
        status.show(is_last=True)


class _Status:
    """One line, which a terminal rewrites and a log gets whenever it has changed."""

    def __init__(self, relay: Relay) -> None:
        self.spent: list[float] = []
        self.since = time.perf_counter()
        self._relay, self._frames, self._shown = relay, 0, ""

    def show(self, is_last: bool = False) -> None:
        relay, now = self._relay, time.perf_counter()
        rate = (relay.frame_count - self._frames) / max(now - self.since, 1e-3)
        parts = [f"{rate:.0f} frames/s in"]
        if self.spent:
            parts.append(f"{1000 * statistics.median(self.spent):.1f} ms each")
        if relay.problem:
            parts.append(f"passing through: {relay.problem}")
        if dropped := [f"{n:,} {what}" for what, n in relay.dropped.items() if n]:
            parts.append(f"dropped {', '.join(dropped)}")
        line = "; ".join(parts)
        if sys.stderr.isatty():
            end = "\n" if is_last else ""
            say(f"\r{line:{len(self._shown)}}", end=end, file=sys.stderr)
        elif line != self._shown:
            say(line, file=sys.stderr)
        self.spent, self.since = [], now
        self._frames, self._shown = relay.frame_count, line
