"""From the observables that each round's faults flip to logicals, gates and closings.

Sets of faults, of observables and of logicals are all bit masks here.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from frcd.gen.codes.gf2 import bits_of, mask_of
from frcd.gen.design.program import Closing, Gate

__all__ = ["Flips", "FrameSteps", "frame_of", "logicals_of"]

Flips = Mapping[int, int]
"""For each fault that can start in a round, its observables."""


class _Span:
    """Vectors in echelon form. Each has a tag, and tags add up as the vectors do."""

    def __init__(self, tagged: Iterable[tuple[int, int]] = ()) -> None:
        self.rows: dict[int, tuple[int, int]] = {}
        for vector, tag in tagged:
            self.add(vector, tag)

    def reduce(self, vector: int, tag: int = 0) -> tuple[int, int]:
        """The vector with no row's leading bit left in it, and its tag plus those of the rows."""
        for lead, (row, own) in self.rows.items():
            if vector >> lead & 1:
                vector, tag = vector ^ row, tag ^ own
        return vector, tag

    def add(self, vector: int, tag: int = 0) -> bool:
        """Returns whether the vector was not in the span."""
        vector, tag = self.reduce(vector, tag)
        if vector:
            lead = vector.bit_length() - 1
            for other, (row, own) in self.rows.items():
                if row >> lead & 1:
                    self.rows[other] = row ^ vector, own ^ tag
            self.rows[lead] = vector, tag
        return bool(vector)


def _within(logicals: Sequence[int], faults: int) -> _Span:
    return _Span((each & faults, 1 << number) for number, each in enumerate(logicals))


def _columns(flips: Flips) -> dict[int, int]:
    """For each set of faults that flips some observables, those observables."""
    alike, faults_of, found = (
        defaultdict[int, int](int),
        defaultdict[int, int](int),
        dict[int, int](),
    )
    for fault, observables in flips.items():
        alike[observables] |= 1 << fault
    for observables, faults in alike.items():
        for observable in bits_of(observables):
            faults_of[observable] |= faults
    for observable, faults in sorted(faults_of.items()):
        found[faults] = found.get(faults, 0) | 1 << observable
    return found


def _extend(logicals: list[int], known: int, faults: int, columns: Iterable[int]) -> None:
    """Make each of the columns a sum of `logicals`, among these `faults`.

    What the `known` faults flip stays as it is. A logical is added only where that forces it.
    """
    old, new = faults & known, faults & ~known
    wanted = _Span()  # Sums of logicals, each tagged with the new faults that must flip it.
    for column in columns:
        rest, which = _within(logicals, old).reduce(column & old)
        left, differs = wanted.reduce(which, column & new)
        if rest or (differs and not left):
            logicals.append(rest)
            which |= 1 << len(logicals) - 1
        wanted.add(which, column & new)
    # No row has the leading logical of another, so each can be met through that one alone.
    for lead, (_, flipping) in wanted.rows.items():
        logicals[lead] |= flipping


def logicals_of(rounds: Sequence[Flips]) -> tuple[list[int], list[list[int]]]:
    """For each logical, the faults that flip it. For each round, each logical's observables."""
    faults = list(map(mask_of, rounds))
    columns, uses = list(map(_columns, rounds)), Counter(faults)
    logicals, known = list[int](), 0
    distinct = dict.fromkeys(zip(faults, map(tuple, columns), strict=True))
    for own, wanted in sorted(distinct, key=lambda each: (-uses[each[0]], -len(each[1]))):
        _extend(logicals, known, own, wanted)
        known |= own
    logicals = logicals or [0]
    spans, meanings = {own: _within(logicals, own) for own in uses}, []
    for own, of_round in zip(faults, columns, strict=True):
        meanings.append(meaning := [0] * len(logicals))
        for column, observables in of_round.items():
            for logical in bits_of(spans[own].reduce(column)[1]):
                meaning[logical] |= observables
    return logicals, meanings


class FrameSteps(NamedTuple):
    gates: list[Gate]
    """The gate of each round."""
    closings: list[tuple[Closing, ...]]
    meanings: list[tuple[int, ...]]
    """After each round, the open observables that each bit of the frame flips."""


def _basis(logicals: Sequence[int], old: Sequence[int]) -> list[int]:
    """Bit k of the frame means what logical k does. Other bits hold what that leaves of the old.

    The result depends on the span of `old` alone, so the gates of a loop soon repeat.
    """
    span = _Span()
    basis = [each if span.add(each) else 0 for each in logicals]
    rest = _Span((span.reduce(each)[0], 0) for each in old)
    for row, _ in sorted(rest.rows.values()):
        at = basis.index(0) if 0 in basis else len(basis)
        basis[at : at + 1] = [row]
    return basis


def frame_of(meanings: Sequence[Sequence[int]], closes: Sequence[int]) -> FrameSteps:
    """`meanings` are as `logicals_of` gives them. Each round `closes` a set of observables."""
    bases, closings, closed = list[list[int]](), list[tuple[Closing, ...]](), 0
    steps: list[tuple[list[int], list[int]]] = []
    for logicals, closing in zip(meanings, closes, strict=True):
        old = [each & ~closed for each in bases[-1]] if bases else []
        bases.append(basis := _basis(logicals, old))
        span = _Span((each, 1 << bit) for bit, each in enumerate(basis))
        steps.append(([span.reduce(x)[1] for x in old], [span.reduce(x)[1] for x in logicals]))
        if closing:
            own = ((k, (b for b, x in enumerate(basis) if x >> k & 1)) for k in bits_of(closing))
            closings.append(tuple(Closing(k, tuple(bits)) for k, bits in own))
        closed |= closing
    width, gates = max(map(len, bases)), []
    for (kept, added), closing in zip(steps, closes, strict=True):
        sums: list[list[int]] = [[] for _ in range(width)]
        for term, bits in (*enumerate(kept), *enumerate(added, width)):
            for bit in bits_of(bits):
                sums[bit].append(term)
        gates.append(Gate(tuple(map(tuple, sums)), bool(closing)))
    return FrameSteps(gates, closings, list(map(tuple, bases)))
