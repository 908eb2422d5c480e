"""The demo command: a shipped preset forecasts a generated clip, with no download."""

from pathlib import Path

from absl.flags import FlagValues

import zoo_core
from zoo_cli import say
from zoo_core import gaits


def run(flags: FlagValues) -> None:
    folder = Path(flags.output_dir or "demo")
    source, outputs = folder / "walk.bvh", [folder / "next.bvh", folder / "viewer.html"]
    say("This demo forecasts a synthetic walk, not captured motion. Its unit is 1 cm.")
    zoo_core.formats.write_bvh(
        gaits.generate("synthetic_walk", seconds=4, seed=0), source
    )
    forecast = zoo_core.forecast_file(source, outputs, at=2.5)
    say(forecast)
    say(
        f"Wrote {source} and its forecast {outputs[0]}. Open {outputs[1]} in a browser."
    )
