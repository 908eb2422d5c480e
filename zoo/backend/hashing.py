"""Dropout masks from a hash of each element's index, for frameworks that use XLA.

On a CPU, XLA's own random numbers take several times as long as the rest of a step. A few
integer operations instead fuse with their neighbours.
"""

import math

import numpy as np
from keras import ops

from zoo.backend.plain import Tensor


def hashed_mask(
    shape: list[int | Tensor], rate: float, seeds: Tensor, replica: int | Tensor = 0
) -> Tensor:
    """True with a chance of `1 - rate`, for one state of a `SeedGenerator`."""
    seed, count = ops.unstack(ops.cast(seeds, "uint32"), 2)
    key = _mix(_mix(_mix(seed) + count) + ops.cast(replica, "uint32"))
    index = ops.cast(ops.arange(0, math.prod(shape), dtype="int32"), "uint32")
    bits = _mix(index * np.uint32(0x9E3779B1) + key)
    return ops.reshape(bits, shape) >= np.uint32(rate * 2**32)


def _mix(bits: Tensor) -> Tensor:
    """Spreads every bit of a uint32 over the high bits, with MurmurHash3's factors."""
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35)):
        bits = ops.bitwise_xor(bits, ops.right_shift(bits, shift)) * np.uint32(factor)
    return bits
