"""The logical frame: it takes a program's committed rounds in turn, and closes the observables."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import delayed, lookup, pick, register
from frcd.hw.plan import AccuratePlan

__all__ = ["LogicalFrame", "retire_cycles"]


def retire_cycles(rounds: Any, turns: Any = 1) -> Any:
    """The clocks after `start`, up to and with `done`, for these `rounds` in these `turns`."""
    return rounds + 2 * turns


class LogicalFrame(wiring.Component):
    """From the clock after `start` it `takes` its `rounds`, each as its `kind` and `logicals`.

    If the shot `ends` with the last of those, all observables that are still open close then.
    `closed` and `data` show all that in the clock after `done`. An open observable's data is 0.
    """

    def __init__(self, plan: AccuratePlan) -> None:
        assert plan.program
        self._program = plan.program
        members = dict.fromkeys(("start", "ends", "clear"), In(1))
        members |= {"rounds": In(range(plan.network.window + 1)), "logicals": In(plan.logicals)}
        members |= {"kind": In(range(len(plan.program.gates))), "takes": Out(1), "done": Out(1)}
        super().__init__(members | dict.fromkeys(("data", "closed"), Out(plan.observables)))

    def elaborate(self, platform: object) -> Module:
        m, gates = Module(), self._program.gates
        left = Signal(len(self.rounds) + 1, name="left")
        m.d.sync += [left.eq(left - ~self.done), self.takes.eq(left > 2)]
        with m.If(self.start):
            m.d.sync += [left.eq(self.rounds + 1), self.takes.eq(self.rounds.any())]
        m.d.comb += self.done.eq(left == 0)
        closes = self.takes & lookup(self.kind, [int(gate.closes) for gate in gates])
        ends = register(m, "closes_all", self.ends & (left == 1), reset=True)
        self._close(m, self._frame(m), delayed(m, "closes", closes, 2, reset=True), ends)
        return m

    def _frame(self, m: Module) -> Value:
        """The frame after a round, two clocks after that was taken."""
        listed = [gate.sums for gate in self._program.gates]
        distinct = list(dict.fromkeys(listed))
        frame = Signal(len(listed[0]), name="frame", reset_less=True)
        terms = Cat(frame, register(m, "flipped", self.logicals))
        gate = register(
            m, "gate", lookup(self.kind, [1 << distinct.index(each) for each in listed])
        )
        sums = [Cat(Cat(terms[at] for at in own).xor() for own in each) for each in distinct]
        with m.If(register(m, "moves", self.takes, reset=True)):
            m.d.sync += frame.eq(pick(gate, sums))
        with m.If(self.clear):
            m.d.sync += frame.eq(0)
        return frame

    def _close(self, m: Module, frame: Value, closes: Value, ends: Value) -> None:
        """The groups close in a fixed order, so each needs to know only of the one before."""
        groups = self._program.closings
        closed = Signal(len(groups), name="closed_groups", reset_less=True)
        data = Signal.like(self.data, name="values", reset_less=True)
        for at, group in enumerate(groups):
            with m.If(~closed[at] & (ends | closes & (closed[at - 1] if at else 1))):
                m.d.sync += closed[at].eq(1)
                m.d.sync += [data[k].eq(Cat(frame[b] for b in bits).xor()) for k, bits in group]
            m.d.comb += [self.closed[k].eq(closed[at]) for k, _ in group]
        with m.If(self.clear):
            m.d.sync += [closed.eq(0), data.eq(0)]
        m.d.comb += self.data.eq(data)
