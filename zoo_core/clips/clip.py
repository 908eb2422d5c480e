"""A motion that remembers its file, so that it can be written back."""

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from zoo_core.clips.points import Capture, Rigged
from zoo_core.errors import Advice, InputError
from zoo_core.formats.files import File
from zoo_core.formats.parsing.clocks import Clock
from zoo_core.formats.registry import Original
from zoo_core.geometry import Motion
from zoo_core.retarget.humanoid import to_y_up
from zoo_core.retarget.mapping import Overrides


class Origin(NamedTuple):
    """How a clip came from its file.

    Attributes:
        up: The file's axis that was turned to y; None if the motion is left as it is.
        unit_mm: The length of the file's unit, if that is known.
        up_notes: What was guessed about `up`.
        original: What writing its continuation needs of the file.
        joints: The rig's names for the common body's joints, if reading has shown them.
        capture, rigged: For bare points: those, and the rig that was made of them.
        usual_up: The axis that is mostly up in the file's format, if there is one.
        is_up_guessed: Whether `up` is for the body to show, because nobody gave it.
        mapping: The caller's overrides of `joints`.
        clock: The file's own times and frame numbers.
        stated_up: The axis that the file names as up, which it may do wrongly.
    """

    up: str | None = None
    unit_mm: float | None = None
    up_notes: Sequence[str] = ()
    original: Original = None
    joints: Overrides | None = None
    capture: Capture | None = None
    rigged: Rigged | None = None
    usual_up: str | None = None
    is_up_guessed: bool = False
    mapping: Overrides | None = None
    clock: Clock = Clock()
    stated_up: str | None = None


@dataclasses.dataclass(frozen=True)
class Clip:
    """One person's motion, from a file or from memory.

    Attributes:
        name: What messages and pictures call it.
        motion: All of its frames.
        kind: The kind of source. Clips of the kinds "bvh" and "positions" are in the file's
            own units and axes. Those of "amass", "gltf", "markers" and "other" are in mm,
            with y up.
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

    def __repr__(self) -> str:
        return f"<Clip {self.name}: {self.motion!r}>"

    @property
    def has_own_units(self) -> bool:
        """Whether the motion is in the file's own unit and axes, instead of mm and y up."""
        return self.kind in ("bvh", "positions")

    @property
    def unit(self) -> str:
        return "the file's units" if self.has_own_units else "mm"

    def with_past(self, observed: int, mapping: Overrides | None = None) -> "Clip":
        """Returns a copy under any new mapping, with the gaps of its past filled.

        The past is the first `observed` frames, and no later frame is used to fill it.
        """
        origin = self.origin._replace(mapping=mapping or self.origin.mapping)
        if not origin.capture or (
            origin.rigged and origin.rigged.suits(observed, origin.mapping)
        ):
            return dataclasses.replace(self, origin=origin)
        rigged = origin.capture.rigged(observed, origin.mapping)
        return dataclasses.replace(
            self,
            motion=_turned(rigged.motion, to_y_up(origin.up or "y")),
            joint_order=rigged.names,
            origin=origin._replace(joints=rigged.joints, rigged=rigged),
        )

    def with_up(
        self, up: str, notes: Sequence[str] = (), is_guess: bool = False
    ) -> "Clip":
        """Returns a copy that is turned so that this axis of its file becomes y."""
        motion = _turned(self.motion, to_y_up(up) @ to_y_up(self.origin.up or "y").T)
        origin = self.origin._replace(up=up, up_notes=notes, is_up_guessed=is_guess)
        return dataclasses.replace(self, motion=motion, origin=origin)

    def with_unit(self, unit_mm: float) -> "Clip":
        """Returns a copy in which the file's unit has this length in mm.

        A clip that `has_own_units` records the length, and is not scaled.
        """
        origin = self.origin._replace(unit_mm=unit_mm)
        factor = 1 if self.has_own_units else unit_mm / (self.origin.unit_mm or 1)
        motion = self.motion
        if self.kind == "amass":
            motion = motion.moved((factor - 1) * motion.root_positions)
        elif factor != 1:
            motion = motion.scaled(factor)
        if origin.capture and origin.rigged and factor != 1:
            capture = origin.capture._replace(points=origin.capture.points * factor)
            origin = origin._replace(capture=capture)
        return dataclasses.replace(self, motion=motion, origin=origin)

    def in_file_axes(self, motion: Motion) -> Motion:
        """Turns a motion from the clip's axes back into the axes of its file."""
        return _turned(motion, to_y_up(self.origin.up or "y").T)


def _turned(motion: Motion, matrix: np.ndarray) -> Motion:
    return motion if (matrix == np.eye(3)).all() else motion.turned(matrix)


@contextlib.contextmanager
def naming(source: object, notes: Sequence[str]) -> Iterator[None]:
    """Adds to a refusal the file that it is about, and the notes that may explain it."""
    try:
        yield
    except InputError as error:
        advice = [note for note in notes if isinstance(note, Advice)]
        raise InputError(" ".join([f"{source}: {error}", *advice])) from error
