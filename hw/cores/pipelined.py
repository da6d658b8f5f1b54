"""The pipelined core: the unrolled decoder between registers."""

from amaranth import Cat, Module, Mux, Signal

from frcd.hw.cores.raw import Core
from frcd.hw.cores.rounds import last_round
from frcd.hw.cores.unrolled import decode_round
from frcd.hw.logic.pipeline import Pipeline
from frcd.hw.logic.rows import ZERO, Row
from frcd.hw.plan import Plan, Streams

__all__ = ["PipelinedCore", "PipelinedLayout"]


class PipelinedLayout:
    """The logic and its place in time, known without building any hardware."""

    def __init__(self, plan: Plan) -> None:
        self.plan, width = plan, plan.columns * plan.rows
        self.syndrome = Row("in_syndrome", width)
        self.carried = Row("carried", width) if plan.rounds > 1 else ZERO
        decoded = decode_round(plan, self.syndrome, self.carried)
        self.pipeline = Pipeline(decoded if plan.rounds > 1 else decoded[:2], plan.logic_depth)
        cycles = self.pipeline.cycles
        period = cycles if plan.rounds > 1 else 1
        self.streams = Streams(width, 1, decoded.data.width, 1, cycles, period)


class PipelinedCore(Core[Plan]):
    """Takes a syndrome on every clock and shows its result `streams.latency` edges later.

    With several rounds a shot, each round needs what the one before left over. `in_ready` then
    holds the next round back until that result is out.
    """

    def __init__(self, layout: PipelinedLayout) -> None:
        super().__init__(layout.plan, layout.streams, stalls=False)
        self._layout = layout

    def elaborate(self, platform: object) -> Module:
        m, layout = Module(), self._layout
        carried = Signal(self.streams.in_width)
        inputs = {layout.syndrome: self.in_syndrome, layout.carried: carried}
        data, flagged, *swept = layout.pipeline.build(m, inputs)

        taken = Signal()
        valid = Signal(self.streams.latency)
        active = Cat(taken, valid[:-1])
        result = Signal(self.streams.out_width, reset_less=True)
        ok = Signal(reset_less=True)
        m.d.sync += valid.eq(active)
        m.d.comb += [self.out_valid.eq(valid[-1]), self.out_data.eq(result), self.out_ok.eq(ok)]
        if self.plan.rounds == 1:
            m.d.comb += taken.eq(self.in_valid)
            m.d.sync += [result.eq(data), ok.eq(~flagged)]
            return m

        m.d.comb += [self.in_ready.eq(valid[:-1] == 0), taken.eq(self.in_valid & self.in_ready)]
        closes = last_round(m, self.plan.rounds, taken, self.in_end)
        opens = Signal(init=1)
        closing = closes.now if self.streams.latency == 1 else closes.latest
        with m.If(active[-1]):
            m.d.sync += [
                result.eq(Mux(opens, 0, result) ^ data),
                ok.eq(~flagged),
                carried.eq(Mux(flagged & ~closing, swept[0], 0)),
                opens.eq(closing),
            ]
        m.d.comb += self.out_end.eq(opens)
        return m
