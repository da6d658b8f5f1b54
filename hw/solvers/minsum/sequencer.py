"""The sequencer: it turns a command into instructions, one in each clock."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.solvers.minsum.layout import EngineLayout

__all__ = ["Sequencer"]


class Sequencer(wiring.Component):
    """A command is a pulse on `iterate`, or on `start` with a `burst`. It begins a clock later.

    A command may come whenever `ready` is set, so bursts can follow each other with no gap. `idle`
    is set once the last instruction has left the pipeline. While `runs` is set, `instruction`
    holds:

    | Field | Meaning |
    |---|---|
    | `count` | the instructions of this command so far, which in a burst is the slot |
    | `row`, `turn` | the row of the table, and which rounds it is run for |
    | `opens`, `closes` | this is the first, or the last, of a check's clocks |
    | `is_burst`, `burst` | the command, with a `page` that moves on with the slot |
    """

    def __init__(self, layout: EngineLayout) -> None:
        self._layout = layout
        fields = {"count": range(max(layout.iteration, layout.slots) + 1), "opens": 1, "closes": 1}
        fields |= {"row": range(len(layout.visits) + 1), "turn": range(layout.turns)}
        members: dict[str, Any] = {"iterate": In(1), "start": In(1), "burst": In(layout.burst)}
        members |= {"ready": Out(1), "idle": Out(1, init=1), "runs": Out(1)}
        shape = StructLayout(fields | {"is_burst": 1, "burst": layout.burst})
        super().__init__(members | {"instruction": Out(shape)})

    def elaborate(self, platform: object) -> Module:
        m, layout, now = Module(), self._layout, self.instruction
        clocks = layout.plan.check_clocks
        last = Signal()
        part = Signal(range(layout.plan.check_clocks))
        m.d.comb += self.ready.eq(~self.runs | last)
        with m.If(self.runs):
            total = Mux(now.is_burst, layout.slots, layout.iteration)
            m.d.sync += [now.count.eq(now.count + 1), now.burst.page.eq(now.burst.page + 1)]
            m.d.sync += [last.eq(now.count == total - 2), self.runs.eq(~last)]
            m.d.sync += [now.row.eq(now.row + ~now.is_burst), part.eq(part + 1)]
            m.d.sync += [now.opens.eq(now.closes), now.closes.eq(part == clocks - 2)]
            with m.If(now.closes):
                m.d.sync += [part.eq(0), now.turn.eq(0), now.closes.eq(clocks == 1)]
                if layout.turns > 1:
                    with m.If((now.turn != layout.turns - 1) & ~now.is_burst):
                        m.d.sync += now.turn.eq(now.turn + 1)
                        m.d.sync += now.row.eq(now.row - (clocks - 1))
        left = Signal(range(layout.drain))
        m.d.sync += left.eq(Mux(self.runs, layout.drain - 1, left - (left != 0)))
        m.d.sync += self.idle.eq((left <= 1) & ~self.runs)
        with m.If(self.iterate | self.start):
            m.d.sync += [self.runs.eq(1), self.idle.eq(0), now.is_burst.eq(self.start)]
            m.d.sync += [now.count.eq(0), now.row.eq(0), now.turn.eq(0), part.eq(0)]
            m.d.sync += [now.opens.eq(1), now.closes.eq(clocks == 1), now.burst.eq(self.burst)]
            m.d.sync += last.eq(Mux(self.start, layout.slots == 1, layout.iteration == 1))
            with m.If(self.start & self.burst.single.any()):
                m.d.sync += [now.count.eq(self.burst.slot), last.eq(1)]
        return m
