from dataclasses import replace

from frcd.gen.emit import hardware
from frcd.hw.solvers.minsum.answers import JUDGE_CYCLES, Answers
from frcd.hw.solvers.minsum.layout import EngineLayout
from helpers import plain, pulse, random_model, simulate_unit


def test_the_lightest_answer_that_is_not_void_is_picked():
    plan = hardware.layout(plain(random_model(0), lanes=1)).plan.network
    layout = EngineLayout(replace(plan, most_faults=4))
    unit, size = Answers(layout, [0, 1] * 5, 10), layout.slots * layout.banks

    async def offer(ctx, faults, prior, penalty):
        """`faults` are (round, slot, bank)."""
        await pulse(ctx, unit.begin)
        for index, slot in ((r, s) for r in range(3) for s in range(layout.slots)):
            signs = sum(1 << bank for *place, bank in faults if place == [index, slot])
            scan = {"valid": 1, "first": slot == 0, "round": index, "signs": signs}
            ctx.set(unit.scan, scan | {"priors": [prior] * layout.banks})
            await ctx.tick()
        ctx.set(unit.scan.valid, 0)
        ctx.set(unit.penalty, penalty)
        await ctx.tick().repeat(6)
        await pulse(ctx, unit.judge)
        await ctx.tick().repeat(JUDGE_CYCLES)

    async def picked(ctx):
        await pulse(ctx, unit.pick)
        places = []
        for clock in range(80):
            ctx.set(unit.room, clock % 16 > 7)
            places += [ctx.get(unit.place)] * ctx.get(unit.valid)
            await ctx.tick()
        assert not ctx.get(unit.picking)
        return places

    async def bench(ctx):
        ctx.set(unit.rounds, 2)
        await pulse(ctx, unit.clear)
        await offer(ctx, [(0, 0, 0), (0, 0, 1), (0, 1, 0), (1, 0, 0), (2, 1, 1)], 1, 0)
        assert await picked(ctx) == []
        await offer(ctx, [(0, 0, 1)], 5, 100)
        await offer(ctx, [(0, 1, 0), (0, 1, 2), (1, 0, 1), (2, 0, 0)], 20, 8)
        await offer(ctx, [(0, 0, 0), (2, 0, 0)], 44, 0)
        assert await picked(ctx) == [layout.banks, layout.banks + 2, size + 1]

    simulate_unit(unit, bench)
