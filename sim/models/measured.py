"""The model of a design that takes measurements: it forms the checks, and corrects observables."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from frcd.gen.codes.gf2 import Bits, parity
from frcd.gen.codes.logicals import matrix_of
from frcd.gen.design.design import Design
from frcd.sim.models.results import OPEN, Feed, Results

__all__ = ["MeasuredModel", "Sums"]


class Sums:
    """The sums of a design's readout. Shots are [shot, bit], with the rounds as on the ports."""

    def __init__(self, design: Design) -> None:
        assert design.readout
        self.readout, self._checks = design.readout, design.checks
        self._width = design.round_bits
        reach = (self.readout.history + 1) * self.readout.terms
        self.matrices = [matrix_of(kind.sums, reach) for kind in self.readout.kinds]

    def kinds(self, rounds: int) -> list[int]:
        """The kind of each round in a shot that ends after these `rounds`."""
        return [*self.readout.schedule.between(0, rounds - 1).tolist(), self.readout.last_kind]

    def of_rounds(self, rounds: Bits, kinds: Sequence[int]) -> tuple[Bits, Bits]:
        """The checks of the last of the `rounds`, which have these kinds, as [shot, round, check].

        Also, [shot, round, observable]: what those rounds have measured up to each one's end.
        """
        rounds = self.readout.terms_of(rounds)
        count, given, width = rounds.shape
        history, own = self.readout.history, np.array(kinds, np.intp)
        padded = np.pad(rounds, ((0, 0), (history, 0), (0, 0)))
        sums = np.empty((count, len(own), self.matrices[0].shape[0]), np.uint8)
        for kind in np.unique(own).tolist():
            places = np.flatnonzero(own == kind)
            recent = padded[
                :, (history + given - len(own) + places)[:, None] - np.arange(history + 1)
            ]
            found = parity(self.matrices[kind], recent.reshape(-1, (history + 1) * width))
            found[:, list(self.readout.kinds[kind].inverted)] ^= 1
            sums[:, places] = found.reshape(count, len(places), sums.shape[2])
        checks, added = np.split(sums, [self._checks], axis=2)
        return checks, np.bitwise_xor.accumulate(added, axis=1)

    def __call__(self, shots: Bits) -> tuple[Bits, Bits]:
        """The checks of all rounds, and [shot, round, observable] as measured by then."""
        count, width = shots.shape[1] // self._width, self._width
        checks, measured = self.of_rounds(
            shots.reshape(len(shots), count, width), self.kinds(count)
        )
        return checks.reshape(len(shots), count * self._checks), measured


def _corrected(results: Results, measured: Bits, *, final: bool) -> Results:
    """An observable that has not closed lacks its measurements."""
    shown = final if results.closed is None else results.closed != OPEN
    return replace(results, data=results.data ^ (measured & shown))


class MeasuredModel:
    """`inner` decodes the checks."""

    def __init__(self, design: Design, inner: Any) -> None:
        self._sums, self._inner, self._observables = Sums(design), inner, design.observables

    def __call__(self, shots: Bits) -> Results:
        checks, measured = self._sums(shots)
        return _corrected(self._inner(checks), measured[:, -1], final=True)

    def trace(self, shots: Bits) -> list[Results]:
        """The running result after each round. The last round given ends the shots."""
        checks, measured = self._sums(shots)
        each, last = enumerate(self._inner.trace(checks)), measured.shape[1] - 1
        return [_corrected(found, measured[:, at], final=at == last) for at, found in each]

    @contextmanager
    def stream(self) -> Iterator[Feed]:
        readout, fed = self._sums.readout, 0
        recent, measured = (
            np.zeros((0, readout.width * readout.bits), np.uint8),
            np.zeros(self._observables, np.uint8),
        )

        def feed(rounds: Bits) -> Results:
            nonlocal recent, measured, fed
            recent = np.vstack([recent[max(0, len(recent) - readout.history) :], rounds])
            kinds = readout.schedule.between(fed, fed + len(rounds)).tolist()
            checks, added = self._sums.of_rounds(recent[None], kinds)
            measured, fed = measured ^ added[0, -1], fed + len(rounds)
            return _corrected(inner(checks[0]), measured, final=False)

        with self._inner.stream() as inner:
            yield feed
