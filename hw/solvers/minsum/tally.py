"""The tally of an iteration: whether it has settled, and what it adds to its answer's score."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import balanced, register
from frcd.hw.plan import MOST_UNSATISFIED
from frcd.hw.solvers.minsum.layout import EngineLayout

__all__ = ["Tally"]

# This many banks are gathered in one clock.
_NEIGHBOURS = 8


class Tally(wiring.Component):
    """It counts from `clear` on. Each of `unsatisfied`, `present` and `watched` has a bit a lane.

    `settled` says that no watched check was unsatisfied. Under the relay rules it also says that no
    bank `changed` a sign, so the beliefs leave no watched check lit. `penalty` then counts the
    unsatisfied checks, and a change of sign as one more.
    """

    def __init__(self, layout: EngineLayout) -> None:
        self._layout, relay = layout, layout.plan.relay
        self._most = min(MOST_UNSATISFIED, layout.plan.window * len(layout.plan.places))
        worst = (relay.watched_penalty + relay.unwatched_penalty) * (self._most + 1) if relay else 0
        members = dict.fromkeys(("unsatisfied", "present", "watched"), In(layout.lanes))
        members |= {"clear": In(1), "changed": In(layout.banks)}
        super().__init__(members | {"settled": Out(1), "penalty": Out(range(worst + 1))})

    def _penalty(self, m: Module, name: str, lanes: Value, each: int) -> Value:
        """So much for each bit of `lanes` that has been set, up to a limit."""
        count = register(m, f"{name}_count", balanced(Value.__add__, list(lanes)))
        amounts = register(
            m,
            f"{name}_more",
            balanced(Value.__add__, [Mux(b, each << i, 0) for i, b in enumerate(count)]),
        )
        total = Signal(range(each * (self._most + len(lanes)) + 1), name=name, reset_less=True)
        with m.If(self.clear):
            m.d.sync += total.eq(0)
        with m.Elif(total < each * self._most):
            m.d.sync += total.eq(total + amounts)
        return register(
            m, f"{name}_limited", Mux(total < each * self._most, total, each * self._most)
        )

    def elaborate(self, platform: object) -> Module:
        m, relay, watched = Module(), self._layout.plan.relay, self.unsatisfied & self.watched
        lit = Signal()
        changed = Signal()
        m.d.sync += lit.eq(~self.clear & (lit | watched.any()))
        if not relay:
            m.d.comb += self.settled.eq(~lit)
            return m
        parts = range(0, len(self.changed), _NEIGHBOURS)
        near = register(m, "near", Cat(self.changed[at : at + _NEIGHBOURS].any() for at in parts))
        m.d.sync += changed.eq(~self.clear & (changed | near.any()))
        m.d.sync += self.settled.eq(~lit & ~changed)
        unwatched = self.unsatisfied & self.present & ~self.watched
        counted = self._penalty(m, "of_watched", watched, relay.watched_penalty)
        counted += self._penalty(m, "of_unwatched", unwatched, relay.unwatched_penalty)
        more = Mux(changed, relay.watched_penalty, 0)
        m.d.sync += self.penalty.eq(register(m, "counted", counted) + more)
        return m
