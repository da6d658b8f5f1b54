from frcd.gen.emit import hardware
from frcd.hw.solvers.thresholds.layout import BLOCK_BITS
from frcd.hw.solvers.thresholds.table import Table
from helpers import plain, random_model, simulate_unit


def test_the_first_block_that_hits_gives_its_candidate_and_only_when_it_is_taken():
    model = random_model(0, 30, 560, rates=(0.001, 0.002), lights=4)
    layout = hardware.layout(plain(model, thresholds=(1,), lanes=1)).layers
    unit = Table(layout)
    assert layout.blocks == 2

    async def bench(ctx):
        for rank, each in list(enumerate(layout.plan.candidates))[::7]:
            block, place = divmod(rank, 2**BLOCK_BITS)
            ctx.set(unit.addresses, [place, place if block else 0])
            await ctx.tick()
            assert not ctx.get(unit.lights)
            ctx.set(unit.hits, 0b10 if block else 0b11)
            ctx.set(unit.takes, 1)
            await ctx.tick()
            ctx.set(unit.takes, 0)
            assert ctx.get(unit.lights) == sum(1 << light for light in each.lights)
            assert ctx.get(unit.observables) == sum(1 << bit for bit in each.observables)

    simulate_unit(unit, bench)
