"""The publish command."""

from absl.flags import FlagValues

import zoo
from zoo.training.workdir import Workdir
from zoo_cli.inputs import open_dataset, say


def run(flags: FlagValues) -> None:
    recipe, _, _ = Workdir(flags.workdir, writable=False).finished()
    dataset = open_dataset(recipe.dataset, flags)
    folder = zoo.hub.publish(flags.workdir, flags.output_dir, dataset, log=say)
    say(f"\nWrote {folder}, with the scores in its card.json.")
