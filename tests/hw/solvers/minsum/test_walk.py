import pytest

from frcd.gen.emit import hardware
from frcd.hw.solvers.minsum.layout import Burst
from frcd.hw.solvers.minsum.walk import Walk
from helpers import plain, pulse, random_model, simulate_unit


@pytest.mark.parametrize("lanes", [1, 2, 3])
def test_a_prime_leaves_each_round_with_its_priors(lanes):
    made = plain(random_model(0, rounds=30, span=3), window=8, stride=2, lanes=lanes)
    layout = hardware.layout(made).engine
    unit, words = Walk(layout), layout.phases * layout.turns

    async def bench(ctx):
        ctx.set(unit.kind, Burst.INITIALIZE)
        for passed, held, final in ((0, 8, 0), (1, 8, 0), (1, 7, 1), (0, 2, 1), (0, 1, 1)):
            for name, value in (
                ("passed", passed),
                ("held", held),
                ("count", held),
                ("final", final),
            ):
                ctx.set(getattr(unit, name), value)
            await pulse(ctx, unit.start)
            pages, clock = {}, 0
            while ctx.get(unit.busy):
                ctx.set(unit.ready, (clock := clock + 1) % 3 == 0)
                if ctx.get(unit.valid & unit.ready):
                    burst = ctx.get(unit.burst)
                    rounds = range(burst.round, held, words) if burst.every_lane else [burst.round]
                    phase, number = layout.pages[burst.page // layout.slots]
                    pages |= dict.fromkeys(rounds, (phase, layout.plan.pages[number]))
                await ctx.tick()
            wanted = made.network.window_priors(passed, held, final=final)
            assert pages == {index: (index % 3, priors) for index, priors in enumerate(wanted)}

    simulate_unit(unit, bench)
