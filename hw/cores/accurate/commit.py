"""Commit: the faults that min-sum chose in one round become flips of qubits in the frame.

Few are chosen, so the banks are scanned a slot at a time, and only those found are looked up.
"""

from amaranth import Cat, Elaboratable, Module, Mux, Signal
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.utils import bits_for

from frcd.hw.cores.accurate.frame import SETTLE_CYCLES, Frame
from frcd.hw.logic.clocked import Belt, deep_rom, one_hot, register
from frcd.hw.minsum.engine import Engine, EngineLayout
from frcd.hw.plan import AccuratePlan

__all__ = ["Commit", "CommitLayout"]

# From the clock that picks a fault until its qubits are in a register.
_LOOKUP_CYCLES = 6
# From the end of a scan until the queue shows its last word.
_QUEUE_CYCLES = 4


class CommitLayout:
    def __init__(self, plan: AccuratePlan, engine: EngineLayout) -> None:
        self.plan, self.tables = plan, engine.tables
        self.weight = max(1, *map(len, plan.flips))
        self.period = max(3, self.weight)
        """Clocks for each fault: it flips one qubit a clock."""
        self.tail = _QUEUE_CYCLES + _LOOKUP_CYCLES + self.weight + SETTLE_CYCLES
        self._scan = self.tables.slots + engine.drain

    def cycles(self, faults: int) -> int:
        """From `start` to `done`, at most, if so many faults were chosen. Empty places are not."""
        words = min(faults, self.tables.slots)
        return self._scan + words + self.period * faults + _QUEUE_CYCLES + self.tail + 1


class Commit(Elaboratable):
    """`start` also starts the engine's scan of `engine.round`."""

    def __init__(self, layout: CommitLayout, frame: Frame, engine: Engine) -> None:
        self._layout, self._engine = layout, engine
        self.start, self.done = Signal(name="start"), Signal(name="done")
        self._toggle = frame.toggle("flips", "commit")

    def elaborate(self, platform: object) -> Module:
        m, layout, engine = Module(), self._layout, self._engine
        banks, slots = layout.tables.banks, layout.tables.slots
        place, signs = Signal(range(2 * slots * banks + 1)), Signal(banks, name="decides_signs")
        m.submodules.found = found = SyncFIFOBuffered(width=banks + len(place), depth=slots + 1)
        with m.If(self.start):
            m.d.sync += place.eq(Mux(engine.round[0], slots * banks, 0))
        with m.Elif(engine.scanned):
            m.d.sync += place.eq(place + banks)
        m.d.comb += [
            signs.eq(engine.signs),
            engine.scan.eq(self.start),
            found.w_en.eq(register(m, "some", engine.scanned & signs.any(), reset=True)),
            found.w_data.eq(register(m, "slot", Cat(signs, place))),
        ]

        word, base = Signal(banks, reset_less=True), Signal.like(place, reset_less=True)
        more = register(m, "more", word.any())
        turn = Signal(layout.period)
        m.d.sync += turn.eq(Cat(turn[-1] & more, turn))
        with m.If(turn[0]):
            m.d.sync += word.eq(word & word - 1)
        with m.If(~turn.any() & found.r_rdy):
            m.d.sync += [Cat(word, base).eq(found.r_data), turn.eq(1)]
            m.d.comb += found.r_en.eq(1)
        self._flip(m, turn[0], word, base)

        scanned, quiet = Signal(), Signal(range(layout.tail + 1))
        committing = Signal()
        m.d.sync += committing.eq(self.start | committing & ~self.done)
        m.d.sync += scanned.eq(committing & ~self.done & (scanned | engine.done))
        m.d.sync += quiet.eq(Mux(scanned & ~turn.any() & ~found.r_rdy & ~self.done, quiet + 1, 0))
        m.d.comb += self.done.eq(quiet == layout.tail)
        return m

    def _flip(self, m: Module, picks: Signal, word: Signal, base: Signal) -> None:
        """Look up the lowest fault of `word`, and toggle its qubits one after another."""
        layout, code, toggle = self._layout, self._layout.plan.first, self._toggle
        # A qubit is its column, and above that its row counted from 1, so that 0 is none.
        low, high = bits_for(len(toggle.columns) - 1), bits_for(len(toggle.rows))

        def place(qubit: int) -> int:
            row, column = divmod(qubit, code.columns)
            if row >= code.a.size:
                row, column = divmod(qubit - code.a.size * code.columns, code.b.size)
                row += code.a.size
            return column | row + 1 << low

        words = tuple(
            sum(place(qubit) << (low + high) * at for at, qubit in enumerate(qubits))
            for qubits in layout.plan.flips
        )
        rows = (row for odd in (0, 1) for row in layout.tables.by_slot(odd, words, 0))
        table = [entry for row in rows for entry in row]
        lowest = register(m, "lowest", word & ~(word - 1)[: len(word)])
        digits = range(bits_for(len(word) - 1))
        bank = Cat(Cat(x for i, x in enumerate(lowest) if i >> d & 1).any() for d in digits)
        address = Belt(m, "base", base, 0)[2] + register(m, "bank", bank)
        entry = deep_rom(
            m, "table", (low + high) * layout.weight, table, register(m, "address", address)
        )
        qubits, looked_up = (
            Signal(len(entry), name="qubits"),
            Belt(m, "picks", picks, 0, reset=True),
        )
        m.d.sync += qubits.eq(Mux(looked_up[_LOOKUP_CYCLES - 1], entry, qubits[low + high :]))
        column, row = qubits[:low], qubits[low : low + high]
        m.d.comb += toggle.rows.eq(one_hot(row, len(toggle.rows) + 1)[1:])
        m.d.comb += toggle.columns.eq(Mux(row.any(), one_hot(column, len(toggle.columns)), 0))
