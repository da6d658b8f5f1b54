"""Detectors laid out as layers of checks, and the shapes that errors have in such a layout."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from frcd.gen.circuits.unrolled import ErrorTable, Numbers, Symptom

__all__ = ["Layers", "Shape"]

Shape = tuple[tuple[int, ...], Symptom]
"""An error's lights, as `Fault` has them, and its observables, as a symptom has them."""


@dataclass(frozen=True, eq=False)
class Layers:
    """Each used detector of a table has a slot of its own: a layer and a check.

    Any such layout describes the table exactly. A good one gives its errors few shapes.
    """

    table: ErrorTable
    layer: Numbers
    """The layer of each detector. It is -1 for one that is not used, and so is `check`."""
    check: Numbers

    @classmethod
    def of(cls, table: ErrorTable, layer: Numbers, check: Numbers) -> "Layers":
        """From any numbers for the used detectors. Checks take the order of the fullest layer."""
        layer = layer - layer.min()
        check = np.unique(check, return_inverse=True)[1]
        earlier = np.argsort(layer != np.bincount(layer).argmax(), kind="stable")
        first = np.unique(check[earlier], return_index=True)[1]
        whole = np.full((2, len(table.used)), -1)
        whole[:, table.used] = layer, first.argsort().argsort()[check]
        return cls(table, *whole)

    @classmethod
    def in_order(cls, table: ErrorTable, checks: int, phase: int = 0) -> "Layers":
        """Layer after layer, of which one begins with the used detector number `phase`."""
        return cls.of(table, *np.divmod(np.arange(table.used.sum()) - phase, checks))

    def renumbered(self, numbers: Numbers) -> "Layers":
        return Layers(self.table, self.layer, np.where(self.table.used, numbers[self.check], -1))

    @cached_property
    def count(self) -> int:
        return int(self.layer.max()) + 1

    @cached_property
    def checks(self) -> int:
        return int(self.check.max()) + 1

    @cached_property
    def first(self) -> Numbers:
        """For each error, the layer where it starts."""
        return np.minimum.reduceat(self.layer[self.table.lit], self.table.starts)

    @cached_property
    def spans(self) -> Numbers:
        """For each error, the consecutive layers that it reaches over."""
        return np.maximum.reduceat(self.layer[self.table.lit], self.table.starts) - self.first + 1

    @property
    def span(self) -> int:
        return int(self.spans.max(initial=1))

    @cached_property
    def _lights(self) -> Numbers:
        """Of all the errors end to end, each error's in ascending order."""
        table, slots = self.table, self.count * self.checks
        lights = (self.layer[table.lit] - self.first[table.owner]) * self.checks
        return np.sort(table.owner * slots + lights + self.check[table.lit]) % slots

    @cached_property
    def shape(self) -> Numbers:
        """For each error, the number of its shape."""
        table, data = self.table, self._lights.tobytes()
        starts = (self._lights.itemsize * table.starts).tolist()
        pieces = map(data.__getitem__, map(slice, starts, [*starts[1:], None]))
        numbers: dict[tuple[bytes, Symptom], int] = {}
        keys = zip(pieces, table.flips, strict=True)
        return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)

    @cached_property
    def examples(self) -> Numbers:
        """For each shape, an error that has it."""
        return np.unique(self.shape, return_index=True)[1]

    @cached_property
    def shapes(self) -> list[Shape]:
        table = self.table
        return [
            (tuple(self._lights[table.starts[e] :][: table.weights[e]].tolist()), table.flips[e])
            for e in self.examples.tolist()
        ]

    @cached_property
    def median_rates(self) -> NDArray[np.float64]:
        """For each shape, the median of its errors' rates."""
        rates, counts = self.table.rates, np.bincount(self.shape)
        return rates[np.lexsort((rates, self.shape))[np.cumsum(counts) - (counts + 1) // 2]]

    @property
    def busiest(self) -> int:
        """The most errors that start in one layer. There cannot be fewer shapes."""
        return int(np.bincount(self.first).max())

    @cached_property
    def waste(self) -> float:
        """The shapes for each error of the busiest layer. It is 1 where that has them all.

        Where the other basis begins and ends, errors have shapes of their own in any layout. So
        those beside a layer that lacks many checks are left out, if there are enough others.
        """
        thin = 4 * np.bincount(self.layer[self.table.used]) < 3 * self.checks
        clear = np.convolve(thin, np.ones(3))[1:-1] == 0
        counted = clear[self.first]
        if clear.sum() < 2 or not counted.any():
            return len(self.examples) / self.busiest
        return len(np.unique(self.shape[counted])) / int(np.bincount(self.first[counted]).max())

    def measured(self) -> Numbers:
        """The checks that errors of measurement often light in one layer and the next."""
        layers, checks = self.layer[self.table.pairs].T, self.check[self.table.pairs].T
        joined = checks[0, (checks[0] == checks[1]) & (abs(layers[0] - layers[1]) == 1)]
        return np.flatnonzero(4 * np.bincount(joined) >= max(self.count - 1, 1))

    def columns(self) -> Numbers:
        """[layer, check]: its detector, or -1."""
        columns, used = np.full((self.count, self.checks), -1), self.table.used
        columns[self.layer[used], self.check[used]] = np.flatnonzero(used)
        return columns

    def origins(self) -> Numbers:
        """For each layer, the lowest detector of it and of all later ones. The first has 0."""
        columns = self.columns()
        lowest = np.where(columns < 0, len(self.layer), columns).min(axis=1)
        return np.append(0, np.minimum.accumulate(lowest[::-1])[::-1][1:])
