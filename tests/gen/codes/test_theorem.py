import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from frcd.gen.codes.construct import projective_plane, random_biregular
from frcd.gen.codes.expansion import quick_expansion
from frcd.gen.codes.graph import Graph
from frcd.gen.codes.theorem import best_guarantee, find_layers, radius_fraction
from frcd.sim.compare.noise import Experiment
from frcd.sim.models.batch import BatchModel
from frcd.sim.search.radius import crowded_errors, first_failure
from helpers import HAMMING, ODD, SMALL, design, graphs, mkmn16


def guarantee(graph, beta=None):
    return best_guarantee(graph, quick_expansion(graph), beta)


def loss(side, vertices):
    columns = side.matrix[:, vertices]
    return 1 - Fraction(int(columns.any(axis=1).sum()), int(columns.sum()))


@given(graphs())
def test_expansion_against_every_set(graph):
    for found in quick_expansion(graph):
        side, worst = found.side, Fraction(0)
        used = [vertex for vertex, degree in enumerate(side.degrees) if degree]
        for size in range(1, len(used) + 1):
            worst = max(worst, *(loss(side, s) for s in itertools.combinations(used, size)))
            witness = found.worst_up_to(size)
            assert worst == witness.loss == loss(side, witness.vertices) <= found.bound(size)


@pytest.mark.parametrize(("order", "radius"), [(7, 2), (11, 3)])
def test_planes(order, radius):
    assert guarantee(projective_plane(order)).radius == radius


def test_the_public_code():
    found = guarantee(design(mkmn16()).graph)
    assert (found.radius, found.beta, found.layers, found.peel_layers) == (1, Fraction(1, 2), 10, 4)


def test_twin_bits_get_no_guarantee():
    """Single vertices always expand, but a code of distance 2 corrects nothing."""
    assert guarantee(Graph.from_matrix(SMALL.matrix[:, [0, *range(12)]])) is None
    assert guarantee(ODD) is None


def test_the_inequalities_are_strict():
    assert guarantee(SMALL, Fraction(2, 3)) is None
    assert guarantee(SMALL, Fraction(13, 20)).radius == 1
    assert find_layers(16, 48, Fraction(1, 6), Fraction(2, 3)) == 16


def test_the_papers_example():
    assert radius_fraction(Fraction(1, 20), Fraction(9, 10)) == Fraction(17, 18)


def test_the_preset_says_when_nothing_is_guaranteed(caplog):
    assert design(HAMMING, preset="paper").decoder.beta == Fraction(2, 3)
    assert "guarantees nothing" in caplog.text


@settings(max_examples=25)
@given(st.sampled_from([3, 4, 5, 7, 8, 0]), st.integers(0, 6), st.integers(0, 99))
def test_no_error_within_the_radius_fails(order, removed, seed):
    """Planes and random graphs, made irregular by taking edges away."""
    rng = np.random.default_rng(seed)
    matrix = (projective_plane(order) if order else random_biregular(30, 4, 5, seed)).matrix.copy()
    for row, column in rng.permutation(np.argwhere(matrix))[:removed]:
        matrix[row, column] = 0
    graph = Graph.from_matrix(matrix)
    found = guarantee(graph)
    if order > 4:
        assert found
    made = design(graph, preset="paper", errors="xz"[seed % 2])
    for weight in range(1, found.radius + 1) if found else ():
        spread = rng.integers(made.code.qubits, size=(300, weight))
        errors = np.concatenate([spread, crowded_errors(made, weight, 700, rng)])
        assert first_failure(Experiment(made), BatchModel(made), errors) is None
