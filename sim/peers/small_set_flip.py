"""Small-set-flip (Leverrier, Tillich and Zemor), as a peer. The product does not use it."""

import heapq
from functools import lru_cache

import numpy as np

from frcd.gen.base.errors import FrcdError
from frcd.gen.codes.gf2 import Bits
from frcd.gen.codes.product import ProductCode

__all__ = ["SmallSetFlip"]

_LARGEST_STABILIZER = 16


@lru_cache(maxsize=64)
def _subsets(height: int, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The checks that each non-empty subset of a stabilizer toggles, and the subset's size.

    A stabilizer's checks form a grid. Its first `height` qubits toggle a row of the grid each,
    and the other `width` a column.
    """
    rows = [((1 << width) - 1) << width * row for row in range(height)]
    columns = [sum(1 << width * row + column for row in range(height)) for column in range(width)]
    toggles = np.zeros(1, np.uint64)
    for line in rows + columns:
        toggles = np.concatenate([toggles, toggles ^ np.uint64(line)])
    return toggles[1:], np.bitwise_count(np.arange(1, len(toggles))).astype(float)


@lru_cache(maxsize=2**18)
def _best(height: int, width: int, lit: int) -> tuple[float, int]:
    """The largest drop in syndrome weight for each qubit flipped, and the subset that gives it."""
    toggles, sizes = _subsets(height, width)
    gains = (lit.bit_count() - np.bitwise_count(toggles ^ np.uint64(lit)).astype(float)) / sizes
    subset = int(gains.argmax())
    return float(gains[subset]), subset + 1


class SmallSetFlip:
    """Flips the best subset of any stabilizer, again and again, while that lowers the syndrome."""

    def __init__(self, code: ProductCode) -> None:
        self._code = code
        if max(code.a.degrees) + max(code.b.degrees) > _LARGEST_STABILIZER:
            raise FrcdError(f"ssf needs stabilizers of at most {_LARGEST_STABILIZER} qubits")
        x_a, x_b = (block.tolist() for block in code.blocks(code.qubit_order))
        check = code.syndrome_order.reshape(code.syndrome_shape).tolist()
        self._shapes: list[tuple[int, int]] = []
        self._qubits: list[list[int]] = []
        self._grids: list[list[tuple[int, int]]] = [[] for _ in range(code.syndrome_bits)]
        for a, rows in enumerate(code.a.checks_of):
            for b, columns in enumerate(code.b.checks_of):
                cells = (check[row][column] for row in rows for column in columns)
                for place, cell in enumerate(cells):
                    self._grids[cell].append((len(self._shapes), 1 << place))
                self._shapes.append((len(rows), len(columns)))
                self._qubits.append(
                    [x_b[row][b] for row in rows] + [x_a[a][column] for column in columns]
                )
        self._checks_of = code.check_matrix().T.tolil().rows

    def __call__(self, syndrome: Bits) -> Bits:
        correction = np.zeros(self._code.qubits, np.uint8)
        lit = [0] * len(self._shapes)
        queue: list[tuple[float, int, int, int]] = []
        toggled = np.flatnonzero(syndrome).tolist()
        while True:
            changed = set()
            for check in toggled:
                for stabilizer, bit in self._grids[check]:
                    lit[stabilizer] ^= bit
                    changed.add(stabilizer)
            for stabilizer in changed:
                shape, pattern = self._shapes[stabilizer], lit[stabilizer]
                if 2 * pattern.bit_count() > min(shape):
                    gain, subset = _best(*shape, pattern)
                    if gain > 0:
                        heapq.heappush(queue, (-gain, stabilizer, pattern, subset))
            while queue and lit[queue[0][1]] != queue[0][2]:
                heapq.heappop(queue)
            if not queue:
                return correction
            _, stabilizer, _, subset = heapq.heappop(queue)
            flipped = [q for i, q in enumerate(self._qubits[stabilizer]) if subset >> i & 1]
            correction[flipped] ^= 1
            toggled = [check for qubit in flipped for check in self._checks_of[qubit]]
