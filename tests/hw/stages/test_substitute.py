import numpy as np
import pytest

from frcd.hw.stages.peel import peel
from frcd.hw.stages.substitute import multiply, substitute

LAYERS = 3


def forward_substitution(h, found, syndrome):
    """The correction, and whether the peeling took every vertex."""
    left, correction = set(np.flatnonzero(found)), np.zeros((h.shape[1], syndrome.shape[1]), int)
    for _ in range(LAYERS):
        residual, unique = (syndrome + h @ correction) % 2, h[:, list(left)].sum(axis=1) == 1
        for vertex in list(left):
            for check in np.flatnonzero(h[:, vertex] & unique)[:1]:
                correction[vertex] = residual[check]
                left.remove(vertex)
    return correction, not left


def circuit(side, exact):
    def make(stage, found, syndrome):
        layers, _ = peel("peel", side, found.rows, LAYERS)
        return [part.rows for part in substitute("solve", side, syndrome, layers, exact=exact)]

    return make


def test_the_papers_rule_on_any_syndrome(seed, draw, simulate):
    h, side = seed
    cases = simulate(circuit(side, exact=True), draw(side.size), draw(side.checks, 3))
    for found, syndrome, correction, residual in cases:
        assert (correction == forward_substitution(h, found, syndrome)[0]).all()
        assert (residual == (syndrome + h @ correction) % 2).all()


@pytest.mark.parametrize("exact", [False, True])
def test_an_error_within_a_set_that_peels_is_recovered(exact, seed, draw, simulate):
    h, side = seed
    sets = draw(side.size)
    errors, recovered = sets & 1 - draw(side.size, 3), 0
    cases = simulate(circuit(side, exact), sets, (h @ errors % 2).astype(np.uint8))
    for error, (found, syndrome, correction, residual) in zip(errors, cases, strict=True):
        if forward_substitution(h, found, syndrome)[1]:
            assert (correction == error).all() and not residual.any()
            recovered += error.any()
    assert recovered > 5


def test_multiplying_by_a_fixed_matrix(seed, draw, simulate):
    h, side = seed

    def make(stage, given):
        return [multiply(stage, "product", side.vertices_of, given).rows]

    for given, product in simulate(make, draw(side.size, 3)):
        assert (product == h @ given % 2).all()
