"""The events of a windowed core: a ring of rounds that holds the window and the queue before it."""

from amaranth import Cat, Elaboratable, Module, Mux, Signal, Value
from amaranth.utils import bits_for, ceil_log2

from frcd.hw.cores.accurate.frame import SETTLE_CYCLES, Frame
from frcd.hw.cores.raw import Core
from frcd.hw.cores.rounds import last_round
from frcd.hw.logic.clocked import Belt, one_hot, ram, register
from frcd.hw.plan import WINDOW, AccuratePlan

__all__ = ["READ_CYCLES", "Events", "absorb_cycles", "intake_cycles"]

READ_CYCLES = 3


def intake_cycles(plan: AccuratePlan) -> int:
    """From the edge that takes a round's first word until the one that sets `waits`, inclusive."""
    return plan.first.rows + (not plan.folded)


def absorb_cycles(plan: AccuratePlan) -> int:
    """From `absorb` to `absorbed`."""
    return plan.first.rows + READ_CYCLES + SETTLE_CYCLES


class Events(Elaboratable):
    """Drives a core's input stream. When the queue is full it holds the source back.

    `waits` says that a whole round has not been `admit`ted yet, and `closes` that it ends its shot.
    Each round keeps its place in the queue until it is `answered`. Admitted rounds are numbered
    from the window's oldest, and `drop` moves the window on by so many.

    `word` is the `row` of `round` that was asked for `READ_CYCLES` ago. `absorb` adds all of
    `absorbs` to the frame's syndrome, and uses the same port.
    """

    def __init__(self, plan: AccuratePlan, frame: Frame, core: Core) -> None:
        self._plan, self._core, self._toggle = plan, core, frame.toggle("syndrome", "events")
        self.waits, self.closes = Signal(name="waits"), Signal(name="closes")
        self.admit, self.answered = Signal(name="admit"), Signal(name="answered")
        self.absorb, self.absorbed = Signal(name="absorb"), Signal(name="absorbed")
        self.round, self.absorbs = Signal(2, name="round"), Signal(2, name="absorbs")
        self.drop = Signal(range(WINDOW + 1), name="drop")
        self.row = Signal(bits_for(plan.first.rows - 1), name="row")
        self.word = Signal(plan.first.columns, name="word", reset_less=True)

    def elaborate(self, platform: object) -> Module:
        m, plan, rows = Module(), self._plan, self._plan.first.rows
        bits = ceil_log2(WINDOW + plan.queue)
        read, write = ram(m, "ring", len(self.word), 2 ** (bits + len(self.row)))
        newest, admitted, oldest = (Signal(bits, name=n) for n in ("newest", "admitted", "oldest"))
        ends, row = Signal(2**bits, reset_less=True), Signal.like(self.row, name="written")
        valid, data, closes = self._intake(m, row)
        m.d.comb += [write.en.eq(valid), write.data.eq(data), write.addr.eq(Cat(row, newest))]
        with m.If(valid):
            m.d.sync += row.eq(row + 1)
            with m.If(row == rows - 1):
                m.d.sync += [row.eq(0), newest.eq(newest + 1)]
                m.d.sync += ends.bit_select(newest, 1).eq(closes)
        m.d.comb += [
            self.waits.eq(admitted != newest),
            self.closes.eq(ends.bit_select(admitted, 1)),
        ]
        m.d.sync += [admitted.eq(admitted + self.admit), oldest.eq(oldest + self.drop)]

        adding, added = Signal(), Signal.like(self.row, name="added")
        m.d.sync += added.eq(Mux(adding, added + 1, 0))
        m.d.sync += adding.eq(self.absorb | adding & (added != rows - 1))
        place = (oldest + Mux(adding, self.absorbs, self.round))[:bits]
        m.d.comb += read.addr.eq(register(m, "address", Cat(Mux(adding, added, self.row), place)))
        m.d.sync += self.word.eq(read.data)
        on, which = Belt(m, "adding", adding, 0, reset=True), Belt(m, "added", added, 0)
        end = READ_CYCLES + SETTLE_CYCLES
        m.d.comb += [
            self._toggle.rows.eq(Mux(on[READ_CYCLES], one_hot(which[READ_CYCLES], rows), 0)),
            self._toggle.columns.eq(self.word),
            self.absorbed.eq(on[end] & ~on[end - 1]),
        ]
        return m

    def _intake(self, m: Module, row: Value) -> tuple[Value, Value, Value]:
        """A row of events, whether it is valid, and with a round's last, whether the shot ends."""
        plan, core, rows = self._plan, self._core, self._plan.first.rows
        owed, full = Signal(range(core.capacity + 1)), Signal()
        taken = core.in_valid & core.in_ready
        whole = taken & (row == rows - 1) if plan.folded else taken
        m.d.sync += owed.eq(owed + whole - self.answered)
        m.d.sync += full.eq(~self.answered & (full | whole & (owed == core.capacity - 1)))
        closes = last_round(m, plan.rounds, whole, core.in_end)
        if plan.folded:
            m.d.comb += core.in_ready.eq(~full)
            return taken, core.in_syndrome, closes.now
        held, busy = Signal(len(plan.checks_in), reset_less=True), Signal()
        given = Cat(core.in_syndrome[bit] for bit in plan.checks_in)
        m.d.comb += core.in_ready.eq(~full & ~busy)
        m.d.sync += held.eq(Mux(busy, held[len(self.word) :], given))
        m.d.sync += busy.eq(taken | busy & (row != rows - 1))
        return busy, held[: len(self.word)], closes.latest
