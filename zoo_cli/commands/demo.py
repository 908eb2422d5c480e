"""The demo command: the whole path from data to an export, with no download."""

import tempfile
from pathlib import Path

from absl.flags import FlagValues

import tfds_builders
import zoo
from zoo_cli.inputs import say


def run(flags: FlagValues) -> None:
    output_dir = Path(flags.output_dir or "demo")
    recipe = zoo.training.RECIPES["ltd_synthetic"]
    say("This demo runs on synthetic gaits, not on captured motion.")
    with tempfile.TemporaryDirectory() as scratch:
        builder = tfds_builders.prepare(
            recipe.dataset, data_dir=scratch, log=lambda _: None
        )
        dataset = zoo.pipeline.MotionDataset(builder)
        model = zoo.train(recipe, Path(scratch, "run"), dataset, log=say)
        baseline = zoo.models.create(
            "zero_velocity",
            skeleton=dataset.skeleton,
            frame_rate=model.space.frame_rate,
        )
        reports = [zoo.evaluate(each, "general", dataset) for each in (model, baseline)]

    say("\nMean joint error in mm on synthetic test gaits")
    say(f"{'ms':14}" + "".join(f"{ms:8}" for ms in reports[0].protocol.horizons_ms))
    for report in reports:
        say(f"{report.model:14}" + "".join(f"{mm:8.1f}" for mm in report.average))
    zoo.export(model, output_dir / "model")
    zoo.evaluation.write_json(reports, output_dir / "report.json")
    say(f"\nThe exported model and the full report are in {output_dir}")
