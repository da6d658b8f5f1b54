"""The steps of min-sum, compiled by Numba and run on several windows side by side.

Every array has rows of `COLUMNS` numbers, and each step works on a whole row at once. Rounds of one
phase share no fault, so a row holds one fault or check in all those rounds of a few shots: column
`lane * shots + shot` belongs to round `phase + phases * lane`. A rare long search then holds up few
others, and is quick itself.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frcd.gen.base.compiled import compiled
from frcd.gen.design.network import Network
from frcd.gen.design.relay import MOST_UNSATISFIED
from frcd.sim.models.solvers.minsum.rows import COLUMNS, every, larger, load, smaller, store, where

__all__ = [
    *("CHANGED", "KEPT", "LIT", "RETRYING", "UNWATCHED", "WATCHED"),
    *("WindowGraph", "State", "graph_of", "iterate", "new_state", "initialize", "remember"),
]

LIT = -(2**15)
"""The sign bit, which marks a lit check. The low bits beside it hold the check's scaling."""

# Where the rows of `State.status` begin. The first two are all ones where the last iteration's
# messages still count, and where the attempt is a retry. The others are what an iteration found:
# negative where a watched fault's belief changed its sign, and how many watched and unwatched
# checks were not satisfied when their turn came.
KEPT, RETRYING, CHANGED, WATCHED, UNWATCHED = range(0, 5 * COLUMNS, COLUMNS)


class WindowGraph(NamedTuple):
    """A window's checks in the order of their updates."""

    shots: int
    """This many shots share a row of the beliefs."""
    rounds: NDArray[np.int64]
    """[phase, column]: the round. It is past the window's last where a column is not used."""
    order: NDArray[np.int64]
    """[update]: its phase and its check."""
    starts: NDArray[np.int64]
    """Where each check's edges begin, for faults that start 0, 1 and more rounds before it."""
    edges: NDArray[np.uint32]
    """Where each edge's row begins in the beliefs. A row begins one lane's columns early if the
    fault's round is a lane lower than its check's."""
    present: NDArray[np.int16]
    """[phase, back, column]: all ones where a fault that starts so far back is in the window."""
    watched: NDArray[np.int16]
    """Likewise, where it starts in a round that must settle."""
    largest: int
    """A check takes no larger magnitude from a fault."""


def graph_of(network: Network, rounds: int, watched: int, basis: int = 0) -> WindowGraph:
    """Its checks and its faults are numbered within the `basis`."""
    (checks, faults, _), order = network.bases[basis], network.orders[basis]
    phases, size = network.phases, len(faults)
    shots = COLUMNS // -(-rounds // phases)
    own = np.arange(phases)[:, None] + phases * (np.arange(COLUMNS) // shots)
    first = own[:, None] - np.arange(phases)[:, None]
    present = (own[:, None] < rounds) & (first >= 0)
    # The beliefs begin with a spare row, for the first fault's lane below the lowest.
    lists = [
        COLUMNS * (1 + (phase - back) % phases * size + np.array(members[check], np.int64))
        - (COLUMNS * faults.start + shots * (back > phase))
        for phase, check in order
        for back, members in enumerate(network.members)
    ]
    return WindowGraph(
        shots,
        own,
        np.array(order) - (0, checks.start),
        np.cumsum([0, *map(len, lists)]),
        np.concatenate(lists).astype(np.uint32),
        np.ascontiguousarray(-present.astype(np.int16)),
        np.ascontiguousarray(-(present & (first < watched)).astype(np.int16)),
        network.settings.largest_magnitude,
    )


class State(NamedTuple):
    checks: NDArray[np.int16]
    beliefs: NDArray[np.int16]
    """All rows in one vector, after a spare one."""
    messages: NDArray[np.int8]
    status: NDArray[np.int16]


def new_state(graph: WindowGraph, checks: int, faults: int) -> State:
    phases = len(graph.rounds)
    return State(
        np.zeros((phases * checks, COLUMNS), np.int16),
        np.zeros((1 + phases * faults) * COLUMNS, np.int16),
        np.zeros((len(graph.edges), COLUMNS), np.int8),
        np.zeros(UNWATCHED + COLUMNS, np.int16),
    )


@compiled(nogil=True)
def initialize(priors: NDArray, beliefs: NDArray, status: NDArray) -> None:
    """Set the beliefs to the priors in each column that starts an attempt."""
    kept = load(status, KEPT)
    for at in range(0, priors.size, COLUMNS):
        store(beliefs, at, where(kept, load(beliefs, at), load(priors, at)))


@compiled(nogil=True)
def remember(
    priors: NDArray,
    keys: NDArray,
    strengths: NDArray,
    offsets: NDArray,
    clip: int,
    beliefs: NDArray,
    biases: NDArray,
    status: NDArray,
) -> None:
    """`initialize`, and in each column that retries, give every fault its new bias."""
    kept, retrying = load(status, KEPT), load(status, RETRYING)
    for row in range(len(priors)):
        at = row * COLUMNS
        belief, prior = load(beliefs, at), load(priors, at)
        gap = smaller(larger(belief, every(-clip - 1)), every(clip)) - prior
        bias = (load(strengths, keys[row] * COLUMNS) * gap + every(4)) >> every(3)
        bias = bias + load(offsets, keys[row] * COLUMNS) & retrying
        old = load(biases, at)
        store(beliefs, at, where(kept, belief - (old & retrying), prior) + bias)
        store(biases, at, where(kept & ~retrying, old, bias))


@compiled(nogil=True)
def iterate(graph: WindowGraph, state: State) -> None:
    """Update each check in turn, so that it sees the beliefs that the one before it wrote."""
    checks, beliefs, messages, status = state
    starts, edges, phases = graph.starts, graph.edges, len(graph.rounds)
    kept, largest, most = load(status, KEPT), every(graph.largest), every(MOST_UNSATISFIED)
    changed = watched = unwatched = every(0)
    for check in range(len(checks)):
        masks = graph.order[check, 0] * phases * COLUMNS
        # The two smallest magnitudes, and the parity of the signs without and with old messages.
        least = second = largest
        sign = parity = own = load(checks, check * COLUMNS)
        for back in range(phases):
            present, at = load(graph.present, masks + back * COLUMNS), check * phases + back
            for edge in range(np.uint64(starts[at]), np.uint64(starts[at + 1])):
                # A fault outside the window counts as one that surely has not happened.
                belief = where(present, load(beliefs, edges[edge]), largest)
                rest = belief - (load(messages, edge * np.uint64(COLUMNS)) & kept)
                size, sign, parity = larger(rest, -rest), sign ^ rest, parity ^ belief
                least, second = smaller(least, size), smaller(second, larger(least, size))
        to_others = (least * (own & every(15)) + every(4)) >> every(3)
        to_least = (second * (own & every(15)) + every(4)) >> every(3)
        odd, counts = parity >> every(15), load(graph.watched, masks)
        watched = smaller(watched - (odd & counts), most)
        unwatched = smaller(unwatched - (odd & ~counts), most)
        for back in range(phases):
            present, at = load(graph.present, masks + back * COLUMNS), check * phases + back
            matters = load(graph.watched, masks + back * COLUMNS)
            for edge in range(np.uint64(starts[at]), np.uint64(starts[at + 1])):
                belief, place = load(beliefs, edges[edge]), edge * np.uint64(COLUMNS)
                rest = belief - (load(messages, place) & kept)
                size = where(larger(rest, -rest) == least, to_least, to_others) & present
                message = where(sign ^ rest, -size, size)
                store(messages, place, message)
                store(beliefs, edges[edge], rest + message)
                changed |= ((rest + message) ^ belief) & matters
    store(status, CHANGED, changed)
    store(status, WATCHED, watched)
    store(status, UNWATCHED, unwatched)
