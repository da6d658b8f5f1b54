"""The confidence of a result, from the work that its shot has taken so far."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from frcd.hw.cores.raw import Core
from frcd.hw.logic.clocked import register
from frcd.hw.plan import CONFIDENCE_BITS, DOUBT_BITS, TIE_DOUBT, UNSETTLED_DOUBT

__all__ = ["Confidence", "give_confidence"]


class Confidence(wiring.Component):
    """`clear` starts a shot. With `counts`, a window has taken `iterations`, and `settled` or not.

    That shows in `value` three clocks later. `tie` takes two, and `lines_acted` and `flagged` one.
    """

    def __init__(self, iteration_bits: int) -> None:
        members = dict.fromkeys(
            ("clear", "counts", "settled", "tie", "lines_acted", "flagged"), In(1)
        )
        super().__init__(
            members | {"iterations": In(iteration_bits), "value": Out(CONFIDENCE_BITS)}
        )

    def elaborate(self, platform: object) -> Module:
        m, count = Module(), self.iterations
        # The doubt is the count as a floating-point number: the place of its leading one, and the
        # bits after that. It never falls as the count rises, so the largest doubt is all we keep.
        doubt = Signal(CONFIDENCE_BITS, reset_less=True)
        m.d.sync += doubt.eq(count[: DOUBT_BITS + 1])
        for top in range(DOUBT_BITS + 1, len(count)):
            exponent = top - DOUBT_BITS
            with m.If(count[top]):
                m.d.sync += doubt.eq(count[exponent:top] | (exponent + 1) << DOUBT_BITS)
        counted = register(m, "counted", self.counts, reset=True)
        most = Signal.like(doubt)
        unsettled = Signal()
        tied = Signal()
        with m.If(counted & (doubt > most)):
            m.d.sync += most.eq(doubt)
        with m.If(self.counts & ~self.settled):
            m.d.sync += unsettled.eq(1)
        with m.If(self.tie):
            m.d.sync += tied.eq(1)
        with m.If(self.clear):
            m.d.sync += [most.eq(0), unsettled.eq(0), tied.eq(0)]
        full = 2**CONFIDENCE_BITS - 1 - Mux(tied, TIE_DOUBT, 0)
        ceiling = Mux(unsettled | self.lines_acted, full - UNSETTLED_DOUBT, full)
        m.d.sync += self.value.eq(Mux(self.flagged, 0, ceiling - most))
        return m


def give_confidence(
    m: Module,
    core: Core,
    clear: Value,
    counts: Value,
    iterations: Value,
    settled: Value | int = 1,
    tie: Value | int = 0,
) -> None:
    """Drive `out_confidence`, if `core` has it, from these inputs of a `Confidence`."""
    if not core.gives_confidence:
        return
    m.submodules.confidence = unit = Confidence(len(iterations))
    m.d.comb += [
        unit.clear.eq(clear),
        unit.counts.eq(counts),
        unit.iterations.eq(iterations),
        unit.settled.eq(settled),
        unit.tie.eq(tie),
        unit.lines_acted.eq(core.out_step == 3),
        # Before its last round, a shot may well have lit checks left.
        unit.flagged.eq(~core.out_ok & (core.out_end if core.plan.rounds > 1 else 1)),
        core.out_confidence.eq(unit.value),
    ]
