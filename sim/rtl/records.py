"""Measurements that light chosen checks, so that any stimulus suits a core that takes them."""

import numpy as np

from frcd.gen.codes.gf2 import Bits, eliminate
from frcd.gen.design.design import Design
from frcd.sim.models.measured import Sums

__all__ = ["Records"]


class Records:
    """Turns shots of checks into shots for the design's ports.

    Whatever the checks leave open is random. A check that follows from others gets no say.
    """

    def __init__(self, design: Design) -> None:
        self._design, self._sums = design, Sums(design) if design.readout else None
        readout = design.readout
        matrices = self._sums.matrices if self._sums else []
        own = (each[: design.checks, : readout.width if readout else 0] for each in matrices)
        self._solutions = [eliminate(each.toarray()) for each in own]

    def _set_levels(self, rounds: Bits, index: int, kind: int, wanted: Bits) -> None:
        """Set the levels that are heralds of round `index`, so that the `wanted` ones are lit."""
        assert self._sums
        readout, soft = self._sums.readout, self._design.soft
        sums = readout.kinds[kind].sums[: self._design.checks]
        terms = [(at, *divmod(each[0], readout.terms)) for at, each in enumerate(sums) if each]
        for is_surest in (True, False):
            for check, back, term in terms:
                level, measurement = divmod(term - readout.width, readout.width)
                if level >= 0 and back <= index:
                    level = soft.index(min(soft)) if is_surest else level
                    shots, first = is_surest | (wanted[:, check] > 0), measurement * readout.bits
                    for bit in range(1, readout.bits):
                        rounds[shots, index - back, first + bit] = level >> bit - 1 & 1

    def __call__(self, shots: Bits, rng: np.random.Generator) -> Bits:
        """The last round given ends the shots."""
        if not self._sums:
            return shots
        checks, width = self._design.checks, self._design.round_bits
        count = shots.shape[1] // checks
        rounds = rng.integers(2, size=(len(shots), count, width), dtype=np.uint8)
        for index, kind in enumerate(self._sums.kinds(count)):
            wanted, solution = shots[:, index * checks :][:, :checks], self._solutions[kind]
            if self._design.soft:
                self._set_levels(rounds, index, kind, wanted)
            recent = rounds[:, max(0, index - self._sums.readout.history) : index + 1]
            wrong = self._sums.of_rounds(recent, [kind])[0][:, 0] ^ wanted
            values = [pivot * self._sums.readout.bits for pivot in solution.pivots]
            rounds[:, index, values] ^= wrong @ solution.transform.T & 1
        return rounds.reshape(len(shots), count * width)
