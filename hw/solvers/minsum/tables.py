"""The engine's tables: a bank and an index for each fault, and the rows that visit the checks.

Faults are coloured so that those of one check differ. A colour is a bank, or with several clocks a
check, a bank and one of those clocks. A fault may meet its own copy of an earlier round, so each
phase of a window is coloured apart.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from frcd.hw.plan import NetworkPlan

__all__ = ["BankRead", "Tables", "Visit"]

T = TypeVar("T")

# A burst takes as long as the fullest bank, so a colour may hold only this many times its share.
_FULLEST = 1.05
_FEW_EVICTIONS = 150


class BankRead(NamedTuple):
    """What one bank reads in one clock."""

    slot: int
    back: int
    """The fault starts this many rounds before the check's."""
    last: bool = False
    """With one round: no later check of the iteration has this fault."""


@dataclass
class Visit:
    """One row of the table. With no `check` it is a pause."""

    check: int | None = None
    phase: int = 0
    entries: dict[int, BankRead] = field(default_factory=dict)


def _colour(
    cliques: list[list[int]], count: int, multiple: int, parts: int, evictions: int
) -> list[int]:
    """Greedily, the busiest first, and each to the emptiest colour that it may have.

    The members form equal `parts`, one after another, and each part is spread evenly.
    One that may have none evicts a few others. After the given `evictions` there are more colours.
    """
    member_of: list[list[int]] = [[] for _ in range(count)]
    for index, clique in enumerate(cliques):
        for member in clique:
            member_of[member].append(index)
    size, available = max(1, count // parts), -(-max(1, *map(len, cliques)) // multiple) * multiple
    loads = [Counter[int]() for _ in range(parts)]
    holders: list[dict[int, int]] = [{} for _ in cliques]
    colours, evicted, patience = [0] * count, [0] * count, evictions
    waiting = sorted(range(count), key=lambda member: (len(member_of[member]), member % size))
    while waiting:
        member = waiting.pop()
        own = [holders[index] for index in member_of[member]]
        most = size if parts == 1 else _FULLEST * size / available + 1
        roomy = [colour for colour in range(available) if loads[member // size][colour] < most]
        free = set(roomy).difference(*own)
        if not free and not patience:
            free, available, patience = {available}, available + multiple, evictions
        if free:
            colour = min(free, key=lambda colour: (loads[member // size][colour], colour))
        else:
            rivals = [{held[c] for held in own if c in held} for c in roomy]
            costs = [sum(len(member_of[r]) + evicted[r] for r in each) for each in rivals]
            cheapest, patience = costs.index(min(costs)), patience - 1
            colour = roomy[cheapest]
            for rival in sorted(rivals[cheapest]):
                for index in member_of[rival]:
                    del holders[index][colour]
                evicted[rival] += 1
                loads[rival // size][colour] -= 1
                waiting.append(rival)
        colours[member] = colour
        loads[member // size][colour] += 1
        for held in own:
            held[colour] = member
    return colours


class Tables:
    """Copy `phase * faults + fault` of a fault lies in bank `bank[copy]`, at `slot[copy]`.

    Two bases are never searched at once, so they have the same places.
    """

    def __init__(self, plan: NetworkPlan) -> None:
        self.plan, self.phases = plan, len(plan.members)
        self._colours = [0] * (self.phases * plan.faults)
        copies = [
            [phase * plan.faults + fault for phase in range(self.phases) for fault in faults]
            for faults in plan.bases
        ]
        for own, order in zip(copies, plan.orders, strict=True):
            numbers = {copy: at for at, copy in enumerate(own)}
            cliques = [[numbers[copy] for copy, _ in self._members(*each)] for each in order]
            # The worst cases of stored designs of the restart rules rest on the other colouring.
            parts = self.phases if plan.relay else 1
            evictions = min(len(own), _FEW_EVICTIONS) if plan.rough else len(own)
            colours = _colour(cliques, len(own), plan.check_clocks, parts, evictions)
            for copy, colour in zip(own, colours, strict=True):
                self._colours[copy] = colour
        self.bank = [colour // plan.check_clocks for colour in self._colours]
        self.banks, self.slot = max(self.bank, default=0) + 1, [0] * len(self.bank)
        for own in copies:
            filled = Counter[tuple[int, int]]()
            for copy in own:
                self.slot[copy] = filled[copy // plan.faults, self.bank[copy]]
                filled[copy // plan.faults, self.bank[copy]] += 1
        self.slots = max(self.slot, default=0) + 1

    def _members(self, phase: int, check: int) -> list[tuple[int, int]]:
        """The copies of a check's faults, and how many rounds before it each one starts."""
        return [
            ((phase - back) % self.phases * self.plan.faults + fault, back)
            for back, members in enumerate(self.plan.members)
            for fault in members[check]
        ]

    def visits(self, distance: int, turns: int, lanes: int, basis: int = 0) -> list[Visit]:
        """An iteration, paced so that no word of a bank is read twice in `distance` clocks.

        The rows of each check, and of each pause, are run once in each of the `turns`.
        """
        plan, clocks = self.plan, self.plan.check_clocks
        visits: list[Visit] = []
        free_at: dict[tuple[int, int], int] = {}
        for phase, check in plan.orders[basis]:
            members = self._members(phase, check)
            # A fault from before the first turn lies in the last turn's word, one lane down.
            words = [
                (turn * clocks, (copy, own % turns if lanes > 1 else own))
                for turn in range(turns)
                for copy, back in members
                for own in [turn - (back > phase)]
            ]
            start = max((free_at.get(word, 0) - offset for offset, word in words), default=0)
            while turns * len(visits) < start:
                visits += [Visit() for _ in range(clocks)]
            free_at |= {word: turns * len(visits) + at + distance for at, word in words}
            rows = [Visit(check, phase) for _ in range(clocks)]
            for copy, back in members:
                entry = BankRead(self.slot[copy], back)
                rows[self._colours[copy] % clocks].entries[self.bank[copy]] = entry
            visits += rows
        if not plan.windowed:
            last = {(b, e.slot): visit for visit in visits for b, e in visit.entries.items()}
            for (bank, slot), visit in last.items():
                visit.entries[bank] = BankRead(slot, 0, last=True)
        return visits

    def by_slot(self, phase: int, values: Sequence[T], empty: T, basis: int = 0) -> list[list[T]]:
        """[slot][bank]: the values of one basis's faults, placed as in a round of that phase."""
        table = [[empty] * self.banks for _ in range(self.slots)]
        for fault in self.plan.bases[basis] if values else ():
            copy = phase * self.plan.faults + fault
            table[self.slot[copy]][self.bank[copy]] = values[fault]
        return table

    def rows(self, phase: int, values: Sequence[T], empty: T) -> list[list[T]]:
        """`by_slot` for all bases, whose rows take turns: the basis is an address's lowest bit."""
        own = (self.by_slot(phase, values, empty, basis) for basis in range(len(self.plan.bases)))
        return [row for rows in zip(*own, strict=True) for row in rows]
