"""The VMC protocol, in which trackers send live motion to avatar programs.

`udp` feeds a `relay`, which has `packets` read, gathers them into `frames`, and writes the
`avatar`'s forecast back into them. `replay` stands in for a tracker. None of it is public.
"""
