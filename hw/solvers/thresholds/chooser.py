"""The chooser: a threshold for each candidate of the slice, and a priority encoder over them."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import balanced, register
from frcd.hw.solvers.thresholds.layout import BLOCK_BITS, ThresholdsLayout, gate_of

__all__ = ["Chooser"]

# The encoder's halvings after which it has a register, and the candidates that share a level.
_REGISTERS = (4, 7)
_NEIGHBOURS = 128


def _named(m: Module, name: str, value: Value) -> Signal:
    signal = Signal(len(value), name=name)
    m.d.comb += signal.eq(value)
    return signal


def _more_unlit_than(m: Module, name: str, detectors: Sequence[Value], most: int) -> list[Value]:
    """For each number up to `most`, whether more of the detectors are unlit.

    Each value has a bit for each of several candidates.
    """
    parts = count()

    def tally(some: Sequence[Value]) -> list[Value]:
        if len(some) == 1:
            return [~some[0]]
        low, high, part = tally(some[: len(some) // 2]), tally(some[len(some) // 2 :]), next(parts)
        found: list[Value] = []
        for number in range(min(most + 1, len(some))):
            both = [
                low[i] & high[number - 1 - i]
                for i in range(len(low))
                if 0 < number - i <= len(high)
            ]
            terms = [*low[number : number + 1], *high[number : number + 1], *both]
            found.append(_named(m, f"{name}_over{number}_{part}", balanced(Value.__or__, terms)))
        return found

    return tally(detectors)


class Chooser(wiring.Component):
    """It tries level 0 in the first clock in which it `looks`, level 1 in the next, and so on.

    A candidate qualifies on the `residual` of that clock, if its bit of `gates` is set. Three
    clocks later, `addresses` has the first one of each block, and in the clock after that, `hits`
    says which blocks have any.
    """

    def __init__(self, layout: ThresholdsLayout) -> None:
        self._layout = layout
        members = {"looks": In(1), "residual": In(layout.detectors), "gates": In(len(layout.gates))}
        members |= {"addresses": Out(ArrayLayout(BLOCK_BITS, layout.blocks))}
        super().__init__(members | {"hits": Out(layout.blocks)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        found, planes = self._qualifying(m), list[Value]()
        # `found` has a bit for each run of candidates. Bit i of the place of the run's first one is
        # in plane i.
        for height in range(1, BLOCK_BITS + 1):
            if len(found) > 1:
                first, second = found[::2], found[1::2]
                planes = [first & each[::2] | ~first & each[1::2] for each in planes] + [~first]
                planes = [_named(m, f"place{height}_{i}", each) for i, each in enumerate(planes)]
                found = _named(m, f"found{height}", first | second)
            if height in _REGISTERS:
                found = register(m, f"any{height}", found)
                planes = [register(m, f"first{height}_{i}", each) for i, each in enumerate(planes)]
        for block, address in enumerate(self.addresses):
            m.d.comb += address.eq(Cat(each[block] for each in planes))
        m.d.comb += self.hits.eq(register(m, "blocks", found))
        return m

    def _level(self, m: Module, copy: int) -> Value:
        """Bit i says that the level is above i.

        Each copy feeds back on itself, so that synthesis does not merge it with the others.
        """
        above = Signal(self._layout.plan.levels - 1, name=f"level{copy}", reset_less=True)
        m.d.sync += above.eq(Mux(self.looks, Cat(~above[:1], above) | above, 0))
        return above

    def _qualifying(self, m: Module) -> Value:
        """A register for each candidate. Those that are alike are tested as one vector."""
        layout, candidates, alike = self._layout, self._layout.plan.candidates, defaultdict(list)
        for rank, each in enumerate(candidates):
            alike[rank // _NEIGHBOURS, gate_of(each), len(each.watched), each.needs].append(rank)
        levels = [self._level(m, copy) for copy in range(-(-len(candidates) // _NEIGHBOURS))]
        bits: list[Value] = [Const(0, 1)] * max(1, len(candidates))
        for (copy, gate, weight, needs), ranks in alike.items():
            name, watched = f"rank{ranks[0]}", [candidates[rank].watched for rank in ranks]
            detectors = [
                _named(m, f"{name}_lit{at}", Cat(self.residual[each[at]] for each in watched))
                for at in range(weight)
            ]
            over = _more_unlit_than(m, name, detectors, weight - needs[-1])
            passes = [~over[weight - need] if need <= weight else Const(0) for need in needs]
            qualifies = passes[0]
            for level in (n for n in range(1, len(needs)) if needs[n] != needs[n - 1]):
                qualifies = Mux(levels[copy][level - 1], passes[level], qualifies)
            # The gate becomes the registers' reset, which takes no input of their LUTs.
            is_open = self.gates[layout.gates.index(gate)] if gate[1] or not all(gate[0]) else 1
            qualified = register(m, f"{name}_qualifies", Mux(is_open, qualifies, 0))
            for rank, bit in zip(ranks, qualified, strict=True):
                bits[rank] = bit
        return _named(m, "qualifying", Cat(bits))
