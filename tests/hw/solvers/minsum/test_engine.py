"""The engine alone, in Amaranth's simulator, against the definition."""

import itertools

import numpy as np
import pytest

from definition import min_sum
from frcd.gen.emit import hardware
from frcd.hw.solvers.minsum.engine import Engine
from frcd.hw.solvers.minsum.layout import ANSWER_CYCLES, Burst
from helpers import REPETITION, THREE_STEPS, design, pulse, simulate_unit


@pytest.mark.parametrize("clocks", [1, 2])
def test_two_iterations(clocks):
    made = design(REPETITION, THREE_STEPS, check_clocks=clocks)
    layout, syndrome = hardware.layout(made).engine, np.array([[1, 0, 1], [0, 1, 1]], np.uint8)
    engine, scanned = Engine(layout), []

    async def bench(ctx):
        for kind, fresh in ((Burst.INITIALIZE, 0), (None, 1), (None, 0), (Burst.SCAN, 0)):
            ctx.set(engine.fresh, fresh)
            ctx.set(engine.burst.kind, kind or Burst.INITIALIZE)
            await pulse(ctx, engine.start if kind else engine.iterate)
            asked = [0] * ANSWER_CYCLES
            while not ctx.get(engine.idle):
                asked.append(int(syndrome[ctx.get(engine.asks.row), ctx.get(engine.asks.column)]))
                ctx.set(engine.lit, asked.pop(0))
                scanned.extend([ctx.get(engine.scan.signs)] * ctx.get(engine.scan.valid))
                await ctx.tick()

    simulate_unit(engine, bench)
    _, wanted = itertools.islice(
        min_sum(made.network, [syndrome.ravel()], [made.network.steady]), 2
    )
    homes = enumerate(zip(layout.tables.bank, layout.tables.slot, strict=True))
    assert [(0, f) for f, (bank, slot) in homes if scanned[slot] >> bank & 1] == wanted.faults != []
