"""The engine alone, in Amaranth's simulator, against the compiled model."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from frcd.gen.emit import hardware
from frcd.hw.minsum.engine import ANSWER_CYCLES, Engine
from frcd.sim.models.minsum import MinSum
from helpers import ACCURATE, HAMMING, REPETITION, design, gated


@pytest.mark.parametrize("clocks", [1, 2, 4])
def test_no_fault_is_read_while_it_is_in_flight(clocks):
    layout = hardware.layout(gated(design(HAMMING), rounds=6, check_clocks=clocks)).engine
    last = {}
    for index, visit in enumerate(layout.visits):
        for turn in (0, 1):
            clock = 2 * (index - index % clocks) + turn * clocks + index % clocks
            for bank, (slot, earlier) in visit.entries.items():
                place = bank, slot, 2 * turn + visit.odd - earlier
                assert clock - last.get(place, -99) >= layout.write - 2
                last[place] = clock
    most = max(len(a) + len(b) for a, b in zip(layout.plan.now, layout.plan.earlier, strict=True))
    assert most <= clocks * layout.tables.banks < 1.5 * most


@pytest.mark.parametrize("clocks", [1, 2])
def test_two_iterations(clocks):
    made = design(REPETITION, ACCURATE, check_clocks=clocks)
    layout, syndrome = hardware.layout(made).engine, np.array([[1, 0, 1], [0, 1, 1]], np.uint8)
    engine, scanned = Engine(layout), []

    async def bench(ctx):
        asked = [0] * ANSWER_CYCLES
        for command, fresh in (("prime", 0), ("iterate", 1), ("iterate", 0), ("scan", 0)):
            ctx.set(engine.fresh, fresh)
            ctx.set(getattr(engine, command), 1)
            while True:
                asked.append(int(syndrome[ctx.get(engine.asks.row), ctx.get(engine.asks.column)]))
                ctx.set(engine.lit, asked.pop(0))
                scanned.extend([ctx.get(engine.signs)] * ctx.get(engine.scanned))
                await ctx.tick()
                ctx.set(getattr(engine, command), 0)
                if ctx.get(engine.done):
                    break

    simulator = Simulator(engine)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    priors = np.array(made.network.head)
    wanted = MinSum(made.network, 1, 1)(syndrome.reshape(1, 1, -1), priors, 2, early=False).flips
    homes = zip(layout.tables.bank, layout.tables.slot, strict=True)
    assert [scanned[slot] >> bank & 1 for bank, slot in homes] == wanted[0, 0].tolist()
    assert wanted.any()
