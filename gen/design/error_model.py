"""An error model: the faults of a round, their rates round by round, and the checks' detectors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError, check_ascending, check_choice, check_range, excerpt
from frcd.gen.design.program import Gate, Program
from frcd.gen.design.schedule import Run, run_of

__all__ = ["SKIPPED", "ErrorModel", "Fault", "Kind", "Rates", "Stretch"]

Rates = tuple[float, ...]

SKIPPED = {
    "other_basis": "of the other basis",
    "not_a_check": "that are no checks of the code",
}
"""The reasons for which a detector may go unused, each with the words that tell a user."""


@dataclass(frozen=True, order=True)
class Fault:
    """Something that may happen in any round. Both of its lists are ascending."""

    lights: tuple[int, ...]
    """Check c, k rounds after the fault starts, is `k * checks + c`. If there is any entry, the
    first has k = 0. A fault with none is undetectable."""
    observables: tuple[int, ...]
    """Those that it flips. In a program they are logicals."""


@dataclass(frozen=True)
class Stretch:
    """Rounds that are alike. They are consecutive, unless a program's schedule places them."""

    rounds: int
    rates: Rates
    """For each fault, the probability that it starts in such a round."""
    detectors: int
    """How far each such round moves the origin from which `places` count."""
    places: tuple[int | None, ...]
    """For each check, its detector's number less the origin, which starts at 0.

    None means that the check has no detector in these rounds. No fault lights it then.
    """


class Kind(NamedTuple):
    """All that a decoder knows of a program's round."""

    rates: Rates
    gate: Gate


@dataclass(frozen=True)
class ErrorModel:
    """All that min-sum needs to know of a circuit.

    A round is one layer of detectors. Where no rounds repeat, the whole shot is a single round.
    Only the first `head` rounds and the last `tail` have other rates than the rest, and no fault
    has a rate in a round from which it would reach past the last.

    In a `program` any round may have any rates. It has no head, its first stretch is the steady
    one, and its tail is the rounds that a shot ends with even if it ends early.
    """

    checks: int
    """The number of checks in a round. There is at least one, even if it never has a detector."""
    observables: int
    faults: tuple[Fault, ...]
    stretches: tuple[Stretch, ...]
    skipped: tuple[tuple[str, int], ...] = field(default=(), compare=False)
    """How many detectors are no check's, for each reason in `SKIPPED`."""
    program: Program | None = None

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        # Designs are keys of caches, and hashing every fault each time would be slow.
        return hash((self.checks, self.observables, len(self.faults), self.stretches))

    @property
    def rounds(self) -> int:
        return sum(stretch.rounds for stretch in self.stretches)

    @property
    def detectors(self) -> int:
        """The number of detectors in a shot as Stim writes it, those that are skipped included."""
        return sum(stretch.rounds * stretch.detectors for stretch in self.stretches)

    @cached_property
    def used(self) -> int:
        """The detectors that are some check's."""
        return sum(s.rounds * (self.checks - s.places.count(None)) for s in self.stretches)

    @cached_property
    def span(self) -> int:
        """The most consecutive rounds that one fault reaches over."""
        return 1 + max((f.lights[-1] for f in self.faults if f.lights), default=0) // self.checks

    def parts(self) -> int:
        """The sets of checks that no fault joins, among those whose faults flip an observable."""
        from scipy.cluster.hierarchy import DisjointSet  # Every command would wait for this import.

        joined = DisjointSet(range(self.checks))
        for fault in self.faults:
            for light in fault.lights[1:]:
                joined.merge(fault.lights[0], light % self.checks)
        return len({joined[f.lights[0]] for f in self.faults if f.lights and f.observables})

    @property
    def logicals(self) -> int:
        """How many things there are for a fault to flip."""
        return self.program.logicals if self.program else self.observables

    @cached_property
    def schedule(self) -> Run:
        """For each round, the number of its stretch."""
        if self.program:
            return self.program.schedule
        return run_of([Run(each.rounds, (at,)) for at, each in enumerate(self.stretches)])

    @cached_property
    def kinds(self) -> tuple[Kind, ...]:
        """A program's kinds of round. The first is the steady one."""
        assert self.program
        rates = dict(zip(self.program.kind_of, (s.rates for s in self.stretches), strict=True))
        return tuple(map(Kind, rates.values(), self.program.gates))

    def kinds_between(self, start: int, stop: int) -> NDArray[np.intp]:
        """The kinds of a program's rounds from `start` to before `stop`."""
        assert self.program
        return np.array(self.program.kind_of, np.intp)[self.schedule.between(start, stop)]

    @cached_property
    def kind_schedule(self) -> Run:
        """For each round of a program, its kind."""
        assert self.program
        return self.schedule.renumbered(self.program.kind_of)

    @cached_property
    def tail_kinds(self) -> tuple[int, ...]:
        """The kinds of a program's last round, of the one before it, and so on through its tail."""
        return tuple(self.kinds_between(self.rounds - self.tail, self.rounds)[::-1].tolist())

    def rates(self, index: int) -> Rates:
        """The rates of the faults that start in the round of that number, counted from 0."""
        return self.stretches[self.schedule.between(index, index + 1)[0]].rates

    @property
    def steady(self) -> Rates:
        """The rates of the rounds between the head and the tail."""
        if self.program:
            return self.stretches[0].rates
        return self.rates(min(self.head, self.rounds - 1))

    @property
    def head(self) -> int:
        return self._ends[0]

    @property
    def tail(self) -> int:
        return self._ends[1]

    @cached_property
    def _ends(self) -> tuple[int, int]:
        """The rounds before and after the longest run of equal rates, the most central of those."""
        if self.program:
            return 0, min(self.rounds, max(2, self.span))
        runs, start, rounds = [(0, 0)], 0, self.rounds
        for before, stretch in zip((None, *self.stretches), self.stretches, strict=False):
            first = runs.pop()[0] if before and before.rates == stretch.rates else start
            start += stretch.rounds
            runs.append((first, start))
        first, stop = max(runs, key=lambda run: (run[1] - run[0], -abs(sum(run) - rounds)))
        return first, rounds - stop

    def is_steady_but_for(self, ends: int) -> bool:
        """Whether all rounds have the same rates, but for `ends` rounds at each end."""
        middle, start = set(), 0
        for stretch in self.stretches:
            if max(start, ends) < min(start + stretch.rounds, self.rounds - ends):
                middle.add(stretch.rates)
            start += stretch.rounds
        return len(middle) <= 1

    @cached_property
    def _places(self) -> tuple[NDArray[np.intp], NDArray[np.bool_], NDArray[np.intp]]:
        """For each stretch: its places, which of them are absent, and how far a round moves."""
        places = np.array([[place or 0 for place in each.places] for each in self.stretches])
        absent = np.array([[place is None for place in each.places] for each in self.stretches])
        return places, absent, np.array([each.detectors for each in self.stretches])

    def origin(self, index: int) -> int:
        """The origin of that round's places. In a program, no later round has a lower detector."""
        counts = self.schedule.counts(index)
        return sum(count * self.stretches[number].detectors for number, count in counts.items())

    def columns(self, start: int = 0, stop: int | None = None) -> NDArray[np.intp]:
        """[round, check]: the number of that check's detector, or -1 where it has none."""
        own = self.schedule.between(start, self.rounds if stop is None else stop)
        places, absent, moves = (each[own] for each in self._places)
        origins = self.origin(start) + moves.cumsum() - moves
        return np.where(absent, -1, origins[:, None] + places)

    def shortened(self, rounds: int) -> "ErrorModel":
        """The same noise with at most `rounds` steady rounds, and a detector for every check.

        A program has about that many in each of its loops, and keeps its detectors.
        """
        if self.program:
            return self.scheduled(self.schedule.resized(lambda loop: min(loop.rounds, rounds)))
        return self.with_rates(self.rates, self.head, rounds)

    def ended_early(self, rounds: int) -> "ErrorModel":
        """A program's first rounds and then its tail, which come to `rounds` or to the tail."""
        tail = self.schedule.between(self.rounds - self.tail, self.rounds).tolist()
        return self.scheduled(run_of([*self.schedule.first(max(0, rounds - self.tail)), *tail]))

    def stretched(self, rounds: int) -> "ErrorModel":
        """A program of about `rounds` rounds, if its outer loops that close nothing allow that."""
        assert self.program
        closing, items = self.program.closing, self.schedule.kinds
        loops = [x for x in items if isinstance(x, Run) and closing.isdisjoint(x.written())]
        times = 1 - (self.rounds - rounds) // max(1, sum(loop.rounds for loop in loops))
        longer = (
            Run(times * x.rounds, x.kinds) if isinstance(x, Run) and x in loops else x
            for x in items
        )
        return self.scheduled(run_of(list(longer)))

    def with_kinds_at(self, rates: Sequence[Rates]) -> "ErrorModel":
        """A program whose kinds of round have these rates."""
        assert self.program
        own = zip(self.stretches, self.program.kind_of, strict=True)
        return replace(
            self, stretches=tuple(replace(each, rates=rates[kind]) for each, kind in own)
        )

    def scheduled(self, schedule: Run) -> "ErrorModel":
        """A program with the same kinds in another schedule, for trials of its decoder."""
        assert self.program
        counts, program = schedule.counts(), replace(self.program, schedule=schedule)
        stretches = (replace(each, rounds=counts[at]) for at, each in enumerate(self.stretches))
        return replace(self, stretches=tuple(stretches), program=program, skipped=())

    def with_rates(
        self, rates: Callable[[int], Rates], middle: int, most: int = limits.ROUNDS
    ) -> "ErrorModel":
        """The same faults at each round's `rates`, with up to `most` like round `middle`."""
        steady, places = min(most, self.rounds - self.head - self.tail), tuple(range(self.checks))
        ends = range(self.head), range(self.rounds - self.tail, self.rounds)
        first, last = ([(1, rates(index)) for index in end] for end in ends)
        runs = (*first, (steady, rates(middle)), *last)
        stretches = tuple(Stretch(count, each, self.checks, places) for count, each in runs)
        return replace(self, stretches=stretches, skipped=())

    def check(self, name: str = "circuit") -> None:
        """Refuse a value that breaks a rule or a limit. Messages call it `name`."""
        check_range(f"{name}.checks", self.checks, 1, limits.DETECTORS)
        check_range(f"{name}.observables", self.observables, 1, limits.LOGICALS)
        check_range(f"the number of {name}.faults", len(self.faults), 0, limits.FAULTS)
        check_range(f"the number of {name}.stretches", len(self.stretches), 1, limits.ROUNDS)
        if self.program:
            self.program.check(f"{name}.program", len(self.stretches), self.observables)
        for index, fault in enumerate(self.faults):
            self._check_fault(f"{name}.faults[{index}]", fault)
        checked: set[int] = set()
        for index, stretch in enumerate(self.stretches):
            self._check_stretch(f"{name}.stretches[{index}]", stretch, checked)
        if self.program:
            self._check_program(name, self.program)
            return
        check_range(f"the number of the {name}'s rounds", self.rounds, 1, limits.ROUNDS)
        if max(self.detectors, self.rounds * self.checks) > limits.SHOT_BITS:
            raise FrcdError(f"the {name} has more than the limit of {limits.SHOT_BITS:,} detectors")
        if max(self.head, self.tail) > limits.ENDS:
            raise FrcdError(
                f"the {name}'s noise changes within the shot: only the first {limits.ENDS} rounds "
                f"and the last {limits.ENDS} may differ from the others"
            )
        self._check_end(name)
        self._check_places(name)
        self._check_skipped(name)

    def _check_program(self, name: str, program: Program) -> None:
        counts = program.schedule.counts()
        if any(each.rounds != counts[at] for at, each in enumerate(self.stretches)):
            raise FrcdError(f"each of {name}.stretches must have the rounds that the schedule has")
        for stretch, kind in zip(self.stretches, program.kind_of, strict=True):
            if stretch.rates != self.kinds[kind].rates:
                raise FrcdError(
                    f"those of {name}.stretches that are of one kind must have the same rates"
                )
        check_range(f"the number of the {name}'s detectors", self.detectors, 0, limits.STREAM_BITS)
        if self._places[0].min() < 0:
            raise FrcdError(f"the places of {name}.stretches must not be negative")
        self._check_end(name)
        # A few passes of each loop show whether any detector is taken twice.
        few = self.schedule.resized(lambda run: min(run.rounds, 2 * max(run.period, self.span)))
        short = self.scheduled(few)
        if max(short.detectors, short.rounds * self.checks) > limits.SHOT_BITS:
            raise FrcdError(f"the {name} writes out more than {limits.SHOT_BITS:,} detectors")
        (self if self.detectors <= limits.DETECTORS else short)._check_places(name)
        self._check_skipped(name)

    def _check_fault(self, name: str, fault: Fault) -> None:
        span = limits.STREAM_SPAN if self.program else limits.SPAN
        check_ascending(f"{name}: its checks", fault.lights, span * self.checks)
        check_ascending(f"{name}: its observables", fault.observables, self.logicals)
        if fault.lights and fault.lights[0] >= self.checks:
            raise FrcdError(f"{name} lights no check in the round where it starts")

    def _check_stretch(self, name: str, stretch: Stretch, checked: set[int]) -> None:
        most = limits.STREAM_ROUNDS if self.program else limits.ROUNDS
        check_range(f"{name}.rounds", stretch.rounds, 1, most)
        check_range(f"{name}.detectors", stretch.detectors, 0, limits.SHOT_BITS)
        if len(stretch.places) != self.checks:
            raise FrcdError(
                f"{name}.places must have an entry for each of the {self.checks} checks"
            )
        if any(abs(place or 0) > limits.SHOT_BITS for place in stretch.places):
            raise FrcdError(f"{name}.places must be numbers of detectors")
        if len(stretch.rates) != len(self.faults):
            raise FrcdError(f"{name}.rates must have an entry for each of the faults")
        # Stretches that differ only in their places share one tuple of rates.
        for index, rate in enumerate(() if id(stretch.rates) in checked else stretch.rates):
            if not 0 <= rate <= 1:
                raise FrcdError(f"{name}.rates[{index}] must be a probability, not {excerpt(rate)}")
        checked.add(id(stretch.rates))

    def _check_end(self, name: str) -> None:
        for left in range(1, min(self.span, self.rounds + 1)):
            rates = self.rates(self.rounds - left)
            for index, fault in enumerate(self.faults):
                if rates[index] and fault.lights and fault.lights[-1] >= left * self.checks:
                    raise FrcdError(
                        f"{name}.faults[{index}] would reach past the last round, so its rate in "
                        f"round {self.rounds - left + 1} must be 0"
                    )

    def _check_places(self, name: str) -> None:
        columns = self.columns()
        within = (columns >= 0) & (columns < self.detectors)
        taken = np.zeros(self.detectors, np.bool_)
        taken[columns[within]] = True
        if taken.sum() != self.used:
            raise FrcdError(
                f"the places of {name}.stretches must be different detectors from 0 to "
                f"{self.detectors - 1}"
            )

    def _check_skipped(self, name: str) -> None:
        for reason, count in self.skipped:
            check_choice(f"a reason in {name}.skipped", reason, tuple(SKIPPED))
            check_range(f"{name}.skipped.{reason}", count, 1, self.detectors)
        if self.used + sum(count for _, count in self.skipped) != self.detectors:
            raise FrcdError(f"{name}.skipped must count every detector that no check has")
