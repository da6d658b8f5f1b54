"""The golden model of the accurate preset, for one round or a sliding window over many."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from frcd.gen.codes.gf2 import Bits, parity
from frcd.gen.design.confidence import confidence
from frcd.gen.design.design import Design
from frcd.gen.design.network import Pages
from frcd.gen.design.targets import commit_clocks
from frcd.sim.models.frames import PlainFrame, ProductFrame
from frcd.sim.models.results import WORK, Backend, Results
from frcd.sim.models.solvers.minsum.search import Outcome, Search
from frcd.sim.models.ties import Ties

__all__ = ["AccurateModel"]

# Shots are taken in batches whose lists of faults and whose rounds have about so many entries.
_BATCH_ENTRIES = 2**25


class AccurateModel:
    """`first` is a model of `design.first_step`, if the design has a product.

    `priors` stand in for those of the design's own circuit.
    """

    def __init__(self, design: Design, first: Backend | None, priors: Pages | None = None) -> None:
        self._pages = priors
        self.on_commit: Callable[[Outcome, PlainFrame | ProductFrame], None] | None = None
        """Is told of each window's search, once the frame has taken its faults."""
        self._design, self._network, self._first = design, design.network, first
        self._searches: dict[tuple[int, bool], Search] = {}
        self._clocks = commit_clocks(design)
        self._ties = Ties(design) if self._network.settings.hint_period else None

    def __call__(self, shots: Bits) -> Results:
        design = self._design
        entries = self._network.most_faults + design.rounds * len(WORK) + design.checks
        size = max(64, _BATCH_ENTRIES // (entries + self._network.window * design.checks))
        parts = (shots[at : at + size] for at in range(0, max(1, len(shots)), size))
        return Results.joined([self.trace(part, every_round=False)[-1] for part in parts])

    def trace(self, shots: Bits, *, every_round: bool = True) -> list[Results]:
        """The running result after each round. The last round given ends the shots."""
        size = self._design.checks
        events = shots.reshape(len(shots), shots.shape[1] // size, size)
        work = np.zeros((*events.shape[:2], len(WORK)), np.int64)
        if self._design.windowed:
            return list(self._windows(events, work, every_round))
        return [self._single(shots, work)]

    def _search(self, rounds: int, final: bool) -> Search:
        if (rounds, final) not in self._searches:
            self._searches[rounds, final] = Search(self._network, rounds, final=final)
        return self._searches[rounds, final]

    def _single(self, shots: Bits, work: NDArray) -> Results:
        assert self._first
        design, checks = self._design, self._design.code.check_matrix()
        flips, ok = self._first(shots)
        step, priors = np.where(ok, 1, 2).astype(np.uint8), np.array([self._network.steady])
        settings = self._network.settings
        for iterations in range(1, min(settings.iterations, settings.most_iterations) + 1):
            if ok.all():
                break
            # Starting afresh each time costs little, because few shots get far.
            left = np.flatnonzero(~ok)
            found = self._search(1, True)(shots[left, None], priors, iterations=iterations)
            chosen = found.faults.toarray()
            more, ok[left] = self._first(shots[left] ^ parity(checks, chosen))
            flips[left], work[left, 0, :2] = chosen ^ more, (1, iterations)
        if len(left := np.flatnonzero(~ok)):
            frame, done = ProductFrame(design, self._first, len(left)), work[left, 0]
            frame.carried[:, 0] = shots[left]
            frame.add(flips[left])
            frame.visit_lines(1, done)
            flips[left], ok[left], step[left] = frame.flips, ~frame.carried.any(axis=(1, 2)), 3
            work[left, 0] = done
        data = flips if design.output == "correction" else parity(design.observable_matrix(), flips)
        sure = confidence(work[:, 0, WORK.index("iterations")], step == 3, ok)
        return Results(data, ok, step, work=work, confidence=sure)

    def _windows(self, events: Bits, work: NDArray, every_round: bool) -> Iterator[Results]:
        (count, rounds, _), network, start = events.shape, self._network, 0
        frame: PlainFrame | ProductFrame = (
            ProductFrame(self._design, self._first, count)
            if self._first
            else PlainFrame(self._design, count)
        )
        most, (unsettled, tied) = np.zeros(count, np.int64), np.zeros((2, count), np.bool_)
        for index in range(1, rounds + 1):
            final, held, done = index == rounds, index - start, work[:, index - 1]
            if final or held == network.window:
                window, kept = events[:, start:index].copy(), held if final else network.stride
                window[:, : frame.carried.shape[1]] ^= frame.carried[:, :held]
                priors = np.array(
                    network.window_priors(start, held, final=final, pages=self._pages)
                )
                hinter = partial(self._hints, frame, window, final, done)
                found = self._search(held, final)(window, priors, hinter=hinter)
                most, unsettled = np.maximum(most, found.iterations), unsettled | ~found.settled
                if self._ties:
                    tied |= self._ties(found.faults)
                for kind in ("attempts", "iterations", "retried"):
                    done[:, WORK.index(kind)] = getattr(found, kind)
                done[:, WORK.index("commit_clocks")] = found.faults @ np.tile(self._clocks, kept)
                frame.commit(found.faults, events[:, start : start + kept], final, done)
                start += kept
                if self.on_commit:
                    self.on_commit(found, frame)
            if every_round or final:
                ok = np.logical_not(frame.carried.any(axis=(1, 2)))
                # Before its last round, a shot's frame may well carry lit checks.
                sure = confidence(most, unsettled | (frame.step == 3), ok | (not final), tied)
                yield Results(frame.data, ok, frame.step.copy(), work=work, confidence=sure)

    def _hints(
        self,
        frame: PlainFrame | ProductFrame,
        window: Bits,
        final: bool,
        done: NDArray,
        shots: NDArray,
        answers: sparse.csr_array,
        earlier: int,
    ) -> sparse.csr_array:
        """The newest round's measurement errors may hide a line, so every other hint omits it."""
        assert isinstance(frame, ProductFrame)
        rounds = window.shape[1] - (not final and earlier % 2 == 0)
        hinted, lines, qubits = frame.hints(window[shots, :rounds], answers)
        clocks = answers[:, : rounds * len(self._clocks)] @ np.tile(self._clocks, rounds)
        done[shots, WORK.index("hint_clocks")] += (2 + lines) * clocks
        done[shots, WORK.index("hinted_lines")] += lines
        done[shots, WORK.index("hinted_qubits")] += qubits
        return hinted
