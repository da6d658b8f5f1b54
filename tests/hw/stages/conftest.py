"""A bench for combinational stages, and the graphs that they are tried on."""

import numpy as np
import pytest
from amaranth import Module, Signal
from amaranth.sim import Simulator

from frcd.gen.codes.gf2 import from_ints, to_ints
from frcd.hw.logic.pipeline import connect
from frcd.hw.logic.rows import Matrix, Row, Stage
from frcd.hw.plan import Logicals, SidePlan
from helpers import HAMMING, ODD, SMALL

SIDES = {"regular": SMALL.a, "transposed": HAMMING.b, "odd": ODD.a}


@pytest.fixture(params=SIDES)
def seed(request):
    """A matrix, and the same as the hardware is given it."""
    side = SIDES[request.param]
    plan = SidePlan("A", side.checks_of, side.vertices_of, (), Logicals((), ()))
    return side.matrix.astype(int), plan


@pytest.fixture
def draw():
    """Forty random bit matrices, from nearly empty to half full."""
    rng = np.random.default_rng(0)
    rates = np.linspace(0.03, 0.5, 40)[:, None, None]
    return lambda rows, width=1: (rng.random((40, rows, width)) < rates).astype(np.uint8)


@pytest.fixture
def simulate():
    """`make` turns a stage and a `Matrix` for each input into lists of rows.

    Gives, for each case, the inputs and then those lists, all as bit matrices.
    """

    def run(make, *inputs):
        m, stage = Module(), Stage("bench")
        shapes = [cases.shape[1:] for cases in inputs]
        rows = [[Row("given", width) for _ in range(height)] for height, width in shapes]
        signals = {row: Signal(row.width) for part in rows for row in part}
        matrices = (Matrix(stage, f"in{i}", part, part[0].width) for i, part in enumerate(rows))
        outputs = make(stage, *matrices)
        values = iter(connect(m, signals, [row for part in outputs for row in part]))
        wired, results = [[next(values) for _ in part] for part in outputs], []

        async def bench(ctx):
            for case in zip(*inputs, strict=True):
                words = [word for matrix in case for word in to_ints(matrix)]
                for signal, word in zip(signals.values(), words, strict=True):
                    ctx.set(signal, word)
                read = [from_ints([*map(ctx.get, part)], max(map(len, part))) for part in wired]
                results.append((*case, *read))

        simulator = Simulator(m)
        simulator.add_testbench(bench)
        simulator.run()
        return results

    return run
