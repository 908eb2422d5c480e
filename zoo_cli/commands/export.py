"""The export command."""

from absl.flags import FlagValues

import zoo
from zoo_cli.inputs import load_model


def run(flags: FlagValues) -> None:
    if len(flags.model) > 1:
        raise zoo.InputError("export takes one --model.")
    model = load_model(flags.model[0])
    if model is None:
        raise zoo.InputError(
            f"The baseline '{flags.model[0]}' has no skeleton of its own to export. "
            "In Python, make one with zoo.models.create and call its export."
        )
    zoo.export(model, flags.output_dir)
    space = model.space
    print(
        f"Wrote {flags.output_dir}. Its serve endpoint maps {space.representation} "
        f"{['batch', model.input_frames, *space.shape]} to the next "
        f"{model.output_frames} frames, at {space.frame_rate:g} fps.".replace("'", "")
    )
