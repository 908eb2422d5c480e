"""Any humanoid's file as a motion of the common body."""

from zoo_core.errors import InputError
from zoo_core.forecasting import gaps
from zoo_core.forecasting.clips import Reading, clip_of
from zoo_core.formats.files import File
from zoo_core.geometry import Motion
from zoo_core.retarget import find_humanoid
from zoo_core.retarget.humanoid import since_last_cut

_LEADING_FRAMES = 8  # Where a T-pose is looked for.


def read_body(file: File, reading: Reading, up: str | None) -> tuple[Motion, list[str]]:
    """The motion, mapped as a forecast's past is; and what had to be guessed."""
    clip = clip_of(file, reading)
    if up and clip.origin.up:
        clip = clip.with_up(up)
    motion, notes = clip.motion, [*clip.notes, *clip.origin.up_notes]
    if (rigged := clip.origin.rigged) and not rigged.verdict.reliable.all():
        stretches = gaps.find(~rigged.verdict.reliable[:, None])
        if not stretches:
            raise InputError(f"{file}: some joint of the body is hidden throughout.")
        longest = max(stretches, key=lambda each: each.stop - each.start)
        motion = motion[longest.start : longest.stop]
        notes.append("Only the longest stretch between long gaps is used.")
    try:
        humanoid = find_humanoid(motion, known=clip.origin.joints)
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
    if not clip.has_own_units:
        up = "y"
    elif not up:
        up, doubts = humanoid.guess_up(motion)
        notes += doubts
    body = humanoid.on_body(motion, up)
    leading = body[:_LEADING_FRAMES].positions()
    return body[len(leading) - len(since_last_cut(leading, body.frame_rate)) :], notes
