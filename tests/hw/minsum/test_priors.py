from frcd.gen.emit import hardware
from frcd.hw.minsum.layout import BIAS_CYCLES, Sweep
from frcd.hw.minsum.priors import LEAD_CYCLES, Priors
from helpers import plain, random_model, simulate_unit


def test_a_prime_gives_each_fault_its_prior_whatever_it_believed():
    layout = hardware.layout(plain(random_model(0, rates=(0.7, 0.001, 0.1)))).engine
    unit, tables, plan = Priors(layout), layout.tables, layout.plan
    assert min(plan.steady) < 0

    async def bench(ctx):
        ctx.set(unit.beliefs, [-20] * layout.banks)
        ctx.set(unit.attempt, 2)
        ctx.set(unit.valid, 1)
        head, tail, _ = plan.page_numbers
        for index, number in ((0, head[0]), (3, 0), (4, tail[0])):
            for fault, prior in enumerate(plan.pages[number]):
                copy = index % layout.phases * plan.faults + fault
                page = layout.page(index, number) + tables.slot[copy]
                ctx.set(unit.sweep, {"kind": Sweep.PRIME, "round": index, "page": page})
                await ctx.tick().repeat(LEAD_CYCLES)
                assert ctx.get(unit.priors[tables.bank[copy]]) == prior
                await ctx.tick().repeat(BIAS_CYCLES + 1)
                assert ctx.get(unit.replacements[tables.bank[copy]]) == prior

    simulate_unit(unit, bench)
