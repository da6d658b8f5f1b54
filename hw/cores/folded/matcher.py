"""Find and peel for one side of the folded core, iterating on one layer of logic."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout, StructLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.cores.folded.step import aligned_needs, plain_needs
from frcd.hw.logic.pipeline import connect
from frcd.hw.logic.rows import ZERO, Row, Stage
from frcd.hw.plan import SidePlan
from frcd.hw.stages.find import spread, threshold
from frcd.hw.stages.peel import Layer, remove, select_edges, unique_neighbours

__all__ = ["Matcher", "select"]


def select(choice: Value, options: Sequence[Value]) -> Value:
    """The option whose bit of the one-hot `choice` is set, or zero."""
    chosen: Value = Const(0, 1)
    for index, option in enumerate(options):
        chosen = chosen | Mux(choice[index], option, 0)
    return chosen


class Matcher(wiring.Component):
    """Obeys one command a clock. `unique` follows `remaining` one clock later.

    `edges` is the current layer's matching: for each check, which of its `slots` vertices it has.
    """

    def __init__(self, side: SidePlan, commands: StructLayout) -> None:
        self._side = side
        self.slots = max(map(len, side.vertices_of))
        vertices, checks = len(side.checks_of), len(side.vertices_of)
        super().__init__(
            {
                "command": In(commands),
                "support": In(checks),
                "aligned": In(ArrayLayout(vertices, commands["aligned"].width)),
                "remaining": Out(vertices),
                "unique": Out(checks),
                "edges": Out(checks * self.slots),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, side, command = Module(), self._side, self.command
        vertices, checks = len(side.checks_of), len(side.vertices_of)
        sizes = {"lit": checks, "found": vertices, "remaining": vertices, "unique": checks}
        state = {name: Signal(size, name=name, reset_less=True) for name, size in sizes.items()}
        lit, found, remaining, unique = state.values()
        chosen = Signal(vertices, reset_less=True)
        stuck = Signal(reset_less=True)

        rows = {name: Row(name, size) for name, size in sizes.items()}
        outputs = self._logic({n: Stage("state").split(n, r, r.width) for n, r in rows.items()})
        inputs = {rows[name]: signal for name, signal in state.items()}
        wider, next_unique, left, edges, *joins = connect(m, inputs, outputs)

        m.d.comb += [self.remaining.eq(remaining), self.unique.eq(unique), self.edges.eq(edges)]
        m.d.sync += [unique.eq(next_unique), stuck.eq(remaining.any())]
        with m.If(command.start):
            aligned = [self.aligned[index] for index in range(len(aligned_needs(side)))]
            m.d.sync += [lit.eq(self.support), found.eq(select(command.aligned, aligned))]
        with m.Else():
            m.d.sync += found.eq(found | select(command.threshold, joins))
            with m.If(command.spread):
                m.d.sync += lit.eq(wider)
        with m.If(command.take | command.keep & ~stuck):
            m.d.sync += chosen.eq(found)
        loads = Cat(command.trial, command.replay, command.peel)
        with m.If(loads.any()):
            m.d.sync += remaining.eq(select(loads, [found, chosen, left]))
        return m

    def _logic(self, bits: dict[str, list[Row]]) -> list[Row]:
        side, find, peel = self._side, Stage("find"), Stage("peel")
        layer = Layer(bits["remaining"], bits["unique"])
        matched = select_edges(peel, side, layer)
        edges = [
            matched[vertices[slot], check] if slot < len(vertices) else ZERO
            for check, vertices in enumerate(side.vertices_of)
            for slot in range(self.slots)
        ]
        return [
            find.join("wider", spread(find, side, bits["lit"], bits["found"])),
            peel.join("unique", unique_neighbours(peel, side, bits["remaining"])),
            peel.join("left", remove(peel, side, layer)),
            peel.join("edges", edges),
            *(
                find.join(f"layer{i}", threshold(find, side, bits["lit"], needs, f"layer{i}_"))
                for i, needs in enumerate(plain_needs(side))
            ),
        ]
