"""The one place where a clip's mapping, up axis and unit are decided."""

import os
from typing import NamedTuple

import numpy as np

from zoo_core.clips.clip import Clip
from zoo_core.clips.last_check import checked
from zoo_core.clips.up_axis import find_up
from zoo_core.errors import InputError, check_name
from zoo_core.geometry import Motion
from zoo_core.retarget import Humanoid, find_humanoid, read_mapping
from zoo_core.retarget.humanoid import UP_AXES
from zoo_core.retarget.mapping import Overrides

MappingOrFile = Overrides | str | os.PathLike[str] | None

_USUAL_UNITS_MM = np.array([1.0, 10.0, 25.4, 1000.0])
# A unit is believed if it makes a body within this of a person's size.
_SIZE_FACTOR = 1.5


class Settled(NamedTuple):
    """A clip, and what was decided about it.

    Attributes:
        clip: With its gaps filled, and turned upright if it is in mm.
        observed: How many of its frames are the past. Later ones decided nothing.
        up: The up axis of `clip.motion`.
        notes: All that was guessed.
        humanoid: Its mapping to the common body, if it has one.
        fault: Otherwise, why it has none.
    """

    clip: Clip
    observed: int
    up: str
    notes: list[str]
    humanoid: Humanoid | None
    fault: str | None

    def need_humanoid(self) -> Humanoid:
        if self.humanoid is None:
            raise InputError(self.fault)
        return self.humanoid


def settle(
    clip: Clip,
    at: float | None = None,
    mapping: MappingOrFile = None,
    up: str | None = None,
) -> Settled:
    """Decides from the frames up to `at` seconds whatever `mapping` and `up` leave open."""
    check_name("up axis", up or "y", UP_AXES)
    observed = observed_frames(len(clip.motion), clip.motion.frame_rate, at)
    clip = clip.with_past(observed, overrides_of(mapping))
    origin = clip.origin
    past = clip.motion[:observed]
    notes = [*clip.notes, *(origin.rigged.notes if origin.rigged else ())]
    humanoid = None
    fault = origin.rigged.fault if origin.rigged else None
    if not fault:
        try:
            humanoid = find_humanoid(past, origin.mapping, origin.joints)
        except InputError as error:
            fault = str(error)
    if humanoid:
        humanoid, more = checked(past, humanoid, has_tree=not origin.capture)
        notes += more

    is_guess = not up and (origin.is_up_guessed or clip.has_own_units)
    if is_guess and humanoid:
        up, up_notes = find_up(clip.in_file_axes(past), humanoid, origin.usual_up)
    else:
        up_notes = []
    if up and origin.up:
        clip = clip.with_up(up, up_notes, is_guess)
        up = "y"
    return Settled(clip, observed, up or "y", notes + up_notes, humanoid, fault)


def overrides_of(mapping: MappingOrFile) -> Overrides | None:
    return read_mapping(mapping) if isinstance(mapping, str | os.PathLike) else mapping


def observed_frames(frames: int, frame_rate: float, at: float | None) -> int:
    """How many of a clip's frames are the past. The first frame is at 0 s."""
    if at is None:
        return frames
    if not 0 <= at * frame_rate < frames - 1.5:
        end = (frames - 1) / frame_rate
        raise InputError(f"`at` must lie inside the clip, from 0 to below {end:.2f} s.")
    return round(at * frame_rate) + 1


def guess_unit_mm(motion: Motion, humanoid: Humanoid) -> float:
    """The length of an unknown unit: the usual one that gives a person's size, if any."""
    exact = np.abs(humanoid.to_standard(humanoid.points(motion[:1].positions()))).max()
    misfits = np.abs(np.log(_USUAL_UNITS_MM / exact))
    if misfits.min() < np.log(_SIZE_FACTOR):
        return _USUAL_UNITS_MM[misfits.argmin()]
    return exact
