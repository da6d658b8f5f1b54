import copy
import itertools

from amaranth import Cat

from frcd.gen.emit import hardware
from frcd.hw.solvers.minsum.layout import BIAS_CYCLES, Burst
from frcd.hw.solvers.minsum.priors import Priors, lead_cycles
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
                own = index % layout.phases * plan.faults + fault
                page = layout.page(index, number) + tables.slot[own]
                ctx.set(unit.burst, {"kind": Burst.INITIALIZE, "round": index, "page": page})
                await ctx.tick().repeat(lead_cycles(layout))
                assert ctx.get(unit.priors[tables.bank[own]]) == prior
                await ctx.tick().repeat(BIAS_CYCLES + 1)
                assert ctx.get(unit.replacements[tables.bank[own]]) == prior

    simulate_unit(unit, bench)


def test_keys_that_share_the_table_of_priors_give_the_same_biases():
    layout = hardware.layout(plain(random_model(0, rates=(0.7, 0.001, 0.1)))).engine
    shared, seen = copy.copy(layout), []
    shared.shares_table = True

    async def bench(ctx):
        ctx.set(unit.beliefs, [-20] * layout.banks)
        ctx.set(Cat(unit.valid, unit.attempt), 0b11)
        for index, slot in itertools.product(range(4), range(layout.slots)):
            page = layout.page(index, 0) + slot
            ctx.set(unit.burst, {"kind": Burst.RESTART, "round": index, "page": page})
            ctx.set(unit.slot, slot)
            await ctx.tick().repeat(lead_cycles(layout) + BIAS_CYCLES + 1)
            seen.append(ctx.get(unit.replacements.as_value()))

    for unit in (Priors(layout), Priors(shared)):
        simulate_unit(unit, bench)
    assert seen[: len(seen) // 2] == seen[len(seen) // 2 :] and len(set(seen)) > layout.slots
