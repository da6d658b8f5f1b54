import numpy as np
from conditional_circuits import ALL, surface

from frcd.gen.emit import hardware
from frcd.hw.solvers.minsum.lowered import CHANGE_CYCLES, Lowered
from helpers import design, simulate_unit


def test_each_fault_keeps_its_lowest_prior_however_closely_the_changes_follow():
    layout = hardware.layout(design(surface(), ALL, thresholds="none")).engine
    unit, none, rng = Lowered(layout), 2**layout.lowered.width - 1, np.random.default_rng(0)
    wanted = np.zeros((3, layout.banks), int)

    async def bench(ctx):
        for _ in range(30):
            for resets, valid, row, bank, prior in rng.integers(
                (8, 5, 3, layout.banks, none), size=(12, 5)
            ).tolist():
                change = {"valid": valid > 0, "resets": resets == 0, "row": row}
                ctx.set(unit.change, change | {"bank": bank, "prior": prior})
                if valid:
                    wanted[row, bank] = min(wanted[row, bank], prior)
                    wanted[row] = none if resets == 0 else wanted[row]
                await ctx.tick()
            ctx.set(unit.change.valid, 0)
            await ctx.tick().repeat(CHANGE_CYCLES - 1)
            for row, priors in enumerate(wanted.tolist()):
                ctx.set(unit.row, row)
                await ctx.tick().repeat(3)
                assert list(ctx.get(unit.priors)) == priors

    simulate_unit(unit, bench)
    assert len(np.unique(wanted)) > 3
