import pytest

from frcd.gen.emit import hardware
from frcd.hw.solvers.minsum.sequencer import Sequencer
from helpers import plain, pulse, random_model, simulate_unit


@pytest.mark.parametrize(("lanes", "clocks"), [(1, 2), (2, 1), (5, 3)])
def test_each_check_runs_in_every_turn_and_bursts_follow_with_no_gap(lanes, clocks):
    layout = hardware.layout(plain(random_model(0), lanes=lanes, check_clocks=clocks)).engine
    unit, rows = Sequencer(layout), range(0, len(layout.visits), clocks)

    async def bench(ctx):
        await pulse(ctx, unit.iterate)
        for first, turn, part in (
            (r, t, p) for r in rows for t in range(layout.turns) for p in range(clocks)
        ):
            now = ctx.get(unit.instruction)
            assert (ctx.get(unit.runs), now.row, now.turn) == (1, first + part, turn)
            assert (now.opens, now.closes) == (part == 0, part == clocks - 1)
            await ctx.tick()
        for _ in range(layout.drain - 1):
            assert not ctx.get(unit.runs) and not ctx.get(unit.idle)
            await ctx.tick()
        assert ctx.get(unit.idle)
        for page in (3, 1):
            assert ctx.get(unit.ready)
            ctx.set(unit.burst.page, page)
            await pulse(ctx, unit.start)
            for slot in range(layout.slots):
                await ctx.tick() if slot else None
                now = ctx.get(unit.instruction)
                assert (now.is_burst, now.count, now.burst.page) == (1, slot, page + slot)

    simulate_unit(unit, bench)
