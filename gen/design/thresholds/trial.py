"""Seeded trials of the threshold layers alone: how far they get, and how often they are wrong."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import gammaln

from frcd.gen.codes.gf2 import Bits
from frcd.gen.codes.logicals import matrix_of
from frcd.gen.design.error_model import ErrorModel
from frcd.gen.design.thresholds.rule import FINISHED, Shots, advance, new_shots, rule_of
from frcd.hw.plan import SlicePlan

__all__ = ["Errors", "Reach", "errors_of", "reach_of"]

# A trial has about so many detectors in all its shots, and at most so many shots.
_DETECTORS, _SHOTS = 2**24, 2**15
# The steady rounds of a shot where errors are sought, and where the distance is measured.
_SHORT, _LONG = 3, 64


class _Faults:
    """Every fault of every round of a model, numbered round by round."""

    def __init__(self, model: ErrorModel) -> None:
        self.model, self.rng = model, np.random.default_rng(0)
        self.rates = np.concatenate([model.rates(index) for index in range(model.rounds)])
        self.shots = max(64, min(_SHOTS, _DETECTORS // (model.rounds * model.checks)))

    def drawn(self, counts: NDArray) -> sparse.csr_array:
        """[shot, fault], with so many faults in each shot. Two that are equal cancel."""
        faults = self.rng.choice(len(self.rates), counts.sum(), p=self.rates / self.rates.sum())
        starts = np.concatenate([[0], counts.cumsum()])
        shape = len(counts), len(self.rates)
        return sparse.csr_array((np.ones(len(faults), np.uint8), faults, starts), shape)

    def observables(self, faults: sparse.csr_array) -> Bits:
        model = self.model
        flips = matrix_of(tuple(f.observables for f in model.faults), model.observables)
        return (faults @ sparse.vstack([flips] * model.rounds)).toarray() & 1

    def run(self, plan: SlicePlan, faults: sparse.csr_array, log: Bits | None = None) -> Shots:
        """The layers' state once they have finished each shot, or got stuck in it."""
        model, count = self.model, faults.shape[0]
        lights = matrix_of(tuple(f.lights for f in model.faults), model.span * model.checks)
        listed, size = faults.tocoo(), len(model.faults)
        lit = lights[listed.col % size].tocoo()
        places = listed.row[lit.row], listed.col[lit.row] // size * model.checks + lit.col
        events = sparse.coo_array((lit.data, places), (count, model.rounds * model.checks))
        shots = new_shots(plan, count, model.observables)
        advance(
            rule_of(plan),
            shots,
            (events.toarray() & 1).reshape(count, model.rounds, model.checks),
            model.rounds,
            np.zeros((count, plan.span - 1, model.checks), np.uint8),
            np.zeros((count, model.rounds, 4), np.int32)[:, :, 1:],
            np.zeros((0, 0, 0), np.uint8) if log is None else log,
        )
        return shots


class Errors(NamedTuple):
    """The chances that the layers finish a short shot with the wrong observables."""

    avoidable: float
    """With an answer that is less likely than the truth."""
    unavoidable: float
    shots: int
    """The shots of the trial that had an avoidable error."""


def errors_of(model: ErrorModel, plan: SlicePlan) -> Errors:
    """Shots have far more faults than the noise gives, and are weighted by their true chance."""
    every = _Faults(model.shortened(_SHORT))
    mean = every.rates.sum()
    most = max(6, round(2 * mean))
    counts = 1 + np.arange(every.shots) % most
    chances = np.exp(counts * np.log(mean) - mean - gammaln(counts + 1)) * most / every.shots
    faults = every.drawn(counts)
    shots = every.run(plan, faults)
    wrong = (shots.state == FINISHED) & (shots.observed != every.observables(faults)).any(axis=1)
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
    every = _Faults(model.shortened(_LONG))
    shots = every.run(
        plan, every.drawn(every.rng.poisson(every.rates.sum(), min(512, every.shots)))
    )
    finished = shots.state == FINISHED
    return Reach(shots.oldest.sum() / max(1, (~finished).sum()), finished.mean())
