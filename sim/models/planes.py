"""Bit planes: shots packed 64 to a word, so that one NumPy operation serves them all."""

import numpy as np
from numpy.typing import NDArray

from frcd.gen.codes.gf2 import Bits

__all__ = ["Planes", "from_planes", "to_planes"]

Planes = NDArray[np.uint64]
"""The last axis counts words. Bit s of word w belongs to shot 64 w + s."""

_SHIFTS = np.arange(8, dtype=np.uint64)[:, None]
_LOW_BITS = np.uint64(0x0101010101010101)

# Both directions move eight bytes at a time and transpose only the packed form, which is several
# times faster than np.packbits along the shot axis.


def to_planes(shots: Bits) -> Planes:
    """From [shot, bit] to [bit, word]."""
    count, bits = shots.shape
    padded = np.zeros((-(-count // 64) * 64, -(-bits // 8) * 8), np.uint8)
    padded[:count, :bits] = shots
    groups = padded.view(np.uint64).reshape(len(padded) // 8, 8, padded.shape[1] // 8)
    groups <<= _SHIFTS
    packed = np.bitwise_or.reduce(groups, axis=1).view(np.uint8)
    return np.ascontiguousarray(packed[:, :bits].T).view(np.uint64)


def from_planes(planes: Planes, count: int) -> Bits:
    """From [bit, word] to the first `count` rows of [shot, bit]."""
    bits, words = planes.shape
    packed = np.zeros((words * 8, -(-bits // 8) * 8), np.uint8)
    packed[:, :bits] = np.ascontiguousarray(planes).view(np.uint8).T
    spread = packed.view(np.uint64)[:, None, :] >> _SHIFTS
    spread &= _LOW_BITS
    return spread.view(np.uint8).reshape(words * 64, -1)[:count, :bits]
