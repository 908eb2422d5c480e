"""Any supported file as a clip."""

import dataclasses
import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from zoo_core.clips import gaps, points
from zoo_core.clips.clip import Clip, Origin, naming
from zoo_core.clips.joint_names import names_for
from zoo_core.clips.settle import MappingOrFile, observed_frames, overrides_of, settle
from zoo_core.errors import InputError
from zoo_core.formats import registry
from zoo_core.formats.files import MAX_RATE, MIN_RATE, File, as_file, printable
from zoo_core.formats.positions import Positions
from zoo_core.retarget.mapping import Overrides

SUFFIXES = tuple(registry.READERS)

_KEPT_BYTES = 1 << 23  # A smaller file stays in memory, for writing its continuation.


class Reading(NamedTuple):
    """`read_clip`'s options. Unless it `insists`, hints are only for files that need them."""

    hints: registry.Hints
    joint_names: str | Sequence[str] | None = None
    mapping: Overrides | None = None
    at: float | None = None
    insists: bool = True


def read_clip(
    path: str | os.PathLike[str],
    frame_rate: float | None = None,
    joint_names: str | Sequence[str] | None = None,
    mapping: MappingOrFile = None,
    at: float | None = None,
    *,
    animation: str | int | None = None,
    subject: str | None = None,
) -> Clip:
    """Reads a rig's motion, SMPL parameters, markers or positions, by the file's suffix.

    Args:
        path: The file. An AMC file needs its ASF file beside it.
        frame_rate: Frames per second, for a file that records no rate or a wrong one. The
            default for AMC files is 120.
        joint_names: Names for points that have none. Give a list, names with commas between
            them, a file of names, or a layout such as "mediapipe" or "smpl".
        mapping: The file's names for some of the common body's joints, or a JSON file of
            them. The clip remembers it. It may also be left to `forecast_clip`.
        at: A time in seconds. Only the frames up to it are used to find the up axis and to
            connect unnamed points. By default all frames are used.
        animation: A glTF animation's name or index; by default the longest, or the first
            of a `.vrma` file.
        subject: The person to read, if the file has several.
    """
    hints = registry.Hints(frame_rate, None, animation, subject)
    clip = clip_of(
        as_file(path), Reading(hints, joint_names, overrides_of(mapping), at)
    )
    if clip.has_own_units:  # It stays in its own axes.
        return clip
    with naming(clip.file, clip.notes):
        return settle(clip, at).clip


def clip_of(file: File, reading: Reading) -> Clip:
    """A file that may lie in an archive, with its format's usual axis up until `settle`."""
    if file.path.suffix.lower() in SUFFIXES and file.size < _KEPT_BYTES:
        file = file.loaded()
    contents = registry.read(file, reading.hints)
    notes = list(contents.notes)
    if contents.is_picked:
        reading = reading._replace(hints=reading.hints._replace(subject=None))
    with naming(file, notes):
        if reading.insists:
            _check_hints(reading.hints, contents.kind)
        if isinstance(contents.motion, Positions):
            clip = _of_points(file, contents.motion, reading, notes)
        else:
            rate = _frame_rate(contents.motion.frame_rate, reading, notes)
            motion = dataclasses.replace(contents.motion, frame_rate=rate)
            origin = Origin(
                unit_mm=1000.0 if contents.kind in ("gltf", "amass") else None,
                original=contents.original,
                joints=contents.joints,
                usual_up=contents.up,
                mapping=reading.mapping,
                clock=contents.clock,
            )
            name = printable(file.path.name)
            clip = Clip(name, motion, contents.kind, file, (), notes, origin)
    return (
        clip if clip.has_own_units else clip.with_up(contents.up or "y", is_guess=True)
    )


def _check_hints(hints: registry.Hints, kind: str) -> None:
    if hints.animation is not None and kind != "gltf":
        raise InputError("it has one take, so `animation` has none to pick from.")
    if hints.subject and kind != "positions":
        raise InputError("it has one person, so `subject` has none to pick from.")


def _of_points(
    file: File, found: Positions, reading: Reading, notes: list[str]
) -> Clip:
    count = found.values.shape[1]
    names, more = names_for(found.values, found.names, reading.joint_names)
    if not len(names) == len(set(names)) == count:
        raise InputError(
            f"its {count} joints need as many distinct names, not {len(set(names))}."
        )
    notes += [*found.notes, *more]
    columns, more = points.one_person(
        found.values, names, reading.hints.subject, reading.mapping
    )
    values = found.values if len(columns) == count else found.values[:, columns]
    values *= found.unit_mm or 1
    names = [names[n] for n in columns]
    notes += more + points.image_cautions(values, names)
    rate = _frame_rate(found.frame_rate, reading, notes)

    observed = observed_frames(len(values), rate, reading.at)
    notes += points.drop_far(values, names, observed)
    present = np.flatnonzero(~np.isnan(values[..., 0]).all(1))
    if not len(present):
        raise InputError("nobody is seen in any frame.")
    last = present[-1]
    if reading.at is None and len(values) - 1 - last > gaps.LONGEST_SECONDS * rate:
        notes.append(
            f"Nobody is seen after {last / rate:.2f} s, so the clip ends there."
        )
        values = values[: last + 1]
    capture = points.Capture(values, names, rate)
    rigged = capture.rigged(min(observed, len(values)), reading.mapping)
    origin = Origin(
        unit_mm=found.unit_mm,
        stated_up=found.up,
        joints=rigged.joints,
        capture=capture,
        rigged=rigged,
        mapping=reading.mapping,
        # A rate that was given replaces the file's own period.
        clock=found.clock
        if rate == found.frame_rate
        else found.clock._replace(period=None),
    )
    kind = "markers" if found.unit_mm else "positions"
    name = printable(file.path.name)
    return Clip(name, rigged.motion, kind, file, rigged.names, notes, origin)


def _frame_rate(own: float | None, reading: Reading, notes: list[str]) -> float:
    given = reading.hints.frame_rate
    rate = given if given is not None and (reading.insists or own is None) else own
    if rate is None:
        raise InputError("it records no frame rate. Pass `frame_rate`.")
    if not MIN_RATE <= rate <= MAX_RATE:
        advice = (
            " If that is not its true rate, pass `frame_rate`." if given is None else ""
        )
        raise InputError(
            f"{rate:g} frames per second is outside the limits of {MIN_RATE} to "
            f"{MAX_RATE:,}.{advice}"
        )
    if own is not None and abs(own - rate) > 1e-3 * rate:
        notes.append(f"It is taken as {rate:g} fps, as asked. The file says {own:g}.")
    return rate
