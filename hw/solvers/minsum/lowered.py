"""The lowered priors: for each fault of a window, the lowest prior that a trigger has given it."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import DelayLine, one_hot, ram, register
from frcd.hw.solvers.minsum.layout import EngineLayout

__all__ = ["CHANGE_CYCLES", "Lowered"]

CHANGE_CYCLES = 5
"""The clocks from a change until its row can be read."""


class Lowered(wiring.Component):
    """A row has a slot of every bank. All ones in a bank means that no trigger has named it.

    It takes a `change` in any clock. While none is under way, `priors` shows the `row` of three
    clocks ago.
    """

    def __init__(self, layout: EngineLayout) -> None:
        self._layout = layout
        members = {"change": In(layout.change), "row": In(layout.change["row"].shape)}
        super().__init__(members | {"priors": Out(ArrayLayout(layout.lowered, layout.banks))})

    def elaborate(self, platform: object) -> Module:
        m, layout = Module(), self._layout
        change = DelayLine(m, "change", self.change, 0)
        valid = DelayLine(m, "valid", self.change.valid, 0, reset=True)
        word, new = (Signal.like(self.priors, name=n, reset_less=True) for n in ("word", "new"))
        read, write = ram(m, "rows", len(new.as_value()), layout.plan.window * layout.slots)
        row = Mux(self.change.valid, self.change.row, self.row)
        m.d.comb += [read.addr.eq(register(m, "address", row)), self.priors.eq(word)]
        m.d.comb += [write.en.eq(valid[4]), write.addr.eq(change[4].row), write.data.eq(new)]

        # The three changes before this one had not been written when its row was read.
        def follows(stage: int, back: int) -> Signal:
            same = valid[stage - 1 + back] & (change[stage - 1].row == change[stage - 1 + back].row)
            return register(m, f"follows{back}", valid[stage - 1] & same)

        written = register(m, "written", new.as_value())
        m.d.sync += word.eq(Mux(follows(2, 2), new, Mux(follows(2, 3), written, read.data)))
        latest = Signal.like(self.priors, name="latest")
        m.d.comb += latest.eq(Mux(follows(3, 1), new, word))
        chosen = register(m, "chosen", one_hot(change[2].bank, layout.banks))
        prior, own = change[3].prior, zip(chosen, latest, strict=True)
        lowest = Cat(Mux(named & (prior < old), prior, old) for named, old in own)
        m.d.sync += new.eq(Mux(change[3].resets, -1, lowest))
        return m
