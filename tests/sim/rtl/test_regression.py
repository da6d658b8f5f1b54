"""The checks themselves: each must fail on a core that is broken."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import stim

from frcd import FrcdError
from frcd.gen.codes.gf2 import eliminate
from frcd.gen.emit.memory_circuit import stim_circuit
from frcd.gen.emit.verilog import emit_verilog
from frcd.sim.models.batch import BatchModel
from frcd.sim.rtl.harness import simulate
from frcd.sim.rtl.mutation import equivalent, run_mutants
from frcd.sim.rtl.regression import run_regression
from frcd.sim.rtl.soak import soak
from frcd.sim.rtl.stimulus import Stimulus
from frcd.sim.search.radius import measure_radius
from helpers import (
    AXIS,
    DMA,
    FOLDED,
    HAMMING,
    OBSERVABLES,
    REPETITION,
    RING,
    ROUNDS,
    Z,
    assert_same,
    broken,
    design,
    frcd,
    mkmn16,
)

WRONG_BIT = r"(out_data <= .*);", r"\1 ^ {57'b0, in_syndrome[3] & in_syndrome[7]};"


@pytest.mark.parametrize(
    ("options", "fault", "scenario"),
    [
        ({}, WRONG_BIT, "random_errors"),
        ({}, (r"(out_ok <= ).*;", r"\1 1'b1;"), "arbitrary_syndromes"),
        ({}, (r"if \(rst\)", "if (1'b0)"), "reset_in_flight"),
        ({}, (r"(\{ valid\S+), in_valid \}", r"\1, in_valid | out_valid }"), "gaps"),
        (AXIS, (r"(assign s_axis_tready = .*) & aresetn;", r"\1;"), "reset_in_flight"),
        (FOLDED, (r"\| out_ready;", "| 1'b1;"), "back_pressure"),
    ],
)
def test_faults_are_caught(options, fault, scenario, quick_simulator):
    made = design(RING if "out_ok" in fault[0] else HAMMING, options)
    report = run_regression(made, broken(made, *fault), quick_simulator, shots=40, seed=7)
    failures = {check.name: check.failure for check in report.failures}
    assert "seed 7" in failures[scenario]


def test_unknown_outputs_are_caught(icarus):
    made = design(RING)
    text = broken(made, r"(out_ok <= ).*;", r"\1 1'bx;")
    assert "unknown bits" in run_regression(made, text, icarus, shots=8).failures[0].failure
    with simulate(made, text, icarus) as backend, pytest.raises(FrcdError, match="unknown"):
        backend(np.zeros((1, 25), np.uint8))


def test_verify_runs_the_users_file_and_reports_the_shot(quick_simulator):
    frcd("generate", "hamming58", "-o", "core")
    verify = ["verify", "core", "--simulator", quick_simulator, "--shots", 40]
    assert "58 of 58" in frcd(*verify, "--waves").stdout
    assert "in_syndrome" in Path("core/waves.vcd").read_text()
    assert not ElementTree.parse("core/results.xml").findall(".//failure")
    Path("core/frcd_decoder.v").write_text(broken(design("hamming58"), *WRONG_BIT))
    assert re.search(r"seed 0, shot \d+: [01]{21}\n", frcd(*verify, status=1).stdout)
    assert ElementTree.parse("core/results.xml").findall(".//failure")


@pytest.mark.slow
def test_verilator_writes_a_waveform():
    made = design(REPETITION, AXIS)
    report = run_regression(made, emit_verilog(made), "verilator", shots=8, waves=True)
    assert not report.failures
    assert b"s_axis_tdata" in report.waveform


def test_some_stimulus_comes_from_no_error():
    made = design(RING, Z)
    checks, shots = made.code.check_matrix().toarray(), Stimulus(made, 0, "").arbitrary_bits(20)
    ranks = [eliminate(np.column_stack([checks, shot])).rank for shot in shots[2:-1:2]]
    assert set(ranks) == {eliminate(checks).rank + 1}


@pytest.mark.parametrize(
    "options", [{}, DMA | FOLDED, FOLDED | Z | ROUNDS, AXIS | OBSERVABLES | ROUNDS]
)
def test_the_harness(options, quick_simulator):
    made = design(HAMMING, options)
    with simulate(made, emit_verilog(made), quick_simulator) as backend:
        assert not soak(made, backend, 50, seed=0).failures
        assert backend(np.zeros((0, made.shot_bits), np.uint8)).data.shape == (0, made.result_bits)


def test_the_soak_can_fail():
    made = design(HAMMING)
    with simulate(made, broken(made, *WRONG_BIT), "verilator") as backend:
        assert "seed 0, shot" in soak(made, backend, 500, seed=0).failures[0].failure


def test_the_rtl_corrects_every_error_of_weight_two():
    made = design(mkmn16())
    with simulate(made, emit_verilog(made), "verilator") as backend:
        assert measure_radius(made, 600, backend).at_least == 2


def test_rounds_that_stim_sampled():
    made = design(mkmn16(), OBSERVABLES, rounds=33)
    sampler = stim.Circuit(stim_circuit(made, 0.004)).compile_detector_sampler(seed=0)
    shots, flips = sampler.sample(1000, separate_observables=True)
    with simulate(made, emit_verilog(made), "verilator") as backend:
        results = backend(shots.astype(np.uint8))
    assert_same(results, BatchModel(made)(shots.astype(np.uint8)))
    assert 0.5 < (results.data == flips).all(axis=1).mean() < 1


@pytest.mark.slow
def test_mutants(quick_simulator):
    made = design(HAMMING)
    text = emit_verilog(made)
    report = run_mutants(made, text, quick_simulator, 4, seed=0, timeout=120)
    assert (len(report.checks), report.failures) == (4, [])
    assert equivalent(made, text, text, 120) == "proved"
    assert equivalent(made, text, broken(made, *WRONG_BIT), 120) == "refuted"
