"""The demo command: a shipped preset forecasts a generated clip, with no download."""

from pathlib import Path

from absl.flags import FlagValues

import zoo
from tfds_builders.synthetic_motion import gaits
from zoo_cli.inputs import say


def run(flags: FlagValues) -> None:
    folder = Path(flags.output_dir or "demo")
    source, outputs = folder / "walk.bvh", [folder / "next.bvh", folder / "viewer.html"]
    say("This demo forecasts a synthetic walk, not captured motion. Its unit is 1 cm.")
    zoo.formats.write_bvh(gaits.generate("synthetic_walk", seconds=4, seed=0), source)
    forecast = zoo.forecast_file(source, outputs, at=2.5)
    say(forecast)
    say(
        f"Wrote {source} and its forecast {outputs[0]}. Open {outputs[1]} in a browser."
    )
