import numpy as np
import pytest

from frcd.sim.compare.cycles import cycles_of
from frcd.sim.compare.noise import with_rounds
from frcd.sim.compare.sustained import sustained
from frcd.sim.models.golden import golden_model
from helpers import ACCURATE, HAMMING, design, memory, noisy_shots


def means(made, count):
    return cycles_of(made, golden_model(made)(noisy_shots(made, count))).mean(axis=1)


def test_lengthening_a_circuit_gives_the_noise_of_the_longer_circuit():
    short, long = (design(memory(rounds=rounds)) for rounds in (9, 40))
    for made, wanted in ((short, long), (long, short)):
        got = with_rounds(made, wanted.rounds).circuit
        assert got.faults == wanted.circuit.faults
        for index in range(wanted.rounds):
            assert got.rates(index) == pytest.approx(wanted.circuit.rates(index))


def test_a_short_shots_sustained_time_is_that_of_a_long_shot():
    short = design(memory(p=0.005), window=12, stride=2, thresholds="none")
    long = with_rounds(short, 1000)
    own, wanted = means(short, 100), sustained(long, means(long, 8))
    found = sustained(short, own)
    assert found["sustained_from"]["lengthened"] and not wanted["sustained_from"]["lengthened"]
    cycles = found["sustained_cycles_a_round"]
    assert cycles == pytest.approx(wanted["sustained_cycles_a_round"], rel=0.25)
    assert cycles != pytest.approx(own.mean(), rel=0.25)


def test_a_short_shot_of_unknown_noise_has_no_sustained_time():
    made = design(HAMMING, ACCURATE, rounds=4)
    assert sustained(made, np.ones(5))["sustained_cycles_a_round"] is None
    assert sustained(made, np.ones(5), p=0.001)["sustained_cycles_a_round"] > 1
