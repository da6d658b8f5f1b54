"""Find and peel for one side of the folded core, iterating on one layer of logic."""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth import Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout, StructLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.cores.folded.fields import choice_bit, choices, layout_of, scratch
from frcd.hw.logic.clocked import pick
from frcd.hw.logic.pipeline import connect
from frcd.hw.logic.rows import ZERO, Row, Stage
from frcd.hw.plan import Lists, SidePlan
from frcd.hw.stages.find import spread, threshold
from frcd.hw.stages.peel import Layer, remove, select_edges, unique_neighbours

__all__ = [
    "SETTLE",
    "Command",
    "Matcher",
    "aligned_needs",
    "choose_rung",
    "command_layout",
    "record_layers",
]


@dataclass(frozen=True, kw_only=True)
class Command:
    """What a matcher does in one clock."""

    start: bool = False
    """Light the support, and begin a set with the first layer that `aligned` picks, or empty."""
    aligned: int = 0
    spread: bool = False
    threshold: int = 0
    """One-hot: the layer whose vertices join."""
    trial: bool = False
    """Remember the set, since peeling is about to use it up."""
    take: bool = False
    """Choose the set."""
    keep: bool = False
    """Choose the set on trial, if none of it is left."""
    replay: bool = False
    """Go back to the chosen set."""
    peel: bool = False
    record: bool = False
    """The layer is wanted for a substitution."""


SETTLE = Command()


def aligned_needs(side: SidePlan) -> Lists:
    """The different first layers of the aligned rungs. Each has a register of its own."""
    return tuple(dict.fromkeys(rung.needs[0] for rung in side.rungs if rung.aligned))


def _plain_needs(side: SidePlan) -> Lists:
    """The different layers that work on the support. Each has one layer of logic."""
    return tuple(dict.fromkeys(n for rung in side.rungs for n in rung.needs[rung.aligned :]))


def _spreads(side: SidePlan) -> bool:
    """Whether any rung has a second layer, for which the first one's checks are lit."""
    return any(len(rung.needs) > 1 for rung in side.rungs)


def command_layout(side: SidePlan) -> StructLayout:
    aligned, plain = len(aligned_needs(side)), len(_plain_needs(side))
    return layout_of(Command, aligned=choices(aligned), threshold=choices(plain))


def choose_rung(side: SidePlan, peel_layers: int) -> list[Command]:
    """Commands that leave the chosen rung ready to peel."""
    commands = []
    for index, rung in enumerate(side.rungs):
        aligned = choice_bit(aligned_needs(side), rung.needs[0]) if rung.aligned else 0
        commands.append(Command(start=True, aligned=aligned))
        for layer, needs in enumerate(rung.needs):
            if layer:
                commands.append(Command(spread=True))
            if layer or not rung.aligned:
                commands.append(Command(threshold=choice_bit(_plain_needs(side), needs)))
        if index:
            peeling = [Command(peel=True), SETTLE] * peel_layers
            commands += [Command(trial=True), SETTLE, *peeling, Command(keep=True)]
        else:
            commands.append(Command(take=True))
    return [*commands, Command(replay=True), SETTLE]


def record_layers(peel_layers: int) -> list[Command]:
    return [Command(peel=True, record=True), SETTLE] * peel_layers


class Matcher(wiring.Component):
    """Obeys one command a clock. While it peels, `unique` follows `remaining` one clock later.

    `edges` is the current layer's matching: for each check, which of its `slots` vertices it has.

    Find and peel share one register for the vertices and one for the checks. They then share the
    graph's long wires too, which are what limits a large core.
    """

    def __init__(self, side: SidePlan) -> None:
        self._side, commands = side, command_layout(side)
        self.slots = max(map(len, side.vertices_of))
        super().__init__(
            {
                "command": In(commands),
                "support": In(side.checks),
                "aligned": In(ArrayLayout(side.size, commands["aligned"].width)),
                "remaining": Out(side.size),
                "unique": Out(side.checks),
                "edges": Out(side.checks * self.slots),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, side, command = Module(), self._side, self.command
        vertices, checks = scratch("vertices", side.size), scratch("checks", side.checks)
        tried, chosen = scratch("tried", side.size), scratch("chosen", side.size)
        stuck = scratch("stuck", 1)

        inputs = {Row(signal.name, len(signal)): signal for signal in (vertices, checks)}
        outputs = self._logic(*(Stage("state").split(r.name, r, r.width) for r in inputs))
        wider, unique, left, edges, *joins = connect(m, inputs, outputs)

        m.d.comb += [self.remaining.eq(vertices), self.unique.eq(checks), self.edges.eq(edges)]
        m.d.sync += stuck.eq(vertices.any())
        grows = command.threshold.any()
        aligned = [self.aligned[index] for index in range(len(aligned_needs(side)))]
        with m.If(command.start | command.replay | command.peel):
            loads = pick([command.replay, command.peel], [chosen, left])
            m.d.sync += vertices.eq(loads | pick(command.aligned, aligned))
        with m.Else():
            m.d.sync += vertices.eq(vertices | pick(command.threshold, joins))
        with m.If(command.start):
            m.d.sync += checks.eq(self.support)
        if _spreads(side):
            with m.Elif(command.spread):
                m.d.sync += checks.eq(wider)
        with m.Elif(~grows):
            m.d.sync += checks.eq(unique)
        with m.If(command.take):
            m.d.sync += chosen.eq(vertices)
        if len(side.rungs) > 1:
            with m.If(command.trial):
                m.d.sync += tried.eq(vertices)
            with m.If(command.keep & ~stuck):
                m.d.sync += chosen.eq(tried)
        return m

    def keep_layers(self, m: Module, count: int) -> list[Value]:
        """Registers for `remaining` and `unique` of the last layers recorded, oldest first."""
        ports = [self.remaining, self.unique]
        kept = [
            scratch(f"layer_{self._side.name}{index}_{port.name}", len(port))
            for index in range(count)
            for port in ports
        ]
        with m.If(self.command.record):
            m.d.sync += Cat(kept).eq(Cat(*kept[len(ports) :], *ports))
        return kept

    def gather(self, m: Module, clear: Value, add: Value, survey: Sequence[Value]) -> None:
        """Feed `support`, and then each of `aligned`, with the union of a survey's values."""
        ports = [self.support, *self.aligned]
        for index, (port, value) in enumerate(zip(ports, survey, strict=False)):
            name = f"aligned{index - 1}" if index else "support"
            union = scratch(f"{name}_{self._side.name}", len(port))
            m.d.comb += port.eq(union)
            with m.If(clear):
                m.d.sync += union.eq(0)
            with m.Elif(add):
                m.d.sync += union.eq(union | value)

    def _logic(self, vertices: list[Row], checks: list[Row]) -> list[Row]:
        side, find, peel = self._side, Stage("find"), Stage("peel")
        layer = Layer(vertices, checks)
        matched = select_edges(peel, side, layer)
        edges = [
            matched[neighbours[slot], check] if slot < len(neighbours) else ZERO
            for check, neighbours in enumerate(side.vertices_of)
            for slot in range(self.slots)
        ]
        return [
            find.join("wider", spread(find, side, checks, vertices) if _spreads(side) else checks),
            peel.join("unique", unique_neighbours(peel, side, vertices)),
            peel.join("left", remove(peel, side, layer)),
            peel.join("edges", edges),
            *(
                find.join(f"layer{i}", threshold(find, side, checks, needs, f"layer{i}_"))
                for i, needs in enumerate(_plain_needs(side))
            ),
        ]
