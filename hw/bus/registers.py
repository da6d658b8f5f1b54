"""A core's registers: its fingerprint, its counters, and the way in for new priors."""

import enum
from collections.abc import Callable

from amaranth import Cat, Const, Module, Mux, Signal, Value

from frcd.hw.bus.lite import LITE, WORD_BITS, LiteSlave
from frcd.hw.cores.accurate.windowed import Service
from frcd.hw.cores.raw import Core
from frcd.hw.logic.clocked import register
from frcd.hw.logic.control import state_machine
from frcd.hw.logic.ports import pass_through
from frcd.hw.solvers.minsum.loader import Loader, load_words

__all__ = [
    "BITS",
    "IDENTITY",
    "MEANINGS",
    "ControlBits",
    "ManagedCore",
    "Register",
    "Status",
    "load_writes",
]

IDENTITY = int.from_bytes(b"frcd", "big")


class Register(enum.IntEnum):
    """Each one's address. All can be read, and those that take writes read as zero."""

    IDENTITY = 0x00
    FINGERPRINT_HIGH = 0x04
    FINGERPRINT_LOW = 0x08
    STATUS = 0x0C
    CONTROL = 0x10
    PRIORS = 0x14
    PRIORS_CRC = 0x18
    SHOTS = 0x1C
    FLAGGED = 0x20
    RETRIES = 0x24
    DEEPEST_BACKLOG = 0x28
    LONGEST_WINDOW = 0x2C


class Status(enum.IntFlag):
    LOADING = 1
    WAITING = 2
    REFUSED = 4
    LOADED = 8


class ControlBits(enum.IntFlag):
    BEGIN = 1
    CLEAR = 2


BITS = {Register.STATUS: Status, Register.CONTROL: ControlBits}
"""The registers whose bits have names."""

MEANINGS: dict[str, str] = {
    "IDENTITY": f"always {IDENTITY:#x}",
    "FINGERPRINT_HIGH": "the first eight digits of the design's fingerprint",
    "FINGERPRINT_LOW": "its last eight",
    "STATUS": "the state of the priors",
    "CONTROL": "write it to begin a load, or to clear the counters",
    "PRIORS": "write each word of a priors file to it, in order",
    "PRIORS_CRC": "the last word of the file that is in use",
    "SHOTS": "shots that have been answered",
    "FLAGGED": "those of them whose result was not ok",
    "RETRIES": "attempts after a window's first",
    "DEEPEST_BACKLOG": "the most rounds that were taken and not yet answered",
    "LONGEST_WINDOW": "the most clock cycles that one window took",
    "LOADING": "a load has begun, and its last word has not come",
    "WAITING": "a whole load waits for the shot in hand to end",
    "REFUSED": "the last load was refused, and changed nothing",
    "LOADED": "the priors in use were loaded, and are not those that the core was built with",
    "BEGIN": "begin a load; this is refused while another waits",
    "CLEAR": "set the counters to zero",
}
"""The data sheet's words for each register, and for each bit of STATUS and CONTROL."""


def load_writes(file: bytes) -> list[tuple[int, int]]:
    """The address and the word of each write that loads a priors file."""
    words = (int.from_bytes(file[at : at + 4], "little") for at in range(0, len(file), 4))
    return [(Register.CONTROL, ControlBits.BEGIN), *((Register.PRIORS, word) for word in words)]


class ManagedCore(Core):
    """It has the ports of `inner` and an AXI4-Lite port. `service` is of the decoder within.

    Counts wrap at 32 bits. If they are `lasting`, a reset leaves them alone.
    """

    def __init__(
        self, inner: Core, service: Service, fingerprint: bytes, header: bytes, *, lasting: bool
    ) -> None:
        super().__init__(inner.plan, inner.streams, stalls=True, more=LITE)
        self._inner, self._service, self._lasting = inner, service, lasting
        self._fingerprint, self._header = fingerprint, header
        self.capacity, self.load_words = inner.capacity, load_words(service.layout, header)

    def elaborate(self, platform: object) -> Module:
        m, service = Module(), self._service
        clear = Signal()
        m.submodules.decoder = self._inner
        pass_through(m, self, self._inner, self._inner.signature.members)
        m.submodules.loader = loader = Loader(service.layout, self._header)
        m.d.comb += [loader.between.eq(service.between), service.update.eq(loader.update)]
        halves = (int.from_bytes(self._fingerprint[at : at + 4], "big") for at in (0, 4))
        values: dict[Register, Value] = self._counters(m, clear)
        values |= zip(Register, (Const(n, WORD_BITS) for n in (IDENTITY, *halves)), strict=False)
        values[Register.STATUS] = Cat(getattr(loader, (bit.name or "").lower()) for bit in Status)
        values[Register.PRIORS_CRC] = loader.crc
        m.submodules.lite = slave = LiteSlave([values.get(each, Const(0)) for each in Register])
        pass_through(m, self, slave, LITE)
        self._write(m, slave, loader, clear)
        return m

    def _write(self, m: Module, slave: LiteSlave, loader: Loader, clear: Signal) -> None:
        """A write is answered once it has had its effect, so the answer tells of a refusal."""
        write = slave.writes.payload
        sent = Signal(2)
        begins = (write.word & ControlBits.BEGIN).any()
        m.d.sync += clear.eq(0)
        with state_machine(m):
            with m.State("IDLE"), m.If(slave.writes.valid):
                m.d.sync += loader.bytes.payload.eq(write.word)
                m.next = "UNKNOWN"
                with m.If(write.address == Register.CONTROL):
                    m.next = "CONTROL"
                with m.Elif(write.address == Register.PRIORS):
                    m.next = "BYTES"
            with m.State("UNKNOWN"):
                m.d.comb += [slave.writes.ready.eq(1), slave.failed.eq(1)]
                m.next = "IDLE"
            with m.State("CONTROL"):
                m.d.comb += [loader.begin.eq(begins), slave.writes.ready.eq(1)]
                m.d.comb += slave.failed.eq(begins & loader.waiting)
                m.d.sync += clear.eq((write.word & ControlBits.CLEAR).any())
                m.next = "IDLE"
            with m.State("BYTES"):
                m.d.comb += loader.bytes.valid.eq(1)
                with m.If(loader.bytes.ready):
                    m.d.sync += loader.bytes.payload.eq(write.word[8:].word_select(sent, 8))
                    m.d.sync += sent.eq(sent + 1)
                    with m.If(sent.all()):
                        m.next = "VERDICT"
            with m.State("VERDICT"), m.If(loader.bytes.ready):
                m.d.comb += [slave.writes.ready.eq(1), slave.failed.eq(loader.refused)]
                m.next = "IDLE"

    def _counters(self, m: Module, clear: Value) -> dict[Register, Value]:
        """Each event is seen a clock late, which keeps the counters off the decoder's paths."""
        service, words = self._service, self.streams.in_words

        def counter(name: str, bits: int, update: Callable[[Signal], Value]) -> Signal:
            count = Signal(bits, name=name, reset_less=self._lasting)
            m.d.sync += count.eq(Mux(clear, 0, update(count)))
            return count

        def seen(name: str, event: Value) -> Value:
            return register(m, name, event, reset=True)

        taken = seen("taken", self.in_valid & self.in_ready)
        word = Signal(range(words))
        with m.If(taken):
            m.d.sync += word.eq(Mux(word == words - 1, 0, word + 1))
        answered = seen("answered", self.out_valid & self.out_ready & self.out_last)
        ended = answered & seen("ends", self.optional("out_end", 1))
        flagged = ended & ~seen("was_ok", self.out_ok)
        owed = Signal(range(self.capacity + 1))
        cycles = Signal(range(self.streams.round_bound + 1))
        m.d.sync += owed.eq(owed + (taken & (word == words - 1)) - answered)
        m.d.sync += cycles.eq(Mux(service.decoding, cycles + 1, 0))
        # No window is longer than the longest so far until it has first been as long.
        longest = Signal.like(cycles, name="longest_window", reset_less=self._lasting)
        with m.If(service.decoding & (cycles == longest)):
            m.d.sync += longest.eq(longest + 1)
        with m.If(clear):
            m.d.sync += [longest.eq(0), cycles.eq(0)]
        return {
            Register.SHOTS: counter("shots", WORD_BITS, lambda n: n + ended),
            Register.FLAGGED: counter("flagged", WORD_BITS, lambda n: n + flagged),
            Register.RETRIES: counter("all_retries", WORD_BITS, lambda n: n + service.retries),
            Register.DEEPEST_BACKLOG: counter(
                "deepest", len(owed), lambda n: Mux(owed > n, owed, n)
            ),
            Register.LONGEST_WINDOW: longest,
        }
