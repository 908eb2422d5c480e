"""The tables command."""

from pathlib import Path

from absl.flags import FlagValues

import tfds_builders  # noqa: F401
from zoo.evaluation import tables
from zoo_core import InputError, atomic


def run(flags: FlagValues) -> None:
    if not flags.paper:
        print(tables.listing())
        return
    suffixes = [Path(output).suffix.lower() for output in flags.output]
    if not set(suffixes) <= {".md", ".csv"}:
        raise InputError("--output is a .md or .csv file.")
    scorer = tables.Scorer(flags.data_dir)

    def text(as_csv: bool) -> str:
        return tables.text_of(flags.paper, flags.table, scorer, flags.model, as_csv)

    for output, suffix in zip(flags.output, suffixes, strict=True):
        atomic.write_text(output, text(suffix == ".csv"))
    if not flags.output:
        print(text(False), end="")
