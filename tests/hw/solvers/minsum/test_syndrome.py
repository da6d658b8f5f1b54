import itertools

import numpy as np

from frcd.gen.codes.gf2 import to_ints
from frcd.gen.emit import hardware
from frcd.hw.cores.accurate.events import READ_CYCLES
from frcd.hw.solvers.minsum.layout import ANSWER_CYCLES
from frcd.hw.solvers.minsum.syndrome import Syndrome, load_cycles
from helpers import plain, pulse, random_model, simulate_unit


def test_the_carried_rounds_are_added_and_the_kept_ones_absorbed():
    whole = hardware.layout(plain(random_model(0, checks=64, span=3), window=7, stride=3, lanes=2))
    unit, rng = Syndrome(whole.engine, 2, whole.carried), np.random.default_rng(0)
    events, carried = (rng.integers(2, size=(n, 2, 32), dtype=np.uint8) for n in (7, 2))

    async def bench(ctx):
        for port, value in (
            (unit.held, 7),
            (unit.kept, 3),
            (unit.residual, *to_ints(carried.reshape(1, -1))),
        ):
            ctx.set(port, value)
        await pulse(ctx, unit.start)
        words, absorbed = [0] * READ_CYCLES, [0, 0]
        for _ in range(load_cycles(2, 7) - 1):
            assert not ctx.get(unit.loaded)
            words.append(to_ints(events[ctx.get(unit.round) % 7])[ctx.get(unit.row)])
            ctx.set(unit.word, words.pop(0))
            absorbed[ctx.get(unit.toggle.rows) >> 1] ^= ctx.get(unit.toggle.columns)
            await ctx.tick()
        assert ctx.get(unit.loaded)
        assert absorbed == to_ints(np.bitwise_xor.reduce(events[:3]))
        events[:2] ^= carried
        for index, row, column in itertools.product(range(7), range(2), (0, 5, 31)):
            group, lane = whole.engine.home(index)
            ctx.set(unit.asks, {"row": row, "column": column})
            ctx.set(unit.asks_group.as_value(), group)
            await ctx.tick().repeat(ANSWER_CYCLES)
            assert ctx.get(unit.lit[lane]) == events[index, row, column]

    simulate_unit(unit, bench)
