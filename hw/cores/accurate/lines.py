"""The line stage: it visits each column or row of a residual, and decodes those that are stuck."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out
from amaranth.utils import bits_for

from frcd.hw.cores.accurate.line_search import LOOK_CYCLES, LineLayout, LineSearch
from frcd.hw.logic.clocked import ram, register
from frcd.hw.logic.control import Control, state_machine
from frcd.hw.logic.grid import SETTLE_CYCLES

__all__ = ["Lines", "lines_cycles"]


def lines_cycles(layout: LineLayout, decoded: Any) -> Any:
    """The clocks from `start` to `done`, with `decoded` lines."""
    visit = LOOK_CYCLES + 1
    return layout.count * visit + decoded * (layout.search + SETTLE_CYCLES + visit) + 1


class Lines(wiring.Component):
    """It reads a frame's `residual` and `flips`, and changes them through `toggle`.

    With `final`, every lit line is stuck. Otherwise it takes `patience` visits that agree. A line's
    recent flips are taken back: those since a visit left it clean, or all of them if the visit is
    the `first` of its shot. `acted` is set for one clock for each stuck line.
    """

    def __init__(self, layout: LineLayout, *, remembers: bool) -> None:
        self._layout, self._remembers = layout, remembers
        members = dict.fromkeys(("start", "final", "first"), In(1))
        members |= {"residual": In(layout.syndrome.size), "flips": In(layout.flips.size)}
        members |= {"toggle": Out(layout.flips.toggle), "done": Out(1), "acted": Out(1)}
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m, layout, plan = Module(), self._layout, self._layout.plan
        m.submodules.search = search = LineSearch(layout)
        here = Signal(layout.count)
        index = Signal(range(max(2, layout.count)))
        residual = register(m, "line_residual", layout.residual_of(self.residual, here))
        flips = register(m, "line_flips", layout.flips_of(self.flips, here))
        lit = register(m, "lit", residual.any())
        stores = Signal()
        tried = Signal()
        left = Signal(range(plan.most + 1))
        recent, patient = flips, Const(1)
        if self._remembers:
            recent, patient = self._history(m, index, residual, flips, lit, stores)
        stuck = Signal(name="decides_stuck")
        applies = Signal()
        m.d.comb += [search.residual.eq(residual), search.flips.eq(recent)]
        m.d.comb += stuck.eq(lit & (self.final | patient))
        change = Mux(applies & search.solved, search.best ^ recent, 0)
        m.d.comb += layout.toggling(self.toggle, Mux(applies, here, 0), change)

        control = Control(m, layout.search)
        m.d.sync += [self.done.eq(0), applies.eq(0)]
        with state_machine(m):
            with m.State("IDLE"), m.If(self.start):
                m.d.sync += [here.eq(1), index.eq(0), left.eq(plan.most)]
                control.go("LOOK")
            with control.lasting("LOOK", LOOK_CYCLES):
                control.go("DECIDE")
            with m.State("DECIDE"):
                m.d.sync += tried.eq(0)
                with m.If(stuck & ~tried & (left != 0)):
                    m.d.comb += [search.start.eq(1), self.acted.eq(1)]
                    m.d.sync += [tried.eq(1), left.eq(left - 1)]
                    control.go("SEARCH")
                with m.Else():
                    m.d.comb += stores.eq(1)
                    m.d.sync += [here.eq(here << 1), index.eq(index + 1)]
                    control.go("LOOK")
                    with m.If(here[-1]):
                        m.d.sync += self.done.eq(1)
                        control.go("IDLE")
            with control.lasting("SEARCH", layout.search):
                m.d.sync += applies.eq(1)
                control.go("APPLY")
            with control.lasting("APPLY", SETTLE_CYCLES):
                control.go("LOOK")
        return m

    def _history(
        self, m: Module, index: Value, residual: Value, flips: Value, lit: Value, stores: Value
    ) -> tuple[Value, Value]:
        """The line's recent flips, and whether it has been lit alike for long enough."""
        patience = self._layout.plan.patience
        sizes = {"settled": len(flips), "seen": len(residual), "visits": bits_for(patience)}
        shape = StructLayout(sizes)
        read, write = ram(m, "history", shape.size, self._layout.count)
        old: Any = shape(register(m, "old", Mux(self.first, 0, read.data)))
        visits = Signal(bits_for(patience), reset_less=True)
        more = old.visits + (old.visits != patience)
        m.d.sync += visits.eq(Mux(old.seen == residual, more, 1))
        m.d.comb += [read.addr.eq(index), write.addr.eq(index), write.en.eq(stores)]
        m.d.comb += write.data.eq(Cat(Mux(lit, old.settled, flips), residual, visits))
        return flips ^ old.settled, visits == patience
