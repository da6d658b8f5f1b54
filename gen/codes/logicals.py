"""A user's logical operators, as sums of the code's own logicals and its checks."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from frcd.gen.base.errors import FrcdError
from frcd.gen.codes.gf2 import Bits
from frcd.gen.codes.graph import Neighbours, Side
from frcd.gen.codes.product import ProductCode

__all__ = ["Basis", "check_logicals", "express", "matrix_of", "rows_of"]


def matrix_of(rows: Neighbours, columns: int) -> sparse.csr_array:
    starts = np.cumsum([0, *map(len, rows)])
    indices = np.fromiter((column for row in rows for column in row), np.int64)
    ones = np.ones(len(indices), np.uint8)
    return sparse.csr_array((ones, indices, starts), (len(rows), columns))


def rows_of(matrix: sparse.sparray) -> Neighbours:
    """The columns in which each row is odd."""
    odd = sparse.csr_array(matrix, copy=True)
    odd.data &= 1
    odd.eliminate_zeros()
    odd.sort_indices()
    return tuple(map(tuple, odd.tolil().rows))


def _clashes(code: ProductCode, operators: sparse.csr_array) -> list[int]:
    """The operators that do not commute with the stabilizers."""
    overlaps = rows_of(operators @ code.other_kind.check_matrix().T)
    return [index for index, row in enumerate(overlaps) if row]


def check_logicals(code: ProductCode, rows: Neighbours) -> None:
    for number, row in enumerate(rows, 1):
        if len(set(row)) < len(row) or not all(0 <= qubit < code.qubits for qubit in row):
            raise FrcdError(
                f"row {number} of the logicals (counted from 1) must list different qubits "
                f"from 0 to {code.qubits - 1}"
            )
    operators = matrix_of(rows, code.qubits)
    if clashes := _clashes(code, operators):
        other = code.other_kind
        hint = "" if _clashes(other, operators) else f"; they all suit --errors {other.errors}"
        raise FrcdError(
            f"row {clashes[0] + 1} of the logicals (counted from 1) does not commute with the "
            f"code's stabilizers, so it is no observable of {code.errors.upper()} errors{hint}"
        )


@dataclass(frozen=True, eq=False)
class Basis:
    """Operator i is `own[i]` times the code's logicals plus `checks[i]` times its checks.

    Its parity with a correction therefore follows from the logical flips and the syndrome.
    """

    own: sparse.csr_array
    checks: sparse.csr_array


def _sum_of_checks(side: Side, lines: Bits) -> Bits:
    """For each column of `lines`, a set of the side's checks that adds up to it."""
    return side.echelon.transform.T @ lines[list(side.echelon.pivots)] & np.uint8(1)


def express(code: ProductCode, rows: Neighbours) -> Basis:
    operators, (a, b) = matrix_of(rows, code.qubits), code.sides
    # The two kinds' logicals are conjugate pairs, so the other kind's read off the coefficients.
    own = matrix_of(rows_of(operators @ code.other_kind.logical_matrix().T), code.logicals)
    rest, qubits = operators + own @ code.logical_matrix(), code.qubit_order
    checks, order = [], code.syndrome_order
    for index in range(len(rows)):
        on_a, on_b = code.blocks(rest[[index]].toarray()[0, qubits] & 1)
        chosen = _sum_of_checks(a, on_a)
        # What is left on X_B comes from checks that cancel on X_A.
        chosen ^= _sum_of_checks(b, (on_b + chosen @ b.matrix & 1).T).T
        checks.append(tuple(sorted(order[np.flatnonzero(chosen)].tolist())))
    return Basis(own, matrix_of(tuple(checks), code.syndrome_bits))
