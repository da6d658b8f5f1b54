"""The answer: the frame's flips, or their observables, as a stream of words."""

from amaranth import Cat, Elaboratable, Module, Signal, Value

from frcd.hw.cores.accurate.frame import Frame
from frcd.hw.cores.raw import Core
from frcd.hw.logic.clocked import pick
from frcd.hw.logic.pipeline import Pipeline
from frcd.hw.logic.rows import Row, Stage
from frcd.hw.plan import AccuratePlan
from frcd.hw.stages.basis import parities

__all__ = ["Answer", "AnswerLayout"]


class AnswerLayout:
    def __init__(self, plan: AccuratePlan) -> None:
        self.plan, code = plan, plan.first
        self.flips = Row("flips", len(plan.qubits_out))
        self.pipeline, self.width, self.words = None, self.flips.width, 1
        if plan.observables:
            stage = Stage("observe")
            bits = stage.split("flip", self.flips, self.flips.width)
            data = parities(stage, "observable", (plan.observables, bits))
            self.pipeline, self.width = Pipeline([data], code.logic_depth), data.width
        elif plan.folded:
            self.width, self.words = max(code.columns, code.b.size), code.a.size + code.rows
        self.cycles = self.pipeline.cycles if self.pipeline else self.words + (self.words > 1)
        """From `start` until the last word shows, if nothing stalls. `done` is when it is taken."""


class Answer(Elaboratable):
    """Drives a core's output stream. The flips must stand still from `start` to `done`."""

    def __init__(self, layout: AnswerLayout, frame: Frame, core: Core) -> None:
        self._layout, self._frame, self._core = layout, frame, core
        self.start, self.done = Signal(name="start"), Signal(name="done")

    def elaborate(self, platform: object) -> Module:
        m, layout, core, rows = Module(), self._layout, self._core, self._frame.flips
        data = Signal(layout.width, reset_less=True)
        moves = ~core.out_valid | core.out_ready
        m.d.comb += self.done.eq(core.out_valid & core.out_ready & core.out_last)
        m.d.comb += core.out_data.eq(data)
        if layout.words > 1:
            reading, left = Signal(layout.words), Signal()
            with m.If(moves):
                m.d.sync += [data.eq(pick(reading, rows)), reading.eq(Cat(self.start, reading))]
                m.d.sync += [core.out_valid.eq(left), core.out_last.eq(reading[-1])]
                m.d.sync += left.eq(self.start | left & ~reading[-1])
            return m
        flips = Signal(layout.flips.width)
        m.d.comb += [flips.eq(Cat(rows)), core.out_last.eq(1)]
        word: Value = Cat(flips[qubit] for qubit in layout.plan.qubits_out)
        if layout.pipeline:
            (word,) = layout.pipeline.build(m, {layout.flips: flips})
        under_way = Signal(layout.cycles)
        m.d.sync += under_way.eq(Cat(self.start, under_way))
        with m.If(moves):
            m.d.sync += [data.eq(word), core.out_valid.eq(Cat(self.start, under_way)[-2])]
        return m
