import numpy as np

from frcd.gen.codes.gf2 import to_ints
from frcd.gen.emit import hardware
from frcd.hw.solvers.thresholds.chooser import Chooser
from frcd.hw.solvers.thresholds.layout import BLOCK_BITS, gate_of
from helpers import plain, random_model, simulate_unit


def test_each_block_gives_its_first_candidate_that_qualifies_at_each_level():
    model = random_model(0, 30, 560, rates=(0.001, 0.002), lights=6)
    layout = hardware.layout(plain(model, thresholds=(0, 2), lanes=1)).layers
    unit, rng, seen = Chooser(layout), np.random.default_rng(0), set()

    def first(block, lit, gates, level):
        own = layout.plan.candidates[block << BLOCK_BITS :][: 2**BLOCK_BITS]
        for place, each in enumerate(own):
            is_open = all(each.allowed) or gates[layout.gates.index(gate_of(each))]
            if is_open and lit[list(each.watched)].sum() >= each.needs[level]:
                return place
        return None

    async def bench(ctx):
        for density in np.linspace(0.1, 0.5, 16):
            lit = (rng.random(layout.detectors) < density).astype(np.uint8)
            gates = rng.integers(2, size=len(layout.gates), dtype=np.uint8)
            ctx.set(unit.looks, 0)
            await ctx.tick()
            for port, bits in ((unit.residual, lit), (unit.gates, gates)):
                ctx.set(port, to_ints(bits[None])[0])
            ctx.set(unit.looks, 1)
            await ctx.tick().repeat(3)
            for level in range(3):
                addresses = list(ctx.get(unit.addresses))
                await ctx.tick()
                for block, address in enumerate(addresses):
                    got = address if ctx.get(unit.hits[block]) else None
                    assert got == first(block, lit, gates, level)
                    seen.add((block, level, got is None))

    simulate_unit(unit, bench)
    assert len(seen) >= 10
