"""The first step: the tuned decoder, run on the frame's residual and added to its flips."""

from amaranth import Cat, Elaboratable, Module, Mux, Signal

from frcd.hw.cores.accurate.frame import Frame
from frcd.hw.cores.folded.folded import FoldedCore, FoldedLayout
from frcd.hw.cores.pipelined import PipelinedCore, PipelinedLayout
from frcd.hw.logic.clocked import pick, register

__all__ = ["FirstStep", "first_step_cycles"]


def first_step_cycles(layout: PipelinedLayout | FoldedLayout) -> int:
    """From `start` to `done`."""
    return layout.streams.latency + 3 * isinstance(layout, FoldedLayout)


class FirstStep(Elaboratable):
    """`ok` is valid with `done`, and the flips hold the result one clock later."""

    def __init__(self, layout: PipelinedLayout | FoldedLayout, frame: Frame) -> None:
        self.start, self.done, self.ok = (Signal(name=name) for name in ("start", "done", "ok"))
        self._frame = frame
        if isinstance(layout, FoldedLayout):
            self._core: FoldedCore | PipelinedCore = FoldedCore(layout)
            self._toggle = frame.toggle("flips", "first")
        else:
            self._core = PipelinedCore(layout)
            frame.add(self._core.out_valid, self._core.out_data)

    def elaborate(self, platform: object) -> Module:
        m, frame = Module(), self._frame
        m.submodules.tuned = core = self._core
        if isinstance(core, PipelinedCore):
            m.d.comb += [core.in_valid.eq(self.start), core.in_syndrome.eq(Cat(frame.residual))]
            m.d.comb += [self.done.eq(core.out_valid), self.ok.eq(core.out_ok)]
            return m
        # The folded core is idle by now, and takes a row on every clock.
        reading = Signal(len(frame.residual))
        writing = Signal(len(frame.flips), init=1)
        m.d.sync += [
            reading.eq(Cat(self.start, reading)),
            self.done.eq(core.out_valid & core.out_last),
            self.ok.eq(core.out_ok),
        ]
        with m.If(core.out_valid):
            m.d.sync += writing.eq(writing.rotate_left(1))
        m.d.comb += [
            core.in_valid.eq(register(m, "feeds", reading.any(), reset=True)),
            core.in_syndrome.eq(register(m, "row", pick(reading, frame.residual))),
            core.out_ready.eq(1),
            self._toggle.rows.eq(Mux(core.out_valid, writing, 0)),
            self._toggle.columns.eq(Mux(core.out_valid, core.out_data, 0)),
        ]
        return m
