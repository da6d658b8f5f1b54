"""The layouts that are worth trying for a table, from the detectors' order and then without it."""

from collections.abc import Iterator

import numpy as np

from frcd.gen.base import limits
from frcd.gen.circuits.rounds.guess.chains import chained
from frcd.gen.circuits.rounds.guess.mending import aligned, filled, mended
from frcd.gen.circuits.rounds.layers import Layers
from frcd.gen.circuits.unrolled import ErrorTable, Numbers

__all__ = ["layouts"]

_PERIODS = 3
"""The most periods that are taken from each kind of evidence, and the most that are mended."""


def _commonest(values: Numbers) -> list[int]:
    distinct, counts = np.unique(values, return_counts=True)
    order = np.argsort(-counts, kind="stable")[:_PERIODS]
    return distinct[order[10 * counts[order] >= counts.max(initial=0)]].tolist()


def _periods(table: ErrorTable) -> set[int]:
    """How many used detectors there may be from a check's detector to its next."""
    line = Layers.in_order(table, 1)
    order = np.lexsort((line.first, line.shape))
    again = np.diff(line.shape[order]) == 0
    gaps = np.diff(line.first[order])
    # A code may repeat in space too, but the errors that flip its observables seldom do.
    observed = np.array(list(map(bool, table.flips)))[order][1:]
    periods = _commonest(gaps[again]) + _commonest(gaps[again & observed])
    periods += _commonest(np.diff(line.layer[table.pairs]).ravel())
    periods += [int(table.used[cut.start :][: cut.size].sum()) for cut in table.cuts]
    return {period for period in periods if 0 < period < line.count}


def _is_local(layers: Layers) -> bool:
    """Whether it is worth mending: few errors reach far, such as those of stray detectors."""
    return bool((layers.spans > 2 * limits.SPAN).mean() < 0.15)


def _promise(layers: Layers) -> tuple[bool, bool, int]:
    """Sorts the likeliest first."""
    unmeasured = 4 * len(layers.measured()) < layers.checks
    return layers.span > limits.SPAN, unmeasured, len(layers.examples)


def _periodic(table: ErrorTable) -> list[Layers]:
    """Layers begin where the fewest errors lie across the boundary."""
    rank, size = np.cumsum(table.used) - 1, int(table.used.sum())
    low, high = rank[table.lit[table.starts]], rank[table.lit[table.starts + table.weights - 1]]
    across = np.cumsum(np.bincount(low + 1, None, size + 1) - np.bincount(high + 1, None, size + 1))
    found = []
    for period in sorted(_periods(table)):
        phase = int(np.bincount(np.arange(size + 1) % period, across).argmin())
        for start in dict.fromkeys([phase] if size % period else [0, phase]):
            found.append(Layers.in_order(table, period, start))
    found = list(filter(_is_local, found))
    return sorted(found, key=_promise)


def layouts(table: ErrorTable) -> Iterator[Layers]:
    """The likeliest first. The table must have an error that lights a detector."""
    periodic = _periodic(table)
    for layers in periodic[:_PERIODS]:
        yield aligned(mended(layers))
    for part in chained(table):
        if _is_local(rough := filled(aligned(part), table)):
            yield aligned(mended(rough))
