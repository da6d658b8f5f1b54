"""Ties: a round whose faults touch half of a light codeword in one line of a product."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from frcd.hw.cores.accurate.line_search import LineLayout
from frcd.hw.logic.clocked import balanced, register

__all__ = ["Ties"]


class Ties(wiring.Component):
    """It hears the toggles of a commit, one qubit at a time, and forgets them all at `clear`.

    `found` is set three clocks after each toggle that leaves its line and round in a tie.
    """

    def __init__(self, layout: LineLayout, window: int) -> None:
        self._layout, self._window = layout, window
        members = {"clear": In(1), "heard": In(layout.flips.toggle), "found": Out(1)}
        super().__init__(members | {"heard_round": In(range(window))})

    def elaborate(self, platform: object) -> Module:
        m, layout, size = Module(), self._layout, self._layout.plan.side.size
        lines = self.heard.columns if layout.columns else self.heard.rows[-layout.count :]
        line = balanced(Value.__or__, [Mux(lines[at], at, 0) for at in range(layout.count)])
        place = Signal(range(layout.count * self._window), reset_less=True)
        m.d.sync += place.eq(self.heard_round * layout.count + line)
        vertex = register(m, "vertex", layout.toggled(self.heard, lines), reset=True)

        # A word holds the qubits of one line that one round has touched. Only `used` is cleared.
        depth = layout.count * self._window
        m.submodules.touched = memory = Memory(shape=size, depth=depth, init=[])
        reader, writer = memory.read_port(domain="comb"), memory.write_port()
        used = Signal(depth)
        word = Mux(used.bit_select(place, 1), reader.data, 0) | vertex
        m.d.comb += [reader.addr.eq(place), writer.addr.eq(place)]
        m.d.comb += [writer.data.eq(word), writer.en.eq(vertex.any())]
        with m.If(vertex.any()):
            m.d.sync += used.bit_select(place, 1).eq(1)
        with m.If(self.clear):
            m.d.sync += used.eq(0)

        touched, halves = register(m, "word", Mux(vertex.any(), word, 0), reset=True), []
        for codeword in layout.plan.light_codewords:
            bits = [touched[at] for at in range(size) if codeword >> at & 1]
            halves.append(balanced(Value.__add__, bits) >= -(-len(bits) // 2))
        m.d.comb += self.found.eq(register(m, "halves", Cat(halves), reset=True).any())
        return m
