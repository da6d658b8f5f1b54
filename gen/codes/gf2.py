"""Linear algebra over GF(2)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

__all__ = ["Bits", "Echelon", "eliminate", "from_ints", "parity", "to_ints"]

Bits = NDArray[np.uint8]


def to_ints(matrix: Bits) -> list[int]:
    """Each row as an integer whose bit i is column i."""
    packed = np.packbits(matrix, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def from_ints(rows: list[int], columns: int) -> Bits:
    size = -(-columns // 8)
    packed = np.frombuffer(b"".join(row.to_bytes(size, "little") for row in rows), np.uint8)
    return np.unpackbits(packed.reshape(len(rows), size), axis=1, count=columns, bitorder="little")


@dataclass(frozen=True, eq=False)
class Echelon:
    """What Gaussian elimination tells about a matrix M."""

    pivots: tuple[int, ...]
    """The leftmost independent columns."""
    free: tuple[int, ...]
    """The other columns."""
    kernel: Bits
    """Rows that span the kernel of M. On the free columns they form the identity."""
    transform: Bits
    """T such that T M is the identity on the pivot columns."""

    @property
    def rank(self) -> int:
        return len(self.pivots)


def eliminate(matrix: Bits) -> Echelon:
    height, width = matrix.shape
    # Each row carries, above its own bits, the set of original rows that it is the sum of.
    basis: dict[int, int] = {}
    for index, row in enumerate(to_ints(matrix)):
        row |= 1 << (width + index)
        for pivot, other in basis.items():
            if row >> pivot & 1:
                row ^= other
        pivot = (row & -row).bit_length() - 1
        if pivot < width:
            for key, other in basis.items():
                if other >> pivot & 1:
                    basis[key] = other ^ row
            basis[pivot] = row
    pivots = sorted(basis)
    free = [column for column in range(width) if column not in basis]
    reduced = from_ints([basis[pivot] for pivot in pivots], width + height)
    kernel = np.zeros((len(free), width), np.uint8)
    kernel[range(len(free)), free] = 1
    kernel[:, pivots] = reduced[:, free].T
    return Echelon(tuple(pivots), tuple(free), kernel, reduced[:, width:])


def parity(matrix: sparse.csr_array, vectors: Bits) -> Bits:
    """`matrix` times each row of `vectors`. Bytes wrap at 256, which keeps the parity."""
    return (matrix @ vectors.T).T & 1
