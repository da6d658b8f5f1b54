"""Conditional priors in the model: what the triggers of a window do to one search's priors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frcd.gen.base.compiled import compiled
from frcd.gen.design.network import LARGEST_PRIOR, Network
from frcd.sim.models.solvers.minsum.steps import WindowGraph

__all__ = ["Fired", "Lowerings", "lower", "lowerings_of", "none_fired"]


class Lowerings(NamedTuple):
    """What each trigger does to the faults of one basis, which are numbered within it."""

    starts: NDArray[np.int64]
    entries: NDArray[np.int64]
    """[entry]: the fields of a `Lowering`."""


def lowerings_of(network: Network, basis: int) -> Lowerings:
    faults = network.bases[basis].faults
    lists = [[each for each in own if each.fault in faults] for own in network.triggers]
    entries = np.array([each for own in lists for each in own], np.int64).reshape(-1, 3)
    return Lowerings(np.cumsum([0, *map(len, lists)]), entries - (0, faults.start, 0))


class Fired(NamedTuple):
    """The triggers of some windows. Those of each begin at its entry in `starts`."""

    starts: NDArray[np.int64]
    triggers: NDArray[np.int64]
    """[entry]: the round, which may lie before the window, and the trigger's number."""


@compiled(nogil=True)
def none_fired(count: int) -> Fired:
    return Fired(np.zeros(count + 1, np.int64), np.zeros((0, 2), np.int64))


@compiled(nogil=True)
def lower(
    graph: WindowGraph,
    lowerings: Lowerings,
    triggers: NDArray,
    rounds: int,
    place: int,
    priors: NDArray,
    base: NDArray,
    undoes: bool,
) -> None:
    """Lower the `priors` in the columns of one place, or if it `undoes` that, put the `base` back.

    Of several priors the lowest counts, and a fault that cannot happen in its round stays absent.
    """
    phases = len(graph.rounds)
    for at in range(len(triggers)):
        for entry in range(
            lowerings.starts[triggers[at, 1]], lowerings.starts[triggers[at, 1] + 1]
        ):
            index = triggers[at, 0] + lowerings.entries[entry, 0]
            if 0 <= index < rounds:
                row = index % phases * (len(priors) // phases) + lowerings.entries[entry, 1]
                column = index // phases * graph.shots + place
                if undoes or base[row, column] > LARGEST_PRIOR:
                    priors[row, column] = base[row, column]
                else:
                    priors[row, column] = min(priors[row, column], lowerings.entries[entry, 2])
