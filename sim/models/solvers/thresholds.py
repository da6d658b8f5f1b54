"""The threshold layers as a solver. Their rule is in `gen.design.thresholds.rule`."""

import numpy as np
from scipy import sparse

from frcd.gen.design.design import Design
from frcd.gen.design.thresholds.rule import RUNNING, HeldRounds, advance, new_shots, rule_of
from frcd.gen.design.thresholds.slice import round_kinds
from frcd.sim.models.solvers.boundary import Commit, Decoding, Serve

__all__ = ["ThresholdSolver"]


class ThresholdSolver:
    """It goes first, and keeps the turn until it is stuck."""

    def __init__(self, design: Design) -> None:
        assert design.slice
        self._plan, self._rule = design.slice, rule_of(design.slice)
        self._circuit = design.faults.model

    def join(self, run: Decoding, number: int) -> Serve:
        assert number == RUNNING
        count, rounds, _ = run.events.shape
        shots = new_shots(self._plan, count)._replace(
            state=run.turn, oldest=run.oldest, taken=run.taken, effort=run.effort
        )
        log = np.zeros((count * bool(run.on_commit), rounds, len(self._circuit.faults)), np.uint8)
        kinds, observed = round_kinds(self._circuit, rounds), run.frame.observed[:, None]
        held = HeldRounds(0, rounds - 1, run.events, kinds, observed, run.work, log)

        def serve(horizon: int) -> bool:
            if not ((run.turn == number) & (run.taken < horizon)).any():
                return False
            before = run.oldest.copy()
            advance(self._rule, shots, held, horizon, run.frame.carried)
            run.cleared |= run.oldest > before
            if run.on_commit and (first := int(before[0])) < (stop := int(run.oldest[0])):
                faults = sparse.csr_array(log[:, first:stop].reshape(1, -1))
                run.on_commit(Commit(first, stop - 1, faults))
            return True

        return serve
