import itertools

import numpy as np

from frcd.gen.codes.gf2 import to_ints
from frcd.gen.emit import hardware
from frcd.hw.solvers.boundary import READ_CYCLES
from frcd.hw.solvers.minsum.layout import ANSWER_CYCLES
from frcd.hw.solvers.minsum.syndrome import Syndrome, load_cycles
from helpers import plain, pulse, random_model, simulate_unit


def test_the_carried_rounds_are_added_and_the_kept_ones_absorbed():
    whole = hardware.layout(plain(random_model(0, checks=64, span=3), window=7, stride=3, lanes=2))
    unit, rng = Syndrome(whole.engine, 2, whole.boundary.carried), np.random.default_rng(0)
    events, carried = (rng.integers(2, size=(n, 2, 32), dtype=np.uint8) for n in (7, 7))

    async def bench(ctx):
        ctx.set(unit.held, 7)
        ctx.set(unit.kept, 3)
        await pulse(ctx, unit.start)
        words, absorbed = [(0, 0)] * READ_CYCLES, [0, 0]
        for _ in range(load_cycles(2, 7) - 1):
            assert not ctx.get(unit.loaded)
            index, row = ctx.get(unit.round) % 7, ctx.get(unit.row)
            words.append([to_ints(part[index])[row] for part in (events, carried)])
            for port, word in zip((unit.events, unit.carried), words.pop(0), strict=True):
                ctx.set(port, word)
            absorbed[ctx.get(unit.toggle.rows) >> 1] ^= ctx.get(unit.toggle.columns)
            await ctx.tick()
        assert ctx.get(unit.loaded)
        assert absorbed == to_ints(np.bitwise_xor.reduce(events[:3]))
        events[:] ^= carried
        for index, row, column in itertools.product(range(7), range(2), (0, 5, 31)):
            group, lane = whole.engine.home(index)
            ctx.set(unit.asks, {"row": row, "column": column})
            ctx.set(unit.asks_group.as_value(), group)
            await ctx.tick().repeat(ANSWER_CYCLES)
            assert ctx.get(unit.lit[lane]) == events[index, row, column]

    simulate_unit(unit, bench)
