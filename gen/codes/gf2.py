"""Linear algebra over GF(2)."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from operator import xor

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

__all__ = [
    "Bits",
    "Echelon",
    "Span",
    "bits_of",
    "eliminate",
    "from_ints",
    "mask_of",
    "parity",
    "to_ints",
]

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
    """The columns that hold no pivot."""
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


def mask_of(indices: Iterable[int]) -> int:
    return reduce(xor, (1 << index for index in indices), 0)


def bits_of(mask: int) -> tuple[int, ...]:
    found = []
    while mask:
        found.append(mask.bit_length() - 1)
        mask ^= 1 << found[-1]
    return tuple(reversed(found))


class Span(dict[int, tuple[int, int]]):
    """Vectors by their highest bit, each with a tag that is added up along with it."""

    def reduce(self, vector: int, tag: int = 0) -> tuple[int, int]:
        while row := self.get(vector.bit_length()):
            vector, tag = vector ^ row[0], tag ^ row[1]
        return vector, tag

    def add(self, vector: int, tag: int) -> int:
        """If the vector is in the span already, how its tag differs from the one it has there."""
        vector, tag = self.reduce(vector, tag)
        if not vector:
            return tag
        self[vector.bit_length()] = vector, tag
        return 0
