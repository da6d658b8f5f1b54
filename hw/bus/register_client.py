"""The link's use of a core's registers: it writes a priors file, and reads them all out."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from frcd.hw.bus.lite import ACCESS, WORD_BITS
from frcd.hw.bus.registers import ControlBits, Register
from frcd.hw.logic.control import state_machine

__all__ = ["RegisterClient"]


class RegisterClient(wiring.Component):
    """The first byte of a priors `file` begins a load. While it `reports`, every register
    goes out on `report`. `last` marks the last byte of either.

    `accesses` and `answer` are those of a `RemoteCore`.
    """

    def __init__(self, words: int) -> None:
        self._words = words
        members = {"file": In(stream.Signature(8)), "report": Out(stream.Signature(8))}
        members |= {"reports": In(1), "last": Out(1), "answer": In(WORD_BITS)}
        super().__init__(members | {"accesses": Out(stream.Signature(ACCESS))})

    def elaborate(self, platform: object) -> Module:
        m, access = Module(), self.accesses.payload
        byte = Signal(2)
        left = Signal(range(max(self._words, len(Register)) + 1))
        m.d.comb += [self.last.eq(byte.all() & (left == 1)), self.report.payload.eq(access.word)]

        def shift() -> None:
            m.d.sync += [access.word.eq(Cat(access.word[8:], self.file.payload)), byte.eq(byte + 1)]
            m.d.sync += left.eq(left - byte.all())

        with state_machine(m):
            with m.State("IDLE"):
                m.d.sync += [access.writes.eq(self.file.valid), access.word.eq(ControlBits.BEGIN)]
                m.d.sync += access.address.eq(Mux(self.file.valid, Register.CONTROL, 0))
                m.d.sync += left.eq(Mux(self.file.valid, self._words, len(Register)))
                with m.If(self.file.valid | self.reports):
                    m.next = "ACCESS"
            with m.State("ACCESS"):
                m.d.comb += self.accesses.valid.eq(1)
                with m.If(self.accesses.ready & access.writes):
                    m.d.sync += access.address.eq(Register.PRIORS)
                    m.next = "IDLE"
                    with m.If(left != 0):
                        m.next = "GATHER"
                with m.Elif(self.accesses.ready):
                    m.d.sync += [access.word.eq(self.answer), access.address.eq(access.address + 4)]
                    m.next = "SEND"
            with m.State("GATHER"):
                m.d.comb += self.file.ready.eq(1)
                with m.If(self.file.valid):
                    shift()
                    with m.If(byte.all()):
                        m.next = "ACCESS"
            with m.State("SEND"):
                m.d.comb += self.report.valid.eq(1)
                with m.If(self.report.ready):
                    shift()
                    with m.If(self.last):
                        m.next = "IDLE"
                    with m.Elif(byte.all()):
                        m.next = "ACCESS"
        return m
