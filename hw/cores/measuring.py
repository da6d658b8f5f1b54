"""A core that takes measurements: it forms each round's checks for the core within it."""

from collections.abc import Sequence
from dataclasses import replace

from amaranth import Cat, Const, Module, Mux, Signal, Value

from frcd.hw.cores.raw import Core
from frcd.hw.logic.clocked import balanced, lookup, one_hot, pick, register
from frcd.hw.logic.ports import pass_through
from frcd.hw.logic.schedule import SCHEDULE_CYCLES, ScheduleReader
from frcd.hw.plan import ReadoutPlan, Streams

__all__ = ["MeasuringCore", "forming_cycles", "measuring_streams"]

# The terms that are added up between two registers: two levels of LUTs.
_TERMS = 16


def _levels(plan: ReadoutPlan) -> int:
    """The registers within the longest sum."""
    longest, levels = max(len(terms) for kind in plan.sums for terms in kind), 0
    while longest > _TERMS:
        longest, levels = -(-longest // _TERMS), levels + 1
    return levels


def _resting(plan: ReadoutPlan) -> int:
    """The clocks after each round of a program in which no word is taken, for its schedule."""
    return SCHEDULE_CYCLES - 1 if plan.schedule else 0


def forming_cycles(plan: ReadoutPlan) -> int:
    """From the edge that takes a round's first word until the core within can take its own."""
    return plan.words + max(1, _levels(plan)) + 1 + _resting(plan)


def measuring_streams(plan: ReadoutPlan, inner: Streams) -> Streams:
    more = forming_cycles(plan)
    return replace(
        inner,
        in_width=plan.word_bits,
        in_words=plan.words,
        latency=inner.latency + plan.rounds * more,
        period=inner.period + more,
        longest_round=inner.longest_round + more,
    )


class MeasuringCore(Core):
    """It has the ports of `inner`, and `in_syndrome` takes the words of measurements.

    A shot's last result is the measured observables plus the predicted flips. A round that has
    `in_end` is added up as the circuit's last round is. In a program, an observable gets its
    measurements as soon as it has closed.
    """

    def __init__(self, inner: Core, plan: ReadoutPlan) -> None:
        super().__init__(inner.plan, measuring_streams(plan, inner.streams), stalls=True)
        self._inner, self._readout = inner, plan
        # One round can be gathered here while the checks of another wait.
        self.capacity = inner.capacity + 2

    def elaborate(self, platform: object) -> Module:
        m, plan = Module(), self._readout
        m.submodules.decoder = inner = self._inner
        full = Signal()
        closes = Signal()
        forms = Signal()
        bits = self._gather(m, full, closes, forms)
        kind = (self._scheduled_kind if plan.schedule else self._kind)(m, closes, forms)
        sums = self._sums(m, bits, kind)
        # The measurements stand still while `full`, so the sums need only time to pass through.
        settled = Signal(max(1, _levels(plan)))
        m.d.sync += settled.eq(Mux(forms, 0, Cat(full, settled)))

        streams = inner.streams
        added, measured = (Signal.like(self.out_data, name=n) for n in ("added", "measured"))
        checks = Signal(streams.in_words * streams.in_width, reset_less=True)
        left = Signal(streams.in_words)
        owed = Signal()
        m.d.comb += [inner.in_valid.eq(left[0]), inner.in_syndrome.eq(checks)]
        with m.If(inner.in_valid & inner.in_ready):
            m.d.sync += [checks.eq(checks >> streams.in_width), left.eq(left >> 1)]
        with m.If(~inner.in_valid):
            placed = (sums[check] if check >= 0 else Const(0) for check in plan.checks_out)
            m.d.sync += [checks.eq(Cat(placed)), inner.optional("in_end", 0).eq(closes)]

        # There is room for the observables of one shot, so the end of the next waits for them.
        m.d.comb += forms.eq(settled[-1] & ~inner.in_valid & ~(closes & owed))
        total, ends = Signal.like(added, name="observed_total"), inner.optional("out_end", 1)
        m.d.comb += total.eq(added ^ Cat(sums[-len(added) :]))
        with m.If(self.out_valid & self.out_ready & ends):
            m.d.sync += owed.eq(0)
        with m.If(forms):
            m.d.sync += [left.eq(-1), added.eq(Mux(closes, 0, total))]
            with m.If(closes):
                m.d.sync += [measured.eq(total), owed.eq(1)]
        pass_through(m, self, inner, (n for n in inner.signature.members if n.startswith("out_")))
        shown = (
            inner.out_closed & Mux(owed, measured, added)
            if plan.schedule
            else Mux(ends, measured, 0)
        )
        m.d.comb += self.out_data.eq(inner.out_data ^ shown)
        return m

    def _gather(self, m: Module, full: Signal, closes: Signal, forms: Value) -> Value:
        """The measurements of this round and of those before it, numbered as the sums' terms."""
        plan = self._readout
        words = [
            Signal.like(self.in_syndrome, name=f"measured{index}", reset_less=True)
            for index in range(plan.words)
        ]
        turn = Signal(plan.words, init=1)
        m.d.comb += self.in_ready.eq(~full)
        if plan.schedule:
            resting = Signal(_resting(plan), name="resting")
            m.d.sync += resting.eq(Mux(forms, -1, resting >> 1))
            m.d.comb += self.in_ready.eq(~full & ~resting[0])
        for word, is_next in zip(words, turn, strict=True):
            with m.If(is_next & ~full):
                m.d.sync += word.eq(self.in_syndrome)
        with m.If(self.in_valid & self.in_ready):
            m.d.sync += [turn.eq(turn.rotate_left(1)), full.eq(turn[-1])]
        with m.If(forms):
            m.d.sync += full.eq(0)
        given = [Cat(words).word_select(at, plan.bits) for at in range(plan.width)]
        levels = (each[1:] == level for level in range(plan.levels) for each in given)
        # Amaranth builds an expression again for each use, so the terms must be a signal.
        rounds = [Signal(plan.width * (1 + plan.levels), name="measured_now")]
        m.d.comb += rounds[0].eq(Cat(*(each[0] for each in given), *levels))
        for back in range(1, plan.history + 1):
            rounds.append(Signal(len(rounds[0]), name=f"measured_before{back}"))
            with m.If(forms):
                m.d.sync += rounds[-1].eq(Mux(closes, 0, rounds[-2]))
        return Cat(rounds)

    def _scheduled_kind(self, m: Module, closes: Signal, forms: Value) -> Value:
        """`_kind` for a program."""
        plan = self._readout
        m.submodules.schedule = schedule = ScheduleReader(plan.schedule, len(plan.sums))
        m.d.comb += [schedule.advance.eq(forms), schedule.restart.eq(closes)]
        with m.If(self.in_ready):
            m.d.sync += closes.eq(self.optional("in_end", 0) | schedule.last)
        chosen = Mux(closes, plan.schedule[-1].kind, schedule.kind)
        return register(m, "kind", one_hot(chosen, len(plan.sums)))

    def _kind(self, m: Module, closes: Signal, forms: Value) -> Value:
        """The round's kind, as one bit of several, a clock after its last word. Sets `closes`."""
        plan = self._readout
        # Each entry is one kind of one run. It names the entry that follows within the run, the
        # number of the run's last round, and the first entry of the next run.
        entries: list[tuple[int, int, int, int]] = []
        rounds = 0
        for length, kinds in plan.runs:
            first, rounds = len(entries), rounds + length
            for at, kind in enumerate(kinds):
                entries.append(
                    (kind, first + (at + 1) % len(kinds), rounds - 1, first + len(kinds))
                )
        entry = Signal(range(len(entries)))
        number = Signal(range(rounds))
        own, within, last, after = (lookup(entry, column) for column in zip(*entries, strict=True))
        ends_run = register(m, "ends_run", number == last)
        with m.If(self.in_ready):
            m.d.sync += closes.eq(self.optional("in_end", 0) | (number == rounds - 1))
        with m.If(forms):
            m.d.sync += number.eq(Mux(closes, 0, number + 1))
            m.d.sync += entry.eq(Mux(closes, 0, Mux(ends_run, after, within)))
        length, kinds = plan.runs[-1]
        chosen = Mux(closes, kinds[(length - 1) % len(kinds)], own)
        return register(m, "kind", one_hot(chosen, len(plan.sums)))

    def _sums(self, m: Module, bits: Value, kind: Value) -> list[Value]:
        """The checks, and then what the round adds to each observable."""
        plan, known = self._readout, dict[tuple[int, ...], Value]()

        def parity(terms: tuple[int, ...]) -> Value:
            if terms not in known:
                parts: Sequence[Value] = [bits[term] for term in terms]
                while len(parts) > _TERMS:
                    groups = (Cat(parts[at : at + _TERMS]) for at in range(0, len(parts), _TERMS))
                    name = f"sum{len(known)}_of{len(parts)}"
                    parts = list(register(m, name, Cat(group.xor() for group in groups)))
                known[terms] = Cat(parts).xor()
            return known[terms]

        def among(kinds: list[int]) -> Value:
            return balanced(Value.__or__, [kind[number] for number in kinds])

        sums = []
        for index, choices in enumerate(zip(*plan.sums, strict=True)):
            users: dict[tuple[int, ...], list[int]] = {}
            for number, terms in enumerate(choices):
                users.setdefault(terms, []).append(number)
            users.pop((), None)
            value = pick([among(each) for each in users.values()], list(map(parity, users)))
            inverts = [number for number, own in enumerate(plan.inverted) if index in own]
            sums.append(value ^ among(inverts) if inverts else value)
        return sums
