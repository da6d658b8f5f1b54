import itertools

import numpy as np
import pytest

from frcd import FrcdError
from frcd.gen.codes.construct import random_biregular
from frcd.sim.compare.noise import Experiment
from frcd.sim.models.batch import BatchModel
from frcd.sim.search.claims import reproduce
from frcd.sim.search.rewire import TrappingSets, search
from frcd.sim.search.tune import estimate_ns, tune
from helpers import OBSERVABLES, PAPER, design

START = design(random_biregular(20, 3, 4, seed=0))


def test_trapping_sets_are_the_failures_within_one_column():
    column = START.graph.a.echelon.free[0]
    errors = np.array(list(itertools.combinations(range(20), 3))) * 20 + column
    experiment = Experiment(START)
    sample = experiment.with_faults(errors)
    failed = experiment.failed(sample, BatchModel(START)(sample.shots)).sum()
    assert TrappingSets(START).counts(START.graph, [3]) == {3: failed}


def test_search_improves_a_graph_and_keeps_its_shape():
    found = search(START, steps=500, seed=0, distance=6)
    assert found.after[3] < 0.95 * found.before[3]
    assert (found.graph.a.degrees, found.graph.b.degrees) == ((3,) * 20, (4,) * 15)
    assert not found.graph.has_four_cycles
    assert found.distance >= 6
    assert found == search(START, steps=500, seed=0, distance=6)
    with pytest.raises(FrcdError, match="no graph of distance 15"):
        search(START, steps=5, seed=0, distance=15)


def run_tune(made, budget=None):
    return tune(Experiment(made), 0.01, shots=20_000, trials=30, seed=1, budget_ns=budget)


def test_tuning_mends_a_poor_schedule():
    poor = design(START.graph, sweeps="none", rungs="0", peel_layers=1)
    found = run_tune(poor)
    assert found.best.flagged < found.start.flagged / 4
    assert found == run_tune(poor)


def test_tuning_keeps_to_a_budget():
    made = design(START.graph, OBSERVABLES)
    assert estimate_ns(run_tune(made, 26).best.design) <= 26 < estimate_ns(made)
    with pytest.raises(FrcdError, match="no design fits 2 ns"):
        run_tune(made, 2)
    with pytest.raises(FrcdError, match="only the tuned preset"):
        run_tune(design(START.graph, PAPER))


def test_the_papers_claims():
    found = reproduce(quick=True)
    assert [(row["radius"], row["failures"]) for row in found["radius"]] == [(1, 0), (2, 0)]
    depths = [row["lut_levels"] for row in found["scaling"]]
    assert all(0 < step <= 14 for step in np.diff(depths))
    assert found["example"][0]["decimal"] == 0.944
