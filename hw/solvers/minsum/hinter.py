"""The hinter: the bursts that lower one fault's prior in every round of the window."""

from collections.abc import Sequence

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import delayed, lookup, register, rom
from frcd.hw.solvers.minsum.layout import Burst, EngineLayout

__all__ = ["Hinter", "hint_cycles"]

# The clocks in which one word's burst is looked up and offered.
_WORD_CYCLES = 3


def hint_cycles(layout: EngineLayout) -> int:
    """The clocks from `start` until the hinter is no longer `busy`."""
    return _WORD_CYCLES * layout.first_lane + 1


class Hinter(wiring.Component):
    """At `start` it takes a `qubit`, and looks its fault up in `hinted`.

    It then offers a `burst` for each word that holds that fault. The engine must take each at once,
    which it does after any burst of a single slot.
    """

    def __init__(self, layout: EngineLayout, hinted: Sequence[int | None]) -> None:
        self._layout, self._hinted = layout, hinted
        members = {"start": In(1), "qubit": In(range(len(hinted))), "busy": Out(1), "valid": Out(1)}
        super().__init__(members | {"burst": Out(layout.burst)})

    def elaborate(self, platform: object) -> Module:
        m, layout, tables, burst = Module(), self._layout, self._layout.tables, self.burst
        shape = StructLayout({"slot": len(burst.slot), "bank": len(burst.bank), "exists": 1})
        phase = lookup(burst.round, [index % layout.phases for index in range(layout.first_lane)])
        words = [0] * (len(self._hinted) << len(phase))
        for qubit, fault in enumerate(self._hinted):
            for own in range(0 if fault is None else layout.phases):
                copy = own * layout.plan.faults + (fault or 0)
                home = {"slot": tables.slot[copy], "bank": tables.bank[copy], "exists": 1}
                words[qubit << len(phase) | own] = shape.const(home).as_bits()
        table = rom(m, "homes", shape.size, words)
        qubit = Signal.like(self.qubit)
        asks = Signal()
        home, offers = (
            shape(register(m, "home", table.data)),
            delayed(m, "asks", asks, 2, reset=True),
        )
        m.d.comb += [
            table.addr.eq(Cat(phase, qubit)),
            burst.kind.eq(Burst.INITIALIZE),
            burst.page.eq(layout.hint_page),
            Cat(burst.every_lane, burst.single).eq(-1),
            Cat(burst.slot, burst.bank).eq(Cat(home.slot, home.bank)),
            self.valid.eq(offers & home.exists),
        ]
        index, more = Signal.like(burst.round, name="index"), burst.round != layout.first_lane - 1
        m.d.comb += burst.round.eq(index)
        m.d.sync += asks.eq(self.start | offers & more)
        with m.If(self.start):
            m.d.sync += [qubit.eq(self.qubit), index.eq(0), self.busy.eq(1)]
        with m.Elif(offers):
            m.d.sync += [index.eq(index + more), self.busy.eq(more)]
        return m
