"""What a product adds to an accurate core: its frame, with the first step and the line stages."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from frcd.hw.cores.accurate.first import FirstStep, first_step_cycles
from frcd.hw.cores.accurate.frame import ProductFrame, product_grids
from frcd.hw.cores.accurate.hints import Hints
from frcd.hw.cores.accurate.line_search import LineLayout
from frcd.hw.cores.accurate.lines import Lines, lines_cycles
from frcd.hw.cores.folded.folded import FoldedLayout
from frcd.hw.cores.pipelined import PipelinedLayout
from frcd.hw.logic.clocked import balanced
from frcd.hw.logic.control import Control
from frcd.hw.plan import ProductPlan

__all__ = ["Product", "ProductLayout", "visit_lines"]


class ProductLayout:
    """The `*_state` figures are the most clocks of a state that runs that unit."""

    def __init__(self, plan: ProductPlan, *, folded: bool) -> None:
        self.plan, code = plan, plan.first
        self.syndrome, self.flips = product_grids(code)
        self.first = FoldedLayout(code) if folded else PipelinedLayout(code)
        self.lines = [LineLayout(each, code) for each in plan.lines]
        self.first_state = first_step_cycles(self.first) + 1

    def lines_states(self, decoded: Sequence[Any]) -> Any:
        """The clocks of both sides' states, if each decodes its entry of `decoded` lines."""
        return sum(
            lines_cycles(each, count) + 1 for each, count in zip(self.lines, decoded, strict=True)
        )


class Product(wiring.Component):
    """It has the `ProductFrame`'s ports, but min-sum's flips come through `commit` or as a `sum`.

    `first_*` are the ports of the `FirstStep`. `lines_*` have a bit for each side's unit. If the
    plan has hints, that is `Hints`, whose other ports are here too, and which hear what is
    committed in place of the frame while they listen. Otherwise it is `Lines`, with `final` and
    `opening`, which remember their lines if the core has a `window`.
    """

    _SHARED = ("clear_flips", "clear_syndrome", "loads", "loaded", "events")
    _SHOWN = ("flips", "residual", "cleared")
    _TO_HINTS = ("clears", "replayed", "busy", "rounds", "heard_round")

    def __init__(self, layout: ProductLayout, window: int | None) -> None:
        self._layout, sides, hints = layout, len(layout.lines), bool(window and layout.plan.hinted)
        self._frame = ProductFrame(layout.plan.first, toggles=2 + sides, sums=2)
        self._sides: list[Any] = [
            Hints(each, window) if window and hints else Lines(each, remembers=window is not None)
            for each in layout.lines
        ]
        members = {n: self._frame.signature.members[n] for n in (*self._SHARED, *self._SHOWN)}
        members |= {"commit": In(layout.flips.toggle), "adds": In(1), "sum": In(layout.flips.size)}
        members |= {"first_start": In(1), "first_done": Out(1), "first_ok": Out(1)}
        members |= {"lines_start": In(sides), "lines_done": Out(sides), "lines_acted": Out(1)}
        for name in (*self._TO_HINTS, "replay", "names", "qubit") * hints:
            members[name] = self._sides[0].signature.members[name]
        super().__init__(members | ({} if hints else {"final": In(1), "opening": In(1)}))

    def serve_hints(self, m: Module, solver: Any) -> None:
        """Join this frame to the `hints` of min-sum."""
        m.d.comb += [
            self.rounds.eq(solver.rounds),
            self.replayed.eq(solver.replayed),
            self.heard_round.eq(solver.round),
            self.clears.eq(~solver.paused),
            self.busy.eq(solver.busy),
            solver.replay.eq(self.replay),
            solver.names.eq(self.names),
            solver.qubit.eq(self.qubit),
        ]

    def elaborate(self, platform: object) -> Module:
        m, layout, sides = Module(), self._layout, self._sides
        m.submodules.frame = frame = self._frame
        m.submodules.first_step = first = FirstStep(layout.first)
        m.d.comb += [getattr(frame, name).eq(getattr(self, name)) for name in self._SHARED]
        m.d.comb += [getattr(self, name).eq(getattr(frame, name)) for name in self._SHOWN]
        for each, unit, start in zip(layout.lines, sides, self.lines_start, strict=True):
            m.submodules[f"lines_{each.plan.side.name}"] = unit
            m.d.comb += [unit.start.eq(start), unit.residual.eq(frame.residual)]
            if isinstance(unit, Lines):
                m.d.comb += [unit.final.eq(self.final), unit.first.eq(self.opening)]
                m.d.comb += unit.flips.eq(frame.flips)
        commit = self._with_hints(m) if isinstance(sides[0], Hints) else self.commit
        m.d.comb += [
            frame.toggles.eq(Cat(commit, first.toggle, *(unit.toggle for unit in sides))),
            frame.adds.eq(Cat(self.adds, first.adds)),
            frame.sums[0].eq(self.sum),
            frame.sums[1].eq(first.sum),
            first.start.eq(self.first_start),
            first.residual.eq(frame.residual),
            self.first_done.eq(first.done),
            self.first_ok.eq(first.ok),
            self.lines_done.eq(Cat(unit.done for unit in sides)),
            self.lines_acted.eq(Cat(unit.acted for unit in sides).any()),
        ]
        return m

    def _with_hints(self, m: Module) -> Value:
        """Returns the toggle that the frame gets from min-sum."""
        for unit in self._sides:
            m.d.comb += [getattr(unit, name).eq(getattr(self, name)) for name in self._TO_HINTS]
            m.d.comb += unit.heard.eq(self.commit)
        qubits = [Mux(unit.names, unit.qubit, 0) for unit in self._sides]
        m.d.comb += [
            self.replay.eq(Cat(unit.replay for unit in self._sides).any()),
            self.names.eq(Cat(unit.names for unit in self._sides).any()),
            self.qubit.eq(balanced(Value.__or__, qubits)),
        ]
        return Mux(Cat(unit.listens for unit in self._sides).any(), 0, self.commit)


def visit_lines(control: Control, product: Product, then: Callable[[], None]) -> None:
    """The states LINES0 and on, one for each side."""
    sides = len(product.lines_start)
    for index in range(sides):
        with control.after(f"LINES{index}", product.lines_start[index], product.lines_done[index]):
            control.go(f"LINES{index + 1}") if index + 1 < sides else then()
