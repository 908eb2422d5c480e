"""Any humanoid's file as a motion of the common body."""

from zoo_core.clips import gaps
from zoo_core.clips.clip import naming
from zoo_core.clips.reading import Reading, clip_of
from zoo_core.clips.settle import settle
from zoo_core.errors import InputError
from zoo_core.formats.files import File
from zoo_core.geometry import Motion
from zoo_core.retarget.humanoid import since_last_cut

_LEADING_FRAMES = 8  # Where a T-pose is looked for.


def read_body(file: File, reading: Reading, up: str | None) -> tuple[Motion, list[str]]:
    """The motion, mapped as a forecast's past is; and what had to be guessed."""
    clip = clip_of(file, reading)
    with naming(file, clip.notes):
        settled = settle(clip, up=up)
        humanoid = settled.need_humanoid()
    motion = settled.clip.motion
    notes = settled.notes
    if (rigged := clip.origin.rigged) and not rigged.occlusion.reliable.all():
        stretches = gaps.find(~rigged.occlusion.reliable[:, None])
        if not stretches:
            raise InputError(f"{file}: some joint of the body is hidden throughout.")
        longest = max(stretches, key=lambda each: each.stop - each.start)
        motion = motion[longest.start : longest.stop]
        notes.append("Only the longest stretch between long gaps is used.")
    body = humanoid.on_body(motion, settled.up)
    leading = body[:_LEADING_FRAMES].positions()
    return body[len(leading) - len(since_last_cut(leading, body.frame_rate)) :], notes
