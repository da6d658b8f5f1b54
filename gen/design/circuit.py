"""A memory circuit as its decoder sees it: the faults of a round, and how likely each one is."""

from dataclasses import dataclass

from frcd.gen.base.errors import FrcdError

__all__ = ["ENDS", "Circuit", "Fault", "Stretch"]

ENDS = 2
"""So many rounds at the start of a shot, and as many at its end, may differ from the others."""


@dataclass(frozen=True, order=True)
class Fault:
    """Checks are rows of the code's check matrix, and qubits its columns. All are ascending."""

    now: tuple[int, ...]
    """The checks that it lights in the round where it starts. There is at least one."""
    later: tuple[int, ...]
    """Those that it lights in the next round."""
    qubits: tuple[int, ...]
    """A light error on the data with the same observables, and the syndrome `now` + `later`."""


@dataclass(frozen=True)
class Stretch:
    """Rounds in a row that are alike. A round is one layer of detectors."""

    rounds: int
    rates: tuple[float, ...]
    """For each fault, the probability that it starts in such a round."""
    detectors: int
    """The circuit's detectors in such a round, those of the other basis included."""
    places: tuple[int, ...]
    """For each check, which of those detectors is its own."""


@dataclass(frozen=True)
class Circuit:
    """Its last round is the readout of the data, so no fault of that round has `later` checks."""

    faults: tuple[Fault, ...]
    stretches: tuple[Stretch, ...]

    def __post_init__(self) -> None:
        middle = {
            self.rates(index) for index in self._starts() if ENDS < index < self.rounds - ENDS
        }
        if middle and len(middle | {self.rates(ENDS)}) > 1:
            raise FrcdError(
                f"the circuit's noise changes between rounds {ENDS + 1} and {self.rounds - ENDS}: "
                f"only the first {ENDS} rounds and the last {ENDS} may differ from the others"
            )

    def _starts(self) -> list[int]:
        starts = [0]
        for stretch in self.stretches[:-1]:
            starts.append(starts[-1] + stretch.rounds)
        return starts

    @property
    def rounds(self) -> int:
        return sum(stretch.rounds for stretch in self.stretches)

    @property
    def detectors(self) -> int:
        return sum(stretch.rounds * stretch.detectors for stretch in self.stretches)

    def rates(self, index: int) -> tuple[float, ...]:
        """Of the faults that start in the round of that number, counted from 0."""
        begun = [s for s, at in zip(self.stretches, self._starts(), strict=True) if at <= index]
        return begun[-1].rates
