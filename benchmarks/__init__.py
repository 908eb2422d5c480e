"""The commands behind every figure in the docs."""

from zoo_cli.quiet import prefer_onednn

SEEDS = 0, 1, 2

prefer_onednn()  # As the command does.
