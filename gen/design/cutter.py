"""A program's shot, which comes in the circuit's order and in pieces, cut into its rounds."""

from collections.abc import Iterator

import numpy as np

from frcd.gen.base import limits
from frcd.gen.codes.gf2 import Bits
from frcd.gen.design.design import Design

__all__ = ["RoundCutter"]

# The places of this many bits are looked up at once.
_BLOCK_BITS = 2**16


class RoundCutter:
    """It keeps only the bits that a later round needs."""

    def __init__(self, design: Design) -> None:
        source = design.readout or design.circuit
        assert source
        self._source, self._rounds, self._readout = source, design.rounds, design.readout
        self._block = max(1, _BLOCK_BITS // design.round_bits)
        self._kept, self._first, self._done = np.zeros(0, np.uint8), 0, 0
        self._look_ahead()

    def _look_ahead(self) -> None:
        stop = min(self._rounds, self._done + self._block)
        self._columns = columns = self._source.columns(self._done, stop)
        # For each of these rounds: the bits that complete it, and the lowest that is then needed.
        self._needs = np.maximum.accumulate(columns.max(axis=1, initial=-1)) + 1
        later = self._source.origin(stop)
        lowest = np.where(columns < 0, later, columns).min(axis=1, initial=later)
        self._lowest = np.minimum.accumulate(np.append(lowest, later)[::-1])[::-1][1:]

    def push(self, bits: Bits) -> Iterator[Bits]:
        """The rounds that these bits complete, as [round, bit] in a few parts."""
        for start in range(0, max(1, len(bits)), limits.PIECE_BITS):
            self._kept = np.concatenate([self._kept, bits[start : start + limits.PIECE_BITS]])
            while count := int(
                np.searchsorted(self._needs, self._first + len(self._kept), "right")
            ):
                yield self._take(count)

    def _take(self, count: int) -> Bits:
        columns, padded = self._columns[:count], np.append(self._kept, np.uint8(0))
        rounds = padded[np.where(columns < 0, -1, columns - self._first)]
        stale = min(len(self._kept), int(self._lowest[count - 1]) - self._first)
        self._kept, self._first, self._done = (
            self._kept[stale:],
            self._first + stale,
            self._done + count,
        )
        self._columns, self._needs, self._lowest = (
            each[count:] for each in (self._columns, self._needs, self._lowest)
        )
        if not len(self._columns):
            self._look_ahead()
        return self._readout.spread(rounds) if self._readout else rounds
