"""The part of a clip that a model may read."""

from typing import NamedTuple

import numpy as np

from zoo_core.clips import glitches
from zoo_core.clips.settle import Settled
from zoo_core.errors import InputError
from zoo_core.geometry import Motion
from zoo_core.retarget import plausibility


class Past(NamedTuple):
    """The observed frames, cleaned.

    Attributes:
        motion: Without glitches, and without what precedes a long gap.
        skipped: How many observed frames it lacks at its end.
        notes: What was passed over, and what looks odd.
    """

    motion: Motion
    skipped: int
    notes: list[str]


def clean_past(settled: Settled) -> Past:
    observed = settled.observed
    humanoid = settled.humanoid
    rigged = settled.clip.origin.rigged
    past = settled.clip.motion[:observed]
    if rigged and rigged.occlusion.fault:
        raise InputError(rigged.occlusion.fault)
    if humanoid is None:
        return Past(past, 0, [])
    # The model bridges the frames after the last observation better than any filling.
    if rigged and rigged.seen is not None:
        past = past[: np.flatnonzero(rigged.seen[:observed].any(1))[-1] + 1]
    past, notes = glitches.passed_over(past, humanoid)
    read = past[rigged.occlusion.start :] if rigged else past
    last_second = humanoid.points(read[-round(read.frame_rate) :].positions())
    notes += plausibility.cautions(last_second, read.frame_rate)
    return Past(read, observed - len(past), notes)
