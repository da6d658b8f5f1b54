import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

from frcd.gen.emit.gate_circuit import gate_circuit
from frcd.sim.compare.noise import Experiment
from frcd.sim.compare.timing import backlog
from helpers import HAMMING, design, gated


@given(st.lists(st.integers(1, 40), min_size=1, max_size=30), st.integers(1, 20))
def test_the_backlog_is_that_of_a_queue(cycles, period):
    answers, deepest = [], 0
    for index, time in enumerate(cycles):
        deepest = max(deepest, sum(answer > index * period for answer in answers))
        answers.append(max([index * period, *answers]) + time)
    assert backlog(np.array([cycles]), period) == deepest


def test_a_circuits_faults_are_sampled_as_stim_samples_them():
    made, text = gated(design(HAMMING), rounds=5), gate_circuit(design(HAMMING), 0.003, 5)
    sampler = stim.Circuit(text).compile_detector_sampler(seed=0)
    theirs = sampler.sample(20_000, separate_observables=True)
    ours = Experiment(made).at_scale(1, 20_000, np.random.default_rng(0))
    for own, other in zip(ours, theirs, strict=True):
        assert own.mean(axis=0) == pytest.approx(other.mean(axis=0), abs=0.015)
        assert own.sum(axis=1).var() == pytest.approx(other.sum(axis=1).var(), rel=0.08)
