"""What occlusions in the past mean for its forecast, and how to tell the user."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from zoo_core.clips import gaps
from zoo_core.errors import some
from zoo_core.retarget.humanoid import OPTIONAL

MIN_PAST_SECONDS = 0.2
_READ_SECONDS = 1.0  # Gaps before the last so many seconds cost a forecast nothing.


class Occlusion(NamedTuple):
    """How the gaps of the common body's joints limit a forecast.

    Attributes:
        start: The first frame that a model may read: the end of the last long gap.
        hidden: The body's joints to do without.
        reliable: For each frame, whether it is outside all long gaps of the body's joints.
        notes: What was filled or given up.
        fault: Why there can be no forecast, if so.
    """

    start: int
    hidden: list[str]
    reliable: np.ndarray
    notes: list[str]
    fault: str | None = None


def judge(
    seen: np.ndarray, names: Sequence[str], sources: dict[str, list[int]], rate: float
) -> Occlusion:
    """`seen` is `[time, point]`, and `sources` are the points of each of the body's joints."""
    frames = len(seen)
    readers: dict[int, list[str]] = {}
    for ours, points in sources.items():
        for point in points:
            readers.setdefault(point, []).append(ours)
    first_read = frames - 1 - round(_READ_SECONDS * rate)
    every = [gap for gap in gaps.find(seen) if gap.joint in readers]
    long = [g for g in every if g.stop - g.start > gaps.LONGEST_SECONDS * rate]
    reliable = np.ones(frames, bool)
    for gap in long:
        reliable[gap.start : gap.stop] = False
    long = [gap for gap in long if gap.stop > first_read]

    def told(some_gaps: list[gaps.Gap]) -> str:
        spans: dict[tuple[int, int], list[str]] = {}
        for gap in sorted(some_gaps, key=lambda gap: -gap.stop):
            spans.setdefault(gap[1:], []).append(names[gap.joint])
        return some(
            f"{'all joints' if len(who) == len(readers) else some(who, 3)} "
            + _when(start / rate, (stop - 1) / rate)
            for (start, stop), who in spans.items()
        )

    short = [gap for gap in every if gap.stop > first_read and gap not in long]
    notes = [f"Filled in: {told(short)}."] if short else []
    optional = [g for g in long if set(readers[g.joint]) <= set(OPTIONAL)]
    needed = [g for g in long if g not in optional]
    start = max((gap.stop for gap in needed), default=0)
    if needed and (frames - 1 - start) / rate < MIN_PAST_SECONDS:
        last_good = (min(gap.start for gap in needed) - 1) / rate
        earlier = ""
        if last_good >= MIN_PAST_SECONDS:
            earlier = f", or forecast from before it with `at={last_good:.2f}`"
        fault = (
            f"A gap of over {gaps.LONGEST_SECONDS} s is too long to fill: {told(needed)}. "
            f"Fill it in your capture software{earlier}."
        )
        return Occlusion(start, [], reliable, notes, fault)
    if needed:
        notes.append(
            f"Only the past after a long gap is read: {told(needed)}. "
            "Fill it for a better forecast."
        )
    optional = [gap for gap in optional if gap.stop > start]
    if optional:
        notes.append(
            f"Hidden for too long, and only carried along: {told(optional)}. Fill the gap, "
            "or choose another `at`, for a better forecast."
        )
    hidden = [ours for gap in optional for ours in readers[gap.joint]]
    return Occlusion(start, hidden, reliable, notes)


def _when(first: float, last: float) -> str:
    return f"at {first:.2f} s" if first == last else f"from {first:.2f} to {last:.2f} s"
