"""The commands behind every figure in the docs."""

SEEDS = 0, 1, 2
