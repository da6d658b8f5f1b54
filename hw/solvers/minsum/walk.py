"""The walk: the bursts that take the engine through a window's rounds, each with its priors."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import lookup, register
from frcd.hw.solvers.minsum.layout import Burst, EngineLayout

__all__ = ["Walk", "walk_cycles"]

# A program's page is looked up through this many registers.
_LOOKUP_CYCLES = 2


def _shares(layout: EngineLayout) -> bool:
    """Whether one burst can give all lanes their priors. Conditional ones differ in each round."""
    return layout.lanes > 1 and not layout.plan.triggers


def walk_cycles(layout: EngineLayout, rounds: int, special: int | None = None) -> int:
    """The most clocks from `start` until the engine is idle again.

    For `INITIALIZE`, `special` is the number of rounds whose priors are not the steady ones.
    """
    offer = 2 + _LOOKUP_CYCLES * layout.plan.scheduled  # A round's burst is looked up and offered.
    each = max(layout.slots, offer)
    if special is None or not _shares(layout):
        return offer + (rounds - 1) * each + layout.slots + layout.drain
    special = min(rounds, special)
    bursts = min(rounds, layout.first_lane) + special
    return offer * (rounds - special + 1) + bursts * each + layout.drain


class Walk(wiring.Component):
    """From `start` on, it offers a `burst` of that `kind` for each of the first `count` rounds.

    The window has `held` rounds, is the `final` one of its shot or not, and comes after `passed`
    rounds, a number that stops once it no longer matters. Inputs stand still while it is
    `busy`. `INITIALIZE` first gives the steady priors to all lanes at once, and then visits only
    the rounds that have others. In a program, the `kinds` of the rounds give their priors.
    """

    def __init__(self, layout: EngineLayout) -> None:
        self._layout, plan = layout, layout.plan
        members = {"start": In(1), "kind": In(Burst), "final": In(1), "ready": In(1)}
        members |= dict.fromkeys(("count", "held"), In(range(plan.window + 1)))
        members |= {"passed": In(plan.passed), "busy": Out(1), "valid": Out(1)}
        if plan.scheduled:
            members["kinds"] = In(ArrayLayout(range(plan.kinds), plan.window))
        super().__init__(members | {"burst": Out(layout.burst)})

    def _scheduled_page(self, m: Module, at: Value) -> tuple[Value, Value]:
        """`_page` for a program, some clocks after `at`."""
        layout, plan, rounds = self._layout, self._layout.plan, range(self._layout.plan.window)
        # A round's pages depend on its phase, and in the edge of a window on its place there.
        edge = [plan.window - 1 - back for back in range(len(plan.edge))]
        cases = [(phase, 0) for phase in range(layout.phases)]
        cases += [(index, 1 + back) for back, index in enumerate(edge)]
        within = [r % layout.phases for r in rounds]
        sliding = [layout.phases + edge.index(r) if r in edge else within[r] for r in rounds]
        case = register(m, "case", Mux(self.final, lookup(at, within), lookup(at, sliding)))
        kind = register(m, "round_kind", self.kinds[at])
        pages = [0] * (len(cases) << len(kind))
        for number, (index, page) in enumerate(cases):
            for own in range(plan.kinds):
                pages[number << len(kind) | own] = layout.page(index, own * (1 + len(edge)) + page)
        steady = register(m, "steady_page", lookup(at, [layout.page(r, 0) for r in rounds]))
        return steady, register(m, "page", lookup(Cat(kind, case), pages))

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
        looks = Signal()
        ends = Signal()
        needed = Signal()
        if layout.plan.scheduled:
            steady, page = self._scheduled_page(m, burst.round)
            looked = Signal(_LOOKUP_CYCLES, name="looked")
            m.d.sync += looked.eq(Mux(looks, Cat(1, looked), 0))
            waits: Value | int = ~looked[-1]
        else:
            (steady, page), waits = self._page(burst.round), 0
        shared = (self.kind == Burst.INITIALIZE) & _shares(layout)
        m.d.comb += [burst.kind.eq(self.kind), self.valid.eq(self.busy & ~looks & needed)]
        with m.If(self.start):
            m.d.sync += [self.busy.eq(1), looks.eq(1), burst.round.eq(0)]
            m.d.sync += burst.every_lane.eq(shared)
        with m.Elif(looks):
            # The rounds of lane 0 stand for those of all lanes.
            ends_lane = burst.every_lane & (burst.round == layout.first_lane - 1)
            m.d.sync += [looks.eq(waits), ends.eq(ends_lane | (burst.round + 1 == self.count))]
            m.d.sync += burst.page.eq(Mux(burst.every_lane, steady, page))
            m.d.sync += needed.eq(~shared | burst.every_lane | (page != steady))
        with m.Elif(self.busy & (self.ready | ~needed)):
            m.d.sync += [looks.eq(1), burst.round.eq(burst.round + 1)]
            with m.If(ends):
                m.d.sync += [burst.round.eq(0), burst.every_lane.eq(0)]
                m.d.sync += [self.busy.eq(burst.every_lane), looks.eq(burst.every_lane)]
        return m
