"""Continuing a movement in the person's own way, from all the past that there is.

A network reads one second, but people repeat themselves. `matching` finds the earlier
moments that are most like the present, and `gate` decides how far a forecast should follow
what came after them. `joints` does the same for the joints that the common body lacks, and
`cycles` repeats a clip that repeats exactly.
"""
