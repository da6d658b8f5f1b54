import numpy as np
import pytest

from frcd import Decoder
from frcd.gen.codes.gf2 import eliminate
from frcd.gen.design.faults import FaultMatrices
from frcd.sim.peers.propagation import belief_propagation, is_possible, search_order
from helpers import HAMMING, ODD, REPETITION, RING, TALL, Z, design

DESIGNS = [
    design(graph, options, rounds=rounds)
    for graph, options in (
        (RING, {}),
        (ODD, {"second": RING} | Z),
        (REPETITION, {}),
        (TALL, {"second": HAMMING}),
    )
    for rounds in (1, 3)
]


def rank(matrix):
    return eliminate(matrix).rank


def random_shots(made, model):
    """Some from faults, some with one more lit check, and some at random."""
    rng = np.random.default_rng(0)
    real = (rng.random((10, model.faults)) < 0.05) @ model.detectors.T % 2
    lit = np.eye(made.shot_bits, dtype=int)[rng.integers(made.shot_bits, size=10)]
    return np.vstack([real, real ^ lit, rng.integers(2, size=real.shape)]).astype(np.uint8)


@pytest.mark.parametrize("made", DESIGNS)
def test_ldpc_gets_exactly_the_shots_that_faults_give(made, monkeypatch):
    seen = []

    class Spy:
        def __init__(self, *arguments, **settings):
            self.decode = seen.append

    monkeypatch.setattr("ldpc.BpLsdDecoder", Spy)
    for clean in range(made.rounds):
        model = FaultMatrices.of(made, clean)
        decode, matrix = belief_propagation(made, model, lsd=True), model.detectors.toarray()
        assert search_order(made, model) == min(7, model.faults - rank(matrix))
        for shot in random_shots(made, model):
            seen.clear()
            decode(shot)
            assert bool(seen) == (rank(np.column_stack([matrix, shot])) == rank(matrix))
            assert clean or is_possible(made, shot) == bool(seen)


def test_clean_rounds_do_not_lower_the_order():
    made = design("hgp400", rounds=4)
    assert search_order(made, FaultMatrices.of(made)) == 7


@pytest.mark.parametrize("rounds", [1, 3])
def test_a_fallback_function_never_sees_an_impossible_shot(rounds):
    decoder = Decoder("toric50", rounds=rounds, fallback=pytest.fail)
    assert not decoder.decode_batch(np.eye(25 * rounds)).ok.any()
