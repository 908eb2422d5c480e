"""The publish command."""

from absl.flags import FlagValues

from zoo.publishing import publish
from zoo.training.workdir import Workdir
from zoo_cli import say
from zoo_cli.inputs import dataset_of_run


def run(flags: FlagValues) -> None:
    run = Workdir(flags.workdir, writable=False)
    run.check_imports()
    run.finished()  # It refuses any other, before data is looked for.
    dataset = dataset_of_run(run, flags)
    folder = publish(flags.workdir, flags.output_dir, dataset, log=say)
    say(f"\nWrote {folder}, with the scores in its card.json.")
