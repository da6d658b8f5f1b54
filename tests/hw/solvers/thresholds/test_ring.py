from frcd.gen.emit import hardware
from frcd.hw.solvers.thresholds.ring import Ring
from helpers import layered, pulse, simulate_unit


def test_a_round_is_loaded_row_by_row_and_comes_round_again():
    layout = hardware.layout(layered()).layers
    unit, checks, bits = Ring(layout), layout.plan.checks, 0x81_0000_0011

    async def bench(ctx):
        for row in range(layout.rows):
            ctx.set(unit.word, bits >> 32 * row & 2**32 - 1)
            await pulse(ctx, unit.loads[row])
        await pulse(ctx, unit.flip[3])
        assert ctx.get(unit.residual) == bits << checks | 8
        for turn in range(layout.entries):
            await ctx.tick().repeat(2)
            assert ctx.get(unit.lit) == (0b11 << turn) % (2**layout.entries - 1)
            await pulse(ctx, unit.turns)
        assert ctx.get(unit.residual) == bits << checks | 8
        await pulse(ctx, unit.clear, unit.turns)
        assert not ctx.get(unit.residual)

    simulate_unit(unit, bench)
