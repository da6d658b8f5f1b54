"""The rule of the threshold layers, compiled by Numba. The model runs it, and so do the defaults.

A step takes one round. Layer 0 then works on the slice that this round completes, layer 1 on the
slice before, and so on. A layer flips one candidate at a time until the slice's own round is dark
or none qualifies: that of the lowest level first, and within a level the first in rank. The round
of the last layer then leaves.

The layers are stuck if that round is lit, if the step has too many flips, or if it and the two
steps before have too many doubts. Otherwise the slice that left three steps ago is committed.
After a shot's last round they go on with dark rounds, and commit all the rest once all is dark.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frcd.gen.base.compiled import compiled
from frcd.gen.codes.gf2 import Bits
from frcd.gen.design.thresholds.settings import LEFT_LIT, TOO_MANY_DOUBTS, TOO_MANY_FLIPS
from frcd.hw.plan import DARK_CYCLES, FLIP_CYCLES, LOOK_CYCLES, SlicePlan

__all__ = [
    *("FINISHED", "RUNNING", "STUCK"),
    *("FlatLists", "HeldRounds", "Rule", "Shots", "advance", "lists_of", "new_shots", "rule_of"),
]

RUNNING, STUCK, FINISHED = range(3)

# The columns of `Shots.memory`. They hold the next round to take, the doubts of this step and of
# the two before, and whether this step and the one before have deferred.
_NEXT, _DOUBTS, _DEFERRED = 0, 1, 4
_MEMORY = 6


class FlatLists(NamedTuple):
    """Lists of numbers end to end, as compiled code takes them."""

    starts: NDArray[np.int32]
    items: NDArray[np.int32]


def lists_of(lists: list) -> FlatLists:
    items = np.array([item for each in lists for item in each], np.int32)
    return FlatLists(np.cumsum([0, *map(len, lists)], dtype=np.int32), items)


class Rule(NamedTuple):
    """A `SlicePlan` as arrays. Lists are by candidate, but `watchers` is by detector."""

    span: int
    reach: int
    doubts: int
    most_flips: int
    tail: NDArray[np.int64]
    thresholds: NDArray[np.int64]
    faults: NDArray[np.int32]
    lights: FlatLists
    observables: FlatLists
    watchers: FlatLists
    levels: NDArray[np.int8]
    """[candidate, lit detectors]: the lowest level at which it qualifies, or one above all."""
    allowed: NDArray[np.bool_]
    """[kind, candidate]"""
    first_deferral: int


def rule_of(plan: SlicePlan) -> Rule:
    candidates, watchers = plan.candidates, [list[int]() for _ in range(plan.span * plan.checks)]
    for number, candidate in enumerate(candidates):
        for detector in candidate.watched:
            watchers[detector].append(number)
    lit = np.arange(1 + max((len(each.watched) for each in candidates), default=0))
    needs = np.array([each.needs for each in candidates]).reshape(-1, plan.levels)
    allowed = np.array([each.allowed for each in candidates], np.bool_).reshape(-1, plan.kinds)
    return Rule(
        *(plan.span, plan.reach, plan.doubts, plan.most_flips),
        tail=np.array(plan.tail, np.int64),
        thresholds=np.array(plan.thresholds, np.int64),
        faults=np.array([each.fault for each in candidates], np.int32),
        lights=lists_of([each.lights for each in candidates]),
        observables=lists_of([each.observables for each in candidates]),
        watchers=lists_of(watchers),
        levels=(needs[:, None] > lit[:, None]).sum(axis=2, dtype=np.int8),
        allowed=np.ascontiguousarray(allowed.T),
        first_deferral=sum(not each.defers for each in candidates),
    )


class HeldRounds(NamedTuple):
    """The rounds of all shots from the `first` on. None before that is needed any more."""

    first: int
    last: int
    """The round that ends the shots, which need not have come yet."""
    events: Bits
    """[shot, round, check]"""
    kinds: NDArray[np.intp]
    observed: Bits
    """[shot, round, observable]: the flips of the faults that are committed. Where the faults of
    all rounds flip the same observables, there is one entry for all."""
    work: NDArray[np.int32]
    """[shot, round, count]. For each round that has a turn, its last four counts get the steps that
    took a round, all other clocks, why the layers got stuck, and the rounds that were committed."""
    log: Bits
    """Unless it is empty, it is [shot, round, fault], and is toggled by each commit."""


class Shots(NamedTuple):
    """Where the layers stand in each shot. Round r has the place r % reach in a ring."""

    state: NDArray[np.uint8]
    oldest: NDArray[np.int64]
    """The first round that is not committed."""
    taken: NDArray[np.int64]
    """The rounds that have come and had their turn."""
    resumes: NDArray[np.bool_]
    """If this is not set, the layers start afresh from the oldest round."""
    effort: NDArray[np.int64]
    """The most doubts of three steps in a row that did not end stuck."""
    memory: NDArray[np.int64]
    residual: Bits
    """[shot, place, check]"""
    lit: NDArray[np.int32]
    """[shot, place]: the number of its lit checks."""
    flipped: NDArray[np.int32]
    """[shot, place]: how many candidates were flipped in its slice, and then those."""


def new_shots(plan: SlicePlan, count: int) -> Shots:
    most = 1 + len(plan.thresholds) * plan.most_flips
    return Shots(
        state=np.full(count, RUNNING, np.uint8),
        oldest=np.zeros(count, np.int64),
        taken=np.zeros(count, np.int64),
        resumes=np.zeros(count, np.bool_),
        effort=np.zeros(count, np.int64),
        memory=np.zeros((count, _MEMORY), np.int64),
        residual=np.zeros((count, plan.reach, plan.checks), np.uint8),
        lit=np.zeros((count, plan.reach), np.int32),
        flipped=np.empty((count, plan.reach, most), np.int32),
    )


@compiled(nogil=True, inline="always")
def _choose(
    rule: Rule, residual: Bits, own: int, kind: int, threshold: int, defers: bool, counts: NDArray
) -> tuple[int, int]:
    """The candidate to flip in the slice of round `own`, or -1, and its level.

    `counts` has a zero for each candidate, and is left so.
    """
    checks, size = residual.shape[1], len(rule.faults)
    starts, watchers, end = rule.watchers.starts, rule.watchers.items, size
    for ahead in range(rule.span):
        place = (own + ahead) % rule.reach
        for check in range(checks):
            if residual[place, check]:
                detector = ahead * checks + check
                for at in range(starts[detector], starts[detector + 1]):
                    # The candidates that have been counted are listed after the counts.
                    counts[end] = watchers[at]
                    end += counts[watchers[at]] == 0
                    counts[watchers[at]] += 1
    best, limit = (threshold + 1) * size, size if defers else rule.first_deferral
    for at in range(size, end):
        candidate = counts[at]
        rank = rule.levels[candidate, counts[candidate]] * size + candidate
        counts[candidate] = 0
        if rank < best and candidate < limit and rule.allowed[kind, candidate]:
            best = rank
    return (best % size, best // size) if best < (threshold + 1) * size else (-1, 0)


@compiled(nogil=True, inline="always")
def _flip(rule: Rule, shots: Shots, shot: int, own: int, candidate: int) -> None:
    checks, place = shots.residual.shape[2], own % rule.reach
    shots.flipped[shot, place, 0] += 1
    shots.flipped[shot, place, shots.flipped[shot, place, 0]] = candidate
    for at in range(rule.lights.starts[candidate], rule.lights.starts[candidate + 1]):
        ahead, check = divmod(rule.lights.items[at], checks)
        place = (own + ahead) % rule.reach
        shots.residual[shot, place, check] ^= 1
        shots.lit[shot, place] += 1 if shots.residual[shot, place, check] else -1


@compiled(nogil=True, inline="always")
def _step(
    rule: Rule, shots: Shots, shot: int, newest: int, rounds: HeldRounds, counts: NDArray
) -> tuple[int, int]:
    """Let each layer work.

    Returns why the layers are stuck or else 0, and the clocks that a core takes for this.
    """
    memory, layers, flips, clocks = shots.memory, len(rule.thresholds), 0, 0
    memory[shot, _DOUBTS + 2] = memory[shot, _DOUBTS + 1]
    memory[shot, _DOUBTS + 1], memory[shot, _DOUBTS] = memory[shot, _DOUBTS], 0
    memory[shot, _DEFERRED + 1], memory[shot, _DEFERRED] = memory[shot, _DEFERRED], 0
    doubts = memory[shot, _DOUBTS + 1] + memory[shot, _DOUBTS + 2]
    for layer in range(layers):
        own, threshold = newest - (rule.span - 1) - layer, rule.thresholds[layer]
        kind = rounds.kinds[max(0, min(own, rounds.last) - rounds.first)]
        if newest >= rounds.last and 0 <= rounds.last - own < len(rule.tail):
            kind = rule.tail[rounds.last - own]
        defers = layer == layers - 1 and not memory[shot, _DEFERRED + 1]
        while own >= shots.oldest[shot] and shots.lit[shot, own % rule.reach]:
            chosen, level = _choose(
                rule, shots.residual[shot], own, kind, threshold, defers, counts
            )
            if chosen < 0:
                clocks += LOOK_CYCLES + threshold + 1
                if layer == layers - 1:
                    return LEFT_LIT, clocks
                break
            _flip(rule, shots, shot, own, chosen)
            memory[shot, _DOUBTS] += level
            memory[shot, _DEFERRED] |= chosen >= rule.first_deferral
            flips, doubts, clocks = flips + 1, doubts + level, clocks + FLIP_CYCLES + level
            if flips == rule.most_flips or doubts > rule.doubts:
                return TOO_MANY_DOUBTS if doubts > rule.doubts else TOO_MANY_FLIPS, clocks
            clocks += DARK_CYCLES * (shots.lit[shot, own % rule.reach] == 0)
        clocks += 1
    shots.effort[shot] = max(shots.effort[shot], doubts)
    return 0, clocks


@compiled(nogil=True, inline="always")
def _commit(rule: Rule, shots: Shots, shot: int, rounds: HeldRounds, carried: Bits) -> None:
    """Commit the oldest slice. Its round is dark, so what was carried into that is explained."""
    own, checks = shots.oldest[shot], carried.shape[2]
    entry = min(own - rounds.first, rounds.observed.shape[1] - 1)
    for ahead in range(rule.span - 1):
        for check in range(checks):
            carried[shot, ahead, check] = ahead < rule.span - 2 and carried[shot, ahead + 1, check]
    for index in range(shots.flipped[shot, own % rule.reach, 0]):
        candidate = shots.flipped[shot, own % rule.reach, 1 + index]
        for at in range(rule.lights.starts[candidate], rule.lights.starts[candidate + 1]):
            ahead, check = divmod(rule.lights.items[at], checks)
            if ahead:
                carried[shot, ahead - 1, check] ^= 1
        for at in range(rule.observables.starts[candidate], rule.observables.starts[candidate + 1]):
            rounds.observed[shot, entry, rule.observables.items[at]] ^= 1
        if rounds.log.size:
            rounds.log[shot, own - rounds.first, rule.faults[candidate]] ^= 1
    shots.oldest[shot] += 1


@compiled(nogil=True, inline="always")
def _take(
    rule: Rule, shots: Shots, shot: int, index: int, rounds: HeldRounds, carried: Bits
) -> None:
    """Put round `index` into the ring. Past the shot's end it is dark."""
    place, ahead, lit = index % rule.reach, index - shots.oldest[shot], 0
    row = shots.residual[shot, place]
    if index <= rounds.last:
        given = rounds.events[shot, index - rounds.first]
        for check in range(len(row)):
            row[check] = given[check]
            lit += given[check]
        for check in range(len(row) if ahead < rule.span - 1 else 0):
            row[check] ^= carried[shot, ahead, check]
            lit += int(row[check]) - int(given[check])
        shots.flipped[shot, place, 0] = 0
    else:
        row[:] = 0
    shots.lit[shot, place] = lit


@compiled(nogil=True)
def advance(rule: Rule, shots: Shots, rounds: HeldRounds, horizon: int, carried: Bits) -> None:
    """Give each running shot its rounds before `horizon`, unless it gets stuck sooner.

    `carried` is the frame's, and follows the commits.
    """
    counts, last = np.zeros(2 * len(rule.faults) + 1, np.int32), rounds.last
    for shot in range(len(rounds.events)):
        while shots.state[shot] == RUNNING and shots.taken[shot] < horizon:
            if not shots.resumes[shot]:
                shots.resumes[shot], shots.memory[shot], shots.lit[shot] = True, 0, 0
                shots.memory[shot, _NEXT] = shots.oldest[shot]
            newest, stuck, steps, clocks = shots.taken[shot], 0, 0, 0
            index, oldest = shots.memory[shot, _NEXT], shots.oldest[shot]
            while not stuck and (index <= newest or newest == last):
                if index > last:
                    clocks += rule.span + 2
                    if not shots.lit[shot].any():
                        break
                _take(rule, shots, shot, index, rounds, carried)
                stuck, more = _step(rule, shots, shot, index, rounds, counts)
                steps, clocks = steps + (index <= last), clocks + more
                if not stuck and index <= last and index + 1 - shots.oldest[shot] == rule.reach:
                    _commit(rule, shots, shot, rounds, carried)
                index += 1
            shots.memory[shot, _NEXT], shots.taken[shot] = index, newest + 1
            if stuck:
                shots.state[shot], shots.resumes[shot] = STUCK, False
            elif newest == last:
                while shots.oldest[shot] <= last:
                    _commit(rule, shots, shot, rounds, carried)
                shots.state[shot] = FINISHED
            work = rounds.work[shot, newest - rounds.first]
            work[-4], work[-3], work[-2] = steps, clocks, stuck
            work[-1] = shots.oldest[shot] - oldest
