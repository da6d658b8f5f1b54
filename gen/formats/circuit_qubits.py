"""What a circuit's faults do to the data: the observables of each qubit, and each fault's qubits.

Sets of checks, of observables and of qubits are all bit masks here.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from operator import xor

from frcd.gen.codes.logicals import rows_of
from frcd.gen.codes.product import ProductCode

__all__ = ["Data", "Effect", "bits_of", "mask_of"]

Effect = tuple[int, int]
"""A fault's syndrome, summed over the rounds, and its observables."""

_KERNEL = 8
"""So many independent ways to rewrite an error within a stabilizer are tried for a lighter one."""
_GUESSES = 2000


def mask_of(indices: Iterable[int]) -> int:
    return reduce(xor, (1 << index for index in indices), 0)


def bits_of(mask: int) -> tuple[int, ...]:
    found = []
    while mask:
        found.append(mask.bit_length() - 1)
        mask ^= 1 << found[-1]
    return tuple(reversed(found))


class _Span(dict[int, tuple[int, int]]):
    """Vectors by their highest bit, each with a tag that is added up along with it."""

    def reduce(self, vector: int, tag: int = 0) -> tuple[int, int]:
        while row := self.get(vector.bit_length()):
            vector, tag = vector ^ row[0], tag ^ row[1]
        return vector, tag

    def add(self, vector: int, tag: int) -> int:
        """If the vector is in the span already, how its tag differs from the one it has there."""
        vector, tag = self.reduce(vector, tag)
        if not vector:
            return tag
        self[vector.bit_length()] = vector, tag
        return 0


class Data:
    """A fault leaves nothing on the data, or one qubit, or a part of a stabilizer."""

    def __init__(self, code: ProductCode) -> None:
        matrix = code.check_matrix()
        self.checks, self.rows, checks_of = code.syndrome_bits, rows_of(matrix), rows_of(matrix.T)
        self.columns = [mask_of(checks) for checks in checks_of]
        self.twins: dict[int, list[int]] = {}
        for qubit, column in enumerate(self.columns):
            self.twins.setdefault(column, []).append(qubit)
        self.stabilizers = rows_of(code.other_kind.check_matrix())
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
            span = _Span()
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

    def flips(self, effects: Mapping[Effect, float]) -> list[int] | None:
        """Each qubit's observables, such that they commute with the stabilizers.

        A fault with a qubit's syndrome shows them. Where faults disagree the stabilizers decide,
        and then the likelier fault. A qubit that no fault shows takes what the others leave it.
        """
        shown: dict[int, list[int]] = {0: []}
        for syndrome, observables in sorted(effects, key=lambda e: (-effects[e], e)):
            shown.setdefault(syndrome, []).append(observables)
        if not shown[0] or len(self.twins.get(0, ())) > len(shown[0]):
            shown[0].append(0)
        options = [shown.get(column, []) for column in self.columns]
        known = _Span()
        for qubit, values in enumerate(options):
            if len(values) == 1 and len(self.twins[self.columns[qubit]]) == 1:
                known.add(1 << qubit, values[0])
        doubtful = [q for q, values in enumerate(options) if values and q + 1 not in known]
        if any(known.add(mask_of(stabilizer), 0) for stabilizer in self.stabilizers):
            return None
        settled = self._guess(known, doubtful, options)
        if settled is None:
            return None
        if len(settled) < len(self.columns):
            for effect in sorted(effects):
                settled.add(mask_of(self.lightest(effect) or ()), effect[1])
        flips: list[int] = []
        for qubit in range(len(self.columns)):
            vector, value = settled.get(qubit + 1, (1 << qubit, 0))
            flips.append(reduce(xor, (flips[other] for other in bits_of(vector)[:-1]), value))
        return flips

    def _guess(self, known: _Span, doubtful: list[int], options: list[list[int]]) -> _Span | None:
        """Give each doubtful qubit one of its options. Twins use up all of theirs if they can."""
        stack = [known]
        for _ in range(_GUESSES + len(doubtful)):
            if not stack:
                break
            span = stack.pop()
            reduced = {qubit: span.reduce(1 << qubit) for qubit in doubtful}
            values = {qubit: value for qubit, (rest, value) in reduced.items() if not rest}
            if not all(self._allowed(qubit, values, options[qubit]) for qubit in values):
                continue
            qubit = next((q for q in doubtful if q not in values), None)
            if qubit is None:
                return span
            for value in reversed(options[qubit]):
                stack.append(_Span(span))
                stack[-1].add(1 << qubit, value)
        return None

    def _allowed(self, qubit: int, values: dict[int, int], options: list[int]) -> bool:
        twins = self.twins[self.columns[qubit]]
        taken = [values[twin] for twin in twins if twin in values]
        repeats = len(taken) - len(set(taken))
        return values[qubit] in options and repeats <= max(0, len(twins) - len(options))
