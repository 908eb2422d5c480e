"""Any supported file as a clip that remembers how to be written back."""

import contextlib
import dataclasses
import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from zoo_core.errors import InputError
from zoo_core.forecasting import axes, captures, gaps
from zoo_core.formats import bvh, positions, table
from zoo_core.formats.files import MAX_RATE, MIN_RATE, File, as_file, printable
from zoo_core.formats.gltf.reading import Take
from zoo_core.geometry import Motion
from zoo_core.retarget import find_humanoid
from zoo_core.retarget.humanoid import to_y_up
from zoo_core.retarget.mapping import Overrides

SUFFIXES = tuple(table.READERS)


class Origin(NamedTuple):
    """How a clip came from its file.

    Attributes:
        up: The file's axis that was turned to y; None if it was left as it is.
        unit_mm: The length of the file's unit, for markers that state it.
        up_notes: What was guessed about `up`.
        original: What writing its continuation needs of the file.
        joints: The rig's names for the common body's joints, if reading has shown them.
        capture, rigged: For bare points: those, and what became of them.
    """

    up: str | None = None
    unit_mm: float | None = None
    up_notes: Sequence[str] = ()
    original: bvh.Channels | Take | None = None
    joints: Overrides | None = None
    capture: captures.Capture | None = None
    rigged: captures.Rigged | None = None


@dataclasses.dataclass(frozen=True)
class Clip:
    """
    Attributes:
        name: What messages and pictures call it.
        motion: All of its frames.
        kind: "bvh" and "positions" are in the file's own units and axes. "amass", "gltf",
            "markers" and "other" are in mm, with y up.
        file: Where it came from, if from a file.
        joint_order: The joints' names in the order of the file, if not the skeleton's.
        notes: What had to be guessed in reading it.
    """

    name: str
    motion: Motion
    kind: str = "other"
    file: File | None = None
    joint_order: Sequence[str] = ()
    notes: Sequence[str] = ()
    origin: Origin = dataclasses.field(default=Origin(), repr=False)

    @property
    def has_own_units(self) -> bool:
        """Whether its unit and up axis are unknown, instead of mm and y."""
        return self.kind in ("bvh", "positions")

    @property
    def unit(self) -> str:
        return "the file's units" if self.has_own_units else "mm"

    def with_past(self, observed: int) -> "Clip":
        """With the gaps in that many frames filled from those frames alone."""
        capture, before = self.origin.capture, self.origin.rigged
        if capture is None or (
            before and (before.seen is None or len(before.verdict.reliable) == observed)
        ):
            return self
        rigged = capture.rigged(observed)
        origin = self.origin._replace(up=None, joints=rigged.joints, rigged=rigged)
        clip = dataclasses.replace(
            self, motion=rigged.motion, joint_order=rigged.names, origin=origin
        )
        return (
            clip.with_up(self.origin.up, self.origin.up_notes)
            if self.origin.up
            else clip
        )

    def with_up(self, up: str, notes: Sequence[str] = ()) -> "Clip":
        """Turned so that this axis of its file is y."""
        turn = to_y_up(up) @ to_y_up(self.origin.up or "y").T
        motion = self.motion if (turn == np.eye(3)).all() else self.motion.turned(turn)
        return dataclasses.replace(
            self, motion=motion, origin=self.origin._replace(up=up, up_notes=notes)
        )

    def in_file_axes(self, motion: Motion) -> Motion:
        up = self.origin.up
        return motion if up in (None, "y") else motion.turned(to_y_up(str(up)).T)


class Reading(NamedTuple):
    """`read_clip`'s options. Unless it `insists`, hints are only for files that need them."""

    hints: table.Hints
    joint_names: str | Sequence[str] | None = None
    mapping: Overrides | None = None
    at: float | None = None
    insists: bool = True


def read_clip(
    path: str | os.PathLike[str],
    frame_rate: float | None = None,
    joint_names: str | Sequence[str] | None = None,
    mapping: Overrides | None = None,
    at: float | None = None,
    *,
    animation: str | int | None = None,
    subject: str | None = None,
) -> Clip:
    """Reads a rig's motion, SMPL parameters, markers or positions, by the file's suffix.

    Args:
        path: The file. An AMC file needs its ASF file beside it.
        frame_rate: For files that record none, or a wrong one. AMC files are otherwise
            taken as 120 fps.
        joint_names: For points that have none: a list, names with commas between them,
            a file of names, or a layout such as "mediapipe" or "smpl".
        mapping: Overrides, which bare positions need before they can be given a tree.
        at: That tree and the up axis are chosen from the frames up to this second; by
            default from all.
        animation: A glTF animation's name or index; by default the longest.
        subject: The person to read, of several.
    """
    hints = table.Hints(frame_rate, None, animation, subject)
    return clip_of(as_file(path), Reading(hints, joint_names, mapping, at))


def clip_of(file: File, reading: Reading) -> Clip:
    """As `read_clip`, of a file that may lie in an archive."""
    if file.path.suffix.lower() in SUFFIXES:
        file = file.loaded()
    contents = table.read(file, reading.hints)
    name, notes = printable(file.path.name), list(contents.notes)
    try:
        if (
            reading.insists
            and reading.hints.animation is not None
            and contents.kind != "gltf"
        ):
            raise InputError("it has one take, so --animation has none to pick from.")
        if (
            reading.insists
            and reading.hints.subject
            and contents.kind not in ("gltf", "positions")
        ):
            raise InputError("it has one person, so --subject has none to pick from.")
        if isinstance(contents.motion, positions.Positions):
            clip = _of_points(file, contents.motion, reading, notes)
        else:
            rate = _frame_rate(contents.motion.frame_rate, reading, notes)
            motion = dataclasses.replace(contents.motion, frame_rate=rate)
            origin = Origin(original=contents.original, joints=contents.joints)
            clip = Clip(name, motion, contents.kind, file, (), notes, origin)
        return clip if clip.has_own_units else _upright(clip, contents.up, reading)
    except InputError as error:
        raise InputError(
            " ".join([f"{file}: {error}", *captures.advice_in(notes)])
        ) from error


def _of_points(
    file: File, found: positions.Positions, reading: Reading, notes: list[str]
) -> Clip:
    points, count = found.values, found.values.shape[1]
    names, more = captures.names_for(found.names, reading.joint_names, count)
    if not len(names) == len(set(names)) == count:
        raise InputError(
            f"its {count} joints need as many distinct names, not {len(set(names))}."
        )
    notes += [*found.notes, *more]
    columns, more = captures.one_person(
        points, names, reading.hints.subject, reading.mapping
    )
    points, names = (
        points[:, columns] * (found.unit_mm or 1),
        [names[n] for n in columns],
    )
    notes += more + captures.image_cautions(points, names)
    rate = _frame_rate(found.frame_rate, reading, notes)

    present = np.flatnonzero(~np.isnan(points[..., 0]).all(1))
    if not len(present):
        raise InputError("nobody is seen in any frame.")
    if (
        reading.at is None
        and len(points) - 1 - present[-1] > gaps.LONGEST_SECONDS * rate
    ):
        notes.append(
            f"Nobody is seen after {present[-1] / rate:.2f} s, so the clip ends there."
        )
        points = points[: present[-1] + 1]
    capture = captures.Capture(points, names, rate, reading.mapping)
    rigged = capture.rigged(observed_frames(len(points), rate, reading.at))
    origin = Origin(
        unit_mm=found.unit_mm, joints=rigged.joints, capture=capture, rigged=rigged
    )
    kind = "markers" if found.unit_mm else "positions"
    return Clip(
        printable(file.path.name),
        rigged.motion,
        kind,
        file,
        rigged.names,
        notes,
        origin,
    )


def _upright(clip: Clip, usual: str | None, reading: Reading) -> Clip:
    """A format that has y up is believed. In the others, the body shows it."""
    motion = clip.motion
    if usual != "y":
        past = motion[: observed_frames(len(motion), motion.frame_rate, reading.at)]
        with contextlib.suppress(
            InputError
        ):  # Forecasting will say why it is no humanoid.
            humanoid = find_humanoid(past, reading.mapping, clip.origin.joints)
            return clip.with_up(*axes.find_up(past, humanoid, usual))
    return clip.with_up(usual or "y")


def _frame_rate(own: float | None, reading: Reading, notes: list[str]) -> float:
    given = reading.hints.frame_rate
    rate = given if given is not None and (reading.insists or own is None) else own
    if rate is None:
        raise InputError("it records no frame rate. Pass --frame_rate.")
    if not MIN_RATE <= rate <= MAX_RATE:
        raise InputError(
            f"{rate:g} frames per second is outside the limits of {MIN_RATE} to {MAX_RATE:,}."
            + (
                " If that is not its true rate, pass --frame_rate."
                if given is None
                else ""
            )
        )
    if own is not None and abs(own - rate) > 1e-3 * rate:
        notes.append(f"It is taken as {rate:g} fps, as asked. The file says {own:g}.")
    return rate


def observed_frames(frames: int, frame_rate: float, at: float | None) -> int:
    """How many of a clip's frames are the past. The first frame is at 0 s."""
    if at is None:
        return frames
    if not 0 <= at * frame_rate < frames - 1.5:
        end = (frames - 1) / frame_rate
        raise InputError(f"--at must lie inside the clip, from 0 to below {end:.2f} s.")
    return round(at * frame_rate) + 1
