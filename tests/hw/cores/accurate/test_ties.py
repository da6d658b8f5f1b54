"""A tie in one line lowers the confidence, in the model and on the core's port."""

import numpy as np
import pytest
from scipy import sparse

from frcd.gen.codes.construct import cyclic
from frcd.gen.design.targets import hinted_faults
from frcd.gen.design.trials import light_codewords
from frcd.gen.emit.verilog import emit_verilog
from frcd.hw.plan import TIE_DOUBT
from frcd.sim.compare.noise import Experiment
from frcd.sim.models.golden import golden_model
from frcd.sim.models.lines import Lines
from frcd.sim.models.ties import Ties
from frcd.sim.rtl.harness import simulate
from helpers import ACCURATE, HAMMING, assert_same, design

# Each has one codeword, so the product has a logical qubit on each side.
SIX, FOUR = (cyclic(size, "1+x", periodic=True) for size in (6, 4))


def test_the_light_codewords_are_the_seeds_own():
    side = design(HAMMING).code.a
    words = light_codewords(side)
    assert words.sum(axis=1).tolist() == sorted(words.sum(axis=1))
    assert len(np.unique(words, axis=0)) == 2 ** len(side.echelon.kernel) - 1
    assert words.any(axis=1).all()


@pytest.mark.parametrize(
    ("flips", "tied"),
    [
        ([(1, 0, 0), (1, 0, 2), (1, 0, 5)], True),
        ([(1, 0, 0), (1, 0, 2)], False),
        ([(1, 0, 0), (1, 0, 2), (2, 0, 5)], False),
        ([(1, 0, 0), (1, 0, 2), (1, 1, 5)], False),
    ],
    ids=["half", "less", "two rounds", "two lines"],
)
def test_a_tie_is_half_a_codeword_in_one_round_and_line(flips, tied):
    made = design(SIX, ACCURATE, rounds=4)
    own, size = hinted_faults(made), len(made.faults.model.faults)
    qubits, chosen = Lines(made.code, made.code.a).qubits, np.zeros((2, 4 * size), np.uint8)
    for index, line, vertex in flips:
        chosen[1, index * size + own[qubits[line, vertex]]] = 1
    assert Ties(made)(sparse.csr_array(chosen)).tolist() == [False, tied]


@pytest.mark.slow
def test_the_core_finds_the_ties_of_both_sides(monkeypatch):
    options = {"rounds": 7, "window": 4, "stride": 2, "iterations": 4, "confidence_port": True}
    made = design(SIX, ACCURATE, second=FOUR, **options)
    shots = Experiment(made).at_rate(0.025, 300, np.random.default_rng(0)).shots
    wanted = golden_model(made)(shots)
    with simulate(made, emit_verilog(made), "verilator") as backend:
        got = backend(shots)
    assert got.confidence is not None
    assert_same(got, wanted)
    monkeypatch.setattr(Ties, "__call__", lambda self, faults: False)
    lost = golden_model(made)(shots).confidence - wanted.confidence
    assert set(lost) == {0, TIE_DOUBT}
