"""The five papers, one file each.

Each file opens with its reference, an example, and a table from the paper's equations to
the code. The layers and losses that a paper contributes are in `zoo/layers` and
`zoo/losses.py`, so that any Keras model can use them.
"""
