"""The first step: the tuned decoder, run on a frame's residual to give more flips."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from frcd.hw.cores.accurate.frame import product_grids
from frcd.hw.cores.folded.folded import FoldedCore, FoldedLayout
from frcd.hw.cores.pipelined import PipelinedCore, PipelinedLayout
from frcd.hw.logic.clocked import pick, register

__all__ = ["FirstStep", "first_step_cycles"]


def first_step_cycles(layout: PipelinedLayout | FoldedLayout) -> int:
    """The clocks from `start` to `done`. A folded core has three registers around it."""
    return layout.streams.latency + 3 * isinstance(layout, FoldedLayout)


class FirstStep(wiring.Component):
    """`ok` is valid with `done`, and a frame holds the result one clock later.

    The pipelined core gives its flips all at once, as a `sum` that it `adds`. The folded core gives
    them row by row, through `toggle`.
    """

    def __init__(self, layout: PipelinedLayout | FoldedLayout) -> None:
        self._layout, (self._syndrome, self._flips) = layout, product_grids(layout.plan)
        members = {
            "start": In(1),
            "residual": In(self._syndrome.size),
            "done": Out(1),
            "ok": Out(1),
        }
        members |= {"toggle": Out(self._flips.toggle), "adds": Out(1), "sum": Out(self._flips.size)}
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if isinstance(self._layout, PipelinedLayout):
            m.submodules.tuned = whole = PipelinedCore(self._layout)
            m.d.comb += [whole.in_valid.eq(self.start), whole.in_syndrome.eq(self.residual)]
            m.d.comb += [self.done.eq(whole.out_valid), self.ok.eq(whole.out_ok)]
            m.d.comb += [self.adds.eq(whole.out_valid), self.sum.eq(whole.out_data)]
            return m
        m.submodules.tuned = core = FoldedCore(self._layout)
        # The folded core is idle by now, and takes a row on every clock.
        rows = self._syndrome.rows(self.residual)
        reading = Signal(len(rows))
        writing = Signal(len(self._flips.widths), init=1)
        m.d.sync += [
            reading.eq(Cat(self.start, reading)),
            self.done.eq(core.out_valid & core.out_last),
            self.ok.eq(core.out_ok),
        ]
        with m.If(core.out_valid):
            m.d.sync += writing.eq(writing.rotate_left(1))
        m.d.comb += [
            core.in_valid.eq(register(m, "feeds", reading.any(), reset=True)),
            core.in_syndrome.eq(register(m, "row", pick(reading, rows))),
            core.out_ready.eq(1),
            self.toggle.rows.eq(Mux(core.out_valid, writing, 0)),
            self.toggle.columns.eq(Mux(core.out_valid, core.out_data, 0)),
        ]
        return m
