import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from frcd.gen.codes.construct import cyclic
from frcd.gen.codes.gf2 import eliminate
from frcd.gen.codes.product import ProductCode
from helpers import graphs


@given(graphs())
def test_elimination(graph):
    h, echelon = graph.matrix, graph.a.echelon
    assert not (h @ echelon.kernel.T % 2).any()
    assert (echelon.transform @ h[:, echelon.pivots] % 2 == np.eye(echelon.rank)).all()
    assert len(echelon.kernel) + echelon.rank == graph.bits
    assert echelon.rank == graph.b.echelon.rank


@given(graphs(), st.none() | graphs())
def test_check_matrices_follow_the_bit_order(graph, second):
    h, g, rng = graph.matrix.astype(int), (second or graph).matrix, np.random.default_rng(0)
    b, a = (rng.integers(2, size=shape) for shape in zip(h.shape, g.shape, strict=True))
    error = np.append(a, b)
    for kind, syndrome in (("x", h @ a + b @ g), ("z", a @ g.T + h.T @ b)):
        assert (
            ProductCode(graph, kind, second).check_matrix() @ error % 2 == syndrome.ravel() % 2
        ).all()


@given(graphs(), st.none() | graphs())
def test_logicals_are_conjugate_pairs_that_commute_with_the_checks(graph, second):
    x, z = ProductCode(graph, "x", second), ProductCode(graph, "z", second)
    hx, hz = x.check_matrix().toarray(), z.check_matrix().toarray()
    lx, lz = x.logical_matrix().toarray(), z.logical_matrix().toarray()
    for left, right in ((hx, hz), (lx, hz), (lz, hx)):
        assert not (left @ right.T % 2).any()
    assert (lx @ lz.T % 2 == np.eye(x.logicals)).all()
    assert x.logicals == x.qubits - eliminate(hx).rank - eliminate(hz).rank


def test_a_ring_has_a_logical_on_each_side():
    logicals = ProductCode(cyclic(3, "1+x", periodic=True)).logical_matrix().toarray()
    assert [(row[:9].any(), row[9:].any()) for row in logicals] == [(True, False), (False, True)]
