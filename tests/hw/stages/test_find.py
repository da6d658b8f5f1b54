import numpy as np
import pytest

from frcd.hw.plan import RungPlan
from frcd.hw.stages.find import find
from frcd.hw.stages.support import support


@pytest.mark.parametrize("aligned", [False, True])
@pytest.mark.parametrize("unlit", [(0,), (1,), (1, 0, 1)])
def test_the_set_grows_by_the_vertices_with_enough_lit_checks(unlit, aligned, seed, draw, simulate):
    h, side = seed
    needs = [np.maximum(1, h.sum(axis=0) - spare) for spare in unlit]
    rung = RungPlan(tuple(tuple(layer.tolist()) for layer in needs), aligned)

    def make(stage, syndrome):
        return [find("find", side, syndrome, support(stage, syndrome), rung)]

    for syndrome, got in simulate(make, draw(side.checks, 2)):
        lit = syndrome.any(axis=1)
        # An aligned rung counts the lit checks within one line.
        found = ((h.T @ syndrome).max(axis=1) if aligned else h.T @ lit) >= needs[0]
        for layer in needs[1:]:
            found |= h.T @ (lit | (h @ found > 0)) >= layer
        assert (got[:, 0] == found).all()
