"""The answers of a search: the one that a scan shows, and the best so far, as sparse words."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import bits_for

from frcd.hw.logic.clocked import DelayLine, delayed, lookup, lowest_bit, ram, register
from frcd.hw.plan import PICK_CYCLES
from frcd.hw.solvers.minsum.layout import EngineLayout

__all__ = ["JUDGE_CYCLES", "PLACE_CYCLES", "Answers"]

JUDGE_CYCLES = 3
"""The clocks from `judge` until the best answer is known."""

PLACE_CYCLES = PICK_CYCLES + 4
"""The clocks from `pick` until the first place shows."""


def _sum(m: Module, name: str, terms: Sequence[Value]) -> tuple[Value, int]:
    """A tree of adders with a register at each level, and how many levels it has."""
    level = 0
    while len(terms) > 1 or not level:
        pairs = (terms[at : at + 2] for at in range(0, len(terms), 2))
        terms = [register(m, f"{name}{level}_{i}", sum(p[1:], p[0])) for i, p in enumerate(pairs)]
        level += 1
    return terms[0], level


def _was_below(m: Module, left: Value, right: Value) -> Value:
    """Whether the signed `left` was less than `right` a clock ago. Each half is compared apart."""
    half = len(left) // 2
    high = left[half:].as_signed(), right[half:].as_signed()
    below = register(m, "high_below", high[0] < high[1])
    equal = register(m, "high_equal", high[0] == high[1])
    return below | equal & register(m, "low_below", left[:half] < right[:half])


class Answers(wiring.Component):
    """`clear` forgets all answers, `begin` comes before a scan, and `judge` after it.

    Under the relay rules an answer is taken if its weight plus `penalty` is the lowest yet, and it
    has not too many faults. Otherwise the latest is taken, with no need to judge it.

    After `pick`, each fault in the best answer's first `rounds` shows once as a valid `place`, for
    as long as it is `picking`. Hints and programs also get its `round`. Up to three more follow
    when `room` falls. A place is `(block * slots + slot) * banks + bank`, where a round's block is
    its entry in `blocks`, or in a `final` window its phase.

    With two bases, each `basis` has its own best answer, and `clear` forgets only that. An answer
    `improves` on it in the last clock of its judgement.
    """

    def __init__(self, layout: EngineLayout, blocks: Sequence[int], penalty: Any) -> None:
        self._layout, self._blocks = layout, blocks
        self._size = layout.slots * layout.banks
        members = dict.fromkeys(("clear", "begin", "judge", "pick", "room", "final"), In(1))
        members |= {"scan": In(layout.scan), "rounds": In(range(layout.plan.window + 1))}
        members |= {"penalty": In(penalty), "picking": Out(1), "valid": Out(1)}
        members |= {"round": Out(range(layout.plan.window))}
        if layout.plan.passes > 1:
            members |= {"basis": In(1), "improves": Out(1)}
        places = max(layout.phases, max(blocks) + 1) * self._size
        super().__init__(members | {"place": Out(range(places))})

    def elaborate(self, platform: object) -> Module:
        m, layout, plan, scan = Module(), self._layout, self._layout.plan, self.scan
        words = plan.window * layout.slots
        # The two answers have the even and the odd addresses, and `side` is the scan's.
        side = Signal(int(plan.relay is not None))
        length = Signal(range(words + 1))
        basis = self.basis if plan.passes > 1 else Cat()
        width = layout.banks + len(self.place) + len(self.round)
        read, write = ram(m, "words", width, words << len(side) + len(basis))
        phases = [index % layout.phases for index in range(plan.window)]
        firsts = (
            lookup(scan.round, [b * self._size for b in each]) for each in (phases, self._blocks)
        )
        chosen = Signal(layout.banks, name="decides_signs")
        m.d.comb += chosen.eq(scan.signs)
        base = Signal.like(self.place, reset_less=True)
        signs = DelayLine(m, "signs", chosen, 0)
        m.d.sync += base.eq(Mux(scan.first, Mux(self.final, *firsts), base + layout.banks))
        stores = register(m, "stores", scan.valid, reset=True)
        m.d.comb += [
            write.en.eq(register(m, "some", stores & signs[1].any(), reset=True)),
            write.data.eq(
                Cat(
                    signs[2],
                    register(m, "its_base", base),
                    delayed(m, "its_round", scan.round, 2),
                )
            ),
            write.addr.eq(Cat(side, basis, length)),
        ]
        m.d.sync += length.eq(Mux(self.begin, 0, length + write.en))
        best = self._judge(m, chosen, side, length) if plan.relay else length
        self._pick(m, read, Cat(~side, basis), best)
        return m

    def _judge(self, m: Module, signs: Value, side: Signal, length: Value) -> Value:
        """Returns the number of the best answer's words."""
        layout, plan, scan = self._layout, self._layout.plan, self.scan
        places = plan.window * self._size
        # The weight of an answer with more faults than this may wrap, since that answer is void.
        most = min(places, plan.most_faults)
        heaviest = most * max(map(abs, layout.priors)) + 2 ** len(self.penalty)
        weight, score, lowest = (
            Signal(signed(bits_for(heaviest) + 1), name=name, reset_less=True)
            for name in ("weight", "score", "lowest")
        )
        terms = [Mux(sign, prior, 0) for sign, prior in zip(signs, scan.priors, strict=True)]
        more, levels = _sum(m, "weight", terms)
        counted, _ = _sum(m, "count", list(signs))
        count = Signal(range(places + 1), reset_less=True)
        with m.If(delayed(m, "weighs", scan.valid, levels, reset=True)):
            m.d.sync += [weight.eq(weight + more), count.eq(count + counted)]
        with m.If(self.begin):
            m.d.sync += [weight.eq(0), count.eq(0)]
        m.d.sync += score.eq(weight + self.penalty)
        lower = Signal(name="decides_lower")
        best = Signal.like(length)
        none = Signal()
        # The penalty is known before the scan, so the weight need not wait for its score.
        bar = register(m, "bar", lowest - self.penalty)
        m.d.comb += lower.eq(_was_below(m, weight, bar))
        counts = register(m, "counts", count <= plan.most_faults)
        better = register(m, "better", (none | lower) & counts)
        improves = delayed(m, "judges", self.judge, JUDGE_CYCLES - 1, reset=True) & better
        with m.If(improves):
            m.d.sync += [lowest.eq(score), best.eq(length), side.eq(~side), none.eq(0)]
        with m.If(self.clear):
            m.d.sync += [best.eq(0), none.eq(1)]
        if plan.passes > 1:  # The two bases' registers change places a clock after the basis does.
            m.d.comb += self.improves.eq(improves)
            own = Cat(side, best, none, lowest)
            other = Signal(len(own), name="other_basis")
            with m.If(self.basis != register(m, "basis_before", self.basis, reset=True)):
                m.d.sync += [own.eq(other), other.eq(own)]
        return best

    def _pick(self, m: Module, read: Any, side: Value, length: Value) -> None:
        """Take the lowest fault out of a word in every third clock. The next word waits behind."""
        banks, index = self._layout.banks, Signal.like(length, name="index")
        m.d.comb += read.addr.eq(Cat(side, index))
        ahead = register(m, "ahead", read.data)
        word = Signal(banks, reset_less=True)
        base = Signal.like(self.place, reset_less=True)
        own = Signal.like(self.round, name="own_round", reset_less=True)
        turn = Signal(PICK_CYCLES)
        more = Signal()
        chosen = Signal()
        m.d.sync += [turn.eq(turn.rotate_left(1)), chosen.eq(0), more.eq(word.any())]
        exhausted = register(m, "exhausted", index == length)
        with m.If(turn[0] & self.room):
            m.d.sync += chosen.eq(1)
            with m.If(~more):
                m.d.sync += [Cat(word, base, own).eq(ahead), index.eq(index + 1)]
                with m.If(exhausted | (ahead[len(word) + len(base) :] >= self.rounds)):
                    m.d.sync += [turn.eq(0), chosen.eq(0)]
        rest, bank = lowest_bit(m, word)
        with m.If(chosen):
            m.d.sync += word.eq(rest)
        with m.If(self.pick):
            m.d.sync += [turn.eq(2), index.eq(0), word.eq(0)]
        m.d.sync += self.place.eq(bank + delayed(m, "base", base, 2))
        m.d.sync += self.valid.eq(delayed(m, "chosen", chosen, 2, reset=True))
        if self._layout.plan.names_rounds:
            m.d.comb += self.round.eq(delayed(m, "own_round", own, 3))
        m.d.comb += self.picking.eq(turn.any())
