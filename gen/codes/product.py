"""The hypergraph product of a graph with itself: sizes, bit order, checks and logicals."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from frcd.gen.codes.graph import Graph

__all__ = ["ErrorKind", "Order", "ProductCode"]

ErrorKind = Literal["x", "z"]
Order = NDArray[np.intp]


def _transposition(*blocks: tuple[int, int]) -> Order:
    """Indices that transpose each of several row-major blocks laid end to end."""
    parts, start = [], 0
    for rows, columns in blocks:
        parts.append(start + np.arange(rows * columns).reshape(rows, columns).T.ravel())
        start += rows * columns
    return np.concatenate(parts)


@dataclass(frozen=True)
class ProductCode:
    """The code, seen by a decoder of one kind of error.

    Z errors are X errors with every matrix transposed. The `*_order` properties say so as
    indices: entry i of the X form is entry `order[i]` of this kind's form.
    """

    graph: Graph
    errors: ErrorKind = "x"

    @property
    def qubits(self) -> int:
        return self.graph.bits**2 + self.graph.checks**2

    @property
    def syndrome_bits(self) -> int:
        return self.graph.bits * self.graph.checks

    @property
    def dimensions(self) -> tuple[int, int]:
        """Dimensions of the kernels of H and of its transpose."""
        return self.graph.bits - self.graph.rank, self.graph.checks - self.graph.rank

    @property
    def logicals(self) -> int:
        return sum(k * k for k in self.dimensions)

    @property
    def syndrome_order(self) -> Order:
        return self._order((self.graph.bits, self.graph.checks))

    @property
    def qubit_order(self) -> Order:
        return self._order(*((n, n) for n in (self.graph.bits, self.graph.checks)))

    @property
    def logical_order(self) -> Order:
        return self._order(*((k, k) for k in self.dimensions))

    def check_matrix(self) -> sparse.csr_array:
        """Times an error, it gives the syndrome."""
        h = self.graph.matrix
        blocks = [_kron(h, np.eye(self.graph.bits)), _kron(np.eye(self.graph.checks), h.T)]
        return self._reorder(sparse.hstack(blocks), self.syndrome_order)

    def logical_matrix(self) -> sparse.csr_array:
        """Times an error, it gives the logical flips. The two kinds' rows are conjugate pairs."""
        a, b = self.graph.a.echelon, self.graph.b.echelon
        blocks = [
            _kron(np.eye(self.graph.bits)[list(a.free)], a.kernel),
            _kron(b.kernel, np.eye(self.graph.checks)[list(b.free)]),
        ]
        return self._reorder(sparse.block_diag(blocks), self.logical_order)

    def _order(self, *blocks: tuple[int, int]) -> Order:
        order = _transposition(*blocks)
        return order if self.errors == "z" else np.arange(len(order))

    def _reorder(self, matrix: sparse.sparray, rows: Order) -> sparse.csr_array:
        entries = matrix.tocoo()
        places = rows[entries.row], self.qubit_order[entries.col]
        return sparse.csr_array((entries.data, places), shape=entries.shape, dtype=np.uint8)


def _kron(left: NDArray, right: NDArray) -> sparse.coo_array:
    factors = (sparse.coo_array(factor.astype(np.uint8)) for factor in (left, right))
    return sparse.kron(*factors, format="coo")
