"""The golden model of a design that streams. It holds little more than a window of rounds."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frcd.gen.base.compiled import compiled
from frcd.gen.codes.gf2 import Bits
from frcd.gen.design.confidence import confidence
from frcd.gen.design.design import Design
from frcd.gen.design.network import PriorSet
from frcd.gen.design.targets import carried_rounds
from frcd.gen.design.thresholds.rule import (
    RUNNING,
    STUCK,
    FlatLists,
    HeldRounds,
    Rule,
    Shots,
    advance,
    lists_of,
    new_shots,
    rule_of,
)
from frcd.gen.design.thresholds.slice import empty_slice
from frcd.sim.models.results import OPEN, WORK, Feed, Results
from frcd.sim.models.solvers.minsum.stream import Faults, Searches, Setups, ShotCounts, take_windows

__all__ = ["ProgramModel", "ProgramRun"]

# Shots are taken in batches that have about this many detectors and counts of work.
_BATCH_ENTRIES = 2**24
_KEPT = WORK.index("kept")


class _Gates(NamedTuple):
    sums: FlatLists
    """The terms of each bit of the logical frame, for one kind of round after another."""
    closes: NDArray[np.bool_]
    groups: FlatLists
    """The observables that close together, in their order."""
    bits: FlatLists
    """For each observable, its bits of the frame."""


class _Frames(NamedTuple):
    """The logical frame of each shot, and the observables that have closed."""

    bits: Bits
    groups: NDArray[np.int64]
    """How many groups have closed."""
    data: Bits
    closed: NDArray[np.int64]


@compiled(nogil=True)
def _take_turns(
    layers: Rule,
    setups: Setups,
    faults: Faults,
    shots: Shots,
    rounds: HeldRounds,
    others: Bits,
    tally: ShotCounts,
    layered: bool,
) -> None:
    """Let the solvers work on the rounds that have come, but for a shot's last window."""
    horizon, window = rounds.first + rounds.events.shape[1], setups[0].rules.rounds
    while True:
        if layered:
            before = shots.oldest.copy()
            advance(layers, shots, rounds, horizon, tally.carried)
            for shot in range(len(before)):
                tally.cleared[shot] |= shots.oldest[shot] > before[shot]
        waiting = shots.state == (STUCK if layered else RUNNING)
        due = np.flatnonzero(waiting & (shots.oldest + window <= min(horizon, rounds.last)))
        if not len(due):
            return
        # For a plain False, Numba would compile that long function a second time.
        take_windows(setups, faults, shots, rounds, others, tally, due, np.bool_(False))


@compiled(nogil=True)
def _retire(
    gates: _Gates, frames: _Frames, rounds: HeldRounds, oldest: NDArray, start: int
) -> None:
    """Take the frames through what was committed from round `start` on, beginning with `oldest`."""
    width, groups = frames.bits.shape[1], len(gates.groups.starts) - 1
    terms = np.zeros(width + rounds.observed.shape[2], np.uint8)
    for shot in range(len(oldest)):
        own = oldest[shot]
        for index in range(start, rounds.first + rounds.events.shape[1]):
            for _ in range(rounds.work[shot, index - rounds.first, _KEPT]):
                kind = rounds.kinds[own - rounds.first]
                for at in range(len(terms)):
                    terms[at] = (
                        frames.bits[shot, at]
                        if at < width
                        else rounds.observed[shot, own - rounds.first, at - width]
                    )
                for bit in range(width):
                    frames.bits[shot, bit] = _parity(gates.sums, kind * width + bit, terms)
                stop = (
                    groups
                    if own == rounds.last
                    else min(groups, frames.groups[shot] + gates.closes[kind])
                )
                for at in range(
                    gates.groups.starts[frames.groups[shot]], gates.groups.starts[stop]
                ):
                    observable = gates.groups.items[at]
                    frames.data[shot, observable] = _parity(
                        gates.bits, observable, frames.bits[shot]
                    )
                    frames.closed[shot, observable] = index
                frames.groups[shot], own = stop, own + 1


@compiled(nogil=True, inline="always")
def _parity(lists: FlatLists, number: int, bits: Bits) -> int:
    found = 0
    for at in range(lists.starts[number], lists.starts[number + 1]):
        found ^= bits[lists.items[at]]
    return found


class ProgramModel:
    """`priors` stand in for those of the design's own circuit."""

    def __init__(self, design: Design, priors: PriorSet | None = None) -> None:
        assert design.program
        self.design, self.circuit = design, design.faults.model
        self.layered = design.slice is not None and (priors is None or priors.layers)
        self.slice = design.slice or empty_slice(self.circuit.checks)
        self.layers, self.searches = rule_of(self.slice), Searches(design, priors and priors.pages)
        gates, groups = [kind.gate for kind in self.circuit.kinds], design.program.closings
        self.gates = _Gates(
            lists_of([terms for gate in gates for terms in gate.sums]),
            np.array([gate.closes for gate in gates]),
            lists_of([[each.observable for each in group] for group in groups]),
            lists_of([each.bits for each in sorted(each for group in groups for each in group)]),
        )

    def __call__(self, shots: Bits) -> Results:
        """The last round given ends the shots."""
        rounds, network = self._by_round(shots), self.design.network
        entries = rounds.shape[1] * (len(WORK) + self.design.checks) + network.most_faults
        size = max(1, _BATCH_ENTRIES // entries)
        parts = (rounds[at : at + size] for at in range(0, max(1, len(rounds)), size))
        return Results.joined([ProgramRun(self, len(part)).feed(part, ends=True) for part in parts])

    def trace(self, shots: Bits) -> list[Results]:
        """The result after each round. The last round given ends the shots."""
        rounds, run = self._by_round(shots), ProgramRun(self, len(shots))
        last = rounds.shape[1] - 1
        return [run.feed(rounds[:, at : at + 1], ends=at == last) for at in range(last + 1)]

    @contextmanager
    def stream(self) -> Iterator[Feed]:
        run = ProgramRun(self, 1)
        yield lambda rounds: run.feed(rounds[None])

    def _by_round(self, shots: Bits) -> Bits:
        return shots.reshape(len(shots), shots.shape[1] // self.design.checks, self.design.checks)


class ProgramRun:
    """`count` shots under way. With `logs`, `log` has the faults that the latest feed committed."""

    def __init__(self, model: ProgramModel, count: int, *, logs: bool = False) -> None:
        self._model, self._logs, circuit = model, logs, model.circuit
        assert circuit.program
        self._shots, self._fed = new_shots(model.slice, count), 0
        self._carried = np.zeros((count, carried_rounds(circuit), circuit.checks), np.uint8)
        self._flags = np.ones(count, np.bool_), *np.zeros((2, count), np.bool_)
        self._frames = _Frames(
            np.zeros((count, circuit.program.frame_bits), np.uint8),
            np.zeros(count, np.int64),
            np.zeros((count, circuit.observables), np.uint8),
            np.full((count, circuit.observables), OPEN),
        )
        none = np.zeros((count, 0, model.design.checks), np.uint8)
        self._events, self._others = model.design.parted(none)
        self._logicals = np.zeros((count, 0, circuit.logicals), np.uint8)
        self.log = np.zeros((0, 0, 0), np.uint8)

    def feed(self, rounds: Bits, *, ends: bool = False) -> Results:
        """The result after these rounds, [shot, round, check], and the `work` of each of them.

        With `ends`, the last of them ends the shots even if the program has more.
        """
        stop, whole = self._fed + rounds.shape[1], self._model.circuit.rounds
        assert self._fed < stop <= whole
        if not ends or stop == whole:
            return self._results(self._take(rounds, whole - 1), final=stop == whole)
        # An early end gives the latest rounds other kinds, but only once the last one has come.
        parts = [self._take(rounds[:, :-1], whole - 1), self._take(rounds[:, -1:], stop - 1)]
        return self._results(np.hstack(parts), final=True)

    def _take(self, more: Bits, last: int) -> NDArray[np.int32]:
        model, shots, (count, added, _) = self._model, self._shots, more.shape
        start, oldest = self._fed, shots.oldest.copy()
        first = max(0, int(oldest.min(initial=start)) - model.design.network.lag)
        stale, self._fed = self._events.shape[1] - (start - first), start + added
        held = zip((self._events, self._others), model.design.parted(more), strict=True)
        self._events, self._others = (np.hstack([old[:, stale:], new]) for old, new in held)
        self._logicals = np.pad(self._logicals[:, stale:], ((0, 0), (0, added), (0, 0)))
        kinds, final = model.circuit.kinds_between(first, self._fed), self._fed == last + 1
        if final:
            tail = model.circuit.tail_kinds[: len(kinds)]
            kinds[len(kinds) - len(tail) :] = tail[::-1]
        work = np.zeros((count, len(kinds), len(WORK)), np.int32)
        self.log = np.zeros((count * self._logs, len(kinds), len(model.circuit.faults)), np.uint8)
        rounds = HeldRounds(first, last, self._events, kinds, self._logicals, work, self.log)
        searches, state = model.searches, (shots, rounds, self._others)
        tally = ShotCounts(self._carried, work, *self._flags)
        sliding = searches.setups(model.design.network.window, final=False)
        _take_turns(model.layers, sliding, searches.faults, *state, tally, model.layered)
        left = (self._fed - shots.oldest) * final
        for size in np.unique(left[left > 0]).tolist():
            setups, due = searches.setups(size, final=True), np.flatnonzero(left == size)
            take_windows(setups, searches.faults, *state, tally, due, True)
        _retire(model.gates, self._frames, rounds, oldest, start)
        return work[:, start - first :]

    def _results(self, work: NDArray[np.int32], *, final: bool) -> Results:
        cleared, searched, unsettled = self._flags
        step = np.where(searched | (self._model.design.slice is None), 2, 1).astype(np.uint8)
        sure = confidence(self._shots.effort, unsettled, cleared | (not final))
        data, closed = self._frames.data.copy(), self._frames.closed.copy()
        return Results(data, cleared.copy(), step, work=work, confidence=sure, closed=closed)
