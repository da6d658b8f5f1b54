"""The passes over a window with conditional priors: in each, triggers and one basis's search."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.control import Control, state_machine
from frcd.hw.plan import NetworkPlan

__all__ = ["PASS_CYCLES", "SWAP_CYCLES", "Passes"]

SWAP_CYCLES = 2
"""The clocks from a change of the basis until its answers can be used."""
PASS_CYCLES = SWAP_CYCLES + 3
"""What this control adds to the triggers and the search of each pass."""


class Passes(wiring.Component):
    """From `start` to `done`, each pass `lowers` the priors and then `searches`.

    It waits until they are `lowered`, and until it has `searched`. That search took `used`
    iterations, and `found` a settled answer or not. Meanwhile any answer `improves` on the best of
    its basis or not. While the priors are lowered, `basis` is still that of the pass before, if one
    has `answered`. After the last, `swap` changes it once more.

    A committed basis `keeps` its best answer. `effort` is the most iterations of one pass of those,
    and `settled` says that each has settled in some pass.
    """

    def __init__(self, plan: NetworkPlan) -> None:
        self._plan, used = plan, range(plan.budget + 1)
        members = dict.fromkeys(
            ("start", "lowered", "searched", "found", "improves", "swap"), In(1)
        )
        members |= dict.fromkeys(("lowers", "searches", "answered", "brief", "keeps"), Out(1))
        members |= {"used": In(used), "effort": Out(used), "basis": Out(len(plan.bases) - 1)}
        super().__init__(
            members | {"number": Out(range(plan.passes)), "settled": Out(1), "done": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m, plan, basis = Module(), self._plan, self.basis
        assert plan.relay
        control = Control(m, SWAP_CYCLES)
        count = Signal(range(plan.passes + 1))
        settled = Signal(plan.committed)
        slow = Signal(plan.committed)
        improved = Signal()
        committed = basis < plan.committed
        enough = self.found & ((self.used <= plan.relay.quick) | ~improved) & ~self.brief
        m.d.comb += [self.answered.eq(count != 0), self.number.eq(count)]
        m.d.comb += self.settled.eq(settled.all())
        m.d.sync += improved.eq(~self.searches & (improved | self.improves))
        m.d.sync += self.keeps.eq(committed & (count >= len(plan.bases)))
        m.d.sync += self.brief.eq((plan.passes > 1) & ((count == 0) | ~committed))
        with m.If(self.swap):
            m.d.sync += basis.eq(~basis)
        with state_machine(m):
            with m.State("IDLE"), m.If(self.start):
                m.d.sync += [Cat(count, settled, self.effort, basis).eq(0), slow.eq(-1)]
                control.go("LOWER")
            with control.after("LOWER", self.lowers, self.lowered):
                m.d.sync += basis.eq(~basis)
                control.go("SWAP")
            with control.lasting("SWAP", SWAP_CYCLES):
                control.go("SEARCH")
            with control.after("SEARCH", self.searches, self.searched):
                m.d.sync += count.eq(count + 1)
                with m.If(committed):
                    m.d.sync += slow.bit_select(basis, 1).eq(~enough)
                    m.d.sync += settled.eq(settled | self.found << basis)
                    m.d.sync += self.effort.eq(Mux(self.used > self.effort, self.used, self.effort))
                control.go("DECIDE")
            with m.State("DECIDE"):
                with m.If(slow.any() & (count != plan.passes)):
                    control.go("LOWER")
                with m.Else():
                    m.d.comb += self.done.eq(1)
                    m.next = "IDLE"
        return m
