from frcd.gen.emit import hardware
from frcd.hw.solvers.minsum.bank import Bank
from helpers import plain, random_model, simulate_unit

LAYOUT = hardware.layout(plain(random_model(0), lanes=3)).engine


def test_an_earlier_fault_is_read_and_written_one_lane_lower():
    unit = Bank(LAYOUT)

    async def instruction(ctx, back=0, **told):
        """One instruction alone. The inputs stand still, and only its first clock is used."""
        ctx.set(unit.steering[back], told)
        ctx.set(unit.entry, {"slot": 1, "back": back, "used": 1})
        seen = []
        for _ in range(LAYOUT.write + 2):
            await ctx.tick()
            ctx.set(unit.entry.used, 0)
            seen.append((ctx.get(unit.summaries), ctx.get(unit.changed)))
        sizes = [min(each[lane].least for each, _ in seen) for lane in range(3)]
        return sizes, any(changed for _, changed in seen)

    async def bench(ctx):
        await ctx.tick().repeat(LAYOUT.write)
        ctx.set(unit.replaces, 1)
        for lane, belief in enumerate((3, 9, 6)):
            ctx.set(unit.replacement, belief)
            await instruction(ctx, written=1 << lane)
        ctx.set(unit.replaces, 0)
        ctx.set(unit.replacement, 0)
        ctx.set(unit.verdicts[1], {"sizes": {"to_others": 1, "to_least": 5}, "least": 3, "sign": 1})
        shifted = {"read_shifts": 1, "write_shifts": 1, "present": 0b110, "written": 0b011}
        assert await instruction(ctx, 1, **shifted, watched=0b010) == ([15, 3, 9], True)
        ctx.set(unit.verdicts[1], {})
        assert await instruction(ctx, present=0b111, watched=0b111) == ([2, 9, 6], False)

    simulate_unit(unit, bench)
