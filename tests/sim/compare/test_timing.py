import numpy as np
import pytest
import stim

from frcd.gen.emit.datasheet import datasheet
from frcd.gen.emit.gate_circuit import gate_circuit
from frcd.sim.compare.noise import Experiment
from frcd.sim.compare.timing import LONGEST_TIMED_SHOT, measure_timing, typical_timing
from frcd.sim.models.golden import golden_model
from helpers import HAMMING, design, frcd, gated, memory, noisy_shots


def test_a_circuits_faults_are_sampled_as_stim_samples_them():
    made, text = gated(design(HAMMING), rounds=5), gate_circuit(design(HAMMING), 0.003, 5)
    sampler = stim.Circuit(text).compile_detector_sampler(seed=0)
    theirs = sampler.sample(20_000, separate_observables=True)
    ours = Experiment(made).at_scale(1, 20_000, np.random.default_rng(0))
    for own, other in zip(ours, theirs, strict=True):
        assert own.mean(axis=0) == pytest.approx(other.mean(axis=0), abs=0.015)
        assert own.sum(axis=1).var() == pytest.approx(other.sum(axis=1).var(), rel=0.08)


def timed(made, count, period=None):
    return measure_timing(made, golden_model(made), [noisy_shots(made, count)], period)


@pytest.mark.parametrize(("count", "given"), [(24, 1), (300, 2), (3000, 3)])
def test_no_quantile_is_given_that_the_sample_cannot_give(count, given):
    found = timed(design(memory(p=0.002)), count, 1000)
    reaction = found["backlog"][0]["reaction_cycles"]
    for spread in (found["shot"], found["last_round_to_result"], reaction):
        known = [spread[key] is not None for key in ("median", "p99", "p999")]
        assert known == [True] * given + [False] * (3 - given)


def test_the_reaction_includes_the_wait_and_a_deep_enough_queue_is_never_full():
    made = design(memory(rounds=40), queue=1)
    found = timed(made, 100)
    tight, *_, loose = found["backlog"]
    alone = found["last_round_to_result"]["mean"]
    assert tight["reaction_cycles"]["mean"] > loose["reaction_cycles"]["mean"] >= alone
    for queue, full in ((tight["deepest"] - 1, True), (tight["deepest"], False)):
        (again,) = timed(made.changed(queue=queue), 100, tight["period"])["backlog"]
        assert (again["overflow_chance"] > 0) == full


@pytest.mark.parametrize("rounds", [600, 5000])
def test_the_data_sheets_backlog_is_from_whole_shots_or_says_that_it_is_not(rounds):
    made = design(memory(rounds=rounds, p=0.002))
    found = typical_timing(made)
    assert found["rounds"] == min(made.rounds, LONGEST_TIMED_SHOT)
    sheet = datasheet(made, found)
    assert "Chance of a full queue" in sheet and "Sustained cycles a round" in sheet
    assert ("may meet a deeper backlog" in sheet) == (rounds > LONGEST_TIMED_SHOT)


def test_bench_says_when_a_core_cannot_keep_up():
    memory(rounds=1).to_file("single.stim")
    arguments = "--decoders=frcd", "--shots=20", "--workers=1", "--round-period=2"
    text = frcd("bench", "single.stim", *arguments).stdout
    assert "cannot keep up" in text and "too few" in text
    assert "--round-period has no effect" in frcd("bench", "toric50", *arguments).stderr
