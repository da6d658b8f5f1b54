"""Recognising whole quantum check matrices, and recovering the seeds of a product code."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from frcd.gen.base import limits
from frcd.gen.codes.distance import light_codewords
from frcd.gen.codes.gf2 import eliminate, from_ints
from frcd.gen.codes.graph import Graph
from frcd.gen.codes.product import ErrorKind, ProductCode

__all__ = ["Match", "looks_quantum", "looks_stacked", "match_pair", "matches"]

Sizes = NDArray[np.int64]
"""Rows of m1, n1, m2 and n2: the checks and bits that the two seeds may have."""

_SAMPLE = 40
# Only a nearly empty or diagonal matrix leaves more sizes than this after the sample.
_TRIES = 32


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


def _height(sizes: Sizes, kind: ErrorKind) -> NDArray:
    m1, n1, m2, n2 = sizes.T
    return m1 * n2 if kind == "x" else n1 * m2


def _allows(sizes: Sizes, kind: ErrorKind, row: NDArray | int, column: int) -> NDArray:
    """Whether some check matrix of these sizes has a one in this place."""
    _, n1, m2, n2 = sizes.T
    i, j = np.divmod(row, n2 if kind == "x" else m2)
    a, b = np.divmod(column, n2), np.divmod(column - n1 * n2, m2)
    on_a, on_b = (a[1] == j, b[0] == i) if kind == "x" else (a[0] == i, b[1] == j)
    return np.where(column < n1 * n2, on_a, on_b)


def _factors(product: int, most: int) -> list[tuple[int, int]]:
    return [
        (p, product // p) for p in range(1, most + 1) if product % p == 0 and product <= p * most
    ]


def _single_sizes(rows: int, columns: int, kind: ErrorKind) -> Iterator[Sizes]:
    r = np.arange(1, limits.VERTICES + 1)
    for p, q in _factors(rows, limits.VERTICES):
        s, rest = np.divmod(columns - r * q, p)
        parts = (p, r, s, q) if kind == "x" else (r, p, q, s)
        yield np.column_stack(np.broadcast_arrays(*parts))[rest == 0]


def _stacked_sizes(rows: int, columns: int) -> Iterator[Sizes]:
    """The sum of rows and columns is (n1 + m1)(n2 + m2), and their gap is (n1 - m1)(n2 - m2)."""
    for first, second in _factors(rows + columns, 2 * limits.VERTICES):
        gaps = np.arange(2 - first, first, 2)
        gaps = gaps[gaps != 0]
        n2, rest = np.divmod(columns - rows + gaps * second, 2 * gaps)
        n1 = (first + gaps) // 2
        yield np.column_stack([first - n1, n1, second - n2, n2])[rest == 0]
        if rows == columns and first % 2 == 0:  # With a square first seed, any second will do.
            n1, n2 = np.full(second, first // 2), np.arange(second)
            yield np.column_stack([n1, n1, second - n2, n2])


def _likely(options: Iterable[Sizes], kind: ErrorKind, places: NDArray) -> Sizes:
    """The sizes that allow ones in these places. Rows past the kind's own are the other kind's."""
    sizes = np.vstack([np.zeros((0, 4), np.int64), *options])
    sizes = sizes[((sizes > 0) & (sizes <= limits.VERTICES)).all(axis=1)]
    split = sizes[:, 1] * sizes[:, 3]
    sizes = sizes[(places[:, 1].min() < split) & (split <= places[:, 1].max())]
    other: ErrorKind = "z" if kind == "x" else "x"
    for row, column in places.tolist():
        if len(sizes):
            cut = _height(sizes, kind)
            above, below = (
                _allows(sizes, kind, row, column),
                _allows(sizes, other, row - cut, column),
            )
            sizes = sizes[np.where(row < cut, above, below)]
    return sizes[np.argsort(sizes.min(axis=1) < 2, kind="stable")[:_TRIES]]


def _same(first: sparse.csr_array, second: sparse.csr_array) -> bool:
    return first.shape == second.shape and (first != second).nnz == 0


def _code(matrix: sparse.csr_array, kind: ErrorKind, sizes: list[int]) -> ProductCode | None:
    """H (x) I has H in evenly spaced rows and columns, and I (x) H has it in the corner."""
    m1, n1, m2, n2 = sizes
    split = n1 * n2
    if kind == "x":
        first, second = matrix[::n2, :split:n2], matrix[:n2, split : split + m2].T
        ones = first.nnz * n2 + second.nnz * m1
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
    # Thousands of sizes may suit the shape. A few entries rule out nearly all of them. A block
    # may be narrow, so they are taken ever closer to the first column and to the last.
    (height, width), entries = matrix.shape, matrix.tocsc().tocoo()
    near = np.geomspace(1, matrix.nnz, _SAMPLE).astype(int) - 1
    picks = np.column_stack([near, -1 - near])[::-1].ravel()
    places = np.column_stack([entries.row[picks], entries.col[picks]])
    for kind in get_args(ErrorKind):
        for sizes in _likely(_single_sizes(height, width, kind), kind, places):
            if code := _code(matrix, kind, sizes.tolist()):
                yield Match(code, stacked=False)
        for sizes in _likely(_stacked_sizes(height, width), kind, places):
            cut = _height(sizes, kind)
            code = _code(matrix[:cut], kind, sizes.tolist())
            if code and _same(code.other_kind.check_matrix(), matrix[cut:]):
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
