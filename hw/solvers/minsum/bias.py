"""The memory of the relay rules: one bank's bias towards what its faults believed before."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import DelayLine, delayed, lookup, register
from frcd.hw.plan import SHAKES
from frcd.hw.solvers.minsum.layout import EngineLayout

__all__ = ["Bias"]


class Bias(wiring.Component):
    """bias = (h (clip(belief) - prior) + 4) >> 3, where the `key` and the `draw` give h.

    If the plan shakes, the `key` and `shake` likewise give an offset that is added to the bias.
    `biased` is the belief with that bias in place of the `old` one, or if `fresh` the prior with
    it. It comes `BIAS_CYCLES` after the inputs, and `new` comes one clock sooner.
    """

    def __init__(self, layout: EngineLayout) -> None:
        assert layout.plan.relay
        self._plan, self._relay, belief = layout.plan, layout.plan.relay, signed(layout.belief_bits)
        members = {"belief": In(belief), "prior": In(layout.prior), "old": In(layout.bias)}
        members |= {"key": In(self._relay.key_bits), "fresh": In(1)}
        members |= {"draw": In(ArrayLayout(self._relay.key_bits + 1, 3))}
        members |= {"shake": members["draw"]} if layout.plan.first_shake else {}
        super().__init__(members | {"new": Out(layout.bias), "biased": Out(belief)})

    def _clipped(self) -> Value:
        bits, negative = self._relay.clip_bits, self.belief[-1]
        high = self.belief[bits - 1 :]
        limit = Cat((~negative).replicate(bits - 1), negative)
        return Mux(high.all() | ~high.any(), self.belief[:bits], limit).as_signed()

    def elaborate(self, platform: object) -> Module:
        m, key = Module(), Cat(self.key, Const(1))
        strength = DelayLine(m, "strength", Cat((mask & key).xor() for mask in self.draw), 0)
        unbiased = Signal.like(self.belief, name="unbiased")
        m.d.comb += unbiased.eq(Mux(self.fresh, self.prior, self.belief - self.old))
        clipped, prior = register(m, "clipped", self._clipped()), register(m, "held", self.prior)
        gap = register(m, "gap", clipped - prior)
        # The product is two terms, each the gap shifted or negated, so it needs no multiplier.
        odd, even, evens = strength[2][0], strength[2][1:], self._plan.strengths
        terms = {-2: ~(gap << 1), 0: 0, 2: gap << 1, 4: gap << 2, 8: gap << 3}
        large = Array(terms[each] for each in evens)[even]
        # The bits of one constant complete a negation, round the quotient, and add the offset.
        more = Cat(lookup(even, [int(each < 0) for each in evens]), Const(2, 2))
        if self._plan.first_shake:
            drawn = register(m, "shaken", Cat((mask & key).xor() for mask in self.shake))
            half = register(m, "offset", lookup(drawn, [each // 2 % 8 for each in SHAKES]))
            more = Cat(more, Const(0, 1), half).as_signed()
        small = Mux(odd, gap, 0) + more
        new, biased = (
            Signal.like(s, name=n, reset_less=True)
            for n, s in (("bias", self.new), ("sum", self.biased))
        )
        m.d.sync += new.eq((register(m, "large", large) + register(m, "small", small)) >> 3)
        m.d.sync += biased.eq(delayed(m, "unbiased", unbiased, 4) + new)
        m.d.comb += [self.new.eq(new), self.biased.eq(biased)]
        return m
