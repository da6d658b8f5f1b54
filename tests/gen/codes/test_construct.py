import itertools

import numpy as np
import pytest
from hypothesis import given

from frcd import FrcdError
from frcd.gen.codes import construct
from frcd.gen.codes.distance import distance, girth
from frcd.gen.codes.graph import Graph
from helpers import HAMMING, RING, design, graphs


@pytest.mark.parametrize("shape", [(12, 3, 4), (40, 3, 4), (60, 5, 6), (30, 2, 3)])
def test_random_biregular(shape):
    graph = construct.random_biregular(*shape, seed=3)
    assert (graph.bits, *set(graph.a.degrees), *set(graph.b.degrees)) == shape
    assert girth(graph) >= 6
    assert graph == construct.random_biregular(*shape, seed=3)
    assert graph != construct.random_biregular(*shape, seed=4)


def test_edge_growth_reaches_a_larger_girth():
    graph = construct.progressive_edge_growth(120, 90, 3, seed=0)
    assert set(graph.a.degrees) == {3}
    assert girth(graph) >= 8 > girth(construct.random_biregular(120, 3, 4, seed=0))


@pytest.mark.parametrize("order", [2, 3, 4, 7, 8, 9])
def test_any_two_points_of_a_plane_share_one_line(order):
    h, size = construct.projective_plane(order).matrix.astype(int), order**2 + order + 1
    assert (h.T @ h == order * np.eye(size) + 1).all()


def test_cyclic():
    assert construct.cyclic(5, "1 + x + x**3", periodic=False).rows == ((0, 1, 3), (1, 2, 4))
    assert RING.rows[-1] == (0, 4)
    assert (girth(RING), girth(HAMMING)) == (10, 4)
    assert girth(construct.cyclic(5, "1+x", periodic=False)) is None


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: construct.random_biregular(8, 3, 4, 0), "there is no"),
        (lambda: construct.random_biregular(10, 3, 4, 0), "do not fill"),
        (lambda: construct.random_biregular(10**9, 3, 4, 0), "from 2 to 1024"),
        (lambda: construct.projective_plane(6), "prime power"),
        (lambda: construct.cyclic(5, "1+y", periodic=True), "'y' is not a term"),
        (lambda: construct.cyclic(5, "1+x^5", periodic=True), "less than 5"),
    ],
)
def test_impossible_requests(make, message):
    with pytest.raises(FrcdError, match=message):
        make()


@given(graphs())
def test_distance_against_every_word(graph):
    words = np.array(list(itertools.product((0, 1), repeat=graph.bits)))[1:]
    weights = words[~(words @ graph.matrix.T % 2).any(axis=1)].sum(axis=1)
    found = distance(graph.a, 0)
    assert (found and found.high) == (weights.min() if len(weights) else None)


def test_a_large_kernel_gives_bounds_with_a_real_codeword():
    graph = construct.random_biregular(160, 3, 4, seed=0)
    found = distance(graph.a, 0)
    assert found.low == 4
    assert not found.exact
    assert not (graph.matrix[:, found.word].sum(axis=1) % 2).any()


@pytest.mark.parametrize(
    ("name", "logicals", "least"),
    [("hamming58", 16, 3), ("toric50", 2, 5), ("hgp400", 16, 6), ("hgp900", 36, 10)],
)
def test_examples(name, logicals, least):
    made = design(name)
    assert name.endswith(str(made.code.qubits))
    assert (made.code.logicals, distance(made.graph.a, 0).low) == (logicals, least)


def test_the_fingerprint_tells_shape_and_order():
    matrices = [[[1, 0]], [[0, 1]], [[1, 0, 0]], [[1, 0], [0, 0]], [[1], [0]]]
    assert len({Graph.from_matrix(matrix).fingerprint for matrix in matrices}) == len(matrices)
