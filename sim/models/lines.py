"""The line stage: each stuck column of X_A, or row of X_B, decoded as an error on its seed."""

import numpy as np
from numpy.typing import NDArray

from frcd.gen.codes.gf2 import Bits
from frcd.gen.codes.graph import Side
from frcd.gen.codes.product import ProductCode
from frcd.gen.design.trials import most_lines, trials

__all__ = ["LineStage"]


def _lightest(side: Side, start: Bits) -> Bits:
    """For each row of `start`, the first of the lightest that the trials find in its coset."""
    best, weight = start.copy(), np.full(len(start), side.size + 1)
    for trial in trials(side):
        start = start ^ start[:, list(trial.cleared)] @ trial.basis & np.uint8(1)
        packed, words = np.packbits(start, axis=1), np.packbits(trial.words, axis=1)
        weights = np.bitwise_count(packed[:, None] ^ words).sum(axis=2, dtype=np.int64)
        better = weights.min(axis=1) < weight
        best[better] = (start ^ trial.words[weights.argmin(axis=1)])[better]
        weight = np.minimum(weight, weights.min(axis=1))
    return best


class LineStage:
    """One side's stage for a batch of shots. It remembers each line from one visit to the next.

    A line's *recent* flips are those made since a visit last left it clean.
    """

    def __init__(self, code: ProductCode, side: Side, shots: int) -> None:
        self._side, self._most = side, most_lines(code, side)
        grids = code.blocks(code.qubit_order), code.syndrome_order.reshape(code.syndrome_shape)
        # [line, vertex] and [line, check], as indices in the order of the ports.
        self._qubits, self._checks = (
            (grids[0][0].T, grids[1].T) if side.name == "A" else (grids[0][1], grids[1])
        )
        self._settled = np.zeros((shots, *self._qubits.shape), np.uint8)
        self._seen = np.zeros((shots, *self._checks.shape), np.uint8)
        self._visits = np.zeros((shots, len(self._checks)), np.int64)

    def visit(self, frame: Bits, residual: Bits, patience: int) -> NDArray[np.int64]:
        """Decode, in place, the first few lines that `patience` visits have seen lit alike.

        Returns how many that was in each shot.
        """
        side, echelon, lit = self._side, self._side.echelon, residual[:, self._checks]
        self._visits = np.where((lit == self._seen).all(axis=2), self._visits + 1, 1)
        due = lit.any(axis=2) & (self._visits >= patience)
        shots, lines = np.nonzero(due & (due.cumsum(axis=1) <= self._most))
        solvable = ~(lit[shots, lines] @ side.dual.kernel.T & 1).any(axis=1)
        shots, lines = shots[solvable], lines[solvable]
        recent = frame[shots[:, None], self._qubits[lines]] ^ self._settled[shots, lines]
        start = recent.copy()
        start[:, list(echelon.pivots)] ^= lit[shots, lines] @ echelon.transform.T & 1
        frame[shots[:, None], self._qubits[lines]] ^= recent ^ _lightest(side, start)
        lit[shots, lines] = 0
        residual[:, self._checks], self._seen = lit, lit
        self._settled = np.where(
            lit.any(axis=2, keepdims=True), self._settled, frame[:, self._qubits]
        )
        return np.minimum(due.sum(axis=1), self._most)
