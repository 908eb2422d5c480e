"""The one place where a clip's mapping, up axis and unit are decided."""

import dataclasses
import os
from typing import NamedTuple

from zoo_core.clips import tilt, units
from zoo_core.clips.clip import Clip
from zoo_core.clips.last_check import checked
from zoo_core.clips.up_axis import find_up
from zoo_core.errors import InputError, check_name
from zoo_core.geometry import Motion
from zoo_core.retarget import Humanoid, find_humanoid, read_mapping
from zoo_core.retarget.humanoid import UP_AXES, Up
from zoo_core.retarget.mapping import Overrides

MappingOrFile = Overrides | str | os.PathLike[str] | None


class Settled(NamedTuple):
    """A clip, and what was decided about it.

    Attributes:
        clip: With its gaps filled, and turned upright if it is in mm.
        observed: How many of its frames are the past. Later ones decided nothing.
        up: The up axis of `clip.motion`.
        notes: All that was guessed.
        humanoid: Its mapping to the common body, if it has one.
        fault: Otherwise, why it has none.
        vertical: The direction that is truly up in `clip.motion`: `up`, unless it is tilted.
    """

    clip: Clip
    observed: int
    up: str
    notes: list[str]
    humanoid: Humanoid | None
    fault: str | None
    vertical: Up

    def need_humanoid(self) -> Humanoid:
        if self.humanoid is None:
            raise InputError(self.fault)
        return self.humanoid


def settle(
    clip: Clip,
    at: float | None = None,
    mapping: MappingOrFile = None,
    up: str | None = None,
    unit_mm: float | None = None,
    level: bool = False,
) -> Settled:
    """Decides from the frames up to `at` seconds whatever the other arguments leave open."""
    check_name("up axis", up or "y", UP_AXES)
    if unit_mm is not None and not 1e-6 <= unit_mm <= 1e6:
        raise InputError(f"`unit_mm` is from 0.000001 to 1,000,000, not {unit_mm}.")
    observed = observed_frames(len(clip.motion), clip.motion.frame_rate, at)
    clip = clip.with_past(observed, overrides_of(mapping))
    origin = clip.origin
    past = clip.motion[:observed]
    notes = list(origin.rigged.notes if origin.rigged else ())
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
    # A glTF character may have any size.
    if unit_mm or (humanoid and clip.kind in ("markers", "amass")):
        clip = _with_true_unit(clip, past, humanoid, unit_mm)
        past = clip.motion[:observed]
        humanoid = humanoid and Humanoid(past.skeleton, humanoid.joints)

    is_guess = not up and (origin.is_up_guessed or clip.has_own_units)
    if is_guess and humanoid:
        own = clip.in_file_axes(past.thinned())
        up, up_notes = find_up(own, humanoid, origin.usual_up, origin.stated_up)
    else:
        up_notes = []
    if up and origin.up:
        clip = clip.with_up(up, up_notes, is_guess)
        up = "y"
    up, notes = up or "y", [*clip.notes, *notes, *up_notes]
    vertical = None
    if level and humanoid:
        vertical = tilt.true_vertical(clip.motion[:observed], humanoid, up)
    if vertical is None:
        return Settled(clip, observed, up, notes, humanoid, fault, up)
    notes.append(
        f"The whole capture leans by {tilt.degrees(vertical, UP_AXES[up]):.0f} degrees, so "
        "it was levelled for the model. If that is wrong, pass `level=False`."
    )
    return Settled(clip, observed, up, notes, humanoid, fault, vertical)


def _with_true_unit(
    clip: Clip, past: Motion, humanoid: Humanoid | None, given: float | None
) -> Clip:
    stated = clip.origin.unit_mm
    if given or not (stated and humanoid):
        return clip.with_unit(given or 1)
    is_smpl = (
        clip.kind == "amass"
    )  # Its bones are known, and only its travel has a unit.
    factor = (units.travel_correction if is_smpl else units.size_correction)(
        past, humanoid
    )
    if factor == 1:
        return clip
    reason = "its feet stay on the ground" if is_smpl else "it has a person's size"
    note = (
        f"Its unit is taken to be {stated * factor:g} mm instead of {stated:g} mm, so that "
        f"{reason}. If that is wrong, pass `unit_mm`."
    )
    return dataclasses.replace(
        clip.with_unit(stated * factor), notes=[*clip.notes, note]
    )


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
