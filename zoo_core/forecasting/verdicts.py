"""What a past's gaps mean for its forecast, and how to tell the user."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from zoo_core.errors import some
from zoo_core.forecasting import gaps
from zoo_core.forecasting.continuation import MIN_PAST_SECONDS
from zoo_core.retarget.humanoid import OPTIONAL

_READ_SECONDS = 1.0  # Gaps before the last so many seconds cost a forecast nothing.


class Verdict(NamedTuple):
    """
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
) -> Verdict:
    """`seen` is `[time, point]`, and `sources` are the points of each of the body's joints."""
    frames, readers = len(seen), dict[int, list[str]]()
    for ours, points in sources.items():
        for point in points:
            readers.setdefault(point, []).append(ours)
    first_read = frames - 1 - round(_READ_SECONDS * rate)
    every = [gap for gap in gaps.find(seen) if gap.joint in readers]
    reliable = np.ones(frames, bool)
    for gap in every:
        if gap.stop - gap.start > gaps.LONGEST_SECONDS * rate:
            reliable[gap.start : gap.stop] = False
    found = [gap for gap in every if gap.stop > first_read]
    long = [g for g in found if g.stop - g.start > gaps.LONGEST_SECONDS * rate]

    def told(some_gaps: list[gaps.Gap]) -> str:
        spans: dict[tuple[int, int], list[str]] = {}
        for gap in sorted(some_gaps, key=lambda gap: -gap.stop):
            spans.setdefault(gap[1:], []).append(names[gap.joint])
        return some(
            f"{'all joints' if len(who) == len(readers) else some(who, 3)} "
            + (
                f"at {start / rate:.2f} s"
                if stop - start == 1
                else f"from {start / rate:.2f} to {(stop - 1) / rate:.2f} s"
            )
            for (start, stop), who in spans.items()
        )

    notes = (
        [f"Filled in: {told(short)}."]
        if (short := [g for g in found if g not in long])
        else []
    )
    optional = [g for g in long if set(readers[g.joint]) <= set(OPTIONAL)]
    needed = [g for g in long if g not in optional]
    start = max((gap.stop for gap in needed), default=0)
    if needed and (frames - 1 - start) / rate < MIN_PAST_SECONDS:
        last_good = (min(gap.start for gap in needed) - 1) / rate
        earlier = (
            f", or forecast from before it with --at={last_good:.2f}"
            if last_good >= MIN_PAST_SECONDS
            else ""
        )
        fault = (
            f"A gap of over {gaps.LONGEST_SECONDS} s is too long to fill: {told(needed)}. "
            f"Fill it in your capture software{earlier}."
        )
        return Verdict(start, [], reliable, notes, fault)
    if needed:
        notes.append(
            f"Only the past after a long gap is read: {told(needed)}. "
            "Fill it for a better forecast."
        )
    optional = [gap for gap in optional if gap.stop > start]
    if optional:
        notes.append(
            f"Hidden for too long, and only carried along: {told(optional)}. Fill the gap, "
            "or choose another --at, for a better forecast."
        )
    hidden = [ours for gap in optional for ours in readers[gap.joint]]
    return Verdict(start, hidden, reliable, notes)
