"""The hypergraph product of two seed graphs: sizes, bit order, checks and logicals."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from frcd.gen.codes.graph import Graph, Side, SideName

__all__ = ["ErrorKind", "Order", "ProductCode"]

ErrorKind = Literal["x", "z"]
Order = NDArray[np.intp]
Shape = tuple[int, int]


def _transposition(*blocks: Shape) -> Order:
    """Indices that transpose each of several row-major blocks laid end to end."""
    parts, start = [], 0
    for rows, columns in blocks:
        parts.append(start + np.arange(rows * columns).reshape(rows, columns).T.ravel())
        start += rows * columns
    return np.concatenate(parts)


@dataclass(frozen=True)
class ProductCode:
    """The product of `graph` with `second`, or with itself, seen by one kind of error.

    Decoders work on the *X form*, W = H1 X_A + X_B H2. Z errors are X errors of the product with
    the seeds exchanged and every matrix transposed. The `*_order` properties say so as indices:
    entry i of the X form is entry `order[i]` of this kind's form. Sides and shapes are those of
    the X form.
    """

    graph: Graph
    errors: ErrorKind = "x"
    second: Graph | None = None

    @property
    def seeds(self) -> tuple[Graph, Graph]:
        return self.graph, self.second or self.graph

    @property
    def a(self) -> Side:
        """It acts within the columns of W."""
        return self.seeds[self.errors == "z"].a

    @property
    def b(self) -> Side:
        """It acts within the rows of W."""
        return self.seeds[self.errors == "x"].b

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.a, self.b

    def side(self, name: SideName) -> Side:
        return self.a if name == "A" else self.b

    def across(self, side: Side) -> Side:
        """The other side. It has one check for each line of this one."""
        return self.b if side.name == "A" else self.a

    @property
    def other_kind(self) -> "ProductCode":
        return replace(self, errors="z" if self.errors == "x" else "x")

    @property
    def syndrome_shape(self) -> Shape:
        return self.a.checks, self.b.checks

    @property
    def qubit_shapes(self) -> tuple[Shape, Shape]:
        """The shapes of X_A and X_B, the two blocks of qubits."""
        return (self.a.size, self.b.checks), (self.a.checks, self.b.size)

    @property
    def logical_shapes(self) -> tuple[Shape, Shape]:
        a, b = self.sides
        return (len(a.echelon.free), len(b.dual.free)), (len(a.dual.free), len(b.echelon.free))

    @property
    def qubits(self) -> int:
        return sum(map(math.prod, self.qubit_shapes))

    @property
    def syndrome_bits(self) -> int:
        return math.prod(self.syndrome_shape)

    @property
    def logicals(self) -> int:
        return sum(map(math.prod, self.logical_shapes))

    @property
    def fingerprint(self) -> str:
        return "x".join(seed.fingerprint for seed in dict.fromkeys(self.seeds))

    @property
    def syndrome_order(self) -> Order:
        return self._order(self.syndrome_shape)

    @property
    def qubit_order(self) -> Order:
        return self._order(*self.qubit_shapes)

    @property
    def logical_order(self) -> Order:
        return self._order(*self.logical_shapes)

    def blocks(self, vector: NDArray) -> tuple[NDArray, NDArray]:
        """X_A and X_B, from a value for each qubit of the X form along the last axis."""
        a, b = self.qubit_shapes
        lead, split = vector.shape[:-1], math.prod(a)
        return vector[..., :split].reshape(lead + a), vector[..., split:].reshape(lead + b)

    def check_matrix(self) -> sparse.csr_array:
        """Times an error, it gives the syndrome."""
        a, b = self.sides
        blocks = [_kron(a.matrix, np.eye(b.checks)), _kron(np.eye(a.checks), b.matrix)]
        return self._reorder(sparse.hstack(blocks), self.syndrome_order)

    def logical_matrix(self) -> sparse.csr_array:
        """Times an error, it gives the logical flips. The two kinds' rows are conjugate pairs."""
        a, b = self.sides
        blocks = [
            _kron(np.eye(a.size)[list(a.echelon.free)], b.dual.kernel),
            _kron(a.dual.kernel, np.eye(b.size)[list(b.echelon.free)]),
        ]
        return self._reorder(sparse.block_diag(blocks), self.logical_order)

    def _order(self, *shapes: Shape) -> Order:
        order = _transposition(*((columns, rows) for rows, columns in shapes))
        return order if self.errors == "z" else np.arange(len(order))

    def _reorder(self, matrix: sparse.sparray, rows: Order) -> sparse.csr_array:
        entries = matrix.tocoo()
        places = rows[entries.row], self.qubit_order[entries.col]
        return sparse.csr_array((entries.data, places), shape=entries.shape, dtype=np.uint8)


def _kron(left: NDArray, right: NDArray) -> sparse.coo_array:
    factors = (sparse.coo_array(factor.astype(np.uint8)) for factor in (left, right))
    return sparse.kron(*factors, format="coo")
