"""ReShape (Quintavalle and Campbell), as a peer. The product does not use it."""

import numpy as np

from frcd.gen.base.errors import FrcdError
from frcd.gen.codes.gf2 import Bits, from_ints
from frcd.gen.codes.graph import Side
from frcd.gen.codes.product import ProductCode
from frcd.sim.models.results import Results

__all__ = ["ReShape"]

_LARGEST_KERNEL = 14


class _Classical:
    """A minimum-weight decoder for the seed code of one side, by trying every codeword."""

    def __init__(self, side: Side, across: Side) -> None:
        self._side, self._vectors, kernel = side, across.dual.kernel, side.echelon.kernel
        if len(kernel) > _LARGEST_KERNEL:
            raise FrcdError(f"reshape needs a seed code of dimension at most {_LARGEST_KERNEL}")
        self._messages = from_ints(list(range(2 ** len(kernel))), len(kernel))
        self._codewords = np.packbits(self._messages @ kernel & 1, axis=1)

    def flips(self, w: Bits) -> tuple[Bits, bool]:
        """The logical flips, [free vertex, kernel vector], and whether a solution exists."""
        echelon = self._side.echelon
        syndromes = w @ self._vectors.T & 1
        errors = np.zeros((self._side.size, len(self._vectors)), np.uint8)
        errors[list(echelon.pivots)] = echelon.transform @ syndromes & 1
        solved = bool((self._side.matrix @ errors & 1 == syndromes).all())
        packed = np.packbits(errors.T, axis=1)
        lightest = np.bitwise_count(packed[:, None] ^ self._codewords).sum(axis=2).argmin(axis=1)
        # `errors` is zero on the free vertices, where a codeword equals its message.
        return self._messages[lightest].T, solved


class ReShape:
    """Decodes each logical row and column as a classical error. Gives the logical flips."""

    def __init__(self, code: ProductCode) -> None:
        self._code, self._sides = code, [_Classical(s, code.across(s)) for s in code.sides]

    def __call__(self, shots: Bits) -> Results:
        code, order = self._code, self._code.logical_order
        data, ok = np.empty((len(shots), code.logicals), np.uint8), np.empty(len(shots), np.bool_)
        matrices = shots[:, code.syndrome_order].reshape(len(shots), *code.syndrome_shape)
        for index, w in enumerate(matrices):
            (a, solved_a), (b, solved_b) = self._sides[0].flips(w), self._sides[1].flips(w.T)
            data[index, order], ok[index] = np.append(a, b.T), solved_a and solved_b
        return Results(data, ok)
