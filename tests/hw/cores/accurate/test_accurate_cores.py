"""Accurate cores through the regression that users run, and against their stated timing."""

import numpy as np
import pytest
import stim

from frcd.gen.codes.construct import cyclic
from frcd.gen.emit import hardware
from frcd.gen.emit.gate_circuit import gate_circuit
from frcd.gen.emit.verilog import emit_verilog
from frcd.sim.compare.cycles import cycles_of
from frcd.sim.models.golden import golden_model
from frcd.sim.models.results import WORK
from frcd.sim.rtl.harness import simulate
from frcd.sim.rtl.layer_stimulus import CASES
from frcd.sim.rtl.regression import run_regression
from frcd.sim.rtl.stimulus import Stimulus
from helpers import (
    ACCURATE,
    AXIS,
    DMA,
    FOLDED,
    OBSERVABLES,
    ODD,
    REPETITION,
    RING,
    SMALL,
    SURFACE,
    THREE_STEPS,
    WIDE,
    Z,
    assert_same,
    broken,
    design,
    gated,
    layered,
    memory,
    noisy_shots,
    plain,
    random_model,
    scrambled_logicals,
    slow,
)

QUICK = {"iterations": 2, "retries": 1}


def failures(made, verilog=None, shots=8, simulator="verilator"):
    report = run_regression(made, verilog or emit_verilog(made), simulator, shots=shots)
    assert report.failures or report.rounds > 2 * shots
    return {check.name: check.failure for check in report.failures}


@pytest.mark.parametrize(
    "given",
    [
        (SMALL, OBSERVABLES, scrambled_logicals(design(SMALL))),
        slow((RING, {"second": ODD, "check_clocks": 2, "retries": 0}, Z, FOLDED)),
        (RING, {"iterations": 2, "retries": 5}, Z),
        slow((WIDE, {"second": REPETITION, "retries": 0}, DMA)),
    ],
    ids=["regular", "rank-deficient", "min-sum first", "wide"],
)
def test_one_round(given):
    assert not failures(design(*given, ACCURATE), shots=24)


@pytest.mark.slow
def test_rounds_of_data_and_measurement_errors():
    more = {
        "rounds": 11,
        "arch": "pipelined",
        "check_clocks": 3,
        "queue": 1,
        "window": 4,
        "lanes": 1,
    }
    made = design(RING, ACCURATE, QUICK, Z, more).changed(rules="restart", hint_period=0)
    assert not failures(made)


@pytest.mark.slow
def test_a_circuit_behind_axi():
    assert not failures(
        gated(design(*SURFACE), rounds=10, window=5, stride=3, **QUICK | AXIS), shots=4
    )


@pytest.mark.parametrize(
    "made",
    [
        plain(random_model(1, rounds=14, span=3), window=7, stride=3, lanes=2, check_clocks=2),
        slow(plain(random_model(2, 36, 50, rounds=1, span=1, rates=(0.02, 0.6)), **DMA)),
    ],
    ids=["long faults", "one window"],
)
def test_an_error_model_with_no_product(made):
    assert not failures(made)


def test_the_regression_gets_the_threshold_layers_stuck_in_every_way():
    made = layered(span=3, confidence_port=True, queue=70, first_shake=4, retries=5)
    report = run_regression(made, emit_verilog(made), shots=4)
    assert not report.failures
    assert CASES.keys() <= {check.name for check in report.checks if not check.skipped}


@pytest.mark.slow
def test_a_wrong_limit_on_the_doubts_is_caught():
    made = layered(retries=1)
    assert "too_many_doubts" in failures(made, emit_verilog(made.changed(doubts=3)), shots=2)


@pytest.mark.parametrize(
    "made",
    [
        lambda: gated(design(*SURFACE), rounds=16, p=0.01, thresholds="0,1,1", **QUICK),
        slow(
            lambda: design(
                memory(rounds=24), thresholds="1", retries=9, confidence_port=True
            ).changed(first_strength=5, memory_period=2, first_shake=4)
        ),
    ],
    ids=["product", "graphlike"],
)
def test_threshold_layers_take_the_cycles_that_the_model_foresees(made):
    made = made()
    shots = noisy_shots(made, 200)
    wanted = golden_model(made)(shots)
    with simulate(made, emit_verilog(made), "verilator") as backend:
        got = backend(shots)
    assert_same(got, wanted)
    took, foreseen, alone = (
        got.cycles.sum(axis=1),
        cycles_of(made, wanted).sum(axis=1),
        got.step == 1,
    )
    assert 10 < alone.sum() < 190
    assert (took == foreseen)[alone].all()
    assert (took <= foreseen).all()
    assert took.max() <= hardware.streams(made).latency


@pytest.mark.slow
def test_no_output_is_unknown(icarus):
    made = design(REPETITION, ACCURATE, iterations=1, retries=1, rounds=3)
    assert not failures(made, shots=1, simulator=icarus)


@pytest.mark.slow
def test_a_fault_in_the_line_stage_is_caught():
    made = design(RING, THREE_STEPS)
    text = broken(made, r"(\bbest <= .*);", r"\1 ^ 1'b1;")
    assert "every_step" in failures(made, text)


@pytest.mark.slow
def test_a_circuit_of_two_seeds_as_stim_samples_it():
    """Its logical qubits lie on both sides, and some hints are taken and some turned down."""
    bare = design(RING, second=cyclic(4, "1+x", periodic=True))
    made, text = gated(bare, rounds=12, p=0.01, iterations=4), gate_circuit(bare, 0.01, 12)
    sampled = stim.Circuit(text).compile_detector_sampler(seed=0).sample(300).astype(np.uint8)
    shots = np.concatenate([sampled, Stimulus(made, 0, "").every_step(20)])
    wanted = golden_model(made)(shots)
    with simulate(made, emit_verilog(made), "verilator") as backend:
        got = backend(shots)
    assert_same(got, wanted)
    attempts, named = (wanted.work[..., WORK.index(kind)] for kind in ("attempts", "hinted_qubits"))
    assert {6, 7} <= set(attempts[named > 0])
    took, foreseen = got.cycles.sum(axis=1), cycles_of(made, wanted).sum(axis=1)
    assert took.max() <= hardware.streams(made).latency
    assert (took <= foreseen).all()
    assert foreseen.mean() < 1.05 * took.mean()
