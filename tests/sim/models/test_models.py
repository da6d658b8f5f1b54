"""Both golden models against the paper's formulas, and against each other."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from frcd.gen.codes.construct import cyclic
from frcd.gen.codes.distance import distance
from frcd.gen.codes.gf2 import parity
from frcd.sim.compare.noise import Experiment
from frcd.sim.models.batch import BatchModel
from frcd.sim.models.sequential import SequentialModel
from frcd.sim.rtl.stimulus import Stimulus
from frcd.sim.search.radius import first_failure
from helpers import (
    HAMMING,
    LACROSS,
    OBSERVABLES,
    RING,
    RING_BY_EXPANDER,
    SMALL,
    SURFACE,
    UNEQUAL,
    assert_same,
    design,
    graphs,
)


def embedded_inverse(h, lit, beta, layers, peel_layers):
    """Definitions 3, 4 and 6 with sets and a dense inverse, sharing nothing with the models."""
    neighbours = [set(np.flatnonzero(column)) for column in h.T]
    lit, found = set(np.flatnonzero(lit)), set()
    for _ in range(layers):
        found = {a for a, own in enumerate(neighbours) if len(own & lit) > beta * len(own)}
        lit = lit.union(*(neighbours[a] for a in found))
    matching = {}
    for _ in range(peel_layers):
        unique = {b for b in range(len(h)) if sum(b in neighbours[a] for a in found) == 1}
        matching |= {a: min(neighbours[a] & unique) for a in found if neighbours[a] & unique}
        found -= matching.keys()
    rows, columns = list(matching.values()), list(matching)
    inverse = np.zeros(h.T.shape, int)
    # The block is unimodular, so its real inverse is whole and reduces to the one over GF(2).
    inverse[np.ix_(columns, rows)] = np.rint(np.linalg.inv(h[np.ix_(rows, columns)]))
    return inverse % 2


def by_the_formulas(h, g, syndrome, errors, *settings):
    if errors == "x":
        w = syndrome.reshape(len(h), -1)
        a = embedded_inverse(h, w.any(axis=1), *settings) @ w % 2
        b = (h @ a + w) @ embedded_inverse(g.T, w.any(axis=0), *settings).T % 2
        return np.append(a, b), not ((w + h @ a + b @ g) % 2).any()
    u = syndrome.reshape(-1, len(g))
    a = u @ embedded_inverse(g, u.any(axis=0), *settings).T % 2
    b = embedded_inverse(h.T, u.any(axis=1), *settings) @ (u + a @ g.T) % 2
    return np.append(a, b), not ((u + a @ g.T + h.T @ b) % 2).any()


@given(
    graphs() | st.just(SMALL),
    st.none() | graphs(),
    st.sampled_from("xz"),
    st.sampled_from([Fraction(n, 12) for n in (0, 4, 6, 7, 8, 9)]),
    st.integers(1, 3),
    st.integers(1, 4),
)
def test_the_paper_preset_is_the_papers_formula(graph, second, errors, beta, layers, peel_layers):
    made = design(
        graph,
        second=second,
        preset="paper",
        errors=errors,
        beta=beta,
        layers=layers,
        peel_layers=peel_layers,
    )
    shots, h = Stimulus(made, 0, "").mixture(20), graph.matrix.astype(int)
    g = (second or graph).matrix.astype(int)
    wanted = [by_the_formulas(h, g, shot, errors, beta, layers, peel_layers) for shot in shots]
    for model in (BatchModel, SequentialModel):
        data, ok = model(made)(shots)
        assert data.tolist() == [correction.tolist() for correction, _ in wanted]
        assert ok.tolist() == [cleared for _, cleared in wanted]


@given(
    graphs() | st.just(SMALL),
    st.none() | graphs(),
    st.sampled_from("xz"),
    st.sampled_from([None, "none", "A1 B1 A0"]),
    st.sampled_from([None, "0 1 1+1", "a1+0+1 2 / a0"]),
    st.sampled_from([1, 3]),
)
def test_tuned_models_agree_and_ok_means_cleared(graph, second, errors, sweeps, rungs, rounds):
    options = {
        "second": second,
        "errors": errors,
        "sweeps": sweeps,
        "rungs": rungs,
        "rounds": rounds,
    }
    made = design(graph, options)
    shots = Stimulus(made, 0, "").mixture(20)
    data, ok = results = BatchModel(made)(shots)
    assert_same(SequentialModel(made)(shots), results)
    total = np.bitwise_xor.reduce(shots.reshape(20, rounds, -1), axis=1)
    cleared = (parity(made.code.check_matrix(), data) == total).all(axis=1)
    assert cleared[ok].all()
    if made.code.logicals:
        flips = replace(results, data=parity(made.code.logical_matrix(), data))
        for model in (BatchModel, SequentialModel):
            assert_same(model(design(graph, options, OBSERVABLES))(shots), flips)


def test_the_inverse_agrees_with_peeling_wherever_that_succeeds():
    made = design("hgp400")
    shots = Stimulus(made, 0, "").mixture(3000)
    inverted, peeled = BatchModel(made)(shots), BatchModel(made.changed(invert_b=False))(shots)
    assert inverted.ok[peeled.ok].all()
    assert inverted.ok.sum() > peeled.ok.sum()
    assert (inverted.data == peeled.data)[peeled.ok].all()


@pytest.mark.parametrize("preset", ["paper", "tuned"])
def test_every_syndrome_of_a_tiny_code(preset):
    made = design(cyclic(3, "1+x", periodic=True), preset=preset)
    shots = np.array(list(itertools.product((0, 1), repeat=9)), np.uint8)
    results = BatchModel(made)(shots)
    assert_same(SequentialModel(made)(shots), results)
    assert not results.ok[shots.sum(axis=1) % 2 == 1].any()


def corrects_single_errors(graph, *options):
    made = design(graph, *options)
    errors = np.arange(made.code.qubits)[:, None]
    return first_failure(Experiment(made), BatchModel(made), errors) is None


@pytest.mark.parametrize(
    "graph",
    [HAMMING, RING, LACROSS, cyclic(3, "1+x", periodic=True), cyclic(5, "1+x", periodic=False)],
)
def test_low_degrees_are_handled(graph):
    assert corrects_single_errors(graph)


@pytest.mark.parametrize("errors", "xz")
@pytest.mark.parametrize(
    ("pair", "size"), [(UNEQUAL, (300, 12)), (RING_BY_EXPANDER, (105, 3)), (SURFACE, (18, 1))]
)
def test_two_seeds_have_single_errors_corrected(pair, size, errors):
    assert (design(*pair).code.qubits, design(*pair).code.logicals) == size
    assert corrects_single_errors(*pair, {"errors": errors})


@given(st.integers(0, 10**6))
def test_any_code_of_distance_three_has_single_errors_corrected(seed):
    rng = np.random.default_rng(seed)
    columns = rng.choice(np.arange(1, 32), rng.integers(6, 14), replace=False)
    graph = type(SMALL).from_matrix(columns >> np.arange(5)[:, None] & 1)
    if all(d is None or d.low >= 3 for d in (distance(graph.a, 0), distance(graph.b, 0))):
        assert corrects_single_errors(graph)


@pytest.mark.parametrize("count", [0, 1, 63, 65, 19_000])
def test_batches_of_any_size(count):
    made = design(SMALL)
    shots = Stimulus(made, 0, "").mixture(67)
    few, picks = BatchModel(made)(shots), np.arange(count) % 67
    assert_same(BatchModel(made)(shots[picks]), type(few)(few.data[picks], few.ok[picks]))
