"""The codewords that the line stage tries, to find the lightest line with a given syndrome.

They decide results, so stored designs rely on these rules staying as they are.
"""

import hashlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from frcd.gen.codes.gf2 import Bits, eliminate, from_ints
from frcd.gen.codes.graph import Side
from frcd.gen.codes.product import ProductCode

__all__ = [
    *("HEAVIEST_HINT", "PATIENCE", "Trial"),
    *("light_codewords", "most_lines", "stuck_sides", "trials"),
]

PATIENCE = 3
"""Within a shot, a line is stuck once this many windows in a row have left it lit alike."""

HEAVIEST_HINT = 5
"""A line that would have to become heavier by more than this gets no hint."""

_SCANNED_DIMENSION = 8
_INFORMATION_SETS = 16
_LIGHT_CODEWORDS = 16


@dataclass(frozen=True, eq=False)
class Trial:
    """Add `basis[i]` to the line wherever it has vertex `cleared[i]`. Then try each of `words`.

    The first part lasts, and leaves the line zero on all of `cleared`.
    """

    cleared: tuple[int, ...]
    basis: Bits
    words: Bits


def stuck_sides(code: ProductCode) -> list[Side]:
    """The sides in whose lines a logical error can hide, or else side A."""
    shapes = zip(code.sides, code.logical_shapes, strict=True)
    return [side for side, shape in shapes if all(shape)] or [code.a]


def most_lines(code: ProductCode, side: Side) -> int:
    """A visit decodes no more than this. With more stuck, the answer would hardly be right."""
    lines = code.across(side).checks
    return min(lines, max(4, lines // 8))


@lru_cache(maxsize=8)
def trials(side: Side) -> list[Trial]:
    """Every codeword of a small code, and information-set decoding for any other.

    A line is then found if one of the sets holds at most one of its errors. Each set takes the
    vertices that the earlier ones used least, so the first few are disjoint.
    """
    kernel = side.echelon.kernel
    size, zero = len(kernel), np.zeros((1, side.size), np.uint8)
    if size <= _SCANNED_DIMENSION:
        messages = from_ints(list(range(2**size)), 8)[:, :size]
        return [Trial((), zero[:0], messages @ kernel & np.uint8(1))]
    found, uses = [Trial((), zero[:0], zero)], [0] * side.size
    for number in range(_INFORMATION_SETS):
        keys = [
            hashlib.sha256(f"{number} {vertex}".encode()).digest() for vertex in range(side.size)
        ]
        order = sorted(range(side.size), key=lambda vertex: (uses[vertex], keys[vertex]))
        echelon = eliminate(kernel[:, order])
        cleared, basis = (
            tuple(order[at] for at in echelon.pivots),
            echelon.transform @ kernel & np.uint8(1),
        )
        found.append(Trial(cleared, basis, np.concatenate([zero, basis])))
        for vertex in cleared:
            uses[vertex] += 1
    return found


def light_codewords(side: Side) -> Bits:
    """The lightest few of the words that are tried, but for zero."""
    words = np.unique(np.concatenate([trial.words for trial in trials(side)]), axis=0)[1:]
    return words[np.argsort(words.sum(axis=1), kind="stable")[:_LIGHT_CODEWORDS]]
