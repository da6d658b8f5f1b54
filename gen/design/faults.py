"""The faults of a shot, and the detection events and logical flips that each one causes."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from frcd.gen.base.errors import check_range
from frcd.gen.design.design import Design

__all__ = ["FaultMatrices"]

_CLEAN_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class FaultMatrices:
    """Columns are faults: each noisy round's data errors, then its measurement errors.

    The last round of a shot is always measured without error. With one round, `detectors` is
    the code's check matrix; with more it is the space-time matrix.
    """

    noisy_rounds: int
    detectors: sparse.csr_array
    observables: sparse.csr_array
    qubits: sparse.csr_array
    """The qubit, if any, that each fault flips."""

    @property
    def faults(self) -> int:
        return int(self.detectors.shape[1])

    @classmethod
    def of(cls, design: Design, clean_rounds: int | None = None) -> "FaultMatrices":
        rounds, code = design.rounds, design.code
        if clean_rounds is None:
            clean_rounds = min(_CLEAN_ROUNDS, rounds - 1)
        check_range("clean_rounds", clean_rounds, 0, rounds - 1)
        noisy = rounds - clean_rounds
        misread = min(noisy, rounds - 1)

        def eye(rows: int, columns: int, k: int = 0) -> sparse.dia_array:
            return sparse.eye_array(rows, columns, k=k, dtype=np.uint8)

        events = [sparse.kron(eye(rounds, noisy), code.check_matrix(), format="csr")]
        if misread:
            # A wrong measurement is an event in its own round and again in the next.
            twice = eye(rounds, misread) + eye(rounds, misread, -1)
            events.append(sparse.kron(twice, eye(*[code.syndrome_bits] * 2), format="csr"))
        none = sparse.csr_array((code.qubits, misread * code.syndrome_bits), dtype=np.uint8)
        flips = [sparse.csr_array(eye(code.qubits, code.qubits))] * noisy + [none]
        detectors, qubits = (
            sparse.csr_array(sparse.hstack(blocks), dtype=np.uint8) for blocks in (events, flips)
        )
        return cls(noisy, detectors, design.observable_matrix() @ qubits, qubits)
