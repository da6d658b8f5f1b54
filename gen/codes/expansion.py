"""Vertex expansion of one side of a graph: exact for small sets, a counting bound beyond."""

import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from frcd.gen.codes.gf2 import to_ints
from frcd.gen.codes.graph import Graph, Side
from frcd.gen.codes.product import ProductCode

__all__ = ["Expansion", "WorstSet", "quick_expansion", "timed_expansion"]

_QUICK_SETS = 150_000
_LARGEST_SET = 32


@dataclass(frozen=True)
class WorstSet:
    vertices: tuple[int, ...]
    edges: int
    neighbours: int

    @property
    def loss(self) -> Fraction:
        """The set expands for every delta above this."""
        return 1 - Fraction(self.neighbours, self.edges)


@dataclass(frozen=True)
class Expansion:
    """Every set of up to `size` vertices has been accounted for.

    `worst` holds, for each size and edge count, the connected set with the fewest neighbours. A
    set that falls into parts with no common check never loses more than its worst part.
    """

    side: Side
    size: int
    worst: tuple[WorstSet, ...]

    def worst_up_to(self, size: int) -> WorstSet:
        return max((w for w in self.worst if len(w.vertices) <= size), key=lambda w: w.loss)

    def bound(self, size: int) -> Fraction:
        """No set of up to `size` vertices loses more than this, by counting shared checks."""
        degrees = sorted(d for d in self.side.degrees if d)
        shared = int(self.side.overlaps.max())
        sizes = range(1, min(size, len(degrees)) + 1)
        return max(Fraction(shared * math.comb(s, 2), sum(degrees[:s])) for s in sizes)

    def loss_up_to(self, edges: int) -> Fraction:
        """A proved limit on the loss of every set with at most `edges` edges."""
        fewest = itertools.accumulate(sorted(d for d in self.side.degrees if d))
        size = sum(total <= edges for total in fewest)
        if size > self.size:
            return self.bound(size)
        return max((w.loss for w in self.worst if w.edges <= edges), default=Fraction(0))


class _BudgetSpent(Exception):
    pass


def _enumerate(side: Side, size: int, spent: Callable[[int], bool]) -> list[WorstSet]:
    """Visit once each connected set of exactly `size` vertices."""
    checks, degrees = to_ints(side.matrix.T), side.degrees
    adjacent = to_ints((side.overlaps > 0).astype("uint8"))
    worst: dict[int, WorstSet] = {}

    def grow(chosen: tuple[int, ...], lit: int, edges: int, frontier: int, seen: int) -> None:
        if spent(frontier.bit_count()):
            raise _BudgetSpent
        while frontier:
            vertex = frontier.bit_length() - 1
            frontier ^= 1 << vertex
            union, total = lit | checks[vertex], edges + degrees[vertex]
            if len(chosen) + 1 < size:
                fresh = adjacent[vertex] & ~seen
                grow((*chosen, vertex), union, total, frontier | fresh, seen | fresh)
            elif total not in worst or union.bit_count() < worst[total].neighbours:
                worst[total] = WorstSet(tuple(sorted((*chosen, vertex))), total, union.bit_count())

    for lowest in range(side.size):
        if degrees[lowest]:
            grow((), 0, 0, 1 << lowest, (2 << lowest) - 1)
    return list(worst.values())


def _expansion(side: Side, spent: Callable[[int], bool]) -> Expansion:
    worst, done = _enumerate(side, 1, lambda sets: False), 1
    for size in range(2, min(side.size, _LARGEST_SET) + 1):
        try:
            worst += _enumerate(side, size, spent)
        except _BudgetSpent:
            break
        done = size
    return Expansion(side, done, tuple(worst))


def _set_budget(sets: int) -> Callable[[int], bool]:
    def spent(visited: int) -> bool:
        nonlocal sets
        sets -= visited
        return sets < 0

    return spent


@lru_cache(maxsize=8)
def quick_expansion(graph: Graph) -> tuple[Expansion, Expansion]:
    """Both sides, within a fixed amount of work, so that every machine gets the same answer."""
    a, b = (_expansion(side, _set_budget(_QUICK_SETS)) for side in (graph.a, graph.b))
    return a, b


def timed_expansion(graph: Graph | ProductCode, seconds: float) -> tuple[Expansion, Expansion]:
    """Both sides, as far as `seconds` allow, and never less far than `quick_expansion`."""

    def one(side: Side) -> Expansion:
        deadline, quick = time.monotonic() + seconds / 2, _set_budget(_QUICK_SETS)
        return _expansion(side, lambda sets: quick(sets) and time.monotonic() > deadline)

    return one(graph.a), one(graph.b)
