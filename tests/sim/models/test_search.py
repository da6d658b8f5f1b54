"""The compiled solvers, and the plain frame, against their definitions."""

import itertools

import numpy as np
import pytest
from conditional_circuits import ALL, both_bases, erased, surface
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from definition import passes, search, threshold_layers
from frcd.gen.design.error_model import ErrorModel, Fault, Stretch
from frcd.sim.models.golden import golden_model
from frcd.sim.models.results import WORK
from frcd.sim.models.solvers.minsum.search import Search
from frcd.sim.rtl.layer_stimulus import bursts
from helpers import design, layered, memory, noisy_shots, plain, random_model


def by_definition(made, shot):
    """The observables, whether nothing is left lit, and the iterations of each window."""
    network, model, flips, work = made.network, made.committed, set(), []
    (own,), (others,) = made.parted(shot.reshape(1, made.rounds, -1))
    second, heralds = np.hsplit(others, [network.model.checks - model.checks])
    left = np.vstack([own, np.zeros((model.span, model.checks), int)])
    start = 0

    def commit(faults):
        for index, fault in faults:
            flips.symmetric_difference_update(model.faults[fault].observables)
            left[index:].reshape(-1)[list(model.faults[fault].lights)] ^= 1

    while True:
        if made.threshold_layers:
            faults, start = threshold_layers(made, left, start)
            commit(faults)
            assert not left[:start].any() or work
            if start == made.rounds:
                return sorted(flips), True, work
        held = min(network.window, made.rounds - start)
        final = start + held == made.rounds
        priors = network.window_priors(start, held, final=final)
        kinds = model.kinds_between(start, start + held) if made.program else ()
        for index, kind in enumerate(kinds):
            priors[index] = network.pages[2 * kind + (index == held - 1 and not final)]
        events = np.hstack([left[start : start + held], second[start : start + held]])
        lit = [(index - start, at) for index, at in np.argwhere(heralds[: start + held]).tolist()]
        faults, counts = (
            passes(network, events, lit, priors, final)
            if made.split
            else search(network, events, priors, final)
        )
        work.append(counts["iterations"])
        commit((start + index, fault) for index, fault in faults)
        if final:
            return sorted(flips), not (left[start:].sum(axis=0) % 2).any(), work
        stop = start + network.stride
        left[stop] ^= left[start:stop].sum(axis=0) % 2
        start = stop


def check(made, shots):
    results = golden_model(made)(shots)
    for index, shot in enumerate(shots):
        iterations = results.work[index, :, WORK.index("iterations")]
        got = np.flatnonzero(results.data[index]).tolist(), results.ok[index]
        got += (iterations[iterations > 0].tolist(),)
        # The definition does not follow a program's logicals to its observables.
        assert got[bool(made.program) :] == by_definition(made, shot)[bool(made.program) :]
    return results


@settings(max_examples=25)
@given(st.integers(0, 1000), st.integers(1, 4), st.integers(1, 3), st.integers(3, 5), st.data())
def test_any_error_model(seed, span, stride, bits, data):
    model = random_model(seed, span=span, rates=(0.01, 0.05, 0.2, 0.5, 0.8)[: 3 + seed % 3])
    window = stride + max(1, span - 1) + data.draw(st.integers(0, 2))
    budget = data.draw(st.none() | st.integers(1, 12))
    made = plain(model, window=window, stride=stride, magnitude_bits=bits, budget=budget)
    check(made, noisy_shots(made, 3, 2))


@pytest.mark.parametrize(
    "memory",
    [{"first_shake": 4}, {"first_strength": 5}, {"strengths": (0, 2, 4, 8), "first_shake": 5}],
    ids=str,
)
def test_shaking_and_other_strengths_of_memory(memory):
    made = plain(random_model(3, 6, 14, rounds=5, rates=(0.05, 0.2)), retries=9, answers=15)
    usual = made.changed(first_shake=0)
    changed, shots = usual.changed(**memory), noisy_shots(made, 12, 2)
    assert (check(changed, shots).work != golden_model(usual)(shots).work).any()


@settings(max_examples=20, phases=[Phase.generate])
@given(
    st.integers(0, 1000),
    st.integers(1, 4),
    st.lists(st.integers(0, 2), min_size=1, max_size=3),
    st.integers(0, 5),
    st.sampled_from([4, 18]),
)
def test_threshold_layers_on_any_error_model(seed, span, thresholds, doubts, rounds):
    model = random_model(seed, 8, 20, rounds, span, rates=(0.003, 0.01, 0.02), lights=2 + seed % 6)
    made = plain(model, window=9, stride=2 + seed % 4, retries=1)
    check(made.changed(thresholds=tuple(thresholds), doubts=doubts), noisy_shots(made, 6, 2))


@pytest.mark.parametrize(
    ("circuit", "options"),
    [
        (surface(rounds=8), ALL | {"thresholds": "0"}),
        (both_bases(7, 0.04), {"thresholds": "none"}),
        (erased(erasure=0.2), {}),
        (erased(erasure=0.2, early=True), {"stream": True}),
    ],
    ids=["two bases", "observables of both", "heralds", "early heralds"],
)
def test_conditional_priors(circuit, options):
    made = design(circuit, options, iterations=8, retries=3, window=6, stride=3)
    taken = check(made, noisy_shots(made, 12, 3)).work[..., WORK.index("passes")]
    least = len(made.bases) + sum(basis.committed for basis in made.network.bases[1:])
    assert least in taken and (taken.max() > least) == (len(made.bases) > 1)
    assert made.network.lag == ("stream" in options)


def test_the_layers_finish_some_shots_and_get_stuck_for_each_reason():
    made = layered(retries=1)
    shots = np.concatenate([noisy_shots(made, 10), bursts(made, 25, np.random.default_rng(0))])
    results = check(made, shots)
    assert set(results.step) == {1, 2}
    assert set(results.work[..., WORK.index("stuck")].ravel()) == {0, 1, 2, 3}
    # A shot's results do not depend on how many rounds the model is given at a time.
    assert not golden_model(made).trace(shots)[-1].differs(results).any()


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
