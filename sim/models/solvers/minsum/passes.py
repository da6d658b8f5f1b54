"""The passes over a window: one search, or with two bases, searches of each in turn.

A pass takes its priors from the heralds, and from the answer of the other basis. The second basis
goes first. That pass is brief, as are all those of a basis that is not committed. A committed basis
keeps the answer with the lowest score of all its passes. It has had enough once a pass settles
quickly, or settles on nothing better. The passes end when each has, or when they run out.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frcd.gen.base.compiled import compiled
from frcd.gen.codes.gf2 import Bits
from frcd.gen.design.design import Design
from frcd.gen.design.targets import PICK_CYCLES
from frcd.sim.models.solvers.minsum.search import (
    ANSWERS,
    ATTEMPTS,
    FAULTS,
    IMPROVED,
    ITERATIONS,
    SETTLED,
    Pass,
    Setup,
    new_counts,
    restart,
    search_all,
)
from frcd.sim.models.solvers.minsum.triggers import Fired

__all__ = [
    *("COUNTS", "Order", "Passes", "Windows"),
    *("begin", "chosen", "end", "new_passes", "order_of", "take_all", "windows_of"),
]

COUNTS = "attempts", "iterations", "retried", "passes", "trigger_clocks"
"""The work of all passes over a window."""
_PASSES, _TRIGGER_CLOCKS = COUNTS.index("passes"), COUNTS.index("trigger_clocks")


class Order(NamedTuple):
    """How a design's passes follow each other. A second basis that it lacks is empty."""

    most: int
    committed: int
    """This many of the bases are committed."""
    checks: NDArray[np.int64]
    """Where the checks of each basis begin in a round, and then the heralds."""
    faults: NDArray[np.int64]
    """Likewise for the triggers, which end with the start of a window."""
    lag: int
    """The rounds before a window whose heralds still tell of its faults."""
    conditional: bool
    most_faults: int


def order_of(design: Design) -> Order:
    network, (first, *_, second) = design.network, design.network.bases * 2
    return Order(
        most=network.settings.passes,
        committed=sum(basis.committed for basis in network.bases),
        checks=np.array([0, first.checks.stop, second.checks.stop]),
        faults=np.array([0, first.faults.stop, second.faults.stop]),
        lag=network.lag,
        conditional=network.split is not None,
        most_faults=network.most_faults,
    )


class Windows(NamedTuple):
    events: Bits
    """[shot, round, check], for the checks of all bases."""
    heralds: Bits
    """[shot, round, herald], from `lag` rounds before the window on."""


@compiled(nogil=True)
def windows_of(
    order: Order, events: Bits, others: Bits, shots: NDArray, oldest: NDArray, first: int
) -> Windows:
    """`events` are the frame's checks in the windows of these `shots`, which begin with the
    `oldest` rounds. `others` are the other checks of all shots, from round `first` on."""
    count, held, own = events.shape
    more = order.checks[2] - own
    searched = np.empty((count, held, own + more), np.uint8)
    heralds = np.zeros((count, order.lag + held, others.shape[2] - more), np.uint8)
    for at in range(count):
        for index in range(-min(order.lag, oldest[at]), held):
            rest = others[shots[at], oldest[at] + index - first]
            for herald in range(heralds.shape[2]):
                heralds[at, order.lag + index, herald] = rest[more + herald]
            for check in range((own + more) * (index >= 0)):
                searched[at, index, check] = (
                    events[at, index, check] if check < own else rest[check - own]
                )
    return Windows(searched, heralds)


class Passes(NamedTuple):
    """What the passes over some windows have found so far."""

    best: NDArray[np.int32]
    """[basis, shot, entry]: the faults of its answer, numbered round by round within the basis."""
    found: NDArray[np.int64]
    """[basis, shot, count]: the counts of its latest search."""
    slow: NDArray[np.bool_]
    """[basis, shot]: it is committed, and has not had enough passes."""
    work: NDArray[np.int64]
    """[shot, count]: see `COUNTS`."""
    effort: NDArray[np.int64]
    """The most iterations of one pass of a committed basis."""


@compiled(nogil=True)
def new_passes(order: Order, count: int) -> Passes:
    slow = np.zeros((2, count), np.bool_)
    slow[: order.committed] = True
    best = np.empty((1 + (order.most > 1), count, order.most_faults), np.int32)
    work = np.zeros((count, _TRIGGER_CLOCKS + 1), np.int64)
    return Passes(best, new_counts(2, count), slow, work, np.zeros(count, np.int64))


@compiled(nogil=True)
def _fired(order: Order, passes: Passes, windows: Windows, basis: int, due: NDArray) -> Fired:
    count, other, heralds = len(windows.events), 1 - basis, windows.heralds
    sizes = np.zeros(count + 1, np.int64)
    for shot in due if order.conditional else due[:0]:
        sizes[1 + shot] = 1 + passes.found[other, shot, FAULTS] + np.count_nonzero(heralds[shot])
    starts = sizes.cumsum()
    triggers = np.empty((starts[-1], 2), np.int64)
    for shot in due if order.conditional else due[:0]:
        at, size = starts[shot], order.faults[other + 1] - order.faults[other]
        for entry in range(passes.found[other, shot, FAULTS]):
            index, fault = divmod(passes.best[other, shot, entry], size)
            triggers[at, 0], triggers[at, 1], at = index, order.faults[other] + fault, at + 1
        for index in range(heralds.shape[1]):
            for herald in range(heralds.shape[2]):
                if heralds[shot, index, herald]:
                    triggers[at, 0], triggers[at, 1] = index - order.lag, order.faults[2] + herald
                    at += 1
        triggers[at, 0], triggers[at, 1] = 0, order.faults[2] + heralds.shape[2]
    return Fired(starts, triggers)


@compiled(nogil=True)
def begin(
    order: Order, passes: Passes, windows: Windows, number: int
) -> tuple[int, Pass, NDArray, Bits, Fired]:
    """Of the pass of that number: its basis, its kind, the shots that take it, the
    events of its basis and its triggers."""
    basis = (order.most > 1) * (1 - number % 2)
    brief = order.most > 1 and (number == 0 or basis >= order.committed)
    due = np.flatnonzero(passes.slow[0] | passes.slow[1])
    events = windows.events[:, :, order.checks[basis] : order.checks[basis + 1]]
    restart(passes.found[basis], due, basis < order.committed)
    fired = _fired(order, passes, windows, basis, due)
    return basis, Pass(number, brief), due, np.ascontiguousarray(events), fired


@compiled(nogil=True)
def end(
    order: Order, passes: Passes, setup: Setup, basis: int, kind: Pass, due: NDArray, fired: Fired
) -> None:
    starts = setup.tables.lowerings.starts
    for shot in due:
        found, work = passes.found[basis, shot], passes.work[shot]
        for count in range(_PASSES):
            work[count] += found[ATTEMPTS + count]
        work[_PASSES] += 1
        for trigger in fired.triggers[fired.starts[shot] : fired.starts[shot + 1], 1]:
            work[_TRIGGER_CLOCKS] += max(PICK_CYCLES, starts[trigger + 1] - starts[trigger])
        if basis < order.committed:
            passes.effort[shot] = max(passes.effort[shot], found[ITERATIONS])
            is_done = found[ITERATIONS] <= setup.rules.quick or not found[IMPROVED]
            passes.slow[basis, shot] = kind.brief or not (found[ANSWERS] and is_done)


@compiled(nogil=True)
def take_all(order: Order, setups: tuple[Setup, Setup], windows: Windows) -> Passes:
    """All the passes over windows that get no hints."""
    passes = new_passes(order, len(windows.events))
    for number in range(order.most):
        basis, kind, due, events, fired = begin(order, passes, windows, number)
        if not len(due):
            break
        search_all(setups[basis], kind, due, events, fired, passes.found[basis], passes.best[basis])
        end(order, passes, setups[basis], basis, kind, due, fired)
    return passes


@compiled(nogil=True)
def chosen(order: Order, passes: Passes, kept: int) -> tuple[NDArray, NDArray, NDArray]:
    """The committed faults in the first `kept` rounds, numbered round by round.

    Gives where those of each shot begin, the faults, and whether each shot's bases have settled.
    """
    count, size = passes.found.shape[1], order.faults[order.committed]
    faults = np.empty(passes.found[: order.committed, :, FAULTS].sum(), np.int64)
    starts, settled, at = np.zeros(count + 1, np.int64), np.ones(count, np.bool_), 0
    for shot in range(count):
        for basis in range(order.committed):
            first, own = order.faults[basis], order.faults[basis + 1] - order.faults[basis]
            settled[shot] &= passes.found[basis, shot, SETTLED] != 0
            for entry in range(passes.found[basis, shot, FAULTS]):
                index, fault = divmod(passes.best[basis, shot, entry], own)
                faults[at] = index * size + first + fault
                at += index < kept
        starts[shot + 1] = at
    return starts, faults[:at], settled
