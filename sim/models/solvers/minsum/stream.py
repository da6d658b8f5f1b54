"""Min-sum's turns on a program. They are compiled whole, since one shot may have millions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frcd.gen.base.compiled import compiled
from frcd.gen.codes.gf2 import Bits
from frcd.gen.design.design import Design
from frcd.gen.design.network import Pages
from frcd.gen.design.targets import commit_clocks
from frcd.gen.design.thresholds.rule import FINISHED, FlatLists, HeldRounds, Shots, lists_of
from frcd.sim.models.results import WORK
from frcd.sim.models.solvers.minsum.passes import Order, chosen, order_of, take_all, windows_of
from frcd.sim.models.solvers.minsum.rows import COLUMNS
from frcd.sim.models.solvers.minsum.search import Search, Setup

__all__ = ["Faults", "Searches", "Setups", "ShotCounts", "take_windows"]

_ATTEMPTS, _COMMIT_CLOCKS = WORK.index("attempts"), WORK.index("commit_clocks")
_HELD, _SPECIAL, _UNSETTLED, _KEPT = map(WORK.index, ("held", "special", "unsettled", "kept"))


class Faults(NamedTuple):
    """A program's faults as arrays."""

    lights: FlatLists
    logicals: FlatLists
    clocks: NDArray[np.int64]
    """For each fault, what its commit takes."""
    pages: NDArray[np.int16]
    """[kind, page, fault]: a kind's own priors, and then those of its edge."""
    order: Order


Setups = tuple[Setup, Setup]
"""For each basis. Where there is only one, it stands twice."""


class ShotCounts(NamedTuple):
    """What the turns of all solvers have left for each shot."""

    carried: Bits
    """[shot, round, check]: what the committed faults light in the next rounds."""
    work: NDArray[np.int32]
    """[shot, round, count], for the same rounds as `HeldRounds` has. See `WORK`."""
    cleared: NDArray[np.bool_]
    """Whether the latest commit left nothing over."""
    searched: NDArray[np.bool_]
    unsettled: NDArray[np.bool_]


class Searches:
    """The searches of a design's windows. `pages` stand in for its own priors."""

    def __init__(self, design: Design, pages: Pages | None) -> None:
        self._network, self._setups = design.network, dict[tuple[int, bool], Setups]()
        faults, kinds = design.faults.model.faults, len(design.network.model.kinds)
        priors = np.array(pages or design.network.pages, np.int16)
        self.faults = Faults(
            lists_of([fault.lights for fault in faults]),
            lists_of([fault.observables for fault in faults]),
            commit_clocks(design),
            priors.reshape(kinds, len(priors) // kinds, len(design.network.model.faults)),
            order_of(design),
        )

    def setups(self, held: int, *, final: bool) -> Setups:
        if (held, final) not in self._setups:
            network, priors = self._network, np.zeros((held, self.faults.pages.shape[2]), np.int16)
            own = (Search(network, held, final=final, basis=at) for at in range(len(network.bases)))
            first, *_, second = [search.setup(priors) for search in own] * 2
            self._setups[held, final] = first, second
        return self._setups[held, final]


@compiled(nogil=True, inline="always")
def _set_priors(setup: Setup, faults: Faults, basis: int, kinds: NDArray, final: bool) -> int:
    """Lay out those of a window with these kinds. Returns how many rounds have other priors than
    the steady ones."""
    own, first, special = setup.graph.rounds, faults.order.faults[basis], 0
    size = faults.order.faults[basis + 1] - first
    for phase in range(len(own)):
        for column in range(COLUMNS):
            index = min(own[phase, column], len(kinds) - 1)
            seen = len(kinds) - index
            page = seen if not final and seen < faults.pages.shape[1] else 0
            for fault in range(size):
                setup.tables.priors[phase * size + fault, column] = faults.pages[
                    kinds[index], page, first + fault
                ]
            is_first = index == own[phase, column] and column % setup.graph.shots == 0
            special += is_first and (kinds[index] != 0 or page != 0)
    return special


@compiled(nogil=True, inline="always")
def _commit(
    faults: Faults,
    rounds: HeldRounds,
    tally: ShotCounts,
    shot: int,
    at: int,
    kept: int,
    final: bool,
    answer: NDArray,
) -> int:
    """Commit `kept` rounds from entry `at` of `rounds`. Returns the clocks that their faults take.

    What they leave lit joins the first of the carried rounds, as if it had been measured wrongly.
    """
    carried, size, clocks = tally.carried[shot], len(faults.clocks), 0
    for check in range(carried.shape[1]):
        for ahead in range(1, len(carried)):
            carried[0, check] ^= carried[ahead, check]
            carried[ahead, check] = 0
        for index in range(kept):
            carried[0, check] ^= rounds.events[shot, at + index, check]
    for number in answer:
        index, fault = divmod(number, size)
        for place in range(faults.lights.starts[fault], faults.lights.starts[fault + 1]):
            ahead, check = divmod(faults.lights.items[place], carried.shape[1])
            carried[0 if final else max(0, index + ahead - kept), check] ^= 1
        for place in range(faults.logicals.starts[fault], faults.logicals.starts[fault + 1]):
            rounds.observed[shot, at + index, faults.logicals.items[place]] ^= 1
        if rounds.log.size:
            rounds.log[shot, at + index, fault] ^= 1
        clocks += faults.clocks[fault]
    tally.cleared[shot] = not carried.any()
    return clocks


@compiled(nogil=True)
def take_windows(
    setups: Setups,
    faults: Faults,
    shots: Shots,
    rounds: HeldRounds,
    others: Bits,
    tally: ShotCounts,
    due: NDArray,
    final: bool,
) -> None:
    """Search and commit the oldest rounds of the `due` shots, in the window that `setups` are for.

    `others` has the checks that are not the frame's, for the same rounds as `rounds`. Shots whose
    windows have the same kinds are searched together.
    """
    held, kept, checks = setups[0].rules.rounds, setups[0].rules.kept, rounds.events.shape[2]
    while len(due):
        kinds = rounds.kinds[shots.oldest[due[0]] - rounds.first :][:held]
        alike = np.ones(len(due), np.bool_)
        for number in range(len(due)):
            for index in range(held):
                alike[number] &= (
                    rounds.kinds[shots.oldest[due[number]] - rounds.first + index] == kinds[index]
                )
        group, due = due[alike], due[~alike]
        special, events = 0, np.empty((len(group), held, checks), np.uint8)
        for basis in range(1 + (faults.order.most > 1)):
            special = _set_priors(setups[basis], faults, basis, kinds, final)
        for number, shot in enumerate(group):
            for index in range(held):
                for check in range(checks):
                    lit = rounds.events[shot, shots.oldest[shot] - rounds.first + index, check]
                    events[number, index, check] = lit ^ (
                        index < tally.carried.shape[1] and tally.carried[shot, index, check]
                    )
        windows = windows_of(faults.order, events, others, group, shots.oldest[group], rounds.first)
        passes = take_all(faults.order, setups, windows)
        starts, listed, settled = chosen(faults.order, passes, kept)
        for number, shot in enumerate(group):
            at, answer = (
                shots.oldest[shot] - rounds.first,
                listed[starts[number] : starts[number + 1]],
            )
            work = tally.work[shot, at + held - 1]
            for count in range(passes.work.shape[1]):
                work[_ATTEMPTS + count] = passes.work[number, count]
            work[_COMMIT_CLOCKS] = _commit(faults, rounds, tally, shot, at, kept, final, answer)
            work[_HELD], work[_SPECIAL], work[_UNSETTLED] = held, special, not settled[number]
            work[_KEPT] += kept
            tally.searched[shot] = True
            tally.unsettled[shot] |= not settled[number]
            shots.effort[shot] = max(shots.effort[shot], passes.effort[number])
            shots.taken[shot] = shots.oldest[shot] + held
            shots.oldest[shot] += kept
            shots.state[shot] = FINISHED if final else 0
