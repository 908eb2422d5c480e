"""The commands behind every figure in the docs."""

from pathlib import Path

from zoo_cli.quiet import prefer_onednn

DOCS = Path(__file__).parents[1] / "docs"
SEEDS = 0, 1, 2

prefer_onednn()  # As the command does.
