import numpy as np

from frcd.gen.codes.gf2 import from_ints, to_ints
from frcd.gen.emit import hardware
from frcd.hw.cores.accurate.frame import PlainFrame, ProductFrame
from frcd.hw.logic.grid import SETTLE_CYCLES
from helpers import ACCURATE, HAMMING, RING, design, plain, pulse, random_model, simulate_unit


async def toggle(ctx, port, rows, columns):
    ctx.set(port, {"rows": rows, "columns": columns})
    await ctx.tick()
    ctx.set(port, {})
    await ctx.tick().repeat(SETTLE_CYCLES)


def test_a_plain_frame_folds_its_later_round_into_the_first():
    unit = PlainFrame(hardware.layout(plain(random_model(0, span=3))).plan)

    async def bench(ctx):
        await toggle(ctx, unit.events, 0b01, 0b0110)
        await toggle(ctx, unit.commit, 0b110, 0b0010)
        assert [ctx.get(p) for p in (unit.residual, unit.flips, unit.cleared)] == [
            0b0010_0110,
            2,
            0,
        ]
        await pulse(ctx, unit.fold)
        assert ctx.get(unit.residual) == 0b0000_0100
        await toggle(ctx, unit.commit, 0b001, 0b0100)
        assert [ctx.get(p) for p in (unit.residual, unit.flips, unit.cleared)] == [0, 2, 1]
        await pulse(ctx, unit.clear)
        assert ctx.get(unit.flips) == 0

    simulate_unit(unit, bench)


def test_a_products_residual_is_its_syndrome_less_that_of_its_flips():
    made, rng = design(HAMMING, ACCURATE, second=RING), np.random.default_rng(0)
    unit = ProductFrame(hardware.layout(made).plan.product.first, toggles=2, sums=1)
    flips = rng.integers(2, size=(1, made.code.qubits), dtype=np.uint8)

    async def bench(ctx):
        ctx.set(unit.sums[0], to_ints(flips)[0])
        await pulse(ctx, unit.adds)
        await toggle(ctx, unit.toggles[1], 0b101, 0b10)
        await toggle(ctx, unit.events, 0b1, 0b11)
        flips[0, [1, 11]] ^= 1
        assert ctx.get(unit.flips) == to_ints(flips)[0]
        residual = from_ints([ctx.get(unit.residual) ^ 0b11], made.checks)[0]
        assert residual.tolist() == (made.code.check_matrix() @ flips[0] % 2).tolist()
        assert not ctx.get(unit.cleared)

    simulate_unit(unit, bench)
