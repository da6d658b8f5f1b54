"""The compiled search of a window, and the plain frame, against their definitions."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from definition import search
from frcd.gen.design.error_model import ErrorModel, Fault, Stretch
from frcd.sim.models.golden import golden_model
from frcd.sim.models.results import WORK
from frcd.sim.models.solvers.minsum.search import Search
from helpers import design, memory, noisy_shots, plain, random_model


def by_definition(made, shot):
    """The observables, whether nothing is left lit, and the iterations of each window."""
    network, model, flips, work = made.network, made.circuit, set(), []
    left = np.vstack([shot.reshape(made.rounds, -1), np.zeros((model.span, model.checks), int)])
    for start in range(0, made.rounds, network.stride):
        held, final = (
            min(network.window, made.rounds - start),
            start + network.window >= made.rounds,
        )
        priors = network.window_priors(start, held, final=final)
        faults, counts = search(network, left[start : start + held], priors, final)
        work.append(counts["iterations"])
        for index, fault in faults:
            flips ^= set(model.faults[fault].observables)
            left[start + index :].reshape(-1)[list(model.faults[fault].lights)] ^= 1
        if final:
            break
        stop = start + network.stride
        left[stop] ^= left[start:stop].sum(axis=0) % 2
    return sorted(flips), not (left[start:].sum(axis=0) % 2).any(), work


def check(made, shots):
    results = golden_model(made)(shots)
    for index, shot in enumerate(shots):
        iterations = results.work[index, :, WORK.index("iterations")]
        got = np.flatnonzero(results.data[index]).tolist(), results.ok[index]
        assert (*got, iterations[iterations > 0].tolist()) == by_definition(made, shot)
    return results


@settings(max_examples=25)
@given(st.integers(0, 1000), st.integers(1, 4), st.integers(1, 3), st.integers(3, 5), st.data())
def test_any_error_model(seed, span, stride, bits, data):
    model = random_model(seed, span=span, rates=(0.01, 0.05, 0.2, 0.5, 0.8)[: 3 + seed % 3])
    window = stride + max(1, span - 1) + data.draw(st.integers(0, 2))
    budget = data.draw(st.none() | st.integers(1, 12))
    made = plain(model, window=window, stride=stride, magnitude_bits=bits, budget=budget)
    check(made, noisy_shots(made, 3, 2))


def test_retries_flags_and_several_answers_all_occur():
    made = plain(design(memory(rounds=7, p=0.08)).circuit, window=5, stride=3)
    results = check(made, noisy_shots(made, 40))
    attempts = results.work[..., WORK.index("attempts")]
    assert {1, 2, 3, 4} <= set(attempts.ravel())
    assert not results.ok.all()


def test_a_settled_answer_leaves_no_check_lit():
    made = plain(design(memory("surface_code:rotated_memory_z", rounds=4)).circuit, retries=0)
    network, shots = made.network, noisy_shots(made, 2000)
    model, priors = network.model, np.array(network.window_priors(0, 5, final=True))
    found = Search(network, 5, final=True)(shots.reshape(2000, 5, -1), priors)
    lights = np.zeros((5, len(model.faults), 7 * model.checks), np.uint8)
    for index, (number, fault) in itertools.product(range(5), enumerate(model.faults)):
        lights[index, number, [index * model.checks + light for light in fault.lights]] = 1
    explained = found.faults @ lights.reshape(-1, lights.shape[2])[:, : shots.shape[1]] % 2 == shots
    settled = found.iterations < network.settings.iterations
    assert 500 < settled.sum() < 2000
    assert explained[settled].all()


def test_an_answer_of_too_many_faults_is_void():
    faults = tuple(Fault((check,), (0,)) for check in range(200))
    made = plain(ErrorModel(200, 1, faults, (Stretch(1, (0.01,) * 200, 200, tuple(range(200))),)))
    assert made.network.most_faults == 100
    results = golden_model(made)(np.tri(200, dtype=np.uint8)[[98, 99, 100]])
    assert (results.ok.tolist(), results.data[:, 0].tolist()) == ([True, True, False], [1, 0, 0])


@pytest.mark.parametrize(("rate", "flip"), [(0.1, 0), (0.5, 0), (0.9, 1), (1, 1)])
def test_an_undetectable_fault_is_predicted_if_it_is_likelier_than_not(rate, flip):
    faults = Fault((), (0,)), Fault((0,), ())
    made = plain(ErrorModel(1, 1, faults, (Stretch(1, (rate, 0.1), 1, (0,)),)))
    results = golden_model(made)(np.array([[0], [1]], np.uint8))
    assert (results.ok.all(), results.data.tolist()) == (True, [[flip], [flip]])
