"""Girth of a graph, and distance of the classical code of one of its sides."""

import itertools
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from frcd.gen.codes.gf2 import Bits, eliminate, from_ints, to_ints
from frcd.gen.codes.graph import Graph, Side

__all__ = ["Distance", "distance", "girth", "light_codewords", "weights"]

_EXHAUSTIVE_DIMENSION = 24


def girth(graph: Graph) -> int | None:
    """Length of the shortest cycle, or None for a forest."""
    sides = graph.a.checks_of, graph.b.checks_of
    best = None
    for root in range(graph.bits):
        frontier, depth = {root: -1}, 0
        while frontier and (best is None or 2 * depth + 2 < best):
            steps = [(u, v) for v, up in frontier.items() for u in sides[depth % 2][v] if u != up]
            frontier, depth = dict(steps), depth + 1
            if len(frontier) < len(steps):
                best = 2 * depth
    return best


def weights(kernel: Bits) -> np.ndarray:
    """The weight of every codeword. Entry i is for the sum of the rows whose bits are set in i."""
    total = np.zeros(2 ** len(kernel), np.uint16)
    for start in range(0, kernel.shape[1], 64):
        words = np.zeros(1, np.uint64)
        for row in to_ints(kernel[:, start : start + 64]):
            words = np.concatenate([words, words ^ np.uint64(row)])
        total += np.bitwise_count(words)
    return total


def _shuffled_bases(matrix: Bits) -> Iterator[list[int]]:
    """Bases of the kernel that are systematic on random sets of columns."""
    rng = np.random.default_rng(0)
    while True:
        order = rng.permutation(matrix.shape[1])
        yield to_ints(eliminate(matrix[:, order]).kernel[:, np.argsort(order)])


def _small_sums(basis: list[int]) -> Iterator[int]:
    return itertools.chain(basis, (x ^ y for x, y in itertools.combinations(basis[:200], 2)))


def light_codewords(matrix: Bits, weight: int, tries: int) -> set[int]:
    """Some of the codewords of at most that weight."""
    bases = itertools.islice(_shuffled_bases(matrix), tries)
    return {word for basis in bases for word in _small_sums(basis) if word.bit_count() <= weight}


@dataclass(frozen=True)
class Distance:
    """`low` is proved, and `word` is a codeword of weight `high`."""

    low: int
    word: tuple[int, ...]

    @property
    def high(self) -> int:
        return len(self.word)

    @property
    def exact(self) -> bool:
        return self.low == self.high


def _counting_bound(side: Side) -> int:
    """Each check of a codeword's vertex is shared with another of its vertices."""
    shared = int(side.overlaps.max())
    return 1 if 0 in side.degrees or not shared else 1 + math.ceil(min(side.degrees) / shared)


def distance(side: Side, seconds: float) -> Distance | None:
    """Of the code whose parity checks are the side's matrix. None if that has no codeword."""
    kernel, deadline = side.echelon.kernel, time.monotonic() + seconds
    if not len(kernel):
        return None
    if len(kernel) <= _EXHAUSTIVE_DIMENSION:
        rows = from_ints([int(weights(kernel)[1:].argmin()) + 1], len(kernel))
        word = tuple(np.flatnonzero(rows @ kernel % 2).tolist())
        return Distance(len(word), word)
    low, best = _counting_bound(side), (1 << side.size) - 1
    for basis in _shuffled_bases(side.matrix):
        best = min(best, min(_small_sums(basis), key=int.bit_count), key=int.bit_count)
        if best.bit_count() == low or time.monotonic() > deadline:
            break
    return Distance(low, tuple(i for i in range(side.size) if best >> i & 1))
