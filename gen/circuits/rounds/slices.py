"""Evidence that a layout's layers are slices of the code, which repeats in space as rounds do.

A window that slid along such layers would commit one part of the code before it saw the rest.
"""

import numpy as np
from scipy import sparse

from frcd.gen.circuits.rounds.layers import Layers

__all__ = ["cuts_a_round", "runs_along_the_logicals"]

_SHORT = 8
"""The errors of this many layers make a logical error in any memory, and they fit any window."""


def runs_along_the_logicals(layers: Layers) -> bool:
    """Whether errors can flip an observable unseen, but only if they start in many layers.

    Errors join a basis layer by layer. Each vector of the basis keeps the first layer of the errors
    that it sums, and of two with the same leading bit the one that starts later stays. So a sum
    that lights nothing starts as late as any can.
    """
    table, found = layers.table, False
    bits = (table.observables + layers.layer * layers.checks + layers.check).tolist()
    basis: dict[int, tuple[int, int]] = {}
    for error in np.lexsort((table.weights, layers.first)).tolist():
        start = now = int(layers.first[error])
        vector = sum(1 << (~each if each < 0 else bits[each]) for each in table.visible[error])
        while (lead := vector.bit_length()) > table.observables:
            other, since = basis.get(lead, (0, -1))
            if since < start:
                basis[lead] = vector, start
            vector, start = vector ^ other if other else 0, min(start, since)
        if vector and now - start < _SHORT:
            return False
        found |= bool(vector)
    return found


def cuts_a_round(layers: Layers) -> bool:
    """Whether errors join these layers, though the circuit measures perfectly.

    Its last round then has detectors that nothing lights, and errors tie no more detectors than
    those together, because each stays within its round.
    """
    table = layers.table
    last_round = int(table.used[table.lit.max() + 1 :].sum())
    if layers.span == 1 or not last_round:
        return False
    ties = np.ones(len(table.lit), np.bool_), (table.lit, table.lit[table.starts][table.owner])
    _, parts = sparse.csgraph.connected_components(
        sparse.coo_array(ties, (len(table.used),) * 2), directed=False
    )
    return bool(np.bincount(parts).max() <= last_round)
