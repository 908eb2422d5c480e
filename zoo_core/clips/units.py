"""The length of a file's unit, as the body shows it."""

import numpy as np

from zoo_core.geometry import Motion
from zoo_core.retarget import Humanoid
from zoo_core.retarget.feet import slowest_foot
from zoo_core.retarget.humanoid import LEG_MM, leg_lengths

_USUAL_UNITS_MM = np.array([1.0, 10.0, 25.4, 1000.0])
# A usual unit is guessed if it makes a body within the first factor of a person's size. A
# stated one is believed within the second.
_GUESSED, _BELIEVED = 1.5, 5.0


def guess_unit_mm(motion: Motion, humanoid: Humanoid) -> float:
    """The length of an unknown unit: the usual one that gives a person's size, if any."""
    exact = LEG_MM / leg_lengths(humanoid.points(motion[:1].positions()))[0]
    misfits = np.abs(np.log(_USUAL_UNITS_MM / exact))
    return (
        _USUAL_UNITS_MM[misfits.argmin()] if misfits.min() < np.log(_GUESSED) else exact
    )


def size_correction(past: Motion, humanoid: Humanoid) -> float:
    """The power of ten that gives a person's size to a motion that should be in mm."""
    legs = np.median(leg_lengths(humanoid.points(past.thinned(40).positions())))
    power = np.log10(LEG_MM / legs)
    return 10.0 ** round(power) if abs(power) > np.log10(_BELIEVED) else 1.0


def travel_correction(past: Motion, humanoid: Humanoid) -> float:
    """The power of ten on the root's travel with which the feet stay on the ground."""
    latest = past[-round(10 * past.frame_rate) :].thinned()
    travel = latest.root_positions[:, None]
    poses = humanoid.points(latest.positions()) - travel
    if len(poses) < 3:
        return 1.0
    factors = [1, 0, 0.1, 0.01, 0.001]
    as_saved, in_place, *others = (
        slowest_foot(poses + factor * travel, 1).mean() for factor in factors
    )
    # A skater's feet slide too, but less travel does not plant them.
    is_wrong = min(others) < min(0.2 * as_saved, 0.8 * in_place)
    return factors[2 + int(np.argmin(others))] if is_wrong else 1.0
