"""The table: what the flip of each candidate toggles."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout, StructLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import balanced, register, rom
from frcd.hw.solvers.thresholds.layout import BLOCK_BITS, ThresholdsLayout

__all__ = ["Table", "word_shape"]


def word_shape(layout: ThresholdsLayout) -> StructLayout:
    """Each field names the one of its detectors that a candidate lights, counting from 1."""
    fields = {f"field{at}": range(len(field) + 1) for at, field in enumerate(layout.fields)}
    return StructLayout(fields | {"observables": layout.observables, "defers": 1})


class Table(wiring.Component):
    """It reads every block at its one of the `addresses`.

    In the next clock it `takes` the word of the first block that `hits`, or none. In the clock
    after, the outputs show that candidate, and otherwise they are zero.
    """

    def __init__(self, layout: ThresholdsLayout) -> None:
        self._layout = layout
        members = {"addresses": In(ArrayLayout(BLOCK_BITS, layout.blocks))}
        members |= {"hits": In(layout.blocks), "takes": In(1), "defers": Out(1)}
        members |= {"lights": Out(layout.detectors), "observables": Out(layout.observables)}
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m, layout, shape = Module(), self._layout, word_shape(self._layout)
        names = {
            detector: (f"field{at}", number)
            for at, field in enumerate(layout.fields)
            for number, detector in enumerate(field, 1)
        }
        words = [
            sum(
                number << shape[name].offset for name, number in map(names.__getitem__, each.lights)
            )
            | sum(1 << shape["observables"].offset + bit for bit in each.observables)
            | each.defers << shape["defers"].offset
            for each in layout.plan.candidates
        ]
        taken: list[Value] = []
        for block, address in enumerate(self.addresses):
            own = words[block << BLOCK_BITS : block + 1 << BLOCK_BITS]
            # A simulator must find a word at any address, even where none is taken.
            own += [0] * (2 ** max(0, len(own) - 1).bit_length() - len(own))
            port = rom(m, f"block{block}", shape.size, own)
            m.d.comb += port.addr.eq(address)
            chosen = self.takes & self.hits[block] & ~self.hits[:block].any()
            taken.append(register(m, f"word{block}", Mux(chosen, port.data, 0)))
        word = Signal(shape)
        m.d.comb += word.eq(balanced(Value.__or__, taken))
        lit = {detector: word[name] == number for detector, (name, number) in names.items()}
        m.d.comb += self.lights.eq(Cat(lit.get(at, Const(0, 1)) for at in range(layout.detectors)))
        m.d.comb += [self.observables.eq(word.observables), self.defers.eq(word.defers)]
        return m
