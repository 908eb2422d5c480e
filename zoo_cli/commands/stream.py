"""The stream command: JSON lines in, and a forecast out for each."""

import errno
import json
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from absl.flags import FlagValues

from zoo_cli import live, say
from zoo_core import InputError, Stream
from zoo_core.clips.joint_names import listed_names
from zoo_core.errors import some
from zoo_core.forecasting import uncertainty
from zoo_core.retarget.layouts import LAYOUTS

_MAX_LINE_BYTES = 1 << 20
_MAX_TIMES = 1000

Frame = dict[str, Any]


def run(flags: FlagValues) -> None:
    if not np.isfinite(flags.ahead):
        raise InputError(f"--ahead is a number of seconds, not {flags.ahead}.")
    settings: dict[str, Any] = {
        "up": flags.up or "y",
        "smoothing": flags.smoothing,
        "model": live.model(flags),
        "mapping": live.mapping(flags),
    }
    if flags.radius is not None:
        uncertainty.check_spread(settings["model"])
        uncertainty.check_coverage(flags.radius)
    try:
        if flags.replay:
            _replay(flags, settings)
        else:
            _serve(flags, settings)
    except OSError as error:
        # On Windows a closed pipe is an invalid argument.
        if error.errno not in (errno.EPIPE, errno.EINVAL) or error.filename:
            raise
        # The reader has had enough. Python would complain on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _serve(flags: FlagValues, settings: dict[str, Any]) -> None:
    # Wrong settings are refused now, and not once for each line.
    first = settings if flags.joint_names else settings | {"mapping": None}
    stream = Stream(flags.joint_names or "body", **first)
    is_named = bool(flags.joint_names)
    for number, line in enumerate(_lines(), 1):
        if not line.strip():
            continue
        try:
            frame = _parse(line)
            if not is_named:
                stream, is_named = Stream(_names_in(frame), **settings), True
            with warnings.catch_warnings(record=True) as caught:
                print(_answer(stream, frame, flags), flush=True)
            for warning in caught:
                say(f"note: line {number}: {warning.message}", file=sys.stderr)
        except InputError as error:
            say(f"error: line {number}: {error}", file=sys.stderr)


def _replay(flags: FlagValues, settings: dict[str, Any]) -> None:
    settled, humanoid = live.replayed(flags)
    settings.update(up=settled.up, mapping=humanoid.mapping)
    motion = settled.clip.motion
    names = motion.skeleton.joint_names
    stream = Stream(names, **settings)
    shown = settled.clip.joint_order or names
    for number, positions in enumerate(motion.positions()):
        by_name = dict(zip(names, positions, strict=True))
        frame = {"time": number / motion.frame_rate, "positions": by_name}
        print(_answer(stream, frame, flags, shown), flush=True)


def _lines() -> Iterator[bytes]:
    """As they come. Of one that is too long, only the start is kept."""
    while line := sys.stdin.buffer.readline(_MAX_LINE_BYTES + 1):
        rest = line
        while len(rest) > _MAX_LINE_BYTES and not rest.endswith(b"\n"):
            rest = sys.stdin.buffer.readline(_MAX_LINE_BYTES + 1)
        yield line


def _parse(line: bytes) -> Frame:
    if len(line) > _MAX_LINE_BYTES:
        raise InputError(f"it is longer than the limit of {_MAX_LINE_BYTES:,} bytes.")
    try:
        frame = json.loads(line.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"not JSON in UTF-8: {str(error)[:100]}.") from None
    if not (isinstance(frame, dict) and {"time", "positions"} <= set(frame)):
        raise InputError('expected {"time": seconds, "positions": [[x, y, z], ...]}.')
    return frame


def _names_in(frame: Frame) -> list[str]:
    names = frame.get("joint_names", frame["positions"])
    if not (
        isinstance(names, str | list | dict) and all(isinstance(n, str) for n in names)
    ):
        raise InputError(
            "the joints have no names. Pass --joint_names, or give positions by name."
        )
    if isinstance(names, str) and names.lower() not in LAYOUTS:
        raise InputError(f"joint_names is a list, or one of {some(LAYOUTS, 20)}.")
    return listed_names(names if isinstance(names, str) else list(names))


def _answer(stream: Stream, frame: Frame, flags: FlagValues, shown: Any = None) -> str:
    """Positions go out as they came in: as a list, or by name. null is a hidden joint."""
    names, given = stream.joint_names, frame["positions"]
    by_name = isinstance(given, dict)
    if by_name and (unknown := set(given) - set(names)):
        raise InputError(f"unknown joints: {some(sorted(unknown))}.")
    rows = [given.get(name) for name in names] if by_name else given
    if isinstance(rows, list):
        rows = [[None] * 3 if row is None else row for row in rows]
    stream.push(rows, frame["time"])
    names = stream.joint_names  # The first pose may have chosen among a layout's sizes.
    wanted = frame.get("at", float(frame["time"]) + flags.ahead)
    is_many = isinstance(wanted, list)
    if is_many and (
        len(wanted) > _MAX_TIMES or any(isinstance(t, list) for t in wanted)
    ):
        raise InputError(f"at is one time, or a list of at most {_MAX_TIMES:,}.")

    def one(values: np.ndarray) -> Any:
        known = np.isfinite(values).reshape(len(names), -1).all(1).tolist()
        entries = zip(values.round(6).tolist(), known, strict=True)
        listed = [value if is_known else None for value, is_known in entries]
        named = dict(zip(names, listed, strict=True))
        return {name: named[name] for name in shown or names} if by_name else listed

    def written(values: np.ndarray) -> Any:
        return [one(each) for each in values] if is_many else one(values)

    answer = {"time": wanted, "positions": written(stream.at(wanted))}
    if flags.radius is not None:
        answer["radius"] = written(stream.radius(wanted, flags.radius))
    return json.dumps(answer, separators=(",", ":"))
