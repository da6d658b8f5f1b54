import itertools

from amaranth import Module, Signal
from amaranth.sim import Simulator

from frcd.hw.solvers.minsum.arithmetic import (
    add_message,
    magnitude,
    merge,
    scaled,
    signed_bits,
    summary_shape,
)


def outputs(m, inputs, output, cases):
    result, seen = Signal(len(output)), []
    m.d.comb += result.eq(output)

    async def bench(ctx):
        for case in cases:
            for signal, value in zip(inputs, case, strict=True):
                ctx.set(signal, value)
            seen.append(ctx.get(result))

    simulator = Simulator(m)
    simulator.add_testbench(bench)
    simulator.run()
    return seen


def test_magnitudes_stop_at_15():
    value, cases = Signal(8), range(-128, 128)
    found = outputs(Module(), [value], magnitude(value, 4), [[x] for x in cases])
    assert found == [min(15, abs(x)) for x in cases]


def test_a_message_is_added_with_its_sign():
    inputs = value, size, negative = Signal(7), Signal(4), Signal()
    cases = list(itertools.product(range(-48, 48, 5), range(16), (0, 1)))
    found = outputs(Module(), inputs, add_message(value, signed_bits(size, negative)), cases)
    assert found == [(x + (-y if minus else y)) % 128 for x, y, minus in cases]


def test_scaling():
    inputs, cases = (Signal(4), Signal(2)), list(itertools.product(range(16), range(3)))
    found = outputs(Module(), inputs, scaled(*inputs, [5, 7, 8]), cases)
    assert found == [([5, 7, 8][choice] * size + 4) // 8 for size, choice in cases]


def test_a_merge_keeps_the_two_least():
    m, a, b = Module(), Signal(summary_shape(4)), Signal(summary_shape(4))
    pairs = list(itertools.combinations_with_replacement([0, 3, 4, 7, 8, 15], 2))
    cases = [(*x, *y) for x in pairs for y in pairs]
    both = merge(m, "both", a, b).as_value()[:8]
    found = outputs(m, [a.least, a.next, b.least, b.next], both, cases)
    assert [[x & 15, x >> 4] for x in found] == [sorted(case)[:2] for case in cases]
