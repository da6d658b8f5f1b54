"""The rounds that a circuit states, by its coordinates or its measurements, as a table's layers."""

from typing import NamedTuple

import numpy as np

from frcd.gen.circuits.rounds.layers import Layers
from frcd.gen.circuits.unrolled import ErrorTable, Numbers

__all__ = ["Stated"]


class Stated(NamedTuple):
    """For each detector of a circuit: a number that rises with its round, and one for its check."""

    time: Numbers
    check: Numbers

    @property
    def rounds(self) -> int:
        return len(np.unique(self.time))

    def layers(self, table: ErrorTable) -> Layers:
        """Two detectors of one check in one round get a check each."""
        layer = np.unique(self.time, return_inverse=True)[1][table.used]
        check = self.check[table.used]
        slot = layer * (check.max() + 1) + check
        order = np.argsort(slot, kind="stable")
        earlier = np.empty_like(slot)
        earlier[order] = np.arange(len(slot)) - np.searchsorted(slot[order], slot[order])
        found = Layers.of(table, layer, check + earlier * (check.max() + 1))
        # Rounds at the start are kept even if none of their detectors is used.
        return Layers(table, np.where(table.used, found.layer + layer.min(), -1), found.check)
