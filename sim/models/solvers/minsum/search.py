"""The search of one window: attempts of min-sum until one settles, and the answer that is kept."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import int16
from numpy.typing import NDArray
from scipy import sparse

from frcd.gen.base.compiled import compiled
from frcd.gen.codes.gf2 import Bits
from frcd.gen.design import relay
from frcd.gen.design.network import Network
from frcd.gen.design.relay import BRIEF_RETRIES, MOST_UNSATISFIED, PASS_DRAWS, SHAKE_PERIOD
from frcd.sim.models.solvers.minsum.rows import COLUMNS, is_any_negative, load
from frcd.sim.models.solvers.minsum.steps import (
    CHANGED,
    KEPT,
    LIT,
    RETRYING,
    UNWATCHED,
    WATCHED,
    State,
    WindowGraph,
    graph_of,
    initialize,
    iterate,
    new_state,
    remember,
)
from frcd.sim.models.solvers.minsum.triggers import (
    Fired,
    Lowerings,
    lower,
    lowerings_of,
    none_fired,
)

__all__ = [
    *("ANSWERS", "ATTEMPTS", "FAULTS", "IMPROVED", "ITERATIONS", "SETTLED"),
    *("Hinter", "Outcome", "Pass", "Search", "Setup", "new_counts", "restart", "search_all"),
]

# The columns of the table of what each shot has taken and found.
# Those from `_SCORE` on outlast a search. `SETTLED` says that an attempt has settled, and
# `IMPROVED` that this search has found an answer that is better than the best before it.
ATTEMPTS, ITERATIONS, _RETRIED, ANSWERS, _DONE, IMPROVED, _SCORE, FAULTS, SETTLED = range(9)
_NO_SCORE = 2**40


class _Rules(NamedTuple):
    relays: bool
    stops_early: bool
    iterations: int
    retries: int
    budget: int
    answers: int
    quick: int
    watched_penalty: int
    unwatched_penalty: int
    clip: int
    hinted_prior: int
    first_strength: int
    memory_period: int
    first_shake: int
    first: int
    """The number of the attempt that starts from the priors. Those after it are retries."""
    pause: int
    """The number of the attempt that has to wait for its hints."""
    rounds: int
    kept: int
    """This many of the window's rounds are committed."""
    triggers: bool
    """The answer triggers priors of another basis, so all its rounds are read."""


class _Tables(NamedTuple):
    updates: NDArray[np.int64]
    """[phase, check]: its place in the order of an iteration."""
    priors: NDArray[np.int16]
    """The priors, laid out in the rows and columns of the beliefs."""
    scalings: NDArray[np.int16]
    """[retry, check], where the last row serves all later retries."""
    keys: NDArray[np.int32]
    """For each row of the beliefs, its row of the strengths that a search holds."""
    strengths: NDArray[np.int16]
    """[draw, key]: the strength of a fault's memory."""
    offsets: NDArray[np.int16]
    """[draw, key]: what a shaken retry adds to its bias."""
    draws: NDArray[np.int64]
    """[attempt, round]: the draw that the round's faults take their strengths from."""
    lowerings: Lowerings


class Pass(NamedTuple):
    number: int
    """Each pass over a window has other draws."""
    brief: bool
    """The search takes few retries and no hints, and ends with its first settled answer."""


class _Shots(NamedTuple):
    numbers: NDArray[np.int64]
    """The entries of `events` to work on."""
    events: Bits
    starts: NDArray[np.int64]
    hinted: NDArray[np.int64]
    """The faults that have hints. Those of each shot begin at its entry in `starts`."""
    fired: Fired
    """For every entry of `events`."""
    kind: Pass


@compiled(nogil=True)
def _begin(
    graph: WindowGraph,
    tables: _Tables,
    rules: _Rules,
    events: Bits,
    place: int,
    attempt: int,
    number: int,
    checks: NDArray,
    memory: NDArray,
) -> None:
    """Set a shot's columns up for an attempt in the pass of that `number`.

    `memory` holds the strengths and the offsets.
    """
    count, keys, retry = events.shape[1], tables.strengths.shape[1], attempt - rules.first
    shakes = 0 < rules.first_shake <= attempt and retry > 0 and attempt % SHAKE_PERIOD == 0
    for index in range(len(events)):
        phase, column = index % len(graph.rounds), index // len(graph.rounds) * graph.shots + place
        for check in range(count if retry < len(tables.scalings) else 0):
            checks[tables.updates[phase, check], column] = (
                LIT * int16(events[index, check]) + tables.scalings[retry, check]
            )
        for key in range(keys if tables.draws.size and (retry or rules.first_strength) else 0):
            row, draw = phase * keys + key, tables.draws[attempt, index] + PASS_DRAWS * number
            draw %= len(tables.strengths)
            memory[0, row, column] = tables.strengths[draw, key] if retry else rules.first_strength
            memory[1, row, column] = tables.offsets[draw, key] if shakes else 0


@compiled(nogil=True)
def _answers(
    graph: WindowGraph, beliefs: NDArray, priors: NDArray, scanned: NDArray, chosen: NDArray
) -> tuple[NDArray, NDArray]:
    """For each place: the weight and the number of its faults in its `scanned` rounds.

    They go into its row of `chosen`, as far as they fit.
    """
    weights, counts = np.zeros(graph.shots, np.int64), np.zeros(graph.shots, np.int64)
    size, wanted = len(priors) // len(graph.rounds), np.zeros(COLUMNS, np.int16)
    for phase in range(len(graph.rounds)):
        for i in range(COLUMNS):
            wanted[i] = -1 if graph.rounds[phase, i] < scanned[i % graph.shots] else 0
        for fault in range(size):
            row = phase * size + fault
            chose = is_any_negative(load(beliefs, row * COLUMNS) & load(wanted, 0))
            for i in range(COLUMNS if chose else 0):
                if wanted[i] and beliefs[row, i] < 0:
                    place = i % graph.shots
                    weights[place] += priors[row, i]
                    if counts[place] < chosen.shape[1]:
                        chosen[place, counts[place]] = graph.rounds[phase, i] * size + fault
                    counts[place] += 1
    return weights, counts


@compiled(nogil=True)
def _tally(graph: WindowGraph, rules: _Rules, status: NDArray, place: int) -> tuple[bool, int]:
    """Whether a shot's iteration has settled, and what its unsatisfied checks add to its score."""
    watched, unwatched, changed = 0, 0, False
    for i in range(place, COLUMNS, graph.shots):
        watched, unwatched = watched + status[WATCHED + i], unwatched + status[UNWATCHED + i]
        changed |= rules.relays and status[CHANGED + i] < 0
    penalty = rules.watched_penalty * (min(watched, MOST_UNSATISFIED) + changed)
    penalty += rules.unwatched_penalty * min(unwatched, MOST_UNSATISFIED)
    return rules.stops_early and not watched and not changed, penalty


@compiled(nogil=True)
def _remembers(row: NDArray, before: int, rules: _Rules) -> bool:
    """Whether the biases are renewed for an iteration with `before` others ahead in its attempt."""
    remembers = row[ATTEMPTS] > rules.first + 1 or (before > 0 and rules.first_strength != 0)
    return remembers and before % rules.memory_period == 0


@compiled(nogil=True)
def _ends(row: NDArray, age: int, settled: bool, rules: _Rules, brief: bool) -> bool:
    """Count an iteration, which is that `age` of its attempt. Returns whether the attempt ends."""
    row[ITERATIONS] += 1
    row[_RETRIED] += _remembers(row, age - 1, rules)
    row[ANSWERS] += settled
    row[SETTLED] |= settled
    spent = row[ITERATIONS] == rules.budget
    if not (settled or spent or age == rules.iterations):
        return False
    enough = brief or row[ANSWERS] == rules.answers or row[ITERATIONS] <= rules.quick
    retries = min(BRIEF_RETRIES, rules.retries) if brief else rules.retries
    row[_DONE] = (settled and enough) or spent or row[ATTEMPTS] > retries
    return True


@compiled(nogil=True)
def _condition(
    graph: WindowGraph,
    tables: _Tables,
    rules: _Rules,
    shots: _Shots,
    entry: int,
    place: int,
    base: NDArray,
    undoes: bool,
) -> None:
    starts, shot = shots.fired.starts, shots.numbers[entry]
    triggers = shots.fired.triggers[starts[shot] : starts[shot + 1]]
    lower(graph, tables.lowerings, triggers, rules.rounds, place, tables.priors, base, undoes)


@compiled(nogil=True)
def _search(
    graph: WindowGraph,
    state: State,
    tables: _Tables,
    rules: _Rules,
    shots: _Shots,
    found: NDArray,
    best: NDArray,
) -> None:
    """Take each of the `shots` on until it is done or pauses. A free place takes the next one."""
    beliefs = state.beliefs[COLUMNS:].reshape(-1, COLUMNS)
    status, places = state.status, graph.shots
    phases, chosen = len(graph.rounds), np.empty((places, best.shape[1]), np.int32)
    biases = np.zeros((len(beliefs) * rules.relays, COLUMNS), np.int16)
    memory = np.zeros((2, phases * tables.strengths.shape[1], COLUMNS), np.int16)
    # For each place: the shot that it holds, the iterations of its attempt so far, and once that
    # attempt has ended, its penalty and the rounds in which its answer is read.
    holds, ages, penalties, scanned = np.zeros((4, places), np.int64)
    holds[:], taken, busy = -1, 0, 0
    base = tables.priors.copy() if len(shots.fired.triggers) else tables.priors
    while taken < len(shots.numbers) or busy:
        starting, retrying = False, False
        for place in range(places):
            if holds[place] < 0 and taken < len(shots.numbers):
                holds[place] = taken
                _condition(graph, tables, rules, shots, taken, place, base, False)
                taken, busy = taken + 1, busy + 1
            retries = False
            if holds[place] >= 0:
                shot = shots.numbers[holds[place]]
                if not ages[place]:
                    attempt, starting = found[shot, ATTEMPTS], True
                    _begin(
                        graph,
                        tables,
                        rules,
                        shots.events[shot],
                        place,
                        attempt,
                        shots.kind.number,
                        state.checks,
                        memory,
                    )
                    found[shot, ATTEMPTS] += 1
                retries = _remembers(found[shot], ages[place], rules)
            retrying |= retries
            for i in range(place, COLUMNS, places):
                status[KEPT + i], status[RETRYING + i] = (
                    -int16(ages[place] > 0 or holds[place] < 0),
                    -int16(retries),
                )
        if rules.relays and (retrying or rules.first_strength):
            remember(
                tables.priors,
                tables.keys,
                memory[0],
                memory[1],
                rules.clip,
                beliefs,
                biases,
                status,
            )
        elif starting:
            initialize(tables.priors, beliefs, status)
        for place in range(places):
            if holds[place] >= 0 and not (status[KEPT + place] or status[RETRYING + place]):
                for at in range(shots.starts[holds[place]], shots.starts[holds[place] + 1]):
                    for i in range(place, COLUMNS, places):
                        for row in range(shots.hinted[at], len(beliefs), len(beliefs) // phases):
                            beliefs[row, i] = rules.hinted_prior
        iterate(graph, state)
        ended = False
        for place in range(places):
            scanned[place] = 0
            if holds[place] >= 0:
                counts = found[shots.numbers[holds[place]]]
                ages[place] += 1
                settled, penalties[place] = _tally(graph, rules, status, place)
                if _ends(counts, ages[place], settled, rules, shots.kind.brief):
                    # An answer that has no rival is read only in the rounds that are committed.
                    alone = counts[_DONE] != 0 and counts[ATTEMPTS] == 1 and not rules.triggers
                    alone |= not rules.relays
                    scanned[place], ages[place], ended = (
                        rules.kept if alone else rules.rounds,
                        0,
                        True,
                    )
        if not ended:
            continue
        weights, sizes = _answers(graph, beliefs, tables.priors, scanned, chosen)
        for place in range(places):
            if scanned[place]:
                shot, score = shots.numbers[holds[place]], weights[place] + penalties[place]
                better = score < found[shot, _SCORE] or not rules.relays
                if better and sizes[place] <= best.shape[1]:
                    found[shot, IMPROVED] = 1
                    found[shot, _SCORE], found[shot, FAULTS] = score, sizes[place]
                    for at in range(sizes[place]):
                        best[shot, at] = chosen[place, at]
                if found[shot, _DONE] or (
                    found[shot, ATTEMPTS] == rules.pause and not shots.kind.brief
                ):
                    _condition(graph, tables, rules, shots, holds[place], place, base, True)
                    holds[place], busy = -1, busy - 1


class Setup(NamedTuple):
    """All that compiled code needs to search a window. It may write other priors into `tables`."""

    graph: WindowGraph
    state: State
    tables: _Tables
    rules: _Rules


@compiled(nogil=True)
def new_counts(bases: int, count: int) -> NDArray[np.int64]:
    """[basis, shot, count], before any search."""
    found = np.zeros((bases, count, SETTLED + 1), np.int64)
    found[:, :, _SCORE] = _NO_SCORE
    return found


@compiled(nogil=True)
def restart(found: NDArray, due: NDArray, keeps: bool) -> None:
    """Get the `due` shots ready for a search. If it `keeps` their answers, it must beat those."""
    for shot in due:
        found[shot, :_SCORE] = 0
        if not keeps:
            found[shot, _SCORE], found[shot, FAULTS] = _NO_SCORE, 0


@compiled(nogil=True)
def search_all(
    setup: Setup,
    kind: Pass,
    due: NDArray,
    events: Bits,
    fired: Fired,
    found: NDArray,
    best: NDArray,
) -> None:
    """The search of windows that get no hints. `events` is [shot, round, check].

    The first `FAULTS` entries of a shot's row of `best` are then its answer, round by round.
    """
    shots = _Shots(due, events, np.zeros(len(due) + 1, np.int64), due[:0], fired, kind)
    _search(setup.graph, setup.state, setup.tables, setup.rules, shots, found, best)


def _listed(best: NDArray, counts: NDArray, shots: NDArray, faults: int) -> sparse.csr_array:
    """[shot, fault], for some of the shots."""
    longest = counts[shots].max(initial=0)
    chosen = best[shots, :longest][np.arange(longest) < counts[shots, None]]
    starts = np.concatenate([[0], counts[shots].cumsum()])
    return sparse.csr_array((np.ones(len(chosen), np.uint8), chosen, starts), (len(shots), faults))


class Outcome(NamedTuple):
    """Each has an entry for each shot."""

    faults: sparse.csr_array
    """[shot, fault]: the answer in the rounds that are committed, numbered round by round."""
    attempts: NDArray[np.int64]
    iterations: NDArray[np.int64]
    retried: NDArray[np.int64]
    """The iterations before each of which the biases were renewed."""
    settled: NDArray[np.bool_]
    """Whether any attempt settled."""


Hinter = Callable[[NDArray[np.intp], sparse.csr_array, int], sparse.csr_array]
"""Takes some shots' numbers, their best answers, and how many hints they have had. Gives [shot,
fault]: the faults of a round whose priors are lowered in every round."""


class Search:
    """The search of a window of `rounds` rounds. A `final` one settles and commits them all."""

    def __init__(self, network: Network, rounds: int, *, final: bool, basis: int = 0) -> None:
        self._network, self._basis = network, network.bases[basis]
        self._size, self._lowerings = len(self._basis.faults), lowerings_of(network, basis)
        watched, self._kept = (rounds, rounds) if final else (network.watched, network.stride)
        self._rounds, self._graph = rounds, graph_of(network, rounds, watched, basis)
        self._state = new_state(self._graph, len(self._basis.checks), self._size)

    def _rules(self, iterations: int | None) -> _Rules:
        settings, plan = self._network.settings, relay.relay_plan()
        return _Rules(
            relays=settings.relays,
            stops_early=iterations is None,
            iterations=iterations or settings.iterations,
            retries=0 if iterations else settings.retries,
            budget=settings.pass_budget,
            answers=settings.answers,
            quick=plan.quick,
            watched_penalty=plan.watched_penalty,
            unwatched_penalty=plan.unwatched_penalty,
            clip=2 ** (plan.clip_bits - 1) - 1,
            hinted_prior=plan.hinted_prior,
            first_strength=settings.first_strength,
            memory_period=settings.memory_period,
            first_shake=settings.first_shake,
            first=0,
            pause=-1,
            rounds=self._rounds,
            kept=self._kept,
            triggers=len(self._network.bases) > 1,
        )

    def _tables(self, priors: NDArray) -> _Tables:
        network, own = self._network, self._graph.rounds
        strengths = relay.strengths(network.settings.strengths)
        rounds, attempts = np.arange(self._rounds), np.arange(network.settings.retries + 1)
        keys = np.arange(len(own))[:, None] * strengths.shape[1] + relay.keys(self._size)
        # A column that is not used may have any priors.
        priors = priors[:, self._basis.faults].astype(np.int16)
        spread = priors[np.minimum(own, self._rounds - 1)].transpose(0, 2, 1)
        return _Tables(
            np.lexsort(self._graph.order.T[::-1]).reshape(len(own), -1),
            np.ascontiguousarray(spread).reshape(-1, COLUMNS),
            np.ascontiguousarray(network.scalings[:, self._basis.checks]),
            keys.astype(np.int32).ravel(),
            strengths,
            relay.offsets(),
            relay.draw_of(attempts[:, None], rounds[: self._rounds * network.settings.relays]),
            self._lowerings,
        )

    def setup(self, priors: NDArray, iterations: int | None = None) -> Setup:
        """`priors` is [round, fault]. With `iterations`, just that many run, settled or not."""
        return Setup(self._graph, self._state, self._tables(priors), self._rules(iterations))

    def with_hints(
        self,
        setup: Setup,
        hinter: Hinter | None,
        kind: Pass,
        due: NDArray,
        events: Bits,
        fired: Fired,
        found: NDArray,
        best: NDArray,
    ) -> None:
        """`search_all`, but a search that pauses gets its hints and goes on."""
        period, size = self._network.settings.hint_period, self._size
        hinted, hints = sparse.csr_array((len(due), size)), 0
        while len(due):
            starts, listed = (part.astype(np.int64) for part in (hinted.indptr, hinted.indices))
            shots, first = _Shots(due, events, starts, listed, fired, kind), hints * period
            rules = setup.rules._replace(first=first, pause=first + period if period else -1)
            _search(setup.graph, setup.state, setup.tables, rules, shots, found, best)
            if len(due := due[found[due, _DONE] == 0]):
                assert hinter
                answers = _listed(best, found[:, FAULTS], due, self._rounds * size)
                hinted, hints = hinter(due, answers, hints), hints + 1

    def __call__(self, events: Bits, priors: NDArray, *, iterations: int | None = None) -> Outcome:
        """One search with no hints and no triggers. `events` is [shot, round, check]."""
        every, (found,) = np.arange(len(events)), new_counts(1, len(events))
        best = np.empty((len(events), self._network.most_faults), np.int32)
        given = every, np.ascontiguousarray(events), none_fired(len(events))
        search_all(self.setup(priors, iterations), Pass(0, False), *given, found, best)
        answers = _listed(best, found[:, FAULTS], every, self._rounds * self._size)
        kept, (attempts, used, retried) = self._kept * self._size, found[:, :ANSWERS].T
        return Outcome(answers[:, :kept], attempts, used, retried, found[:, SETTLED] > 0)
