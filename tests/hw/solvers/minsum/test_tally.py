import pytest

from frcd.gen.emit import hardware
from frcd.hw.solvers.minsum import tally
from helpers import plain, pulse, random_model, simulate_unit


@pytest.mark.parametrize(
    ("unsatisfied", "changed", "settled", "penalty"),
    [
        ([], 0, 1, 0),
        ([0b100, 0b100], 0, 1, 0),
        ([0b010], 0, 1, 8),
        ([], 2, 0, 100),
        ([0b011, 0b001], 1, 0, 308),
        ([0b011] * 9, 0, 0, 5 * 108),
    ],
)
def test_what_an_iteration_is_charged(unsatisfied, changed, settled, penalty, monkeypatch):
    monkeypatch.setattr(tally, "MOST_UNSATISFIED", 5)
    unit = tally.Tally(hardware.layout(plain(random_model(0), lanes=3)).engine)

    async def bench(ctx):
        ctx.set(unit.present, 0b011)
        ctx.set(unit.watched, 0b001)
        for _ in range(2):
            await pulse(ctx, unit.clear)
            for lanes, banks in (*((each, 0) for each in unsatisfied), (0, changed), (0, 0)):
                ctx.set(unit.unsatisfied, lanes)
                ctx.set(unit.changed, banks)
                await ctx.tick()
            await ctx.tick().repeat(6)
            assert (ctx.get(unit.settled), ctx.get(unit.penalty)) == (settled, penalty)

    simulate_unit(unit, bench)
