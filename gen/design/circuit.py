"""A memory circuit as its decoder sees it: the faults of a round, and how likely each one is."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError, check_range, excerpt
from frcd.gen.codes.logicals import matrix_of, rows_of
from frcd.gen.codes.product import ProductCode

__all__ = ["ENDS", "FAULTS", "ROUND_DETECTORS", "STRETCHES", "Circuit", "Fault", "Stretch"]

ENDS = 2
"""So many rounds at the start of a shot, and as many at its end, may differ from the others."""

FAULTS = 2**17
"""Different faults of a round. A code of 10,000 qubits has about 58,000."""

STRETCHES = 32

ROUND_DETECTORS = 2**24


def _check_ascending(name: str, values: tuple[int, ...], count: int) -> None:
    if any(low >= high for low, high in pairwise((-1, *values, count))):
        raise FrcdError(f"{name} must be different numbers from 0 to {count - 1}, ascending")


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

    @classmethod
    def phenomenological(cls, code: ProductCode, rounds: int, p: float) -> "Circuit":
        """Data and measurement errors in every round, but the last is measured without error."""
        check_range("rounds", rounds, 2, limits.ROUNDS)
        if not 0 < p < 0.5:
            raise FrcdError(f"p must be above 0 and below 1/2, not {excerpt(p)}")
        checks, columns = tuple(range(code.syndrome_bits)), rows_of(code.check_matrix().T)
        faults = [Fault(column, (), (qubit,)) for qubit, column in enumerate(columns) if column]
        faults = sorted(faults + [Fault((check,), (check,), ()) for check in checks])
        noisy = Stretch(rounds - 1, (float(p),) * len(faults), len(checks), checks)
        last = tuple(0.0 if fault.later else float(p) for fault in faults)
        return cls(tuple(faults), (noisy, Stretch(1, last, len(checks), checks)))

    def check(self, code: ProductCode) -> None:
        """Refuse a value that is no circuit of this code."""
        check_range("the number of the circuit's faults", len(self.faults), 1, FAULTS)
        changes = "the number of the circuit's stretches of like rounds"
        check_range(changes, len(self.stretches), 1, STRETCHES)
        for index, stretch in enumerate(self.stretches):
            self._check_stretch(f"circuit.stretches[{index}]", stretch, code.syndrome_bits)
        check_range("the number of the circuit's rounds", self.rounds, 1, limits.ROUNDS)
        for index, fault in enumerate(self.faults):
            name = f"circuit.faults[{index}]"
            _check_ascending(f"{name}: its checks", fault.now, code.syndrome_bits)
            _check_ascending(f"{name}: its later checks", fault.later, code.syndrome_bits)
            _check_ascending(f"{name}: its qubits", fault.qubits, code.qubits)
            if not fault.now:
                raise FrcdError(f"{name} lights no check in the round where it starts")
            if fault.later and self.stretches[-1].rates[index]:
                raise FrcdError(f"{name} has later checks, so its rate in the last round must be 0")
        errors = matrix_of(tuple(fault.qubits for fault in self.faults), code.qubits)
        for index, syndrome in enumerate(rows_of(errors @ code.check_matrix().T)):
            if set(syndrome) != set(self.faults[index].now) ^ set(self.faults[index].later):
                raise FrcdError(
                    f"circuit.faults[{index}]: its checks are not the syndrome of its qubits, "
                    f"as {code.errors.upper()} errors of this code"
                )

    def _check_stretch(self, name: str, stretch: Stretch, checks: int) -> None:
        check_range(f"{name}.rounds", stretch.rounds, 1, limits.ROUNDS)
        check_range(f"{name}.detectors", stretch.detectors, checks, ROUND_DETECTORS)
        if len(stretch.places) != checks:
            raise FrcdError(f"{name}.places must have an entry for each of the {checks} checks")
        _check_ascending(f"{name}.places", stretch.places, stretch.detectors)
        if len(stretch.rates) != len(self.faults):
            raise FrcdError(f"{name}.rates must have an entry for each of the faults")
        for index, rate in enumerate(stretch.rates):
            if not 0 <= rate < 0.5:
                raise FrcdError(
                    f"{name}.rates[{index}] must be a probability below 1/2, not {excerpt(rate)}"
                )

    def shortened(self, rounds: int) -> "Circuit":
        """With no stretch longer than so many rounds."""
        kept = (replace(each, rounds=min(each.rounds, rounds)) for each in self.stretches)
        return replace(self, stretches=tuple(kept))

    def columns(self) -> NDArray[np.intp]:
        """Rounds by checks: where each check's detector is in a shot."""
        parts, start = [], 0
        for stretch in self.stretches:
            firsts = start + stretch.detectors * np.arange(stretch.rounds)
            parts.append(firsts[:, None] + np.array(stretch.places))
            start += stretch.rounds * stretch.detectors
        return np.concatenate(parts)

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
