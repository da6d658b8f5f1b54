"""How much each arc matters to the clock rate."""

import numpy as np
from numpy.typing import NDArray

from frcd.boards.placer.blocks import Arcs
from frcd.gen.base.compiled import compiled

__all__ = ["path_shares"]


@compiled()
def path_shares(arcs: Arcs, wire_ns: NDArray, softness: float) -> tuple[float, NDArray]:
    """A soft maximum of the delays of all paths, and its derivative by each arc's delay.

    Each path counts e times as much as one that is `softness` nanoseconds shorter. Nearly all of
    a decoder's paths are about as long as its longest, so the one longest says little.
    """
    steps = (arcs.cell_ns + wire_ns) / softness
    before, after = np.full((2, max(arcs.head.max(), arcs.tail.max()) + 1), -1e9)
    before[0] = after[1] = 0.0
    for arc in range(len(steps)):
        head = arcs.head[arc]
        before[head] = np.logaddexp(before[head], before[arcs.tail[arc]] + steps[arc])
    for arc in range(len(steps) - 1, -1, -1):
        tail = arcs.tail[arc]
        after[tail] = np.logaddexp(after[tail], after[arcs.head[arc]] + steps[arc])
    return softness * before[1], np.exp(before[arcs.tail] + steps + after[arcs.head] - before[1])
