"""What a circuit's faults do to the data: the observables of each qubit, and each fault's qubits.

Sets of checks, of observables and of qubits are all bit masks here.
"""

from collections.abc import Iterator, Mapping
from functools import reduce
from operator import xor

from frcd.gen.codes.gf2 import Span, bits_of, mask_of
from frcd.gen.codes.logicals import rows_of
from frcd.gen.codes.product import ProductCode

__all__ = [
    "Data",
    "Effect",
]

Effect = tuple[int, int]
"""A fault's syndrome, summed over the rounds, and its observables."""

_KERNEL = 8
"""The most independent ways to rewrite an error within a stabilizer that are tried."""
_GUESSES = 200
"""Wrong guesses that may be made among qubits that share a syndrome."""


class Data:
    """Most faults leave nothing on the data, or one qubit, or a part of a stabilizer."""

    def __init__(self, code: ProductCode) -> None:
        matrix = code.check_matrix()
        self.checks, self.rows, checks_of = code.syndrome_bits, rows_of(matrix), rows_of(matrix.T)
        self.columns = [mask_of(checks) for checks in checks_of]
        self.twins: dict[int, list[int]] = {}
        for qubit, column in enumerate(self.columns):
            self.twins.setdefault(column, []).append(qubit)
        self.ambiguous = 0 in self.twins or len(self.twins) < len(self.columns)
        self.stabilizers = rows_of(code.other_kind.check_matrix())
        self._masks = list(map(mask_of, self.stabilizers))
        self._basis: tuple[list[int], Span] | None = None
        self.near: list[set[int]] = [set() for _ in range(self.checks)]
        for index, stabilizer in enumerate(self.stabilizers):
            for qubit in stabilizer:
                for check in checks_of[qubit]:
                    self.near[check].add(index)

    def _places(self, syndrome: int) -> Iterator[list[int]]:
        """Sets of qubits within which an error may have this syndrome."""
        yield self.twins.get(syndrome, [])
        around = [self.near[check] for check in bits_of(syndrome)]
        for index in sorted(set.intersection(*around)) if around else range(len(self.stabilizers)):
            yield sorted({t for q in self.stabilizers[index] for t in self.twins[self.columns[q]]})

    def lightest(self, effect: Effect, flips: list[int] | None = None) -> tuple[int, ...] | None:
        """Its qubits. Without each qubit's observables, `flips`, only the syndrome counts."""
        wanted, found = effect[0] | (effect[1] << self.checks if flips else 0), []
        if not wanted:
            return ()
        for qubits in self._places(effect[0]):
            span = Span()
            vectors = [self.columns[q] | (flips[q] << self.checks if flips else 0) for q in qubits]
            kernel = [tag for at, v in enumerate(vectors) if (tag := span.add(v, 1 << at))]
            if wanted in vectors:
                return (qubits[vectors.index(wanted)],)
            rest, chosen = span.reduce(wanted)
            if not rest:
                ways = [chosen]
                for change in kernel[:_KERNEL]:
                    ways += [way ^ change for way in ways]
                found += [tuple(qubits[at] for at in bits_of(way)) for way in ways]
        return min(found, key=lambda way: (len(way), way), default=None)

    def pairs(self, syndrome: int) -> Iterator[tuple[int, int]]:
        """Any two qubits that have this syndrome together."""
        for qubit in self.rows[syndrome.bit_length() - 1] if syndrome else ():
            for other in self.twins.get(syndrome ^ self.columns[qubit], ()):
                yield min(qubit, other), max(qubit, other)

    def explanation(self, effect: Effect, flips: list[int]) -> tuple[int, ...] | None:
        """A light error with this effect, of any weight."""
        syndrome, observables = effect
        found = self.lightest(effect, flips)
        if found is None or len(found) > 2:
            pairs = (p for p in self.pairs(syndrome) if flips[p[0]] ^ flips[p[1]] == observables)
            found = min(pairs, default=found)
        # What looks like one qubit or none, and flips other observables, is no error on the data.
        if found is not None or not syndrome or syndrome in self.twins:
            return found
        return self._heavy(effect, flips)

    def _heavy(self, effect: Effect, flips: list[int]) -> tuple[int, ...] | None:
        """Qubits are taken while they clear the most checks, and the rest is solved for."""
        (syndrome, observables), error = effect, 0
        while syndrome:
            near = sorted({qubit for check in bits_of(syndrome) for qubit in self.rows[check]})
            for qubit in near:
                for one, other in self.pairs(syndrome ^ self.columns[qubit]):
                    if flips[qubit] ^ flips[one] ^ flips[other] == observables:
                        return self._reduced(error ^ mask_of((qubit, one, other)))
            left, qubit = min(
                (((syndrome ^ self.columns[qubit]).bit_count(), qubit) for qubit in near),
                default=(self.checks, 0),
            )
            if left >= syndrome.bit_count():
                break
            syndrome, observables = syndrome ^ self.columns[qubit], observables ^ flips[qubit]
            error ^= 1 << qubit
        if self._basis is None or self._basis[0] is not flips:
            self._basis = flips, Span()
            for qubit, column in enumerate(self.columns):
                self._basis[1].add(column | flips[qubit] << self.checks, 1 << qubit)
        rest, error = self._basis[1].reduce(syndrome | observables << self.checks, error)
        return None if rest else self._reduced(error)

    def _reduced(self, error: int) -> tuple[int, ...]:
        """The error, with stabilizers added for as long as one makes it lighter."""
        while True:
            lighter = min((error ^ mask for mask in self._masks), key=int.bit_count, default=error)
            if lighter.bit_count() >= error.bit_count():
                return bits_of(error)
            error = lighter

    def flips(self, effects: Mapping[Effect, float]) -> list[int] | None:
        """Each qubit's observables, such that they commute with the stabilizers.

        A fault with a qubit's syndrome shows them. Where faults disagree the stabilizers decide,
        and then the likelier fault. A qubit that no fault shows takes what the others leave it.
        """
        shown: dict[int, list[int]] = {}
        for syndrome, observables in [*sorted(effects, key=lambda e: (-effects[e], e)), (0, 0)]:
            shown.setdefault(syndrome, []).append(observables)
        known, doubtful = Span(), {}
        for qubit, column in enumerate(self.columns):
            if column in shown and len(shown[column]) == len(self.twins[column]) == 1:
                known.add(1 << qubit, shown[column][0])
            elif column in shown:
                doubtful[qubit] = list(dict.fromkeys(shown[column]))
        if any(known.add(mask_of(stabilizer), 0) for stabilizer in self.stabilizers):
            return None
        settled = self._search(known, doubtful, sorted(effects)) if doubtful else known
        if settled is None:
            return None
        if len(settled) < len(self.columns):
            for effect in sorted(effects):
                settled.add(mask_of(self.lightest(effect) or ()), effect[1])
        return self._solve(settled)[0]

    def _solve(self, known: Span) -> tuple[list[int], int]:
        """One solution of the equations, and the qubits that they leave open."""
        flips: list[int] = []
        free: list[int] = []
        for qubit in range(len(self.columns)):
            vector, value = known.get(qubit + 1, (0, 0))
            others = bits_of(vector)[:-1]
            flips.append(reduce(xor, (flips[other] for other in others), value))
            free.append(reduce(xor, (free[other] for other in others), 0 if vector else 1 << qubit))
        return flips, mask_of(qubit for qubit, on in enumerate(free) if on)

    def _search(
        self, known: Span, doubtful: dict[int, list[int]], effects: list[Effect]
    ) -> Span | None:
        """Give each doubtful qubit one of its options, so that every fault can be explained."""
        light = [effect for effect in effects if self.lightest(effect) is not None]
        scopes = {e: mask_of({q for place in self._places(e[0]) for q in place}) for e in light}
        stack = [(known, light)]
        for _ in range(_GUESSES + len(doubtful)):
            if not stack:
                break
            span, waiting = stack.pop()
            flips, unsure = self._solve(span)
            left = [qubit for qubit in doubtful if unsure >> qubit & 1]
            if any(flips[q] not in doubtful[q] for q in doubtful.keys() - left) or any(
                self.lightest(e, flips) is None for e in waiting if not scopes[e] & unsure
            ):
                continue
            if not left:
                return span
            # Finish a fault before starting on another, so that a wrong guess shows early.
            waiting = [effect for effect in waiting if scopes[effect] & unsure]
            open_ = mask_of(left)
            nearest = min(
                filter(None, (scopes[e] & open_ for e in waiting)), key=int.bit_count, default=open_
            )
            qubit = bits_of(nearest)[0]
            taken = {flips[t] for t in self.twins[self.columns[qubit]] if not unsure >> t & 1}
            for value in sorted(doubtful[qubit], key=taken.__contains__)[::-1]:
                stack.append((Span(span), waiting))
                stack[-1][0].add(1 << qubit, value)
        return None
