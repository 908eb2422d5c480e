"""Any humanoid's file as a motion of the common body."""

from collections.abc import Sequence

from zoo_core.errors import InputError
from zoo_core.forecasting.clips import clip_of
from zoo_core.formats.files import File
from zoo_core.formats.table import Hints
from zoo_core.geometry import Motion
from zoo_core.retarget import find_humanoid
from zoo_core.retarget.humanoid import since_last_cut

_LEADING_FRAMES = 8  # Where a T-pose is looked for.


def read_body(
    file: File, hints: Hints, joint_names: str | Sequence[str] | None, up: str | None
) -> tuple[Motion, list[str]]:
    """The motion, mapped as a forecast's past is; and what had to be guessed."""
    clip = clip_of(file, hints, joint_names)
    try:
        humanoid = find_humanoid(clip.motion)
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
    notes = list(clip.notes)
    if not clip.has_own_units:
        up = "y"
    elif not up:
        up, doubt = humanoid.guess_up(clip.motion)
        notes += doubt
    body = humanoid.on_body(clip.motion, up)
    leading = body[:_LEADING_FRAMES].positions()
    return body[len(leading) - len(since_last_cut(leading, body.frame_rate)) :], notes
