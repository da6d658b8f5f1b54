import numpy as np
import pytest
from amaranth import Cat

from frcd.gen.emit import hardware
from frcd.hw.cores.accurate.events import Events
from frcd.hw.solvers.boundary import READ_CYCLES
from helpers import plain, pulse, random_model, simulate_unit


@pytest.mark.parametrize("arch", ["folded", "pipelined"])
def test_a_full_queue_holds_the_source_back_and_loses_nothing(arch):
    made = plain(random_model(0, checks=40, rounds=4), queue=2, arch=arch)
    unit, rounds = (
        Events(hardware.layout(made).plan),
        [0xA1_0000_0005 + (k << 32) + k for k in range(4)],
    )
    words = [
        w for bits in rounds for w in ([bits % 2**32, bits >> 32] if arch == "folded" else [bits])
    ]

    async def offer(ctx):
        for _ in range(20):
            ctx.set(unit.valid, bool(words))
            ctx.set(unit.data, words[0] if words else 0)
            if words and ctx.get(unit.ready):
                words.pop(0)
            await ctx.tick()
        ctx.set(unit.valid, 0)

    async def bench(ctx):
        await offer(ctx)
        assert words and not ctx.get(unit.ready)
        for index, bits in enumerate(rounds):
            assert (ctx.get(unit.waits), ctx.get(unit.closes)) == (1, index == 3)
            await pulse(ctx, unit.admit, unit.answered)
            await offer(ctx)
            ctx.set(unit.row, 1)
            await ctx.tick().repeat(READ_CYCLES)
            assert ctx.get(unit.word) % 256 == bits >> 32
            await pulse(ctx, unit.drop[0])
        assert not ctx.get(unit.waits)

    simulate_unit(unit, bench)


@pytest.mark.parametrize("queue", [20, 200])
def test_each_waiting_round_says_whether_it_ends_its_shot(queue):
    unit = Events(hardware.layout(plain(random_model(0, rounds=50), queue=queue)).plan)
    rng, waiting, deepest = np.random.default_rng(0), [], 0

    async def bench(ctx):
        nonlocal deepest
        for clock in range(1500):
            ctx.set(unit.valid, int(rng.random() < (0.9 if clock % 500 < 100 else 0.1)))
            ctx.set(unit.end, end := int(rng.random() < 0.5))
            # A core admits a round in every fourth clock at most.
            admits = clock % 4 == 0 and ctx.get(unit.waits)
            ctx.set(Cat(unit.admit, unit.answered), 3 * admits)
            if admits:
                assert ctx.get(unit.closes) == waiting.pop(0)
            if ctx.get(unit.valid & unit.ready):
                waiting.append(end)
            deepest = max(deepest, len(waiting))
            await ctx.tick()

    simulate_unit(unit, bench)
    assert deepest >= 20
