import numpy as np
import pytest

from definition import bias
from frcd.gen.design import relay
from frcd.gen.emit import hardware
from frcd.hw.solvers.minsum.bias import Bias
from frcd.hw.solvers.minsum.layout import BIAS_CYCLES
from helpers import plain, random_model, simulate_unit


@pytest.mark.parametrize("strengths", [(-2, 0, 2, 4), (0, 2, 4, 8)])
def test_the_bias_is_the_defined_one_in_every_clock(strengths):
    made = plain(random_model(0, rates=(0.001, 0.9)), strengths=strengths, first_shake=4)
    layout, rng, keys = hardware.layout(made).engine, np.random.default_rng(0), relay.keys(5)
    unit, wanted = Bias(layout), []

    async def bench(ctx):
        for clock in range(300):
            belief, old, fault, attempt, fresh = rng.integers(
                [-70, -20, 0, 1, 0], [70, 20, 5, 99, 2]
            ).tolist()
            prior = int(rng.choice(sorted(layout.priors)))
            given = {
                "belief": belief,
                "old": old,
                "prior": prior,
                "key": int(keys[fault]),
                "fresh": fresh,
            }
            for name, value in (given | {"draw": relay.relay_plan().draws[attempt]}).items():
                ctx.set(getattr(unit, name), value)
            ctx.set(unit.shake, relay.relay_plan().shakes[attempt] if attempt % 4 == 0 else [0] * 3)
            new = bias(made.network, (0, fault), belief, prior, attempt)
            wanted.append((new, new + (prior if fresh else belief - old)))
            if clock >= BIAS_CYCLES:
                assert ctx.get(unit.new) == wanted[-BIAS_CYCLES][0]
                assert ctx.get(unit.biased) == wanted[-BIAS_CYCLES - 1][1]
            await ctx.tick()

    simulate_unit(unit, bench)
