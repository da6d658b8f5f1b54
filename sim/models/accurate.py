"""The golden model of the accurate preset, for one round or a sliding window over many."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from frcd.gen.codes.gf2 import Bits, parity
from frcd.gen.codes.logicals import matrix_of
from frcd.gen.design.design import Design
from frcd.gen.design.network import STRIDE, WATCHED, WINDOW
from frcd.gen.design.presets import Accurate
from frcd.gen.design.trials import PATIENCE, stuck_sides
from frcd.sim.models.lines import LineStage
from frcd.sim.models.minsum import MinSum
from frcd.sim.models.results import WORK, Backend, Results

__all__ = ["AccurateModel"]

_BATCH_BITS = 2**25


class AccurateModel:
    """`first` is a model of `design.first_step`."""

    def __init__(self, design: Design, first: Backend) -> None:
        assert isinstance(design.decoder, Accurate)
        self._design, self._settings, self._network = design, design.decoder, design.network
        self._first = first
        self._checks, self._observables = design.code.check_matrix(), design.observable_matrix()
        self._effects = matrix_of(tuple(f.qubits for f in self._network.faults), design.code.qubits)
        self._engines: dict[tuple[int, int], MinSum] = {}

    def __call__(self, shots: Bits) -> Results:
        faults = len(self._network.faults) * (WINDOW if self._design.windowed else 1)
        size = max(64, _BATCH_BITS // faults)
        parts = (shots[at : at + size] for at in range(0, max(1, len(shots)), size))
        return Results.joined([self.trace(part, every_round=False)[-1] for part in parts])

    def trace(self, shots: Bits, *, every_round: bool = True) -> list[Results]:
        """The running result after each round. The last round given ends the shots."""
        size = self._design.code.syndrome_bits
        events = shots.reshape(len(shots), shots.shape[1] // size, size)
        work = np.zeros((*events.shape[:2], len(WORK)), np.int64)
        if self._design.windowed:
            return list(self._windows(events, work, every_round))
        return [self._single(shots, work)]

    def _result(self, frame: Bits, ok: NDArray, step: NDArray, work: NDArray) -> Results:
        whole = self._design.output == "correction"
        data = frame.copy() if whole else parity(self._observables, frame)
        return Results(data, ok, step.astype(np.uint8), work=work)

    def _engine(self, rounds: int, watched: int) -> MinSum:
        if (rounds, watched) not in self._engines:
            self._engines[rounds, watched] = MinSum(self._network, rounds, watched)
        return self._engines[rounds, watched]

    def _line_stages(self, shots: int) -> dict[int, LineStage]:
        """By their place in `WORK`."""
        code = self._design.code
        sides = {WORK.index(f"lines_{side.name.lower()}"): side for side in stuck_sides(code)}
        return {kind: LineStage(code, side, shots) for kind, side in sides.items()}

    def _single(self, shots: Bits, work: NDArray) -> Results:
        frame, ok = self._first(shots)
        step, priors = np.where(ok, 1, 2), np.array(self._network.head)
        for iterations in range(1, self._settings.iterations + 1):
            if not len(left := np.flatnonzero(~ok)):
                break
            # Starting afresh each time costs little, because few shots get far.
            flips = self._engine(1, 1)(shots[left, None], priors, iterations, early=False).flips[
                :, 0
            ]
            more, ok[left] = self._first(shots[left] ^ parity(self._checks, flips))
            frame[left], work[left, 0, :2] = flips ^ more, (1, iterations)
        if len(left := np.flatnonzero(~ok)):
            flips = frame[left]
            residual = shots[left] ^ parity(self._checks, flips)
            for kind, stage in self._line_stages(len(left)).items():
                work[left, 0, kind] = stage.visit(flips, residual, 1)
            frame[left], ok[left], step[left] = flips, ~residual.any(axis=1), 3
        return self._result(frame, ok, step, work)

    def _windows(self, events: Bits, work: NDArray, every_round: bool) -> Iterator[Results]:
        count, rounds, _ = events.shape
        frame = np.zeros((count, self._design.code.qubits), np.uint8)
        carried, stages = np.zeros_like(events[:, 0]), self._line_stages(count)
        ok, step, start = np.ones(count, np.bool_), np.full(count, 2), 0
        for index in range(1, rounds + 1):
            final, done = index == rounds, work[:, index - 1]
            if final or index - start == WINDOW:
                window, kept = events[:, start:index].copy(), index - start if final else STRIDE
                window[:, 0] ^= carried
                shots, _, faults = self._window(window, start, final, done)[:, :kept].nonzero()
                chosen = sparse.csr_array(
                    (np.ones(len(shots), np.uint8), (shots, faults)),
                    (count, self._effects.shape[0]),
                )
                done[:, WORK.index("faults")] = np.bincount(shots, minlength=count)
                flips = (chosen @ self._effects).toarray() & 1
                frame ^= flips
                # All that the committed faults leave, in their own rounds and in the next.
                carried = np.bitwise_xor.reduce(window[:, :kept], axis=1)
                carried ^= parity(self._checks, flips)
                if final:
                    more = self._first(carried).data
                    frame ^= more
                    carried ^= parity(self._checks, more)
                for kind, stage in stages.items():
                    done[:, kind] = stage.visit(frame, carried, 1 if final else PATIENCE)
                    step[done[:, kind] > 0] = 3
                ok, start = ~carried.any(axis=1), start + kept
            if every_round or final:
                yield self._result(frame, ok, step, work)

    def _window(self, events: Bits, start: int, final: bool, done: NDArray) -> Bits:
        """[shot, round, fault]: the first attempt that settles, or else the last."""
        rounds, settings = events.shape[1], self._settings
        engine = self._engine(rounds, rounds if final else WATCHED)
        priors = np.array(self._network.window_priors(start, rounds, final=final))
        flips, left = np.empty((len(events), *priors.shape), np.uint8), np.arange(len(events))
        for attempt in range(settings.retries + 1):
            found = engine(events[left], priors, settings.iterations, attempt=attempt, early=True)
            done[left, WORK.index("attempts")] += 1
            done[left, WORK.index("iterations")] += found.iterations
            flips[left], left = found.flips, left[~found.settled]
            if not len(left):
                break
        return flips
