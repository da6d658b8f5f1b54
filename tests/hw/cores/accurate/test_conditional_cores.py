"""Cores with conditional priors, against the model and against their stated timing."""

import numpy as np
import pytest
import stim
from conditional_circuits import ALL, both_bases, erased, surface

from frcd.gen.emit import hardware
from frcd.gen.emit.verilog import emit_verilog
from frcd.sim.compare.cycles import cycles_of
from frcd.sim.models.golden import golden_model, port_model
from frcd.sim.models.results import WORK
from frcd.sim.rtl.harness import simulate
from frcd.sim.rtl.records import Records
from frcd.sim.rtl.regression import run_regression
from helpers import AXIS, LOADABLE, MEASURED, SURFACE, design, noisy_shots, slow
from programs import STREAM
from stim_helpers import interleaved, with_other_basis

SHORT = {"iterations": 5, "retries": 4, "window": 6, "stride": 3, "confidence_port": True}


def seeded():
    circuit = stim.Circuit(
        with_other_basis(design(SURFACE[0], SURFACE[1], output="observables"), 9, interleaved)
    )
    return design(
        SURFACE[0].matrix,
        ALL,
        SHORT,
        second=SURFACE[1]["second"].matrix,
        circuit=circuit,
        retries=6,
        iterations=3,
    )


CORES = {
    "two bases behind layers": lambda: design(surface(), ALL, SHORT, thresholds="0"),
    "observables of both": lambda: design(both_bases(), SHORT, arch="pipelined"),
    "early heralds in a program": lambda: design(erased(early=True), STREAM, SHORT, lanes=1),
    "soft readout": lambda: design(surface(), ALL, MEASURED, SHORT, soft="gaussian:0.05"),
    "hints": seeded,
}
SLOW = "two bases behind layers", "observables of both", "hints"


@pytest.mark.parametrize("name", [slow(name) if name in SLOW else name for name in CORES])
def test_a_core_agrees_with_the_model_and_keeps_its_times(name):
    made = CORES[name]()
    checks = noisy_shots(made, 60, 12 if made.graph else 2)
    shots = Records(made)(checks, np.random.default_rng(0))
    wanted = port_model(made)(shots)
    with simulate(made, emit_verilog(made), "verilator") as backend:
        got = backend(shots)
    assert not got.differs(wanted).any()
    work = dict(zip(WORK, wanted.work.transpose(2, 0, 1), strict=True))
    # Where both bases are committed, they agree before the last pass.
    most = made.min_sum.passes - (name == "observables of both")
    assert work["passes"].max() >= most and work["trigger_clocks"].any()
    assert work["hinted_qubits"].any() == bool(made.graph)
    times, estimate = got.cycles.sum(axis=1), cycles_of(made, wanted).sum(axis=1)
    assert times.max() <= hardware.streams(made).latency
    assert times.sum() <= estimate.sum() <= 1.15 * times.sum()


def test_the_regression_passes_on_a_program_with_both_bases():
    made = design(surface(rounds=7), STREAM, ALL, SHORT, AXIS, LOADABLE, iterations=3, retries=2)
    assert made.split and golden_model(made)(noisy_shots(made, 4)).ok.any()
    assert run_regression(made, emit_verilog(made), shots=4).failures == []


def test_a_level_is_compared_once_however_many_sums_take_it():
    made = design(surface(), MEASURED, SHORT, soft="gaussian:0.05")
    outermost = emit_verilog(made).partition("endmodule")[0]
    assert outermost.count(" == ") < 2 * made.readout.width * made.readout.levels
