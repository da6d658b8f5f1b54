"""The events of a windowed core: a ring of rounds that holds the window and the queue before it."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from frcd.hw.cores.rounds import LastRound, last_round
from frcd.hw.logic.clocked import ram, register
from frcd.hw.plan import AccuratePlan

__all__ = ["Events", "intake_cycles"]

# The count of a shot's rounds always has this width, so that a longer shot gives no larger core.
_ROUND_BITS = 17
# Up to 2 to this power rounds have a register that says whether they end their shot.
_FLAG_BITS = 6


def intake_cycles(plan: AccuratePlan) -> int:
    """The edges from the one that takes a round's first word to the one that sets `waits`."""
    return plan.ring_rows + (plan.words_in[1] if plan.gathers or not plan.folded else 0)


class Events(wiring.Component):
    """Takes a core's input stream. When the queue is full it holds the source back.

    `waits` says that a whole round has not been `admit`ted yet, and `closes` that it ends its shot.
    Each round keeps its place in the queue until it is `answered`. Admitted rounds are numbered
    from the window's oldest, and `drop` moves the window on by its value. Where heralds come early,
    a few rounds before the oldest can still be read.

    `word` is the `row` of `round` that was asked for three clocks ago, as solvers expect.
    """

    def __init__(self, plan: AccuratePlan) -> None:
        self._plan, window = plan, plan.network.window
        members: dict[str, Any] = dict.fromkeys(("valid", "end", "admit", "answered"), In(1))
        members |= {"data": In(plan.words_in[0])}
        members |= {"drop": In(range(window + 1)), "round": In(range(-plan.network.lag, window))}
        members |= {"row": In(range(plan.ring_rows)), "word": Out(plan.columns)}
        super().__init__(members | dict.fromkeys(("ready", "waits", "closes"), Out(1)))

    def elaborate(self, platform: object) -> Module:
        m, plan = Module(), self._plan
        window = plan.network.window + plan.network.lag
        bits = ceil_log2(window + plan.queue + (plan.network.window == 1))
        read, write = ram(m, "ring", plan.columns, 2 ** (bits + len(self.row)))
        newest, admitted, oldest = (Signal(bits, name=n) for n in ("newest", "admitted", "oldest"))
        row = Signal.like(self.row, name="written")
        valid, data, closes = self._intake(m, row)
        m.d.comb += [write.en.eq(valid), write.data.eq(data), write.addr.eq(Cat(row, newest))]
        with m.If(valid):
            m.d.sync += row.eq(row + 1)
            with m.If(row == plan.ring_rows - 1):
                m.d.sync += [row.eq(0), newest.eq(newest + 1)]
        m.d.comb += self.waits.eq(admitted != newest)
        self._keep_ends(m, valid & (row == plan.ring_rows - 1), closes, newest, admitted)
        m.d.sync += [admitted.eq(admitted + self.admit), oldest.eq(oldest + self.drop)]
        m.d.comb += read.addr.eq(
            register(m, "address", Cat(self.row, (oldest + self.round)[:bits]))
        )
        m.d.comb += self.word.eq(register(m, "read", read.data))
        return m

    def _keep_ends(
        self, m: Module, whole: Value, closes: Value, newest: Value, admitted: Value
    ) -> None:
        """Drive `closes`. A long queue keeps these bits in a memory, and the latest beside it."""
        bits = len(newest) if len(newest) <= _FLAG_BITS else 2
        ends = Signal(2**bits, reset_less=True)
        with m.If(whole):
            m.d.sync += ends.bit_select(newest[:bits], 1).eq(closes)
        m.d.comb += self.closes.eq(ends.bit_select(admitted[:bits], 1))
        if bits < len(newest):
            read, write = ram(m, "older_ends", 1, 2 ** len(newest))
            m.d.comb += [write.en.eq(whole), write.addr.eq(newest), write.data.eq(closes)]
            m.d.comb += read.addr.eq(admitted)
            older = register(m, "older_end", read.data)
            with m.If(register(m, "is_older", (newest - admitted)[: len(newest)] > 2)):
                m.d.comb += self.closes.eq(older)

    def _intake(self, m: Module, row: Value) -> tuple[Value, Value, Value]:
        """A row of events, whether it is valid, and with a round's last, whether the shot ends."""
        plan, rows = self._plan, self._plan.ring_rows
        owed = Signal(range(plan.queue + 2))
        full = Signal()
        taken = self.valid & self.ready
        turn = Signal(plan.words_in[1] * bool(plan.gathers), init=int(plan.gathers > 0))
        is_last = turn[-1] if plan.gathers else row == rows - 1
        whole = taken & is_last if plan.folded else taken
        m.d.sync += owed.eq(owed + whole - self.answered)
        m.d.sync += full.eq(~self.answered & (full | whole & (owed == plan.queue)))
        if plan.program:  # Its schedule says when the shot is over, so only an early end counts.
            ended = Signal(name="ended_early", reset_less=True)
            m.d.sync += ended.eq(Mux(whole, self.end, ended))
            closes = LastRound(self.end, ended)
        else:
            closes = last_round(m, plan.rounds, whole, self.end, _ROUND_BITS)
        if plan.folded and not plan.gathers:
            m.d.comb += self.ready.eq(~full)
            return taken, self.data, closes.now
        busy = Signal()
        m.d.comb += self.ready.eq(~full & ~busy)
        m.d.sync += busy.eq(whole | busy & (row != rows - 1))
        held = Signal(len(plan.ring_in), reset_less=True)
        if not plan.gathers:
            given = Cat(self.data[bit] if bit >= 0 else Const(0) for bit in plan.ring_in)
            m.d.sync += held.eq(Mux(busy, held[plan.columns :], given))
            return busy, held[: plan.columns], closes.latest
        m.d.sync += turn.eq(Mux(taken, turn.rotate_left(1), turn))
        with m.If(busy):
            m.d.sync += held.eq(held[plan.columns :])
        for word, is_next in enumerate(turn):
            own = [(at, divmod(bit, plan.gathers)) for at, bit in enumerate(plan.ring_in)]
            with m.If(~busy & is_next):
                m.d.sync += [held[at].eq(self.data[bit]) for at, (its, bit) in own if its == word]
        with m.If(~busy):
            m.d.sync += [held[at].eq(0) for at, bit in enumerate(plan.ring_in) if bit < 0]
        return busy, held[: plan.columns], closes.latest
