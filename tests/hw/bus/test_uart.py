"""Each end of the UART against an ideal line, whose bits need not last whole cycles."""

import pytest
from amaranth.sim import Simulator

from frcd.hw.bus.uart import Receiver, Transmitter

BYTES = [0x55, 0x00, 0xFF, 0xAA, 0x80, 0x01, 0x7E]
DIVISORS = [4, 9, 25 / 3, 25 / 2, 15.9]


def levels(byte):
    return [0, *(byte >> bit & 1 for bit in range(8)), 1]


def simulate(block, bench):
    simulator = Simulator(block)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize("divisor", DIVISORS)
@pytest.mark.parametrize("skew", [0.98, 1, 1.02])
def test_bytes_with_no_gap_are_received(divisor, skew):
    receiver, heard = Receiver(divisor), []
    line = [1, *(level for byte in BYTES for level in levels(byte)), 1, 1]

    async def bench(ctx):
        for cycle in range(int(len(line) * divisor * skew)):
            ctx.set(receiver.line, line[int(cycle / divisor / skew)])
            await ctx.tick()
            if ctx.get(receiver.data.valid):
                heard.append(ctx.get(receiver.data.payload))

    simulate(receiver, bench)
    assert heard == BYTES


@pytest.mark.parametrize("divisor", DIVISORS)
def test_every_edge_is_sent_within_half_a_cycle(divisor):
    transmitter, line = Transmitter(divisor), []

    async def bench(ctx):
        ctx.set(transmitter.data.payload, 0x55)
        ctx.set(transmitter.data.valid, 1)
        for _ in range(int(11 * divisor)):
            await ctx.tick()
            line.append(ctx.get(transmitter.line))

    simulate(transmitter, bench)
    edges = [cycle for cycle, level in enumerate(line) if level != [1, *line][cycle]]
    assert edges[:10] == pytest.approx([bit * divisor for bit in range(10)], abs=0.5)
    assert edges[10] >= 10 * divisor


@pytest.mark.parametrize("noise", [[0], [0] * 8 * 10])
def test_a_glitch_or_a_missing_stop_bit_gives_no_byte(noise):
    receiver = Receiver(8)

    async def bench(ctx):
        for level in [1, *noise, *[1] * 100]:
            ctx.set(receiver.line, level)
            await ctx.tick()
            assert not ctx.get(receiver.data.valid)

    simulate(receiver, bench)
