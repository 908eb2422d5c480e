"""The export command."""

from pathlib import Path

from absl.flags import FlagValues

import zoo
from zoo.hub.storage import FORMATS
from zoo_cli import quiet
from zoo_cli.inputs import load_model
from zoo_core.errors import check_name
from zoo_core.runtime.presets import PORTABLE_FILES


def run(flags: FlagValues) -> None:
    if len(flags.model) > 1:
        raise zoo.InputError("export takes one --model.")
    format = flags.format if flags["format"].present else "saved_model"
    check_name("export format", format, FORMATS)
    model = load_model(flags.model[0])
    if model is None:
        raise zoo.InputError(
            f"The baseline '{flags.model[0]}' has no skeleton of its own to export. "
            "In Python, make one with zoo.models.create and call its export."
        )
    if format == "saved_model":
        zoo.export(model, flags.output_dir)
        written = f"{flags.output_dir}. Its serve endpoint"
    else:
        with quiet.silenced():
            zoo.export(model, flags.output_dir, format)
        written = f"{Path(flags.output_dir, PORTABLE_FILES[format])}. It"
    space = model.space
    print(
        f"Wrote {written} maps {space.representation} "
        f"{['batch', model.input_frames, *space.shape]} to the next "
        f"{model.output_frames} frames, at {space.frame_rate:g} fps.".replace("'", "")
    )
