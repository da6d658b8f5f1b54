"""The model of a design that takes measurements: it forms the checks, and corrects observables."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from frcd.gen.codes.gf2 import Bits, parity
from frcd.gen.codes.logicals import matrix_of
from frcd.gen.design.design import Design
from frcd.sim.models.results import Results

if TYPE_CHECKING:
    from frcd.sim.models.accurate import AccurateModel

__all__ = ["MeasuredModel", "Sums"]


class Sums:
    """The sums of a design's readout. Shots are [shot, bit], with the rounds as on the ports."""

    def __init__(self, design: Design) -> None:
        assert design.readout
        self.readout, self._checks = design.readout, design.checks
        reach = (self.readout.history + 1) * self.readout.width
        self.matrices = [matrix_of(kind.sums, reach) for kind in self.readout.kinds]

    def kinds(self, rounds: int) -> list[int]:
        """The kind of each round in a shot that ends after so many rounds."""
        return [*self.readout.schedule[: rounds - 1].tolist(), int(self.readout.schedule[-1])]

    def of_round(self, rounds: Bits, index: int, kind: int) -> Bits:
        """[shot, sum] of one of the `rounds`, which are [shot, round, bit]."""
        recent = rounds[:, max(0, index - self.readout.history) : index + 1][:, ::-1]
        bits = recent.shape[1] * recent.shape[2]
        sums = parity(self.matrices[kind][:, :bits], recent.reshape(len(rounds), bits))
        sums[:, list(self.readout.kinds[kind].inverted)] ^= 1
        return sums

    def __call__(self, shots: Bits) -> tuple[Bits, Bits]:
        """The checks of all rounds, and the observables as they were measured."""
        count, width = shots.shape[1] // self.readout.width, self.readout.width
        rounds, kinds = shots.reshape(len(shots), count, width), self.kinds(count)
        sums = np.stack([self.of_round(rounds, *each) for each in enumerate(kinds)], axis=1)
        checks, added = np.split(sums, [self._checks], axis=2)
        return checks.reshape(len(shots), count * self._checks), np.bitwise_xor.reduce(added, 1)


class MeasuredModel:
    """`inner` decodes the checks. Only a shot's last result has the measured observables in it."""

    def __init__(self, design: Design, inner: "AccurateModel") -> None:
        self._sums, self._inner = Sums(design), inner

    def __call__(self, shots: Bits) -> Results:
        checks, measured = self._sums(shots)
        results = self._inner(checks)
        return replace(results, data=results.data ^ measured)

    def trace(self, shots: Bits) -> list[Results]:
        """The running result after each round. The last round given ends the shots."""
        checks, measured = self._sums(shots)
        *running, last = self._inner.trace(checks)
        return [*running, replace(last, data=last.data ^ measured)]
