from functools import reduce
from operator import xor

from frcd.gen.emit import hardware
from frcd.hw.logic.grid import SETTLE_CYCLES
from frcd.hw.plan import PICK_CYCLES
from frcd.hw.solvers.minsum.answers import PLACE_CYCLES
from frcd.hw.solvers.minsum.commit import Commit
from helpers import plain, pulse, random_model, simulate_unit


def test_every_fault_toggles_its_bits_within_the_stated_time():
    whole = hardware.layout(plain(random_model(0, 40, 120, rounds=20, span=3), window=6, stride=3))
    layout, engine, targets = whole.min_sum.commit, whole.engine, whole.plan.targets[1]
    unit, tables, copies = Commit(layout), engine.tables, 2 * whole.plan.network.faults
    # The faults of the last committed round, which reach into the next window's second.
    first = layout.blocks[2] * engine.slots
    waiting = [
        (first + s) * engine.banks + b
        for s, b in zip(tables.slot[copies:], tables.bank[copies:], strict=True)
    ]

    async def bench(ctx):
        ctx.set(unit.picking, 1)
        await pulse(ctx, unit.start)
        toggled, clock, last = [], 1, 0
        while not ctx.get(unit.done):
            gives = (
                bool(waiting)
                and clock >= PLACE_CYCLES
                and clock % PICK_CYCLES == 1
                and ctx.get(unit.room)
            )
            ctx.set(unit.picking, bool(waiting))
            ctx.set(unit.valid, gives)
            ctx.set(unit.place, waiting.pop() if gives else 0)
            if (toggle := ctx.get(unit.toggle)).as_bits():
                toggled.append({(toggle.rows.bit_length() - 1, toggle.columns.bit_length() - 1)})
                last = clock
            await ctx.tick()
            clock += 1
        places = layout.grid.places()
        assert len(toggled) == sum(map(len, targets)) > PICK_CYCLES * len(targets)
        assert reduce(xor, toggled) == reduce(xor, ({places[b] for b in each} for each in targets))
        assert last + SETTLE_CYCLES <= clock <= layout.cycles(layout.most_clocks(1))

    simulate_unit(unit, bench)
