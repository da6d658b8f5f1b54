import numpy as np

from frcd.hw.stages.basis import parities


def test_each_bit_adds_up_what_the_terms_pick(seed, draw, simulate):
    h, side = seed
    own = tuple((check,) * (check % 2) for check in range(side.checks))

    def make(stage, first, second):
        return [[parities(stage, "sum", (side.vertices_of, first.rows), (own, second.rows))]]

    odd = np.arange(side.checks)[:, None] % 2
    for first, second, sums in simulate(make, draw(side.size), draw(side.checks)):
        assert ((h @ first + odd * second) % 2 == sums.T).all()
