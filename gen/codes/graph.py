"""The bipartite seed graph: bits A, checks B, and the matrix H that joins them."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError
from frcd.gen.codes.gf2 import Bits, Echelon, eliminate

__all__ = ["Graph", "Neighbours", "Side", "SideName", "binary_matrix", "check_shape", "supports"]

Neighbours = tuple[tuple[int, ...], ...]
SideName = Literal["A", "B"]


def supports(matrix: Bits) -> Neighbours:
    """The columns in which each row has a one."""
    return tuple(tuple(np.flatnonzero(row).tolist()) for row in matrix)


def check_shape(rows: int, columns: int) -> None:
    if not (0 < rows <= limits.MATRIX_SIDE and 0 < columns <= limits.MATRIX_SIDE):
        raise FrcdError(
            f"a matrix needs 1 to {limits.MATRIX_SIDE:,} rows and columns, "
            f"and this one is {rows} x {columns}"
        )


def binary_matrix(matrix: Any) -> sparse.csr_array:
    """Any dense or sparse matrix of zeros and ones, in one canonical form."""
    if not sparse.issparse(matrix):
        try:
            matrix = np.asarray(matrix)
        except ValueError:
            raise FrcdError("the rows of the matrix differ in length") from None
    if matrix.ndim != 2:
        raise FrcdError(f"a matrix has 2 dimensions, and this array has {matrix.ndim}")
    if matrix.dtype.kind not in "biufc":
        raise FrcdError(f"a matrix holds numbers, and this one holds {matrix.dtype}")
    check_shape(*matrix.shape)
    if sparse.issparse(matrix):
        entries = matrix.tocoo()
        rows, columns, values = entries.row, entries.col, entries.data
    else:
        rows, columns = np.nonzero(matrix)
        values = matrix[rows, columns]
    if len(values) > limits.MATRIX_ONES:
        raise FrcdError(f"the matrix has more than the limit of {limits.MATRIX_ONES:,} entries")
    # A wide type, so that repeated entries add up to a value that is then refused.
    values = values.astype(complex if values.dtype.kind == "c" else float)
    result = sparse.csr_array((values, (rows, columns)), shape=matrix.shape)
    result.eliminate_zeros()
    entries = result.tocoo()
    for at in np.flatnonzero(entries.data != 1)[:1]:
        raise FrcdError(
            f"row {entries.row[at] + 1}, column {entries.col[at] + 1} (counted from 1) holds "
            f"{entries.data[at]:g}, and entries must be 0 or 1"
        )
    return result.real.astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Side:
    """The graph seen from one side. Its columns are the *vertices*, its rows their *checks*.

    Side A has the matrix H. Side B has its transpose, so the bits act as checks there.
    """

    name: SideName
    matrix: Bits

    @property
    def size(self) -> int:
        return int(self.matrix.shape[1])

    @property
    def checks(self) -> int:
        return int(self.matrix.shape[0])

    @property
    def edges(self) -> int:
        return sum(self.degrees)

    @cached_property
    def checks_of(self) -> Neighbours:
        return supports(self.matrix.T)

    @cached_property
    def vertices_of(self) -> Neighbours:
        return supports(self.matrix)

    @cached_property
    def degrees(self) -> tuple[int, ...]:
        return tuple(map(len, self.checks_of))

    @cached_property
    def overlaps(self) -> NDArray[np.int64]:
        """How many checks each two different vertices share."""
        shared = np.zeros((self.size, self.size), np.int64)
        for row, vertices in zip(self.matrix, self.vertices_of, strict=True):
            shared[list(vertices)] += row
        np.fill_diagonal(shared, 0)
        return shared

    @cached_property
    def echelon(self) -> Echelon:
        return eliminate(self.matrix)

    @cached_property
    def dual(self) -> Echelon:
        """The transpose's echelon form. Its kernel holds the sets of checks that cancel."""
        return eliminate(self.matrix.T)


@dataclass(frozen=True)
class Graph:
    """`rows[b]` lists the bits of check b in ascending order."""

    bits: int
    rows: Neighbours

    def __post_init__(self) -> None:
        _check_size(self.checks, self.bits)
        for index, row in enumerate(self.rows):
            if list(row) != sorted(set(row)) or any(not 0 <= a < self.bits for a in row):
                raise FrcdError(
                    f"check {index} must list different bits from 0 to {self.bits - 1} in order"
                )
        if not self.edges:
            raise FrcdError("the matrix is all zeros")
        degree = max(*self.a.degrees, *self.b.degrees)
        if degree > limits.DEGREE:
            raise FrcdError(f"a vertex has degree {degree}, and the limit is {limits.DEGREE}")

    @classmethod
    def from_matrix(cls, matrix: Any) -> "Graph":
        canonical = binary_matrix(matrix)
        _check_size(*canonical.shape)
        return cls(canonical.shape[1], supports(canonical.toarray()))

    @property
    def checks(self) -> int:
        return len(self.rows)

    @property
    def edges(self) -> int:
        return sum(map(len, self.rows))

    @cached_property
    def matrix(self) -> Bits:
        matrix = np.zeros((self.checks, self.bits), np.uint8)
        for index, row in enumerate(self.rows):
            matrix[index, list(row)] = 1
        matrix.flags.writeable = False
        return matrix

    @cached_property
    def a(self) -> Side:
        return Side("A", self.matrix)

    @cached_property
    def b(self) -> Side:
        return Side("B", self.matrix.T)

    @property
    def rank(self) -> int:
        return self.a.echelon.rank

    @property
    def has_four_cycles(self) -> bool:
        return bool(self.a.overlaps.max() > 1)

    @property
    def fingerprint(self) -> str:
        """Names the matrix, whatever file it came from."""
        text = f"{self.checks}x{self.bits}:" + ";".join(",".join(map(str, r)) for r in self.rows)
        return hashlib.sha256(text.encode()).hexdigest()[:16]


def _check_size(checks: int, bits: int) -> None:
    if not (0 < checks <= limits.VERTICES and 0 < bits <= limits.VERTICES):
        raise FrcdError(
            f"a seed graph has 1 to {limits.VERTICES} checks and bits, "
            f"and this one has {checks} checks and {bits} bits"
        )
