"""The first step and the line stage, each alone on a product's frame."""

import numpy as np
import pytest

from frcd.gen.codes.gf2 import parity, to_ints
from frcd.gen.emit import hardware
from frcd.hw.cores.accurate.lines import lines_cycles
from frcd.hw.cores.accurate.product import Product
from frcd.hw.logic.grid import SETTLE_CYCLES
from helpers import HAMMING, REPETITION, RING, THREE_STEPS, design, pulse, simulate_unit


def corrects(made, qubits, ports, cycles):
    """The unit that `ports` names must find this error, in just `cycles` clocks."""
    layout, error = hardware.layout(made).product, np.zeros((1, made.code.qubits), np.uint8)
    unit, error[0, qubits] = Product(layout, None), 1
    start, done = ports(unit)

    async def bench(ctx):
        ctx.set(unit.final, 1)
        ctx.set(unit.loaded, to_ints(parity(made.code.check_matrix(), error))[0])
        await pulse(ctx, unit.loads)
        await ctx.tick().repeat(40)
        await pulse(ctx, start)
        for _ in range(cycles(layout) - 1):
            assert not ctx.get(done)
            await ctx.tick()
        assert ctx.get(done)
        await ctx.tick().repeat(SETTLE_CYCLES + 1)
        assert (ctx.get(unit.flips), ctx.get(unit.cleared)) == (to_ints(error)[0], 1)

    simulate_unit(unit, bench)


@pytest.mark.parametrize("arch", ["pipelined", "folded"])
def test_the_first_step_clears_one_error(arch):
    made = design(REPETITION, THREE_STEPS, arch=arch)
    corrects(made, [4], lambda u: (u.first_start, u.first_done), lambda x: x.first_state - 1)


def test_the_line_stage_finds_the_lightest_column():
    made = design(RING, THREE_STEPS, second=HAMMING)
    column = made.code.blocks(made.code.qubit_order)[0][[0, 2], 3]
    corrects(
        made,
        column,
        lambda u: (u.lines_start[0], u.lines_done[0]),
        lambda x: lines_cycles(x.lines[0], 1),
    )
