"""Tracing a failed shot: the record adds up to the model's result, and names the right place."""

import json
from pathlib import Path

import numpy as np
import pytest
import stim

from frcd.gen.codes.gf2 import parity
from frcd.gen.emit.memory_circuit import stim_circuit
from frcd.sim.compare.contender import Point
from frcd.sim.compare.failure import first_failure, trace_failure
from frcd.sim.compare.failure_plot import draw_failure
from frcd.sim.compare.noise import Experiment
from frcd.sim.models.golden import golden_model
from frcd.sim.models.lines import Lines
from frcd.sim.models.replay import STAGES, replay
from helpers import (
    SMALL,
    design,
    frcd,
    gated,
    memory,
    noisy_shots,
    plain,
    random_model,
    refusal,
)


@pytest.fixture(scope="module")
def product():
    return gated(design(SMALL), rounds=9, p=0.004, iterations=3, thresholds="0,1")


def test_each_stages_flips_add_up_to_the_result(product):
    shots, sources = noisy_shots(product, 30, scale=0.7), set()
    shots = np.concatenate([shots, noisy_shots(product, 10, scale=3)])
    wanted = golden_model(product)(shots)
    for shot, data, step in zip(shots, wanted.data, wanted.step, strict=True):
        found = replay(product, shot)
        qubits = [q for fault in found.faults for q in product.fault_qubits[fault.place]]
        qubits += [flip.place for flip in found.flips]
        flips = np.bincount(qubits, minlength=product.code.qubits) % 2
        assert (product.observable_matrix() @ flips % 2 == data).all()
        assert step == 3 or "line stage" not in {flip.source for flip in found.flips}
        covered = [at for each in found.windows for at in range(each.first, each.last + 1)]
        assert covered == list(range(product.rounds))
        sources |= {mark.source for mark in found.faults + found.flips}
    assert sources == set(STAGES)


def test_a_logical_error_is_shown_in_its_line(product):
    """It lights no check, so the answer is empty."""
    side, index = product.code.a, 4
    lines, word = Lines(product.code, side), np.flatnonzero(side.echelon.kernel[0])
    column = product.code.b.dual.free[0]
    model, qubits = product.faults
    alone = {
        own: number
        for number, own in enumerate(qubits)
        if model.faults[number].lights[-1] < model.checks
    }
    failure = trace_failure(product, [[index, alone[(q,)]] for q in lines.qubits[column, word]])
    assert (failure.line.name, failure.line.wrong) == (f"column {column} of X_A", word.tolist())
    assert failure.marks == [(index, vertex, "truth") for vertex in word]
    assert failure.observables
    assert not failure.lit
    panel = draw_failure(product, failure).axes[1]
    drawn = {(x, y) for each in panel.lines for x, y in each.get_xydata().tolist()}
    assert {(x, vertex) for x in (index, product.rounds) for vertex in word} <= drawn


@pytest.mark.parametrize("seed", range(3))
def test_the_faults_that_differ_explain_a_benchmarks_first_failure(seed):
    made = plain(random_model(1, rounds=60, rates=(0.003, 0.01)))
    experiment, failure = Experiment(made), first_failure(made, seed, 512)
    sample = Point("scale", 1.0).sample(experiment, seed, 0)
    assert failure.shot == experiment.failed(sample, golden_model(made)(sample.shots)).argmax()
    flips = [
        flip for mark in failure.harmful for flip in made.circuit.faults[mark.place].observables
    ]
    assert [flip for flip in range(2) if flips.count(flip) % 2] == failure.observables
    assert 0 < len(failure.harmful) < len(failure.truth + failure.replay.faults)
    assert first_failure(made, seed, failure.shot) is None
    assert "of 60 are shown" in draw_failure(made, failure).axes[2].get_xlabel()


def test_one_round_in_which_the_papers_decoder_goes_first():
    made = design(SMALL.matrix, circuit=stim.Circuit(stim_circuit(design(SMALL), 0.03)))
    assert not made.windowed
    failure = first_failure(made, 0, 512)
    flips = np.zeros((1, made.code.qubits), np.uint8)
    flips[0, [flip.place for flip in failure.replay.flips]] = 1
    assert (parity(made.observable_matrix(), flips) == failure.replay.observables).all()
    assert failure.line.wrong
    assert draw_failure(made, failure).axes[1].lines


def test_the_command():
    circuit = memory()
    circuit.to_file("memory.stim")
    failure = json.loads(frcd("trace", "memory.stim", "--json", "-o", "shot.png").stdout)["failure"]
    assert Path("shot.png").read_bytes().startswith(b"\x89PNG")
    errors = (each for each in circuit.detector_error_model().flattened() if each.type == "error")
    known = {frozenset(map(str, each.targets_copy())) for each in errors}
    assert failure["differing"]
    for fault in failure["differing"]:
        names = [f"D{d}" for d in fault["detectors"]] + [f"L{o}" for o in fault["observables"]]
        assert frozenset(names) in known
    assert f"Shot {failure['shot']} gets L0 wrong" in frcd("trace", "memory.stim").stdout
    assert "--circuit" in refusal("trace", "toric50")


def test_a_circuit_that_never_fails():
    memory(p=0).to_file("quiet.stim")
    assert (
        "None of 10 shots failed"
        in frcd("trace", "quiet.stim", "--shots=10", "-o", "shot.png").stdout
    )
    assert not Path("shot.png").exists()
