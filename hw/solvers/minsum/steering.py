"""Steering: which words an instruction uses, and which lanes hold a round of the window."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import DelayLine, lookup, register
from frcd.hw.solvers.minsum.bank import steering_shape
from frcd.hw.solvers.minsum.layout import BELIEF, REST, ROW, EngineLayout

__all__ = ["Steering"]


class Steering(wiring.Component):
    """`burst` comes in the stage before `ROW`, and an instruction's other inputs in `ROW`.

    An instruction `updates` the checks of a `group` of rounds, or it `is_burst`, and may then be
    one that `writes`. `checks` and `watched_checks` are the lanes whose check is in the first
    `rounds` and the first `watched`. They come with each check's `unsatisfied`.
    """

    def __init__(self, layout: EngineLayout) -> None:
        self._layout, lanes = layout, layout.lanes
        members = dict.fromkeys(("updates", "is_burst", "writes"), In(1))
        members |= dict.fromkeys(("rounds", "watched"), In(range(layout.plan.window + 1)))
        members |= {"burst": In(layout.burst), "group": In(layout.group)}
        members |= {"checks": Out(lanes), "watched_checks": Out(lanes)}
        super().__init__(members | {"banks": Out(steering_shape(layout))})

    def _groups(self) -> list[tuple[int, int]]:
        """The phase and the turn of each value of `group`."""
        found = (self._layout.group.from_bits(x) for x in range(2**self._layout.group.size))
        return [(group.phase, group.turn) for group in found]

    def _earlier(self, back: int) -> tuple[Value, Value]:
        """The group of the rounds that are `back` earlier, and whether they are a lane lower."""
        layout, groups, shifts = self._layout, [], []
        for phase, turn in self._groups():
            index = phase + layout.phases * turn - back
            groups.append(layout.home(index % (layout.phases * layout.turns))[0])
            shifts.append(int(index < 0))
        return lookup(self.group.as_value(), groups), lookup(self.group.as_value(), shifts)

    def elaborate(self, platform: object) -> Module:
        m, layout, lanes = Module(), self._layout, range(self._layout.lanes)
        homes = [layout.home(index) for index in range(layout.plan.window)]
        visited = register(
            m, "burst_group", lookup(self.burst.round, [group for group, _ in homes])
        )
        mask = lookup(self.burst.round, [1 << lane for _, lane in homes])
        mask = register(m, "lanes", Mux(self.burst.every_lane, 2**layout.lanes - 1, mask))
        burst_lanes = DelayLine(m, "burst_lanes", Mux(self.writes, mask, 0), ROW, reset=True)
        firsts = [phase + layout.phases * turn for phase, turn in self._groups()]
        first = register(m, "first_round", lookup(self.group.as_value(), firsts))
        updates = register(m, "updating", self.updates, reset=True)
        rounds = [first + layout.phases * layout.turns * lane for lane in lanes]

        def lanes_where(name: str, back: int, limit: Any = None) -> DelayLine:
            """The lanes whose check and fault are in the window, the fault before any `limit`."""
            if not layout.plan.windowed:
                return DelayLine(m, name, updates, ROW + 1, reset=True)
            inside = [(r < self.rounds) & (r >= back) for r in rounds]
            if limit is not None:
                inside = [x & (r < limit + back) for x, r in zip(inside, rounds, strict=True)]
            return DelayLine(m, name, Mux(updates, Cat(inside), 0), ROW + 1, reset=True)

        for back, told in enumerate(self.banks):
            earlier, lower = self._earlier(back)
            group = Signal(layout.group.size, name=f"group{back}")
            m.d.comb += group.eq(earlier if back else Mux(self.is_burst, visited, earlier))
            shifts = DelayLine(
                m, f"shifts{back}", lower if back and layout.lanes > 1 else Const(0), ROW
            )
            present = lanes_where(f"present{back}", back)
            watched = lanes_where(f"watched{back}", back, self.watched)
            stage = layout.write - 2
            written = Mux(shifts[stage], present[stage] >> 1, present[stage])
            written = written if back else written | burst_lanes[stage]
            m.d.comb += [
                told.read_group.eq(group),
                told.read_shifts.eq(shifts[BELIEF - 1]),
                told.present.eq(present[REST - 1]),
                told.write_group.eq(DelayLine(m, f"group{back}", group, ROW)[stage + 1]),
                told.write_shifts.eq(shifts[stage + 1]),
                told.written.eq(register(m, f"written{back}", written, reset=True)),
                told.watched.eq(watched[stage + 1]),
            ]
            if not back:
                judged = layout.tree + 1 + (layout.plan.check_clocks > 1)
                m.d.comb += [
                    self.checks.eq(present[judged]),
                    self.watched_checks.eq(watched[judged]),
                ]
        return m
