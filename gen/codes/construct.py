"""Seed graphs made from scratch."""

import itertools
import math
import random
import re
from collections.abc import Iterable

import numpy as np

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError, check_range, excerpt
from frcd.gen.codes.graph import Graph

__all__ = ["Rewirer", "cyclic", "progressive_edge_growth", "projective_plane", "random_biregular"]

_REPAIR_STEPS = 400_000


def _from_columns(columns: Iterable[Iterable[int]], checks: int) -> Graph:
    listed = [set(column) for column in columns]
    rows = (tuple(a for a, column in enumerate(listed) if b in column) for b in range(checks))
    return Graph(len(listed), tuple(rows))


class Rewirer:
    """A graph that changes by swapping the checks of two edges, which keeps every degree.

    `conflicts` counts repeated edges, and pairs of checks that more than one bit joins.
    """

    def __init__(self, columns: Iterable[Iterable[int]], checks: int, rng: random.Random) -> None:
        self.columns, self._checks, self._rng = [list(c) for c in columns], checks, rng
        self._edges = [(a, i) for a, column in enumerate(self.columns) for i in range(len(column))]
        self._joined = [[0] * checks for _ in range(checks)]
        self.conflicts = 0
        for column in self.columns:
            for slot, check in enumerate(column):
                self._join(check, column[:slot], 1)

    def _join(self, check: int, others: list[int], change: int) -> None:
        for other in others:
            if other == check:
                self.conflicts += 2 * change
            else:
                before = self._joined[check][other]
                self._joined[check][other] = self._joined[other][check] = before + change
                self.conflicts += before if change > 0 else 1 - before

    def _move(self, bit: int, slot: int, check: int) -> None:
        column = self.columns[bit]
        others = column[:slot] + column[slot + 1 :]
        self._join(column[slot], others, -1)
        self._join(check, others, 1)
        column[slot] = check

    def propose(self) -> tuple[int, int]:
        return self._rng.randrange(len(self._edges)), self._rng.randrange(len(self._edges))

    def swap(self, move: tuple[int, int]) -> None:
        """Doing the same swap again undoes it."""
        (a, i), (b, j) = (self._edges[edge] for edge in move)
        first, second = self.columns[a][i], self.columns[b][j]
        self._move(a, i, second)
        self._move(b, j, first)

    def repair(self, steps: int) -> bool:
        """Swap edges until no conflict is left, now and then uphill to get out of a corner."""
        for _ in range(steps):
            if not self.conflicts:
                break
            before, move = self.conflicts, self.propose()
            self.swap(move)
            if self._rng.random() > math.exp(min(0, before - self.conflicts) * 6):
                self.swap(move)
        return not self.conflicts

    def graph(self) -> Graph:
        return _from_columns(self.columns, self._checks)


def _check_count(bits: int, bit_degree: int, check_degree: int) -> int:
    check_range("bits", bits, 2, limits.VERTICES)
    check_range("the bit degree", bit_degree, 1, limits.DEGREE)
    check_range("the check degree", check_degree, 1, min(bits, limits.DEGREE))
    checks, spare = divmod(bits * bit_degree, check_degree)
    if spare:
        raise FrcdError(f"{bits} bits of degree {bit_degree} do not fill checks of {check_degree}")
    check_range("the number of checks", checks, bit_degree, limits.VERTICES)
    return checks


def random_biregular(bits: int, bit_degree: int, check_degree: int, seed: int) -> Graph:
    """A random graph with no 4-cycle. The same seed gives the same graph."""
    checks, rng = _check_count(bits, bit_degree, check_degree), random.Random(seed)
    what = f"({bit_degree},{check_degree}) graph with {bits} bits and no 4-cycle"
    if bit_degree * (check_degree - 1) >= bits or check_degree * (bit_degree - 1) >= checks:
        raise FrcdError(f"there is no {what}: use more bits")
    sockets = [check for check in range(checks) for _ in range(check_degree)]
    rng.shuffle(sockets)
    columns = (sockets[a * bit_degree : (a + 1) * bit_degree] for a in range(bits))
    rewirer = Rewirer(columns, checks, rng)
    if not rewirer.repair(_REPAIR_STEPS):
        raise FrcdError(f"found no {what}: use more bits or another seed")
    return rewirer.graph()


def progressive_edge_growth(bits: int, checks: int, bit_degree: int, seed: int) -> Graph:
    """Each new edge goes to the farthest check, and among those to one of least degree."""
    check_range("bits", bits, 2, limits.VERTICES)
    check_range("checks", checks, 1, limits.VERTICES)
    check_range("the bit degree", bit_degree, 1, min(checks, limits.DEGREE * checks // bits, 16))
    rng = random.Random(seed)
    columns: list[set[int]] = [set() for _ in range(bits)]
    rows: list[set[int]] = [set() for _ in range(checks)]
    for bit, _ in itertools.product(range(bits), range(bit_degree)):
        unreached, frontier = set(range(checks)) - columns[bit], columns[bit]
        while frontier:
            frontier = unreached & {b for c in frontier for a in rows[c] for b in columns[a]}
            if frontier == unreached:
                break
            unreached -= frontier
        check = min(sorted(unreached), key=lambda b: (len(rows[b]), rng.random()))
        columns[bit].add(check)
        rows[check].add(bit)
    return _from_columns(columns, checks)


def _field(order: int) -> tuple[np.ndarray, np.ndarray]:
    """Addition and multiplication tables of GF(order). An element's digits are a polynomial."""
    prime = next(p for p in range(2, order + 1) if order % p == 0)
    power = round(math.log(order, prime))
    if prime**power != order:
        raise FrcdError(f"the order of a projective plane must be a prime power, not {order}")
    places = prime ** np.arange(power)
    digits = np.arange(order)[:, None] // places % prime
    for tail in digits:  # Try x^power = tail until no product of non-zero elements is zero.
        product, shifted = np.zeros((order, order, power), int), digits
        for place in range(power):
            product += digits[:, None, place, None] * shifted[None]
            shifted = np.pad(shifted[:, :-1], ((0, 0), (1, 0))) + shifted[:, -1:] * tail
        times = product % prime @ places
        if times[1:, 1:].all():
            break
    return (digits[:, None] + digits) % prime @ places, times


def projective_plane(order: int) -> Graph:
    """Points and lines of PG(2, order)."""
    check_range("the order", order, 2, math.isqrt(limits.VERTICES) - 1)
    plus, times = _field(order)
    triples = itertools.product(range(order), repeat=3)
    points = np.array([p for p in triples if next(filter(None, p), 0) == 1])
    x, y, z = (times[points[:, None, axis], points[None, :, axis]] for axis in range(3))
    return Graph.from_matrix(plus[plus[x, y], z] == 0)


def cyclic(bits: int, polynomial: str, *, periodic: bool) -> Graph:
    """Shifts of a polynomial such as 1+x+x^3. If not `periodic`, only those that do not wrap."""
    check_range("bits", bits, 2, limits.VERTICES)
    powers = []
    for term in polynomial.lower().replace(" ", "").replace("**", "^").split("+"):
        match = re.fullmatch(r"1|(x)(?:\^?([0-9]{1,6}))?", term)
        if not match:
            raise FrcdError(f"{excerpt(term)} is not a term of a polynomial such as 1+x+x^3")
        powers.append(int(match[2] or 1) if match[1] else 0)
    if len(set(powers)) < len(powers) or max(powers) >= bits:
        raise FrcdError(f"the polynomial's powers must differ and be less than {bits}")
    shifts = range(bits if periodic else bits - max(powers))
    return Graph(bits, tuple(tuple(sorted((s + p) % bits for p in powers)) for s in shifts))
