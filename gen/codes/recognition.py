"""Recognising whole quantum check matrices, and recovering the seeds of a product code."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from frcd.gen.base import limits
from frcd.gen.codes.distance import light_codewords
from frcd.gen.codes.gf2 import eliminate, from_ints
from frcd.gen.codes.graph import Graph
from frcd.gen.codes.product import ErrorKind, ProductCode

__all__ = ["Match", "looks_quantum", "looks_stacked", "match_pair", "matches"]

_KINDS: tuple[ErrorKind, ErrorKind] = ("x", "z")
_SAMPLE = 200


class Match(NamedTuple):
    code: ProductCode
    """The matrix is its check matrix, or starts with it."""
    stacked: bool
    """The other kind's check matrix follows."""

    @property
    def is_sure(self) -> bool:
        """Ordinary seeds fit lesser products: any [P | I] is the product of P and a single one."""
        sizes = [size for seed in self.code.seeds for size in seed.matrix.shape]
        plain = not self.code.second and not self.stacked
        return min(sizes) > 1 and (plain or self.code.logicals > 0)


class _Sizes(NamedTuple):
    """Checks and bits of the two seeds."""

    m1: int
    n1: int
    m2: int
    n2: int

    def height(self, kind: ErrorKind) -> int:
        return self.m1 * self.n2 if kind == "x" else self.n1 * self.m2

    def allows(self, kind: ErrorKind, rows: NDArray, columns: NDArray) -> bool:
        """Whether some check matrix of these sizes has ones in these places."""
        _, n1, m2, n2 = self
        i, j = np.divmod(rows, n2 if kind == "x" else m2)
        a, b = np.divmod(columns, n2), np.divmod(columns - n1 * n2, m2)
        on_a, on_b = (a[1] == j, b[0] == i) if kind == "x" else (a[0] == i, b[1] == j)
        return bool(np.where(columns < n1 * n2, on_a, on_b).all())


def _factors(product: int, most: int) -> list[tuple[int, int]]:
    return [
        (p, product // p) for p in range(1, most + 1) if product % p == 0 and product <= p * most
    ]


def _single_sizes(rows: int, columns: int, kind: ErrorKind) -> Iterator[_Sizes]:
    for p, q in _factors(rows, limits.VERTICES):
        for r in range(1, limits.VERTICES + 1):
            s, rest = divmod(columns - r * q, p)
            if not rest and 0 < s <= limits.VERTICES:
                yield _Sizes(p, r, s, q) if kind == "x" else _Sizes(r, p, q, s)


def _stacked_sizes(rows: int, columns: int) -> Iterator[_Sizes]:
    """The sum of rows and columns is (n1 + m1)(n2 + m2), and their gap is (n1 - m1)(n2 - m2)."""
    for first, second in _factors(rows + columns, 2 * limits.VERTICES):
        for n1 in range(1, first):
            gap = 2 * n1 - first
            if gap:
                n2, rest = divmod(columns - rows + gap * second, 2 * gap)
                options = range(n2, n2 + (not rest))
            else:
                options = range(second * (rows == columns))
            for n2 in options:
                sizes = _Sizes(first - n1, n1, second - n2, n2)
                if min(sizes) > 0 and max(sizes) <= limits.VERTICES:
                    yield sizes


def _same(first: sparse.csr_array, second: sparse.csr_array) -> bool:
    return first.shape == second.shape and (first != second).nnz == 0


def _code(matrix: sparse.csr_array, kind: ErrorKind, sizes: _Sizes) -> ProductCode | None:
    """H (x) I has H at every so many rows and columns, and I (x) H has it in the corner."""
    _, n1, m2, n2 = sizes
    split = n1 * n2
    if kind == "x":
        first, second = matrix[::n2, :split:n2], matrix[:n2, split : split + m2].T
        ones = first.nnz * n2 + second.nnz * sizes.m1
    else:
        first, second = matrix[::m2, split::m2].T, matrix[:m2, :n2]
        ones = first.nnz * m2 + second.nnz * n1
    if not first.nnz or not second.nnz or ones != matrix.nnz:
        return None
    graph, other = Graph.from_matrix(first), Graph.from_matrix(second)
    code = ProductCode(graph, kind, None if other == graph else other)
    return code if _same(code.check_matrix(), matrix) else None


def matches(matrix: sparse.csr_array) -> Iterator[Match]:
    """Each product whose check matrix this is, or both of whose are, bit for bit."""
    if not matrix.nnz:
        return
    # Thousands of sizes may suit the shape. A few entries rule out nearly all of them.
    (height, width), entries = matrix.shape, matrix.tocoo()
    picks = np.random.default_rng(0).integers(matrix.nnz, size=_SAMPLE)
    rows, columns = entries.row[picks].astype(int), entries.col[picks].astype(int)
    for kind in _KINDS:
        for sizes in _single_sizes(height, width, kind):
            if sizes.allows(kind, rows, columns) and (code := _code(matrix, kind, sizes)):
                yield Match(code, stacked=False)
    for sizes in _stacked_sizes(height, width):
        for kind, other in (_KINDS, _KINDS[::-1]):
            cut = sizes.height(kind)
            top = rows < cut
            if (
                sizes.allows(kind, rows[top], columns[top])
                and sizes.allows(other, rows[~top] - cut, columns[~top])
                and (code := _code(matrix[:cut], kind, sizes))
                and _same(code.other_kind.check_matrix(), matrix[cut:])
            ):
                yield Match(code, stacked=True)


def match_pair(first: sparse.csr_array, second: sparse.csr_array) -> ProductCode | None:
    """The code whose check matrix is `first`, if the other kind's is `second`."""
    for code, stacked in matches(first):
        if not stacked and _same(code.other_kind.check_matrix(), second):
            return code
    return None


def looks_quantum(graph: Graph) -> bool:
    """A sparse matrix whose kernel is largely spanned by words as light as its rows.

    In a CSS code those words are the other kind's stabilizers. A good classical code has few.
    """
    weight, dimension = max(graph.b.degrees), graph.bits - graph.rank
    # A small code cannot be very sparse. Each row of a Hamming code holds over half the bits.
    least = max(9, 2 * weight + 1) if graph.bits < 36 else 5 * weight
    if dimension < 0.45 * graph.bits or graph.bits < least:
        return False
    words = sorted(light_codewords(graph.matrix, weight + 1, tries=30))[: 4 * dimension]
    return bool(words) and 3 * eliminate(from_ints(words, graph.bits)).rank >= dimension


def looks_stacked(graph: Graph) -> bool:
    """Whether the rows part into two runs that commute, and that each touch every column."""
    matrix = graph.matrix
    if min(graph.a.degrees) < 2:
        return False
    # The lower run starts after each column's first one, and no later than its last.
    earliest = matrix.argmax(axis=0).max() + 1
    latest = graph.checks - 1 - matrix[::-1].argmax(axis=0).max()
    rows = sparse.csr_array(matrix)
    odd = (rows @ rows.T).toarray() & 1
    return any(not odd[:cut, cut:].any() for cut in range(earliest, latest + 1))
