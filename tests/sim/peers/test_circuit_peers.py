"""Each peer on error models of every kind, and matching beside Stim's own decomposition."""

from dataclasses import replace

import numpy as np
import pymatching
import pytest
import stim

from frcd import FrcdError
from frcd.gen.emit.shot_faults import ShotFaults
from frcd.sim.compare.noise import Experiment
from frcd.sim.peers import circuits
from frcd.sim.peers.graphlike import graphlike
from frcd.sim.peers.matching import decomposed_model
from helpers import design, memory, plain, random_model


@pytest.fixture(params=circuits.CIRCUIT_PEERS)
def peer(request):
    if request.param == "relay":
        pytest.importorskip("relay_bp")
    return circuits.CIRCUIT_PEERS[request.param]


def failures(peer, made, events, flips):
    data, ok = peer(made.circuit)(made.select(events.astype(np.uint8)))
    return int((~ok | (data != flips).any(axis=1)).sum())


def sampled(circuit, shots):
    return circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)


def test_each_peer_corrects_a_surface_code(peer):
    circuit = memory("surface_code:rotated_memory_z", 3, 9, 0.002)
    events, flips = sampled(circuit, 300)
    assert 4 * failures(peer, design(circuit), events, flips) < flips.sum()


@pytest.mark.parametrize(
    "text",
    [
        "detector D1\nlogical_observable L0",
        "error(1) L0\ndetector D0",
        "error(0.5) D0 L0\nerror(0.5) D1",
        "error(1) D0 D1 L0\nerror(0.2) D1 L1",
        # Only its rate tells the first fault from the second.
        "error(0.9999) D0 L0\nerror(0.3) D0",
        "repeat 21 {\nerror(0.9999) D0 D1 L0\nerror(0.3) D0\nshift_detectors 1\n}",
    ],
    ids=["no faults", "undetectable", "a half", "certain", "likely", "likely in every round"],
)
def test_any_rate_is_decoded(peer, text):
    model = stim.DetectorErrorModel(text)
    events, flips, _ = model.compile_sampler(seed=0).sample(40)
    assert failures(peer, design(model), events, flips) <= 1


def test_a_shot_that_no_faults_give_is_flagged(peer):
    made = design(stim.DetectorErrorModel("error(0.1) D0 D1 L0"))
    data, ok = peer(made.circuit)(made.select(np.array([[1, 0], [1, 1]], np.uint8)))
    assert ok.tolist() == [False, True] and data[1] == 1


@pytest.mark.parametrize("span", [1, 2, 3, 4])
@pytest.mark.parametrize("peer", [circuits.bposd, circuits.bposd_quick])
def test_the_windows_hold_faults_of_any_span(peer, span):
    model = random_model(span, checks=12, faults=14, rounds=20, span=span, rates=(0.003,))
    sample = Experiment(plain(model)).at_scale(1, 200, np.random.default_rng(0))
    data, ok = peer(model)(sample.shots)
    assert ok.all() and 10 * (data != sample.observables).sum() < sample.observables.sum()


@pytest.mark.parametrize("distance", [3, 5])
@pytest.mark.parametrize("task", ["rotated_memory_x", "unrotated_memory_z"])
def test_matching_gets_the_graph_that_stim_gives(task, distance):
    circuit = memory(f"surface_code:{task}", distance, 5, 0.004)
    made = design(circuit, detectors="all")
    columns = made.circuit.columns().ravel()
    edges = pymatching.Matching(decomposed_model(graphlike(ShotFaults.of(made.circuit)))).edges()
    ours = {frozenset(columns[list({a, b} - {None})]): e["error_probability"] for a, b, e in edges}
    model = circuit.detector_error_model(decompose_errors=True)
    matching = pymatching.Matching.from_detector_error_model(model, enable_correlations=True)
    theirs = {frozenset({a, b} - {None}): e["error_probability"] for a, b, e in matching.edges()}
    # Stim splits some two-qubit errors further, which moves weight among the edges at a boundary.
    assert ours.keys() == theirs.keys()
    assert all(0.5 < ours[edge] / theirs[edge] < 2.1 for edge in ours)
    events, flips = sampled(circuit, 5000)
    wanted = (matching.decode_batch(events, enable_correlations=True) != flips).sum()
    found = failures(circuits.pymatching, made, events, flips)
    assert found <= 1.1 * wanted
    if distance == 5:
        assert found < (matching.decode_batch(events) != flips).sum()


def test_matching_refuses_what_is_no_graph():
    with pytest.raises(FrcdError, match="lights 3 detectors, and does not split"):
        circuits.pymatching(design(stim.DetectorErrorModel("error(0.1) D0 D1 D2 L0")).circuit)


def test_a_shot_of_too_many_faults_is_refused_at_once():
    model = random_model(0, faults=60, checks=20)
    first, steady, last = model.stretches
    with pytest.raises(FrcdError, match="limit is 2,097,152: use a circuit of fewer rounds"):
        circuits.pymatching(replace(model, stretches=(first, replace(steady, rounds=90_000), last)))
