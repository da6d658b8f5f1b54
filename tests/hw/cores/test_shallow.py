"""The shallow circuit gives the model's results in fewer levels."""

import pytest

from frcd.gen.emit import hardware
from frcd.gen.emit.verilog import emit_verilog
from frcd.sim.rtl.regression import run_regression
from helpers import (
    HAMMING,
    LACROSS,
    OBSERVABLES,
    ODD,
    PAPER,
    RING,
    ROUNDS,
    SMALL,
    Z,
    design,
    scrambled_logicals,
)

RUNGS = {"rungs": "a0 a1 1+0 1+1", "sweeps": "B0 A0 A1"}
CASES = {
    "observables": (SMALL, OBSERVABLES, {"logic_depth": 99}),
    "many rungs": (HAMMING, OBSERVABLES, RUNGS, Z, {"logic_depth": 3}),
    "rounds": (LACROSS, OBSERVABLES, PAPER, ROUNDS),
    "correction": (RING, RUNGS, {"second": SMALL}),
    "odd": (ODD, RUNGS, OBSERVABLES, {"second": HAMMING}),
    "paper": (ODD, PAPER),
    "logicals": (HAMMING, OBSERVABLES, scrambled_logicals(design(HAMMING))),
}


@pytest.mark.parametrize(
    ("case", "parallel"), [*((case, True) for case in CASES), ("many rungs", False)]
)
def test_results_are_the_models(case, parallel, quick_simulator):
    made = design(*CASES[case], shallow=True).changed(parallel_rungs=parallel)
    assert run_regression(made, emit_verilog(made), quick_simulator, shots=40).failures == []


@pytest.mark.parametrize(
    ("graph", "plain", "shallow"), [("hgp400", 21, 18), ("hgp900", 30, 24), ("hgp2500", 29, 25)]
)
def test_levels(graph, plain, shallow):
    cores = (design(graph, OBSERVABLES, shallow=flag) for flag in (False, True))
    assert [hardware.layout(made).pipeline.levels for made in cores] == [plain, shallow]
