"""Hints: for each lit line of one side, the error within one round that would best explain it.

For each round, the line's flips of that round are taken back, and the lightest line that then
leaves no residual is found. The round in which that adds the least weight wins.
"""

from typing import Any

from amaranth import Array, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from frcd.hw.cores.accurate.line_search import LOOK_CYCLES, LineLayout, LineSearch
from frcd.hw.logic.clocked import register
from frcd.hw.logic.control import Control, state_machine
from frcd.hw.logic.grid import SETTLE_CYCLES

__all__ = ["Hints", "hints_cycles"]

# Around a search, its round's flips are chosen, it starts, and its weight is compared.
_CHOICE_CYCLES, _COMPARISON_CYCLES = 2, 2


def hints_cycles(layout: LineLayout, decoded: Any, rounds: int, replay: int) -> Any:
    """From `start` to `done`, with `decoded` lines, but for the wait for each qubit named.

    `replay` is the time from that port to `replayed`.
    """
    each = rounds * (_CHOICE_CYCLES + layout.search + _COMPARISON_CYCLES) + replay + 1
    last = 1 + max(layout.plan.side.size, SETTLE_CYCLES)
    return layout.count * (LOOK_CYCLES + 2) + decoded * (each + last) + 1


class Hints(wiring.Component):
    """From `start` to `done` it visits the lines of a frame's `residual`.

    For each of the first few that are lit, it asks for a `replay` of the answer's first `rounds`.
    Until that is `replayed` it `listens` to each toggle that is `heard`, and to its round.

    It then `names` each `qubit` of the hint, and waits while the hinter is `busy`. If it `clears`
    the lines instead, it changes the frame through `toggle`, and `acted` is set for each.
    """

    def __init__(self, layout: LineLayout, window: int) -> None:
        self._layout, self._window = layout, window
        members = dict.fromkeys(("start", "clears", "replayed", "busy"), In(1))
        members |= {"residual": In(layout.syndrome.size), "rounds": In(range(window + 1))}
        members |= {"heard": In(layout.flips.toggle), "heard_round": In(range(window))}
        members |= dict.fromkeys(("done", "acted", "replay", "listens", "names"), Out(1))
        members |= {"qubit": Out(range(layout.flips.size)), "toggle": Out(layout.flips.toggle)}
        super().__init__(members)

    def _flips(self, m: Module, here: Value, index: Value) -> Value:
        """The line's flips in round `index`, one clock later."""
        size = self._layout.plan.side.size
        change = register(m, "heard_change", self._layout.toggled(self.heard, here))
        rounds = [Signal(size, name=f"round{r}", reset_less=True) for r in range(self._window)]
        own = register(m, "heard_in", self.heard_round)
        for number, flips in enumerate(rounds):
            m.d.sync += flips.eq(Mux(self.replay, 0, flips ^ Mux(own == number, change, 0)))
        return register(m, "flips", Array(rounds)[index])

    def elaborate(self, platform: object) -> Module:
        m, layout, side = Module(), self._layout, self._layout.plan.side
        m.submodules.search = search = LineSearch(layout)
        here = Signal(layout.count)
        index = Signal(range(self._window))
        residual = register(m, "line_residual", layout.residual_of(self.residual, here))
        flips, lit = self._flips(m, here, index), Signal(name="decides_lit")
        m.d.comb += [search.residual.eq(residual), search.flips.eq(flips)]
        m.d.comb += lit.eq(register(m, "lit", residual.any()))
        added = register(m, "added", search.weight - layout.weight(m, "held", flips))
        least = Signal(signed(len(added)), reset_less=True)
        # What the winning round's line should be, or if it is cleared, how it should change.
        line = Signal(side.size, reset_less=True)
        applies = Signal()
        useful, named = Signal(name="decides_useful"), Signal(name="decides_named")
        m.d.comb += useful.eq(search.solved & (least <= layout.plan.heaviest_hint))
        m.d.comb += named.eq(line[0])
        m.d.comb += layout.toggling(self.toggle, Mux(applies, here, 0), Mux(applies, line, 0))

        # Qubits are numbered row by row, so those of a column are a row's width apart.
        along, across = (layout.count, 1) if layout.columns else (1, side.size)
        first = Signal.like(self.qubit, name="first")
        left = Signal(range(layout.plan.most + 1))
        vertex = Signal(range(side.size))
        control = Control(m, layout.search)
        m.d.sync += [self.done.eq(0), applies.eq(0)]
        with state_machine(m):
            with m.State("IDLE"), m.If(self.start):
                m.d.sync += [here.eq(1), left.eq(layout.plan.most)]
                m.d.sync += first.eq(
                    0 if layout.columns else layout.flips.size - layout.count * side.size
                )
                control.go("LOOK")
            with control.lasting("LOOK", LOOK_CYCLES):
                control.go("DECIDE")
            with m.State("DECIDE"):
                with m.If(lit & (left != 0)):
                    m.d.comb += self.acted.eq(self.clears)
                    m.d.sync += [left.eq(left - 1), index.eq(0), self.listens.eq(1)]
                    control.go("REPLAY")
                with m.Else():
                    control.go("NEXT")
            with control.after("REPLAY", self.replay, self.replayed):
                m.d.sync += self.listens.eq(0)
                control.go("CHOOSE")
            with control.lasting("CHOOSE", _CHOICE_CYCLES):
                m.d.comb += search.start.eq(1)
                control.go("SEARCH")
            with control.lasting("SEARCH", layout.search):
                control.go("COMPARE")
            with control.lasting("COMPARE", _COMPARISON_CYCLES):
                with m.If((index == 0) | (added < least)):
                    m.d.sync += [least.eq(added), line.eq(search.best ^ Mux(self.clears, flips, 0))]
                with m.If(index + 1 == self.rounds):
                    control.go("USE")
                with m.Else():
                    m.d.sync += index.eq(index + 1)
                    control.go("CHOOSE")
            with m.State("USE"):
                m.d.sync += [
                    self.qubit.eq(first),
                    vertex.eq(0),
                    applies.eq(self.clears & search.solved),
                ]
                with m.If(self.clears):
                    control.go("APPLY")
                with m.Elif(useful):
                    control.go("NAME")
                with m.Else():
                    control.go("NEXT")
            with control.lasting("APPLY", SETTLE_CYCLES):
                control.go("NEXT")
            with m.State("NAME"), m.If(~self.busy):
                m.d.comb += self.names.eq(named)
                m.d.sync += [
                    line.eq(line >> 1),
                    self.qubit.eq(self.qubit + along),
                    vertex.eq(vertex + 1),
                ]
                with m.If(vertex == side.size - 1):
                    control.go("NEXT")
            with m.State("NEXT"):
                m.d.sync += [here.eq(here << 1), first.eq(first + across), self.done.eq(here[-1])]
                with m.If(here[-1]):
                    control.go("IDLE")
                with m.Else():
                    control.go("LOOK")
        return m
