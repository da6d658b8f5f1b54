"""The golden model of the accurate preset, for one round or a sliding window over many."""

from collections.abc import Callable, Iterator

import numpy as np

from frcd.gen.codes.gf2 import Bits, parity
from frcd.gen.design.confidence import confidence
from frcd.gen.design.design import Design
from frcd.gen.design.network import PriorSet
from frcd.sim.models.frames import PlainFrame, ProductFrame
from frcd.sim.models.results import WORK, Backend, Results
from frcd.sim.models.solvers.boundary import Commit, Decoding, Solver
from frcd.sim.models.solvers.minsum.search import Search
from frcd.sim.models.solvers.minsum.solver import MinSumSolver
from frcd.sim.models.solvers.thresholds import ThresholdSolver

__all__ = ["AccurateModel"]

# Shots are taken in batches whose lists of faults and whose rounds have about this many entries.
_BATCH_ENTRIES = 2**25


class AccurateModel:
    """`first` is a model of `design.first_step`, if the design has a product.

    `priors` stand in for those of the design's own circuit.
    """

    def __init__(
        self, design: Design, first: Backend | None, priors: PriorSet | None = None
    ) -> None:
        self._design, self._network, self._first = design, design.network, first
        self._solvers: list[Solver] = [MinSumSolver(design, priors.pages if priors else None)]
        if design.slice and (priors is None or priors.layers):
            self._solvers.insert(0, ThresholdSolver(design))

    def __call__(self, shots: Bits) -> Results:
        design = self._design
        entries = self._network.most_faults + design.rounds * len(WORK) + design.checks
        size = max(64, _BATCH_ENTRIES // (entries + self._network.window * design.checks))
        parts = (shots[at : at + size] for at in range(0, max(1, len(shots)), size))
        return Results.joined([self.trace(part, every_round=False)[-1] for part in parts])

    def trace(self, shots: Bits, *, every_round: bool = True) -> list[Results]:
        """The running result after each round. The last round given ends the shots."""
        if self._design.windowed:
            return list(self._windowed(self.begin(shots), every_round))
        return [self._single(shots)]

    def begin(self, shots: Bits, on_commit: Callable[[Commit], None] | None = None) -> Decoding:
        """With one shot, `on_commit` is told of each commit once the frame has taken it."""
        design, count = self._design, len(shots)
        events = shots.reshape(count, shots.shape[1] // design.checks, design.checks)
        frame = (
            ProductFrame(design, self._first, count) if self._first else PlainFrame(design, count)
        )
        return Decoding(*design.parted(events), frame, on_commit)

    def finish(self, run: Decoding) -> Results:
        return next(self._windowed(run, every_round=False))

    def _windowed(self, run: Decoding, every_round: bool) -> Iterator[Results]:
        rounds = run.events.shape[1]
        serving = [solver.join(run, number) for number, solver in enumerate(self._solvers)]
        for horizon in range(1 if every_round else rounds, rounds + 1):
            while sum(serve(horizon) for serve in serving):
                pass
            yield run.results(final=horizon == rounds)

    def _single(self, shots: Bits) -> Results:
        assert self._first
        design, checks = self._design, self._design.code.check_matrix()
        flips, ok = self._first(shots)
        step, priors = np.where(ok, 1, 2).astype(np.uint8), np.array([self._network.steady])
        settings, search = self._network.settings, Search(self._network, 1, final=True)
        work = np.zeros((len(shots), 1, len(WORK)), np.int32)
        for iterations in range(1, min(settings.iterations, settings.most_iterations) + 1):
            if ok.all():
                break
            # Starting afresh each time costs little, because few shots get far.
            left = np.flatnonzero(~ok)
            found = search(shots[left, None], priors, iterations=iterations)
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
