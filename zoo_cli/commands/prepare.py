"""The prepare command."""

from absl.flags import FlagValues

from zoo_cli.inputs import open_dataset


def run(flags: FlagValues) -> None:
    open_dataset(flags.dataset, flags, describe=True)
