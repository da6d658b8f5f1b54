from frcd.gen.emit import hardware
from frcd.hw.solvers.minsum.hinter import Hinter, hint_cycles
from helpers import REPETITION, design, gated, pulse, simulate_unit


def test_a_hint_reaches_its_fault_in_every_word():
    whole = hardware.layout(gated(design(REPETITION), rounds=9, lanes=2))
    layout, hinted = whole.engine, (*whole.plan.product.hinted, None)
    unit, tables = Hinter(layout, hinted), layout.tables

    async def bench(ctx):
        for qubit, fault in enumerate(hinted):
            ctx.set(unit.qubit, qubit)
            await pulse(ctx, unit.start)
            bursts = []
            for _ in range(hint_cycles(layout) - 1):
                assert ctx.get(unit.busy)
                bursts += [ctx.get(unit.burst)] * ctx.get(unit.valid)
                await ctx.tick()
            assert not ctx.get(unit.busy)
            copies = [] if fault is None else [r % 2 * layout.plan.faults + fault for r in range(4)]
            wanted = [(r, tables.bank[c], tables.slot[c]) for r, c in enumerate(copies)]
            assert [(burst.round, burst.bank, burst.slot) for burst in bursts] == wanted

    simulate_unit(unit, bench)
