"""The engine's tables: a bank and an index for each fault, and the rows that visit the checks.

Faults are coloured so that those of one check differ. A colour is a bank, or with several clocks a
check, a bank and one of those clocks. In a window a fault may meet its own copy of the round
before, so even and odd rounds are coloured apart.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from frcd.hw.plan import NetworkPlan

__all__ = ["Entry", "Tables", "Visit"]


class Entry(NamedTuple):
    """What one bank reads in one clock."""

    slot: int
    marked: bool
    """In a window: the fault is of the round before. Otherwise: this is the fault's last visit."""


@dataclass
class Visit:
    """One clock of an iteration. With no `check` it is a pause."""

    check: int | None = None
    odd: bool = False
    entries: dict[int, Entry] = field(default_factory=dict)


def _colour(cliques: list[list[int]], count: int, multiple: int) -> list[int]:
    """Greedily, the busiest first, and each to the emptiest colour that it may have.

    One that may have none evicts a few others. If that goes on too long, there are more colours.
    """
    member_of: list[list[int]] = [[] for _ in range(count)]
    for index, clique in enumerate(cliques):
        for member in clique:
            member_of[member].append(index)
    loads = [0] * (-(-max(map(len, cliques)) // multiple) * multiple)
    holders: list[dict[int, int]] = [{} for _ in cliques]
    colours, evicted, patience = [0] * count, [0] * count, count
    waiting = sorted(range(count), key=lambda member: len(member_of[member]))
    while waiting:
        member = waiting.pop()
        own = [holders[index] for index in member_of[member]]
        free = set(range(len(loads))).difference(*own)
        if not free and not patience:
            free, loads, patience = {len(loads)}, loads + [0] * multiple, count
        if free:
            colour = min(free, key=lambda colour: (loads[colour], colour))
        else:
            rivals = [{held[c] for held in own if c in held} for c in range(len(loads))]
            costs = [sum(len(member_of[r]) + evicted[r] for r in each) for each in rivals]
            colour, patience = costs.index(min(costs)), patience - 1
            for rival in sorted(rivals[colour]):
                for index in member_of[rival]:
                    del holders[index][colour]
                evicted[rival] += 1
                loads[colour] -= 1
                waiting.append(rival)
        colours[member] = colour
        loads[colour] += 1
        for held in own:
            held[colour] = member
    return colours


class Tables:
    """Copy `odd * faults + fault` of a fault lies in bank `bank[copy]`, at `slot[copy]`."""

    def __init__(self, plan: NetworkPlan) -> None:
        self.plan, self.phases = plan, 2 if plan.windowed else 1
        checks = [(odd, check) for odd in range(self.phases) for check in plan.order]
        cliques = [[copy for copy, _ in self._members(*each)] for each in checks]
        self._colours = _colour(cliques, self.phases * plan.faults, plan.check_clocks)
        self.bank = [colour // plan.check_clocks for colour in self._colours]
        self.banks = max(self.bank) + 1
        filled, self.slot = [[0] * self.banks for _ in range(self.phases)], []
        for copy, bank in enumerate(self.bank):
            self.slot.append(filled[copy // plan.faults][bank])
            filled[copy // plan.faults][bank] += 1
        self.slots = max(self.slot) + 1

    def _members(self, odd: int, check: int) -> list[tuple[int, bool]]:
        plan = self.plan
        own = [(odd * plan.faults + fault, False) for fault in plan.now[check]]
        return own + [((1 - odd) * plan.faults + fault, True) for fault in plan.earlier[check]]

    def visits(self, distance: int) -> list[Visit]:
        """An iteration, paced so that no fault is read twice in `distance` clocks.

        In a window, each check's clocks run twice: in one round, and then in the round two later.
        """
        plan, clocks = self.plan, self.plan.check_clocks
        visits: list[Visit] = []
        free_at: dict[tuple[int, int], int] = {}
        for odd, check in ((odd, c) for odd in range(self.phases) for c in plan.order):
            members = self._members(odd, check)
            touched = [
                (turn * clocks, (copy, 2 * turn + odd - earlier))
                for turn in range(self.phases)
                for copy, earlier in members
            ]
            start = max((free_at.get(key, 0) - offset for offset, key in touched), default=0)
            while self.phases * len(visits) < start:
                visits += [Visit() for _ in range(clocks)]
            free_at |= {key: self.phases * len(visits) + at + distance for at, key in touched}
            own = [Visit(check, bool(odd)) for _ in range(clocks)]
            for copy, earlier in members:
                entry = Entry(self.slot[copy], earlier)
                own[self._colours[copy] % clocks].entries[self.bank[copy]] = entry
            visits += own
        if not plan.windowed:
            last = {(b, e.slot): visit for visit in visits for b, e in visit.entries.items()}
            for (bank, slot), visit in last.items():
                visit.entries[bank] = Entry(slot, True)
        return visits

    def by_slot(self, odd: int, values: tuple, empty: object) -> list[list]:
        """[slot][bank]: a value for each fault, placed as in an even or an odd round."""
        table = [[empty] * self.banks for _ in range(self.slots)]
        for copy, value in enumerate(values, odd * self.plan.faults):
            table[self.slot[copy]][self.bank[copy]] = value
        return table
