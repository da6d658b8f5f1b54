import itertools

import pytest
from amaranth import Module, Signal
from amaranth.sim import Simulator

from frcd.hw.logic.pipeline import Pipeline
from frcd.hw.logic.rows import Row, Stage


def truth_table(size, make, depth=None):
    """Each output for every input, which is applied for one cycle only."""
    m, given, row = Module(), Signal(size), Row("given", size)
    stage = Stage("gates")
    pipeline = Pipeline(make(stage, stage.split("bit", row, size)), depth)
    outputs, seen = pipeline.build(m, {row: given}), []
    m.d.sync += Signal().eq(1)

    async def bench(ctx):
        for value in range(2**size + pipeline.cycles - 1):
            ctx.set(given, value % 2**size)
            seen.append([ctx.get(output) for output in outputs])
            await ctx.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return seen[pipeline.cycles - 1 :]


@pytest.mark.parametrize(("size", "depth"), [*itertools.product([1, 3, 5, 9], [None, 1])])
def test_counting_gates(size, depth):
    def make(stage, bits):
        counts = [stage.at_least(f"at_least{k}", bits, k) for k in range(1, size + 2)]
        return [stage.xor("odd", bits), stage.exactly_one("one", bits), *counts]

    for value, outputs in enumerate(truth_table(size, make, depth)):
        ones = value.bit_count()
        assert outputs == [ones % 2, ones == 1, *(ones >= k for k in range(1, size + 2))]


@pytest.mark.parametrize(("size", "levels"), [(4, 1), (5, 2), (16, 2), (17, 3), (4096, 6)])
def test_trees_are_as_shallow_as_four_inputs_allow(size, levels):
    assert Stage("s").any("all", [Row("x", 1) for _ in range(size)]).level == levels


def test_late_rows_join_a_tree_last():
    rows = [Row("early", 1) for _ in range(60)] + [Row("late", 1, level=3) for _ in range(3)]
    assert Stage("s").xor("sum", rows).level == 4
