"""Basis: fixed parities, which turn the core's own logical flips into the user's."""

from collections.abc import Sequence

from frcd.hw.logic.rows import Row, Stage
from frcd.hw.plan import Lists

__all__ = ["parities"]


def parities(stage: Stage, name: str, *terms: tuple[Lists, Sequence[Row]]) -> Row:
    """Bit i is the sum, over all terms, of the bits that the term's list i picks."""
    sums = [
        stage.xor(f"{name}{index}", [bits[at] for lists, bits in terms for at in lists[index]])
        for index in range(len(terms[0][0]))
    ]
    return stage.join(name, sums)
