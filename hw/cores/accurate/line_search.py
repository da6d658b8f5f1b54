"""One line of a product: reading it from a frame, and the search for the lightest that fits.

A table drives the search. Its instructions first solve the line's syndrome and clear vertices, each
by adding a vector if one bit is set, and then try codewords. The lightest line wins.
"""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out
from amaranth.utils import bits_for

from frcd.hw.cores.accurate.frame import product_grids
from frcd.hw.logic.clocked import DelayLine, balanced, pick, register, rom
from frcd.hw.plan import LinesPlan, Plan

__all__ = ["LOOK_CYCLES", "LineLayout", "LineSearch"]

LOOK_CYCLES = 3
"""From the choice of a line until it is known whether it is lit."""

# The stage of an instruction in which its candidate is in a register.
_CANDIDATE = 4


class LineLayout:
    """The lines of side A are the columns of a frame, and those of side B its rows."""

    def __init__(self, plan: LinesPlan, code: Plan) -> None:
        self.plan, side = plan, plan.side
        self.syndrome, self.flips = product_grids(code)
        self.columns = side.name == "a"
        self.count = code.columns if self.columns else code.rows
        # An instruction is (bit, vector): it adds the vector if that bit is set. The syndrome's
        # bits are numbered before the line's. With None for its bit, it only tries the vector.
        self.program: list[tuple[int | None, int]] = [s for s in enumerate(plan.solution) if s[1]]
        for trial in plan.trials:
            self.program += [(side.checks + vertex, vector) for vertex, vector in trial.reductions]
            self.program += [(None, word) for word in trial.words]
        self.adders = max(1, ((side.size - 1).bit_length() + 1) // 2)
        self.search = len(self.program) + _CANDIDATE + self.adders + 2
        """The clocks of a search, after the one that starts it."""

    def residual_of(self, residual: Value, here: Value) -> Value:
        """The line whose bit of `here` is set."""
        rows = self.syndrome.rows(residual)
        return Cat((row & here).any() for row in rows) if self.columns else pick(here, rows)

    def flips_of(self, flips: Value, here: Value) -> Value:
        rows = self.flips.rows(flips)
        if self.columns:
            return Cat((row & here).any() for row in rows[: self.plan.side.size])
        return pick(here, rows[-self.count :])

    def toggled(self, toggle: Any, here: Value) -> Value:
        """What a toggle of the flips does to that line."""
        size = self.plan.side.size
        if self.columns:
            return Mux((toggle.columns[: self.count] & here).any(), toggle.rows[:size], 0)
        return Mux((toggle.rows[-self.count :] & here).any(), toggle.columns[:size], 0)

    def toggling(self, toggle: Any, here: Value, change: Value) -> list[Any]:
        """The statements that make `toggle` add `change` to that line."""
        if self.columns:
            return [toggle.rows.eq(change), toggle.columns.eq(here)]
        return [toggle.rows[-self.count :].eq(here), toggle.columns.eq(change)]

    def weight(self, m: Module, name: str, line: Value) -> Value:
        """It comes `adders` clocks later."""
        sums = list(line)
        for level in range(self.adders):
            groups = (balanced(Value.__add__, sums[at : at + 4]) for at in range(0, len(sums), 4))
            sums = [register(m, f"{name}{level}_{i}", group) for i, group in enumerate(groups)]
        return sums[0]


class LineSearch(wiring.Component):
    """At `start` it takes a line's `flips`. The `residual` that those leave must stand still.

    `layout.search` clocks later, `best` is the lightest line that would leave none, and `weight` is
    its weight. They mean nothing unless the residual is `solved`.
    """

    def __init__(self, layout: LineLayout) -> None:
        self._layout, side = layout, layout.plan.side
        members = {"start": In(1), "flips": In(side.size), "residual": In(side.checks)}
        members |= {"best": Out(side.size), "weight": Out(range(side.size + 2)), "solved": Out(1)}
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m, layout, size = Module(), self._layout, len(self.flips)
        width = max(size, *(vector.bit_length() for _, vector in layout.program))
        fields = {"vector": width, "bit": bits_for(len(self.residual) + size - 1), "tries": 1}
        shape = StructLayout(fields)
        words = ({"vector": v, "bit": bit or 0, "tries": bit is None} for bit, v in layout.program)
        table = rom(m, "table", shape.size, [shape.const(word).as_bits() for word in words])
        counter = Signal(range(len(layout.program) + 1))
        runs = Signal()
        m.d.comb += table.addr.eq(counter)
        m.d.sync += counter.eq(Mux(runs, counter + 1, 0))
        m.d.sync += runs.eq(self.start | runs & (counter != len(layout.program) - 1))
        issued, on = (
            DelayLine(m, "issued", shape(table.data), 1),
            DelayLine(m, "on", runs, 0, reset=True),
        )

        # An instruction's bit is read one clock before the instruction ahead of it is added.
        # Instructions in a row never change each other's bits, and a try lies between any two
        # groups of them.
        line = Signal(width, reset_less=True)
        is_set = Cat(self.residual, line[:size]).bit_select(issued[2].bit, 1)
        added = line ^ issued[3].vector
        with m.If(register(m, "adds", is_set & on[2] & ~issued[2].tries)):
            m.d.sync += line.eq(added)
        with m.If(self.start):
            m.d.sync += line.eq(self.flips)
        candidate = DelayLine(m, "candidate", added[:size], 3)
        tries = DelayLine(m, "tries", on[3] & issued[3].tries, 3, reset=True)
        weight, stage = layout.weight(m, "sum", candidate[_CANDIDATE]), _CANDIDATE + layout.adders
        lightest = Signal.like(self.weight, reset_less=True)
        best = Signal(size, name="so_far", reset_less=True)
        better = tries[stage] & (weight < lightest)
        with m.If(self.start):
            m.d.sync += lightest.eq(size + 1)
        with m.Elif(better):
            m.d.sync += lightest.eq(weight)
        m.d.sync += best.eq(Mux(register(m, "better", better), candidate[stage + 1], best))
        m.d.comb += [self.best.eq(best), self.weight.eq(lightest)]
        m.d.comb += self.solved.eq(~line[size:].any() if width > size else Const(1))
        return m
