"""A circuit's error model as a smaller one of its faults' parts, with the chances that tie them.

It decides results, so stored designs rely on these rules staying as they are.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import compress, permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from frcd.gen.codes.graph import Neighbours
from frcd.gen.design.conditional.parts import Part, Parts, Splitter, kinds_of
from frcd.gen.design.error_model import ErrorModel, Fault, Rates

__all__ = ["ASSUMED_HERALD_RATE", "Chance", "SearchedBasis", "Split", "split_of"]

ASSUMED_HERALD_RATE = 0.01
"""Where each fault's rate is given its herald, the herald's own rate is taken to be this."""

# This share of the errors that have a part in another basis is taken out of a fault's base rate.
_DISCOUNT = 0.4
# A fault that happens only with a herald keeps this share of its rate, so that it stays possible.
_FLOOR = 1e-4
# The rate of the faults that only stand for what came before a window.
_STAND_IN_RATE = 1e-9

Table = NDArray[np.float64]
"""[kind of round, fault]"""


class SearchedBasis(NamedTuple):
    """The checks and the faults that min-sum searches together."""

    checks: range
    faults: range
    committed: bool = True
    """A basis with no observable is searched only for its triggers, and its answers are dropped."""


class Chance(NamedTuple):
    """Given a trigger, the fault that starts `offset` rounds later has this `share` more."""

    offset: int
    fault: int
    share: float


def _rounded(rates: NDArray) -> Rates:
    """So that the order of a sum cannot decide a prior."""
    distinct, which = np.unique(rates, return_inverse=True)
    return tuple(np.array([float(f"{rate:.6g}") for rate in distinct.tolist()])[which].tolist())


class _Kinds:
    """A model's different rounds, each with the kinds of the rounds that come before it."""

    def __init__(self, model: ErrorModel) -> None:
        self._model, self._of_stretch = model, kinds_of(model)
        rates = {kind: s.rates for kind, s in zip(self._of_stretch, model.stretches, strict=True)}
        # The last row, of zeros, stands for the rounds before a shot.
        self._rates = np.array([*map(rates.get, sorted(rates)), [0.0] * len(model.faults)])
        schedule, span = model.schedule.renumbered(self._of_stretch), model.span
        counts = Counter(
            (*schedule.between(max(0, at + 1 - span), at + 1)[::-1].tolist(), *[-1] * span)[:span]
            for at in schedule.ends_of_loops(2 * span)
        )
        self._histories = [history for history, _ in counts.most_common()]

    def summed(self, entries: list[tuple[int, int, int]], size: int) -> Table:
        """Each entry adds a fault's rate to a column, in the round that comes a delay later.

        A kind takes the sums of its commonest history, and where those are zero, of the next.
        """
        faults, delays, columns = np.array(entries, np.int64).reshape(-1, 3).T
        count = len(self._model.faults)
        shape = size, self._model.span * count
        adds = sparse.csr_array((np.ones(len(faults)), (columns, delays * count + faults)), shape)
        found = np.zeros((len(self._rates) - 1, size))
        for history in self._histories:
            own = found[history[0]]
            own += (own == 0) * (adds @ self._rates[list(history)].ravel())
        return found

    def model_with(self, order: list[int], faults: tuple[Fault, ...], table: Table) -> ErrorModel:
        """With these of its checks, and other faults at the rates of the `table`."""
        rates, model = [_rounded(np.minimum(each, 0.5)) for each in table], self._model
        stretches = (
            replace(each, rates=rates[kind], places=tuple(each.places[check] for check in order))
            for each, kind in zip(model.stretches, self._of_stretch, strict=True)
        )
        return replace(model, checks=len(order), faults=faults, stretches=tuple(stretches))


def _renumbered(fault: Fault, old: int, numbers: Mapping[int, int], new: int) -> Fault:
    """From rounds of `old` checks to rounds of `new` ones, which have these `numbers`."""
    lights = (light // old * new + numbers[light % old] for light in fault.lights)
    return Fault(tuple(sorted(lights)), fault.observables)


def _without_ends(circuit: ErrorModel, split: list[Parts], second: set[int]) -> list[Parts]:
    """If a memory's second basis has no observable, it keeps only the faults of a steady round.

    At a shot's ends it lacks detectors, so its faults are cut short there. Those would give each
    check a third more faults, and so each of their lights counts as a fault of its own.
    """
    checks = circuit.checks
    parts = {part.fault for each in split for part in each.faults}
    own = {fault for fault in parts if fault.lights and fault.lights[0] in second}
    if any(fault.observables for fault in own):
        return split
    own -= {p.fault for each in compress(split, circuit.steady) for p in each.faults}

    def pieces(delay: int, fault: Fault) -> list[Part]:
        if fault not in own:
            return [Part(delay, fault)]
        return [Part(delay + x // checks, Fault((x % checks,), ())) for x in fault.lights]

    return [
        each._replace(faults=tuple(piece for part in each.faults for piece in pieces(*part)))
        for each in split
    ]


class Models(NamedTuple):
    committed: ErrorModel
    """The bases that have observables, which are the first."""
    searched: ErrorModel
    """All bases. Each part has the rate of all the faults that have it."""
    base: ErrorModel
    """The same, at the rates that the parts have while nothing triggers them."""


class Split:
    """`bases` lists the circuit's checks of one basis or two. All others are heralds.

    The triggers are the searched faults, then the heralds, and last the start of a window. If the
    rates were `given` a herald, each has been multiplied by `ASSUMED_HERALD_RATE`.
    """

    def __init__(self, circuit: ErrorModel, bases: Neighbours, given: bool) -> None:
        self._circuit, self._kinds, self._given = circuit, _Kinds(circuit), given
        basis_of = {check: number for number, basis in enumerate(bases) for check in basis}
        self.order = (*basis_of, *(c for c in range(circuit.checks) if c not in basis_of))
        """The circuit's checks as the decoder numbers them: each basis, and then the heralds."""
        self.heralds = range(len(basis_of), circuit.checks)
        numbers, splitter = {check: at for at, check in enumerate(self.order)}, Splitter(circuit)
        split = [splitter.parts(number, basis_of) for number in range(len(circuit.faults))]
        if len(bases) > 1 and not circuit.program:
            split = _without_ends(circuit, split, set(bases[1]))
        parts = {
            part: _renumbered(part, circuit.checks, numbers, len(basis_of))
            for part in {part.fault for each in split for part in each.faults}
        }
        self._sort(set(parts.values()), len(bases[0]))
        places = {fault: at for at, fault in enumerate(self._faults)}
        # For each of the circuit's faults, its parts and its heralds as a delay and a trigger.
        self._parts = [[(delay, places[parts[f]]) for delay, f in each.faults] for each in split]
        first = len(self._faults) - self.heralds.start
        self._told = [
            [(x // circuit.checks, first + numbers[x % circuit.checks]) for x in each.heralds]
            for each in split
        ]

    def _sort(self, faults: set[Fault], first_checks: int) -> None:
        """Number the faults basis by basis.

        Nothing is kept of a basis that is not committed, so in a window's first round any of its
        checks may be lit by earlier faults. Each gets a fault of its own that stands in for those.
        """
        later = range(first_checks, self.heralds.start)
        second = {fault for fault in faults if fault.lights and fault.lights[0] in later}
        first, committed = sorted(faults - second), any(fault.observables for fault in second)
        self._stand_ins = [] if committed else [Fault((check,), ()) for check in later]
        self._faults = (*first, *sorted(second.union(self._stand_ins)))
        self.bases = (
            SearchedBasis(range(first_checks), range(len(first))),
            SearchedBasis(later, range(len(first), len(self._faults)), committed),
        )[: 1 + bool(later)]

    def committed_parts(self, fault: int) -> list[tuple[int, int]]:
        """The delay and the number of each part of a circuit's fault that is committed."""
        count = len(self.models.committed.faults)
        return [(delay, part) for delay, part in self._parts[fault] if part < count]

    def _entries(self, *, heralded: bool, shared: bool | None = None) -> list[tuple[int, int, int]]:
        return [
            (fault, delay, number)
            for fault, (parts, told) in enumerate(zip(self._parts, self._told, strict=True))
            if bool(told) == heralded and shared in (None, len(parts) > 1)
            for delay, number in parts
        ]

    def at_rates_of(self, circuit: ErrorModel) -> Models:
        """`circuit` has the same faults as the split's own."""
        kinds = self._kinds if circuit is self._circuit else _Kinds(circuit)
        size, order = len(self._faults), list(self.order[: self.heralds.start])
        alone, shared = (
            kinds.summed(self._entries(heralded=False, shared=each), size) for each in (False, True)
        )
        stand_ins = set(self._stand_ins)
        alone += _STAND_IN_RATE * np.array([fault in stand_ins for fault in self._faults])
        whole = alone + shared + kinds.summed(self._entries(heralded=True), size)
        base = np.maximum(alone + (1 - _DISCOUNT) * shared, _FLOOR * whole)
        models = [kinds.model_with(order, self._faults, each) for each in (whole, base)]
        if self.bases[-1].committed:
            return Models(models[0], *models)
        checks, faults, _ = self.bases[0]
        numbers = dict(zip(checks, checks, strict=True))
        own = (_renumbered(self._faults[at], len(order), numbers, len(checks)) for at in faults)
        return Models(kinds.model_with(order[: len(checks)], (*own,), whole[:, faults]), *models)

    @cached_property
    def models(self) -> Models:
        return self.at_rates_of(self._circuit)

    def _pairs(self) -> Iterator[tuple[int, tuple[int, int], tuple[int, int]]]:
        """Each fault of the circuit, with each of its triggers and a part that it tells of."""
        for fault, (parts, told) in enumerate(zip(self._parts, self._told, strict=True)):
            pairs = ((h, part) for h in told for part in parts) if told else permutations(parts, 2)
            first = self.bases[0].faults
            yield from (
                (fault, a, b) for a, b in pairs if told or (a[1] in first) != (b[1] in first)
            )

    def _opening(self) -> tuple[Chance, ...]:
        """Each stand-in gets the rates of the earlier faults that light its check."""
        model, places = self.models.searched, {fault: at for at, fault in enumerate(self._faults)}
        shares = defaultdict[tuple[int, int], float](float)
        for number in self.bases[-1].faults if self._stand_ins else ():
            for ahead, check in (divmod(x, model.checks) for x in self._faults[number].lights):
                for offset in range(ahead):
                    shares[offset, places[Fault((check,), ())]] += model.steady[number]
        return tuple(Chance(*key, share) for key, share in sorted(shares.items()) if share)

    @cached_property
    def chances(self) -> tuple[tuple[Chance, ...], ...]:
        """For each trigger, the same in all kinds of round.

        Two parts of a steady round go by that round. Others take the highest share of any kind.
        """
        faults, numbers, entries = len(self._faults), dict[tuple[int, int, int], int](), []
        for fault, (delay, trigger), (later, part) in self._pairs():
            pair = numbers.setdefault((trigger, later - delay, part), len(numbers))
            entries.append((fault, delay, pair))
        lit = [(fault, *each) for fault, told in enumerate(self._told) for each in told]
        size = faults + len(self.heralds)
        own = self._kinds.summed(self._entries(heralded=False) + lit, size)
        if self._given:
            own[:, faults:] = ASSUMED_HERALD_RATE
        triggers, _, parts = np.array(list(numbers), np.int64).reshape(-1, 3).T
        shares = self._kinds.summed(entries, len(numbers)) / np.maximum(own[:, triggers], 1e-300)
        steady = (triggers < faults) & (own[0, triggers] > 0) & (own[0, parts] > 0)
        best = _rounded(np.where(steady, shares[0], shares.max(axis=0, initial=0)))
        found: dict[int, list[Chance]] = defaultdict(list)
        for (trigger, offset, part), share in sorted(zip(numbers, best, strict=True)):
            found[trigger] += [Chance(offset, part, share)] * (share > 0)
        return (*(tuple(found[trigger]) for trigger in range(size)), self._opening())


@lru_cache(maxsize=8)
def split_of(circuit: ErrorModel, bases: Neighbours, given: bool) -> Split:
    return Split(circuit, bases, given)
