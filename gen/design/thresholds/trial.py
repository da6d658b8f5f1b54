"""Seeded trials of the threshold layers alone: how far they get, and how often they are wrong."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import gammaln

from frcd.gen.codes.gf2 import Bits
from frcd.gen.design.effects import Effects
from frcd.gen.design.error_model import ErrorModel
from frcd.gen.design.thresholds.rule import FINISHED, HeldRounds, Shots, advance, new_shots, rule_of
from frcd.gen.design.thresholds.slice import round_kinds
from frcd.hw.plan import SlicePlan

__all__ = ["Errors", "Reach", "errors_of", "reach_of"]

# A trial has about `_DETECTORS` detectors in all its shots, and at most `_SHOTS` shots.
_DETECTORS, _SHOTS = 2**24, 2**15
# The steady rounds of a shot where errors are sought, and where the distance is measured.
_SHORT, _LONG = 3, 64
_LONGEST = 256


def _trimmed(model: ErrorModel, steady: int) -> ErrorModel:
    """The model with `steady` rounds in each loop. A program that is still long ends early."""
    model = model.shortened(steady)
    return model.ended_early(_LONGEST) if model.rounds > _LONGEST else model


class _Faults:
    """Every fault of every round of a model, numbered round by round."""

    def __init__(self, model: ErrorModel) -> None:
        self.model, self.rng = model, np.random.default_rng(0)
        self.rates = np.concatenate([model.rates(index) for index in range(model.rounds)])
        self.shots = max(64, min(_SHOTS, _DETECTORS // (model.rounds * model.checks)))

    def drawn(self, counts: NDArray) -> sparse.csr_array:
        """[shot, fault], with each shot's entry of `counts` faults. Two equal ones cancel."""
        faults = self.rng.choice(len(self.rates), counts.sum(), p=self.rates / self.rates.sum())
        starts = np.concatenate([[0], counts.cumsum()])
        shape = len(counts), len(self.rates)
        return sparse.csr_array((np.ones(len(faults), np.uint8), faults, starts), shape)

    def _listed(self, faults: sparse.csr_array) -> tuple[NDArray, NDArray, NDArray]:
        """The shot, the round and the number of each fault."""
        listed = faults.tocoo()
        return listed.row, *np.divmod(listed.col, len(self.model.faults))

    def run(
        self, plan: SlicePlan, faults: sparse.csr_array, log: Bits | None = None
    ) -> tuple[Shots, NDArray]:
        """The layers' state once they have finished each shot or got stuck in it, and whether the
        observables are wrong."""
        model, count, effects = self.model, faults.shape[0], Effects(self.model)
        events = effects.events(*self._listed(faults), count).reshape(
            count, model.rounds, model.checks
        )
        # The layers' flips are added to the true ones, so a right answer leaves nothing.
        flips, shots = effects.logicals(*self._listed(faults), count), new_shots(plan, count)
        work = np.zeros((count, model.rounds, 4), np.int32)
        log = np.zeros((0, 0, 0), np.uint8) if log is None else log
        rounds = HeldRounds(
            0, model.rounds - 1, events, round_kinds(model, model.rounds), flips, work, log
        )
        carried = np.zeros((count, plan.span - 1, model.checks), np.uint8)
        advance(rule_of(plan), shots, rounds, model.rounds, carried)
        return shots, effects.observables(flips).sum(axis=1) > 0


class Errors(NamedTuple):
    """The chances that the layers finish a short shot with the wrong observables."""

    avoidable: float
    """With an answer that is less likely than the truth."""
    unavoidable: float
    shots: int
    """The shots of the trial that had an avoidable error."""


def errors_of(model: ErrorModel, plan: SlicePlan) -> Errors:
    """Shots have far more faults than the noise gives, and are weighted by their true chance."""
    every = _Faults(_trimmed(model, _SHORT))
    mean = every.rates.sum()
    most = max(6, round(2 * mean))
    counts = 1 + np.arange(every.shots) % most
    chances = np.exp(counts * np.log(mean) - mean - gammaln(counts + 1)) * most / every.shots
    faults = every.drawn(counts)
    shots, wrong = every.run(plan, faults)
    wrong &= shots.state == FINISHED
    truth = faults[np.flatnonzero(wrong)]
    answer = np.zeros((wrong.sum(), every.model.rounds, len(model.faults)), np.uint8)
    every.run(plan, truth, answer)
    weights = -np.log(np.maximum(every.rates, np.finfo(float).tiny))
    worse = answer.reshape(-1, len(weights)) @ weights > (truth.toarray() & 1) @ weights + 1e-6
    return Errors(chances[wrong][worse].sum(), chances[wrong][~worse].sum(), worse.sum())


class Reach(NamedTuple):
    rounds: float
    """The mean number that the layers commit before they are stuck."""
    finished: float
    """The share of the trial's shots that they finish. Those are the model's, unless it is long."""


def reach_of(model: ErrorModel, plan: SlicePlan) -> Reach:
    every = _Faults(_trimmed(model, _LONG))
    shots, _ = every.run(
        plan, every.drawn(every.rng.poisson(every.rates.sum(), min(512, every.shots)))
    )
    finished = shots.state == FINISHED
    return Reach(shots.oldest.sum() / max(1, (~finished).sum()), finished.mean())
