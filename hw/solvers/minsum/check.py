"""One lane's check: a tree that finds the two smallest magnitudes, and the messages they give."""

from amaranth import Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import register
from frcd.hw.solvers.minsum.arithmetic import merge, scaled
from frcd.hw.solvers.minsum.layout import SIZE, EngineLayout

__all__ = ["CheckNode"]


class CheckNode(wiring.Component):
    """`summaries` come in stage `SIZE`, and `opens` in stage `tree`. Each is of one fault, so its
    `next` is not read.

    The other inputs come in the stage before `verdict`. The verdict then stands for all the clocks
    of its check, and `unsatisfied` is set for the first of them. With one clock a check, `opens`
    and `closes` are not read.
    """

    def __init__(self, layout: EngineLayout) -> None:
        self._layout = layout
        members = dict.fromkeys(("opens", "closes", "lit"), In(1))
        members |= {"summaries": In(ArrayLayout(layout.summary, layout.banks))}
        members |= {"scale": In(range(len(layout.scales)))}
        super().__init__(members | {"verdict": Out(layout.verdict_shape), "unsatisfied": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m, layout, level = Module(), self._layout, []
        for bank, summary in enumerate(self.summaries):
            # The constant is set here, so that it helps even if this module is mapped by itself.
            level.append(Signal(layout.summary, name=f"leaf{bank}"))
            m.d.comb += [level[-1].eq(summary), level[-1].next.eq(-1)]
        for height in range(1, layout.tree - SIZE + 1):
            names = (f"tree{height}_{index}" for index in range(len(level)))
            pairs = (level[index : index + 2] for index in range(0, len(level), 2))
            level = [
                register(m, name, merge(m, f"{name}_in", *pair) if len(pair) > 1 else pair[0])
                for name, pair in zip(names, pairs, strict=False)
            ]
        (total,) = level
        closes = self.closes if layout.plan.check_clocks > 1 else Const(1)
        if layout.plan.check_clocks > 1:
            part = total
            total = Signal(layout.summary, reset_less=True)
            more = merge(m, "more", total, part).as_value()
            m.d.sync += total.eq(Mux(self.opens, part.as_value(), more))
        verdict = Signal(layout.verdict_shape, name="latest", reset_less=True)
        with m.If(closes):
            m.d.sync += [
                verdict.least.eq(total.least),
                verdict.sizes.to_others.eq(scaled(total.least, self.scale, layout.scales)),
                verdict.sizes.to_least.eq(scaled(total.next, self.scale, layout.scales)),
                verdict.sign.eq(total.sign ^ self.lit),
            ]
        m.d.sync += self.unsatisfied.eq(closes & (total.parity ^ self.lit))
        m.d.comb += self.verdict.eq(verdict)
        return m
