"""What the commands stream and relay share."""

from absl.flags import FlagValues

from zoo_cli import quiet
from zoo_core import InputError
from zoo_core.clips import read_clip
from zoo_core.clips.clip import naming
from zoo_core.clips.settle import Settled, settle
from zoo_core.retarget import Humanoid, read_mapping
from zoo_core.retarget.mapping import Overrides
from zoo_core.runtime import loading
from zoo_core.runtime.model import Model


def model(flags: FlagValues) -> Model:
    if len(flags.model) > 1:
        raise InputError("A live forecast takes one --model.")
    name = flags.model[0] if flags.model else loading.DEFAULT_MODEL
    if loading.needs_tensorflow(name):
        quiet.import_tensorflow("cpu")
    return loading.load_models(name)[0]


def mapping(flags: FlagValues) -> Overrides | None:
    return read_mapping(flags.mapping) if flags.mapping else None


def replayed(flags: FlagValues) -> tuple[Settled, Humanoid]:
    """The file of --replay."""
    clip = read_clip(
        flags.replay, flags.frame_rate, flags.joint_names, mapping(flags),
        animation=flags.animation, subject=flags.subject,
    )  # fmt: skip
    with naming(clip.file, clip.notes):
        settled = settle(clip, up=flags.up)
        return settled, settled.need_humanoid()
