import numpy as np
import pytest

from frcd.hw.plan import SweepPlan
from frcd.hw.stages.sweep import sweep_flips


@pytest.mark.parametrize("unlit", [0, 1])
def test_a_qubit_flips_if_enough_checks_are_lit_and_none_vetoes(unlit, seed, draw, simulate):
    h, side = seed
    degrees = h.sum(axis=0)
    needs = np.maximum(1, degrees - unlit)
    vetoes = tuple(tuple(range(vertex))[-2:] for vertex in range(side.size))
    sweep = SweepPlan("A", tuple(needs.tolist()), vetoes)

    def make(stage, syndrome):
        return [sweep_flips(stage, side, syndrome, sweep).rows]

    for syndrome, flips in simulate(make, draw(side.checks, 4)):
        lit = h.T @ syndrome
        full = (lit == degrees[:, None]) & (lit > 0)
        for vertex, others in enumerate(vetoes):
            wanted = (lit[vertex] >= needs[vertex]) & ~full[list(others)].any(axis=0)
            assert (flips[vertex] == wanted).all()
