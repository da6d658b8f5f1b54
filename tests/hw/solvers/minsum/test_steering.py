import itertools

from frcd.gen.emit import hardware
from frcd.hw.solvers.minsum.steering import Steering
from helpers import plain, random_model, simulate_unit


def test_each_lane_is_told_of_its_own_round():
    layout = hardware.layout(plain(random_model(0, rounds=12, span=3), window=12, lanes=2)).engine
    unit, words = Steering(layout), layout.phases * layout.turns
    assert (layout.phases, layout.turns, layout.lanes) == (3, 2, 2)

    async def bench(ctx):
        for port, value in ((unit.updates, 1), (unit.rounds, 9), (unit.watched, 7)):
            ctx.set(port, value)
        for phase, turn in itertools.product(range(3), range(2)):
            ctx.set(unit.group, {"phase": phase, "turn": turn})
            await ctx.tick().repeat(layout.write)
            for back, told in enumerate(ctx.get(unit.banks)):
                rounds = [phase + 3 * turn + words * lane for lane in range(2)]
                faults = {lane: r - back for lane, r in enumerate(rounds) if back <= r < 9}
                assert told.present == sum(1 << lane for lane in faults)
                assert told.watched == sum((r < 7) << lane for lane, r in faults.items())
                assert told.written == sum(1 << layout.home(r)[1] for r in faults.values())
                groups = {told.read_group.as_bits(), told.write_group.as_bits()}
                assert groups >= {layout.home(r)[0] for r in faults.values()} and len(groups) == 1

    simulate_unit(unit, bench)
