"""Which detectors of an error model are of the other basis, told from its errors alone.

Using a detector is always safe, so every doubt ends that way.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, combinations

import numpy as np

from frcd.gen.circuits.unrolled import ErrorTable, Flags, Symptom

__all__ = ["Bases", "DisjointSets"]

_MOST_PARTS = 8

_PAULIS = 4
"""The different things that the erasure of a qubit may leave behind."""

_FEW = 8
"""A basis has at least this many detectors, or one in this many of the observables' basis."""


class DisjointSets:
    """Disjoint sets that can be joined."""

    def __init__(self, targets: Iterable[int]) -> None:
        self.members = {target: [target] for target in targets}
        self.label = {target: target for target in self.members}

    def join(self, targets: Iterable[int]) -> None:
        names = {self.label[target] for target in targets}
        if len(names) > 1:
            largest, *rest = sorted(names, key=lambda name: -len(self.members[name]))
            for name in rest:
                self.label.update(dict.fromkeys(self.members[name], largest))
                self.members[largest] += self.members.pop(name)

    def listed(self) -> list[Symptom]:
        return sorted(map(tuple, map(sorted, self.members.values())), key=lambda f: (-len(f), f))


def _is_sum(parts: list[list[int]], errors: set[Symptom]) -> bool:
    """Whether the parts fall into two groups that are each an error."""
    if len(parts) > _MOST_PARTS:
        return False
    if len(parts) == 2:
        return tuple(parts[0]) in errors and tuple(parts[1]) in errors
    whole = set(chain(*parts))
    groups = (group for size in range(1, len(parts)) for group in combinations(parts[1:], size))
    return any(
        tuple(sorted(half)) in errors and tuple(sorted(whole - half)) in errors
        for half in (set(chain(*group)) for group in groups)
    )


def _families(errors: set[Symptom]) -> list[Symptom]:
    """Detectors and observables that are tied by errors, the largest family first.

    An error that is two others side by side, as Y is X and Z, ties nothing. So no family has
    both bases, and in a connected code each basis is one family. A herald or a flag is mostly a
    family of its own, because it is also lit alone, and what it tells of also happens without it.
    """
    sets = DisjointSets(set(chain.from_iterable(errors)))
    for symptom in sorted(sorted(errors), key=len):
        parts: dict[int, list[int]] = {}
        for target in symptom:
            parts.setdefault(sets.label[target], []).append(target)
        if len(parts) > 1 and not _is_sum(list(parts.values()), errors):
            sets.join(parts)
    return sets.listed()


class Bases:
    """The detectors, sorted into the observables' own, the other basis's and the rest."""

    def __init__(self, table: ErrorTable) -> None:
        self._table, self._errors = table, set(table.visible)
        families = _families(self._errors)
        self.observed = [self._flags(family) for family in families if family[0] < 0]
        """The detectors of each family that has an observable."""
        self._own = {target for family in families if family[0] < 0 for target in family}
        self._rest = [family for family in families if family[0] >= 0]
        self.other = self._flags(self._other() if self._rest and self._own else ())
        """Those of the other basis, with the heralds and flags that bear on it alone."""
        first, second, *_ = *self.observed, ~table.used, ~table.used
        lighting = (np.bincount(table.owner, flags[table.lit]) for flags in (first, second))
        self.both = bool(np.logical_and(*lighting).any())
        """Whether there are observables of both bases, which errors such as Y flip together."""
        self.largest_other = self.other & self._flags(self._rest[0] if self._rest else ())

    def _flags(self, targets: Iterable[int]) -> Flags:
        flags = np.zeros(len(self._table.used), np.bool_)
        flags[[target for target in targets if target >= 0]] = True
        return flags

    def _other(self) -> set[int]:
        # For each detector outside the observables' families, the two parts of its errors.
        parts: dict[int, list[tuple[Symptom, Symptom]]] = defaultdict(list)
        for symptom in self._errors:
            if outside := tuple([target for target in symptom if target not in self._own]):
                both = tuple(filter(self._own.__contains__, symptom)), outside
                for detector in outside:
                    parts[detector].append(both)
        bearing = {d for d, errors in parts.items() if any(inside for inside, _ in errors)}
        singles = {family[0] for family in self._rest if len(family) == 1}
        measured = {detector for detector in singles if self._is_measured(parts[detector])}
        heralds = {
            detector
            for detector in (singles & bearing) - measured
            if all(self._also_alone(*error, [detector]) for error in parts[detector])
        }
        other = self._codes(self._rest, parts)
        if not other:
            # In a small code every check is lit alone too, and so its basis has fallen apart.
            sets = DisjointSets(parts.keys() - heralds)
            for outside in {outside for errors in parts.values() for _, outside in errors}:
                sets.join(detector for detector in outside if detector not in heralds)
            other = self._codes(sets.listed(), parts)
        other |= {
            stray
            for stray in singles - heralds - other
            if self._is_check_of(other, parts[stray]) or (other and stray in measured)
        }
        # What shares no error with the observables' basis or its heralds says nothing of them.
        sets = DisjointSets(parts.keys() - other)
        for detector in sets.label:
            for _, outside in parts[detector]:
                sets.join(each for each in outside if each not in other)
        for group in sets.listed():
            if bearing.isdisjoint(group) and any(len(o) > 1 for _, o in parts[group[0]]):
                other.update(group)
        return other

    def _also_alone(self, inside: Symptom, outside: Symptom, kept: Iterable[int]) -> bool:
        """Whether an error is about as likely with only some of its outside detectors.

        That holds for a herald or a flag, which an X error lights as often as a Y error does.
        """
        errors = self._table.errors
        alone, whole = (tuple(sorted((*inside, *part))) for part in (kept, outside))
        return not inside or 2 * errors.get(alone, 0) > errors[whole]

    def _is_measured(self, errors: list[tuple[Symptom, Symptom]]) -> bool:
        """Whether it is often lit with just one other detector, as errors of measurement do.

        A herald may be so too, but it tells of a few things, whose sums it tells of as well.
        """
        told = [frozenset(inside + outside) for inside, outside in errors]
        if len(told) <= _PAULIS**2:
            sums = {one ^ other ^ told[0] for one, other in combinations(told, 2)}
            if len(told) <= _PAULIS or sums <= set(told):
                return False
        rate = self._table.errors.get
        return any(
            2 * rate(pair, 0) > max(rate(pair[:1], 0), rate(pair[1:], 0))
            for inside, pair in errors
            if len(pair) == 2 and not inside
        )

    def _codes(
        self, groups: list[Symptom], parts: dict[int, list[tuple[Symptom, Symptom]]]
    ) -> set[int]:
        """The groups that look like a code's checks, unlike a few flags or a chain of heralds."""
        groups = [group for group in groups if len(group) > 1]
        enough, found = min(_FEW, max(flags.sum() for flags in self.observed) / _FEW), set[int]()
        for members in map(set, groups):
            near = (members.intersection(chain(*(o for _, o in parts[d]))) for d in members)
            if len(members) >= enough and (len(groups) == 1 or any(len(n) > 3 for n in near)):
                found |= members
        return found

    def _is_check_of(self, other: set[int], errors: list[tuple[Symptom, Symptom]]) -> bool:
        """Whether it watches several qubits, and some error lights it only along with `other`."""
        return len({inside for inside, _ in errors if inside}) > 1 and not all(
            self._also_alone(inside, outside, (d for d in outside if d not in other))
            for inside, outside in errors
        )
