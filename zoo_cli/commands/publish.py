"""The publish command."""

from absl.flags import FlagValues

from zoo.publishing import publish
from zoo.training.workdir import Workdir
from zoo_cli import say
from zoo_cli.inputs import open_dataset


def run(flags: FlagValues) -> None:
    run = Workdir(flags.workdir, writable=False)
    recipe, _, _ = run.finished()
    dataset = open_dataset(run.dataset_name() or recipe.dataset, flags)
    folder = publish(flags.workdir, flags.output_dir, dataset, log=say)
    say(f"\nWrote {folder}, with the scores in its card.json.")
