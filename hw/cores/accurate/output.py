"""The output: a frame's flips, or their observables, as a stream of words."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from frcd.hw.cores.accurate.frame import product_grids
from frcd.hw.cores.raw import Core
from frcd.hw.logic.clocked import pick
from frcd.hw.logic.pipeline import Pipeline
from frcd.hw.logic.rows import Row, Stage
from frcd.hw.plan import AccuratePlan
from frcd.hw.stages.basis import parities

__all__ = ["Output", "OutputLayout"]


class OutputLayout:
    def __init__(self, plan: AccuratePlan) -> None:
        self.product = product = plan.product
        self.order = product.qubits_out if product else range(plan.observables)
        """For each bit of a word that holds all the flips, its place in the frame."""
        self.flips = Row("flips", len(self.order))
        self.observed = plan.observables if plan.layers and not plan.program else 0
        self.direct = plan.program is not None
        """The flips are registers that need no copy."""
        self.pipeline, self.width, self.words = None, self.flips.width, 1
        if product and product.observables:
            stage = Stage("observe")
            bits = stage.split("flip", self.flips, self.flips.width)
            data = parities(stage, "observable", (product.observables, bits))
            self.pipeline, self.width = Pipeline([data], product.first.logic_depth), data.width
        elif product and plan.folded:
            widths = product_grids(product.first)[1].widths
            self.width, self.words = max(widths), len(widths)
        self.cycles = self.pipeline.cycles if self.pipeline else self.words + (self.words > 1)
        """From `start` until the last word shows, if nothing stalls. `done` is when it is taken."""


class Output(wiring.Component):
    """The `flips` must stand still from `start` to `done`.

    So must `observed`, which is what the threshold layers add to the observables.
    """

    def __init__(self, layout: OutputLayout) -> None:
        self._layout = layout
        members = {"start": In(1), "flips": In(layout.flips.width), "ready": In(1), "done": Out(1)}
        members |= {"observed": In(layout.observed)} if layout.observed else {}
        super().__init__(members | {"valid": Out(1), "last": Out(1), "data": Out(layout.width)})

    def connect(self, m: Module, core: Core, flips: Value) -> None:
        """Make this the output stream of `core`."""
        m.d.comb += [self.flips.eq(flips), self.ready.eq(core.out_ready)]
        m.d.comb += [core.out_valid.eq(self.valid), core.out_last.eq(self.last)]
        m.d.comb += core.out_data.eq(self.data)

    def elaborate(self, platform: object) -> Module:
        m, layout = Module(), self._layout
        data, moves = Signal(layout.width, name="word", reset_less=True), ~self.valid | self.ready
        m.d.comb += [self.done.eq(self.valid & self.ready & self.last), self.data.eq(data)]
        if layout.direct:
            m.d.comb += [data.eq(self.flips), self.last.eq(1)]
            m.d.sync += self.valid.eq(self.start | ~moves)
            return m
        if layout.product and layout.words > 1:
            rows = product_grids(layout.product.first)[1].rows(self.flips)
            reading = Signal(layout.words)
            left = Signal()
            with m.If(moves):
                m.d.sync += [data.eq(pick(reading, rows)), reading.eq(Cat(self.start, reading))]
                m.d.sync += [self.valid.eq(left), self.last.eq(reading[-1])]
                m.d.sync += left.eq(self.start | left & ~reading[-1])
            return m
        m.d.comb += self.last.eq(1)
        word: Value = Cat(self.flips[place] for place in layout.order)
        if layout.pipeline:
            (word,) = layout.pipeline.build(m, {layout.flips: self.flips})
        word = word ^ self.observed if layout.observed else word
        under_way = Signal(layout.cycles - 1)
        m.d.sync += under_way.eq(Cat(self.start, under_way))
        with m.If(moves):
            m.d.sync += [data.eq(word), self.valid.eq(Cat(self.start, under_way)[-1])]
        return m
