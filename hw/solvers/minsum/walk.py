"""The walk: the bursts that take the engine through a window's rounds, each with its priors."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import lookup
from frcd.hw.solvers.minsum.layout import Burst, EngineLayout

__all__ = ["Walk", "walk_cycles"]

# The clocks in which a round's burst is looked up and offered.
_ROUND_CYCLES = 2


def walk_cycles(layout: EngineLayout, rounds: int, special: int | None = None) -> int:
    """The most clocks from `start` until the engine is idle again.

    For `INITIALIZE`, `special` is the number of rounds whose priors are not the steady ones.
    """
    each = max(layout.slots, _ROUND_CYCLES)
    if special is None or layout.lanes == 1:
        return _ROUND_CYCLES + (rounds - 1) * each + layout.slots + layout.drain
    special = min(rounds, special)
    bursts = min(rounds, layout.first_lane) + special
    return _ROUND_CYCLES * (rounds - special + 1) + bursts * each + layout.drain


class Walk(wiring.Component):
    """From `start` on, it offers a `burst` of that `kind` for each of the first `count` rounds.

    The window has `held` rounds, is the `final` one of its shot or not, and comes after `passed`
    rounds, a number that stops at the end of the shot's head. Inputs stand still while it is
    `busy`. `INITIALIZE` first gives the steady priors to all lanes at once, and then visits only
    the rounds that have others.
    """

    def __init__(self, layout: EngineLayout) -> None:
        self._layout, plan = layout, layout.plan
        members = {"start": In(1), "kind": In(Burst), "final": In(1), "ready": In(1)}
        members |= dict.fromkeys(("count", "held"), In(range(plan.window + 1)))
        members |= {"passed": In(range(len(plan.head) + 1)), "busy": Out(1), "valid": Out(1)}
        super().__init__(members | {"burst": Out(layout.burst)})

    def _page(self, at: Value) -> tuple[Value, Value]:
        """The steady page of round `at`, and the page that it really has."""
        layout, plan, rounds = self._layout, self._layout.plan, range(self._layout.plan.window)
        head, tail, edge = plan.page_numbers
        steady = page = lookup(at, [layout.page(r, 0) for r in rounds])
        for passed in plan.openings:
            numbers = [*head[passed:], *[0] * plan.window]
            own = lookup(at, [layout.page(r, numbers[r]) for r in rounds])
            page = Mux(self.passed == passed, own, page)
        for back, number in enumerate(edge):
            index = plan.window - 1 - back
            page = Mux(~self.final & (at == index), layout.page(index, number), page)
        for back, number in enumerate(tail):
            own = lookup(at, [layout.page(r, number) for r in rounds])
            page = Mux(self.final & (at + back + 1 == self.held), own, page)
        return steady, page

    def elaborate(self, platform: object) -> Module:
        m, layout, burst = Module(), self._layout, self.burst
        looks, ends, needed = Signal(), Signal(), Signal()
        steady, page = self._page(burst.round)
        shared = (self.kind == Burst.INITIALIZE) & (layout.lanes > 1)
        m.d.comb += [burst.kind.eq(self.kind), self.valid.eq(self.busy & ~looks & needed)]
        with m.If(self.start):
            m.d.sync += [self.busy.eq(1), looks.eq(1), burst.round.eq(0)]
            m.d.sync += burst.every_lane.eq(shared)
        with m.Elif(looks):
            # The rounds of lane 0 stand for those of all lanes.
            ends_lane = burst.every_lane & (burst.round == layout.first_lane - 1)
            m.d.sync += [looks.eq(0), ends.eq(ends_lane | (burst.round + 1 == self.count))]
            m.d.sync += burst.page.eq(Mux(burst.every_lane, steady, page))
            m.d.sync += needed.eq(~shared | burst.every_lane | (page != steady))
        with m.Elif(self.busy & (self.ready | ~needed)):
            m.d.sync += [looks.eq(1), burst.round.eq(burst.round + 1)]
            with m.If(ends):
                m.d.sync += [burst.round.eq(0), burst.every_lane.eq(0)]
                m.d.sync += [self.busy.eq(burst.every_lane), looks.eq(burst.every_lane)]
        return m
