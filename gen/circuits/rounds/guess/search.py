"""The search for the smallest round in which a table's errors repeat."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain, count, filterfalse

import numpy as np

from frcd.gen.base import limits
from frcd.gen.circuits.memory import Rounds, repeating
from frcd.gen.circuits.rounds.guess.layouts import layouts
from frcd.gen.circuits.rounds.layers import Layers
from frcd.gen.circuits.rounds.slices import cuts_a_round, runs_along_the_logicals
from frcd.gen.circuits.unrolled import ErrorTable

__all__ = ["RoundFinder"]

# A layout with so little waste cannot be bettered by much, and one with so much is in doubt.
_GOOD, _POOR = 1.1, 1.5


def _recurs(layers: Layers) -> bool:
    """Whether enough errors have the shape of another to call the layers rounds."""
    errors, shapes, busiest = len(layers.shape), len(layers.examples), layers.busiest
    return 3 * (shapes - busiest) < 2 * (errors - busiest)


def _follows_time(layers: Layers) -> bool:
    """Whether these layers are the circuit's own rounds, and not slices of the code.

    They then follow the order of the detectors, errors of measurement join each to the next, and
    the observables are at risk throughout.
    """
    table, checks = layers.table, layers.check[layers.table.pairs]
    columns = layers.columns()
    strides = np.diff(columns, axis=0)[(columns[1:] >= 0) & (columns[:-1] >= 0)]
    observed = np.unique(layers.first[list(map(bool, table.flips))])
    return (
        layers.count > 1
        and layers.span <= limits.SPAN
        and (strides > 0).sum() > 0.95 * len(strides)
        and 3 * np.median(strides) > 2 * layers.checks
        and 3 * len(layers.measured()) >= len(np.unique(checks))
        and (2 * len(observed) >= layers.count or not len(observed))
    )


def _slices_the_code(layers: Layers) -> bool:
    """A long loop is time, whatever its errors look like."""
    return not layers.table.cuts and (
        (cuts_a_round(layers) and not _follows_time(layers)) or runs_along_the_logicals(layers)
    )


def _cost(layers: Layers, rounds: Rounds) -> tuple[float, int, int]:
    """A window holds the faults of some rounds, and of more the longer the span is.

    Any cut of a very short shot gives few faults, so waste counts against it.
    """
    model = rounds.model
    return len(model.faults) * max(model.span, 2) * layers.waste, model.checks, model.rounds


class RoundFinder:
    """Layouts are guesses and cost time, so each is made when it is first asked for."""

    def __init__(self, table: ErrorTable) -> None:
        self.table, self._made, self._more = table, list[Layers](), layouts(table)

    def _all(self) -> Iterator[Layers]:
        for index in count():
            if index == len(self._made):
                if (layers := next(self._more, None)) is None:
                    return
                self._made.append(layers)
            yield self._made[index]

    @cached_property
    def likely(self) -> list[Layers]:
        """Those that follow time, if there are any. The search ends at one that is good enough.

        Two layers are little evidence. They must be full, and no longer layout may follow time.
        """
        timely, pairs = list[Layers](), list[Layers]()
        for layers in filter(_recurs, self._all()):
            if layers.waste < _POOR and _follows_time(layers) and not _slices_the_code(layers):
                if layers.count > 2:
                    timely.append(layers)
                    if layers.waste <= _GOOD and layers.span <= 2:
                        break
                elif 2 * layers.checks == layers.table.used.sum():
                    pairs.append(layers)
        others = filterfalse(_slices_the_code, filter(_recurs, self._all()))
        return timely or pairs or list(others)

    @property
    def is_clear(self) -> bool:
        """Whether some layout leaves no doubt what a round is."""
        return any(layers.count > 2 and layers.waste <= _GOOD for layers in self.sound())

    def sound(self) -> Iterator[Layers]:
        """Those whose layers are much alike, the likely ones first."""
        others = (layers for layers in self._all() if layers not in self.likely)
        for layers in chain(self.likely, others):
            if layers.waste < _POOR and layers.span <= limits.SPAN:
                yield layers

    def best(self) -> Rounds | None:
        """The one that needs the least hardware. None if nothing repeats."""
        tried = [(layers, repeating(layers)) for layers in self.likely]
        found = {_cost(layers, rounds): rounds for layers, rounds in reversed(tried) if rounds}
        return found[min(found)] if found else None
