"""The parts of a circuit's faults: one in each basis, and a herald that tells of them.

It decides results, so stored designs rely on these rules staying as they are.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from frcd.gen.base.errors import FrcdError
from frcd.gen.codes.gf2 import mask_of
from frcd.gen.codes.logicals import rows_of
from frcd.gen.design.effects import Effects
from frcd.gen.design.error_model import ErrorModel, Fault

__all__ = ["Inseparable", "Part", "Parts", "Splitter", "kinds_of", "started"]


class Inseparable(FrcdError):
    """A fault lights both bases, and is not the sum of one fault of each."""


class Part(NamedTuple):
    delay: int
    """It starts this many rounds after the whole fault."""
    fault: Fault


class Parts(NamedTuple):
    faults: tuple[Part, ...]
    heralds: tuple[int, ...]
    """Numbered as a fault's lights are."""


def started(lights: Sequence[int], checks: int) -> tuple[int, tuple[int, ...]]:
    """The first round of these lights, and the same lights as counted from that round."""
    delay = lights[0] // checks if lights else 0
    return delay, tuple([light - delay * checks for light in lights])


def kinds_of(model: ErrorModel) -> Sequence[int]:
    """For each stretch, its kind of round, of which 0 is steady. A memory's go by their rates."""
    if model.program:
        return model.program.kind_of
    numbers = {model.steady: 0}
    return [numbers.setdefault(stretch.rates, len(numbers)) for stretch in model.stretches]


class Splitter:
    """Writes a fault as several others of the same model side by side, as Y is X and Z.

    That must hold in one example of each kind of round in which the fault can happen.
    """

    def __init__(self, model: ErrorModel) -> None:
        self._model = short = model.shortened(2 * model.span)
        self._checks, self._effects = model.checks, Effects(short)
        self._alike: dict[tuple[int, ...], list[int]] = defaultdict(list)
        self._flipping: dict[int, list[Fault]] = defaultdict(list)
        for number, fault in enumerate(model.faults):
            self._alike[fault.lights].append(number)
            for observable in fault.observables:
                self._flipping[observable].append(fault)
        kinds = np.array(kinds_of(short))[short.schedule.between(0, short.rounds)]
        rounds = (np.flatnonzero(kinds == kind) for kind in np.unique(kinds))
        self._examples = [int(each[(len(each) - 1) // 2]) for each in rounds]
        self._flips = cache(self._flips_in)

    def _flips_in(self, index: int) -> list[int | None]:
        """For each fault, the mask of the observables that it flips in that round, if it can."""
        count = len(self._model.faults)
        if index >= self._model.rounds:
            return [None] * count
        flipped = rows_of(self._effects.flipped(np.full(count, index), np.arange(count)))
        own = zip(flipped, self._model.rates(index), strict=True)
        return [mask_of(observables) if rate else None for observables, rate in own]

    def _adds_up(self, number: int, parts: list[tuple[int, int]]) -> bool:
        for index in self._examples:
            left = self._flips(index)[number]
            for delay, part in parts if left is not None else ():
                if left is None or (flips := self._flips(index + delay)[part]) is None:
                    return False
                left ^= flips
            if left:
                return False
        return True

    def existing(self, number: int, groups: Iterable[Sequence[int]]) -> tuple[Part, ...] | None:
        """The faults that light just these groups of that fault's lights, if they add up to it."""
        begun = [started(group, self._checks) for group in groups]
        choices = ([(delay, n) for n in self._alike.get(lights, ())] for delay, lights in begun)
        found = next((each for each in product(*choices) if self._adds_up(number, [*each])), None)
        return tuple(Part(delay, self._model.faults[n]) for delay, n in found) if found else None

    def can_start(self, number: int, delay: int) -> bool:
        """Whether that fault would flip the same observables if it started `delay` rounds later."""
        logicals = self._model.faults[number].observables
        rounds = (index for index in self._examples if self._flips(index)[number] is not None)
        return all(self._effects.means_the_same(logicals, at, at + delay) for at in rounds)

    def parts(self, number: int, bases: Mapping[int, int]) -> Parts:
        """`bases` gives each check its basis, but for the heralds.

        What a herald tells of need not happen without it.
        """
        fault, groups = self._model.faults[number], defaultdict[int | None, list[int]](list)
        for light in fault.lights:
            groups[bases.get(light % self._checks)].append(light)
        heralds = tuple(groups.pop(None, ()))
        if not heralds and len(groups) < 2:
            return Parts((Part(0, fault),), ())
        if groups and (found := self.existing(number, groups.values())):
            return Parts(found, heralds)
        if not heralds:
            raise Inseparable(f"circuit.faults[{number}] is not one fault of each of the bases")
        found = tuple(self._new_parts(fault, groups, bases))
        if not all(self.can_start(number, delay) for delay, part in found if part.observables):
            raise FrcdError(
                "a herald comes a round before a fault that happens only with it, and a gate or a "
                "readout lies between: give the herald the later round, or leave out --stream"
            )
        return Parts(found, heralds)

    def _new_parts(
        self, fault: Fault, groups: Mapping[int | None, list[int]], bases: Mapping[int, int]
    ) -> Iterator[Part]:
        """Each observable goes to the basis of a fault that flips it within one basis."""
        owners = {}
        for observable in fault.observables:
            own = (
                {bases.get(x % self._checks) for x in f.lights} for f in self._flipping[observable]
            )
            owners[observable] = next((each for each in own if each in ({0}, {1})), {0})
        for basis in (0, 1):
            delay, lights = started(groups.get(basis, ()), self._checks)
            observables = tuple(each for each in fault.observables if basis in owners[each])
            if lights or observables:
                yield Part(delay, Fault(lights, observables))
