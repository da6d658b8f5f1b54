import numpy as np
import pytest

from frcd.gen.emit import hardware
from frcd.hw.solvers.minsum.check import CheckNode
from frcd.hw.solvers.minsum.layout import SIZE
from helpers import plain, random_model, simulate_unit


@pytest.mark.parametrize("bits", [3, 4, 5])
@pytest.mark.parametrize("clocks", [1, 2])
def test_the_verdict_has_the_two_least_magnitudes(bits, clocks):
    layout = hardware.layout(
        plain(random_model(0, faults=14), magnitude_bits=bits, check_clocks=clocks)
    ).engine
    unit, rng = CheckNode(layout), np.random.default_rng(0)

    async def bench(ctx):
        # With one clock a check, these two are not read.
        ctx.set(unit.opens, clocks > 1)
        ctx.set(unit.closes, clocks > 1)
        for _ in range(30):
            sizes, (signs, parities) = (
                rng.integers(2**bits, size=layout.banks),
                rng.integers(2, size=(2, layout.banks)),
            )
            lit, scale = rng.integers([2, 2]).tolist()
            given = zip(sizes.tolist(), signs.tolist(), parities.tolist(), strict=True)
            ctx.set(
                unit.summaries,
                [{"least": a, "next": 2**bits - 1, "sign": b, "parity": c} for a, b, c in given],
            )
            for port, value in ((unit.lit, lit), (unit.scale, scale)):
                ctx.set(port, value)
            await ctx.tick().repeat(layout.verdict - SIZE)
            verdict, least = ctx.get(unit.verdict), np.sort(sizes)[:2]
            sent = ((7, 8)[scale] * least + 4) // 8
            assert [verdict.sizes.to_others, verdict.sizes.to_least] == sent.tolist()
            assert (verdict.least, verdict.sign) == (least[0], (signs.sum() + lit) % 2)
            assert ctx.get(unit.unsatisfied) == (parities.sum() + lit) % 2

    simulate_unit(unit, bench)
