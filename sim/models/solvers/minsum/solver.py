"""Min-sum as a solver: it searches the held rounds as one window, and commits the oldest."""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from frcd.gen.codes.gf2 import Bits
from frcd.gen.design.design import Design
from frcd.gen.design.network import Pages
from frcd.gen.design.targets import commit_clocks
from frcd.sim.models.frames import Frame, ProductFrame
from frcd.sim.models.results import WORK
from frcd.sim.models.solvers.boundary import FINISHED, Commit, Decoding, Serve
from frcd.sim.models.solvers.minsum.passes import (
    COUNTS,
    Passes,
    Windows,
    begin,
    chosen,
    end,
    new_passes,
    order_of,
    windows_of,
)
from frcd.sim.models.solvers.minsum.search import Hinter, Search
from frcd.sim.models.ties import Ties

__all__ = ["MinSumSolver"]


class MinSumSolver:
    """It waits until its window is full or the shot ends. `pages` stand in for the own priors."""

    def __init__(self, design: Design, pages: Pages | None) -> None:
        self._network, self._pages, self._clocks = design.network, pages, commit_clocks(design)
        self._order, self._searches = order_of(design), dict[tuple[int, bool], list[Search]]()
        self._ties = Ties(design) if design.network.settings.hint_period else None

    def join(self, run: Decoding, number: int) -> Serve:
        return partial(self._serve, run, number)

    def _serve(self, run: Decoding, number: int, horizon: int) -> bool:
        network, rounds = self._network, run.events.shape[1]
        ends = np.minimum(run.oldest + network.window, rounds)
        due = (run.turn == number) & (ends <= horizon)
        # Last windows come in many lengths, so they wait for each other to make larger batches.
        final = not (due & (ends < rounds)).any()
        due &= (ends == rounds) == final
        shapes = np.stack([np.minimum(run.oldest, len(network.head)), ends - run.oldest], axis=1)
        for shape in np.unique(shapes[due], axis=0):
            shots = np.flatnonzero(due & (shapes == shape).all(axis=1))
            self._turn(run, shots, *shape.tolist(), final=final)
        run.taken[due], run.turn[due] = ends[due], FINISHED if final else 0
        return bool(due.any())

    def _turn(self, run: Decoding, shots: NDArray, passed: int, held: int, *, final: bool) -> None:
        """`passed` counts the committed rounds, up to the end of the shot's head."""
        network, rounds = self._network, run.oldest[shots, None] + np.arange(held)
        events, kept = run.events[shots[:, None], rounds], held if final else network.stride
        priors = np.array(network.window_priors(passed, held, final=final, pages=self._pages))
        work = run.work[shots, rounds[:, -1]]
        with run.frame.part(shots) as frame:
            window = events.copy()
            window[:, : frame.carried.shape[1]] ^= frame.carried[:, :held]
            hinter = partial(self._hints, frame, window, final, work)
            windows = windows_of(self._order, window, run.others, shots, run.oldest[shots], 0)
            passes = self._passes(windows, priors, hinter, final)
            starts, listed, settled = chosen(self._order, passes, kept)
            shape = len(shots), kept * len(self._clocks)
            faults = sparse.csr_array((np.ones(len(listed), np.uint8), listed, starts), shape)
            frame.step[:] = np.maximum(frame.step, 2)
            frame.commit(faults, events[:, :kept], final, work)
            run.cleared[shots] = ~frame.carried.any(axis=(1, 2))
        counts = dict(zip(COUNTS, passes.work.T, strict=True))
        counts["commit_clocks"] = faults @ np.tile(self._clocks, kept)
        counts |= {"held": held, "special": network.special_rounds(passed, final=final)}
        counts |= {"unsettled": ~settled, "kept": work[:, WORK.index("kept")] + kept}
        for kind, count in counts.items():
            work[:, WORK.index(kind)] = count
        run.work[shots, rounds[:, -1]] = work
        run.oldest[shots] += kept
        run.effort[shots] = np.maximum(run.effort[shots], passes.effort)
        run.unsettled[shots] |= ~settled
        if self._ties:
            run.tied[shots] |= self._ties(faults)
        if run.on_commit:
            first = int(rounds[0, 0])
            run.on_commit(Commit(first, first + kept - 1, faults, work[0]))

    def _passes(self, windows: Windows, priors: NDArray, hinter: Hinter, final: bool) -> Passes:
        """As `take_all` does, but with hints."""
        network, order, (count, held, _) = self._network, self._order, windows.events.shape
        if (held, final) not in self._searches:
            bases = range(len(network.bases))
            self._searches[held, final] = [
                Search(network, held, final=final, basis=b) for b in bases
            ]
        searches, passes = self._searches[held, final], new_passes(order, count)
        setups = [search.setup(priors) for search in searches]
        for number in range(order.most):
            basis, kind, due, events, fired = begin(order, passes, windows, number)
            own = passes.found[basis], passes.best[basis]
            searches[basis].with_hints(setups[basis], hinter, kind, due, events, fired, *own)
            end(order, passes, setups[basis], basis, kind, due, fired)
        return passes

    def _hints(
        self,
        frame: Frame,
        window: Bits,
        final: bool,
        work: NDArray,
        shots: NDArray,
        answers: sparse.csr_array,
        earlier: int,
    ) -> sparse.csr_array:
        """The newest round's measurement errors may hide a line, so every other hint omits it."""
        assert isinstance(frame, ProductFrame)
        rounds = window.shape[1] - (not final and earlier % 2 == 0)
        hinted, lines, qubits = frame.hints(window[shots, :rounds], answers)
        clocks = answers[:, : rounds * len(self._clocks)] @ np.tile(self._clocks, rounds)
        work[shots, WORK.index("hint_clocks")] += (2 + lines) * clocks
        work[shots, WORK.index("hinted_lines")] += lines
        work[shots, WORK.index("hinted_qubits")] += qubits
        return hinted
