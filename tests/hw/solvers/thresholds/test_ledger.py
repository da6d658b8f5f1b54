from frcd.gen.emit import hardware
from frcd.hw.plan import COMMIT_LAG
from frcd.hw.solvers.thresholds.ledger import Ledger
from helpers import layered, pulse, simulate_unit


def test_a_slice_reaches_the_frame_only_when_it_is_committed():
    layout = hardware.layout(layered()).layers
    unit = Ledger(layout)

    async def step(ctx, *, committed=False):
        for _ in range(layout.layers - 1):
            await pulse(ctx, unit.turns)
        ctx.set(unit.committed, committed)
        flips = ctx.get(unit.flips)
        await pulse(ctx, unit.leaves)
        ctx.set(unit.committed, 0)
        return flips

    async def bench(ctx):
        await pulse(ctx, unit.spill[35], unit.observables[0])
        assert not await step(ctx)
        await pulse(ctx, unit.spill[1], unit.observables[1])
        for _ in range(layout.layers + COMMIT_LAG - 2):
            assert not await step(ctx)
        assert await step(ctx, committed=True) == 0b01
        rows = []
        for _ in range(layout.rows):
            rows.append(ctx.get(unit.carried))
            await pulse(ctx, unit.shifts)
        assert rows == [0, 1 << 3]
        ctx.set(unit.ends, 1)
        assert ctx.get(unit.flips) == 0b10

    simulate_unit(unit, bench)
