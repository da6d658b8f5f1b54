"""AXI4-Lite: its ports, a slave over a few registers, and the least that can drive that slave."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import one_hot, pick

__all__ = ["ACCESS", "HANDSHAKES", "LITE", "PREFIX", "WORD_BITS", "LiteSlave", "drive_lite"]

PREFIX = "s_axil_"
WORD_BITS = 32
_ADDRESS_BITS = 8
_SLVERR = 2

_PORTS = {"awaddr": In(_ADDRESS_BITS), "awvalid": In(1), "awready": Out(1)}
_PORTS |= {"wdata": In(WORD_BITS), "wstrb": In(4), "wvalid": In(1), "wready": Out(1)}
_PORTS |= {"bresp": Out(2), "bvalid": Out(1), "bready": In(1)}
_PORTS |= {"araddr": In(_ADDRESS_BITS), "arvalid": In(1), "arready": Out(1)}
_PORTS |= {"rdata": Out(WORD_BITS), "rresp": Out(2), "rvalid": Out(1), "rready": In(1)}

LITE = {PREFIX + name: port for name, port in _PORTS.items()}
HANDSHAKES = tuple(PREFIX + name for name in ("awready", "wready", "bvalid", "arready", "rvalid"))
"""The ready and valid signals that the slave drives."""
ACCESS = StructLayout({"writes": 1, "address": _ADDRESS_BITS, "word": WORD_BITS})


class LiteSlave(wiring.Component):
    """Word i of `values` is read at the address 4i. No output depends on an input of its clock.

    A write of a whole word is offered on `writes`, and is answered once that takes it, with an
    error if it has `failed` then. A write of less, and a read past the last value, are errors.
    """

    def __init__(self, values: Sequence[Value]) -> None:
        self._values = values
        super().__init__(LITE | {"writes": Out(stream.Signature(ACCESS)), "failed": In(1)})

    def elaborate(self, platform: object) -> Module:
        m, write = Module(), self.writes.payload
        has_address = Signal()
        has_word = Signal()
        whole = Signal()
        m.d.comb += [self.s_axil_awready.eq(~has_address), self.s_axil_wready.eq(~has_word)]
        with m.If(~has_address):
            m.d.sync += [has_address.eq(self.s_axil_awvalid), write.address.eq(self.s_axil_awaddr)]
        with m.If(~has_word):
            m.d.sync += [has_word.eq(self.s_axil_wvalid), write.word.eq(self.s_axil_wdata)]
            m.d.sync += whole.eq(self.s_axil_wstrb.all())
        due = has_address & has_word & ~self.s_axil_bvalid
        m.d.comb += self.writes.valid.eq(due & whole)
        with m.If(self.s_axil_bready):
            m.d.sync += self.s_axil_bvalid.eq(0)
        with m.If(due & (self.writes.ready | ~whole)):
            m.d.sync += [has_address.eq(0), has_word.eq(0), self.s_axil_bvalid.eq(1)]
            m.d.sync += self.s_axil_bresp.eq(Mux(self.failed | ~whole, _SLVERR, 0))

        index, count = self.s_axil_araddr[2:], len(self._values)
        m.d.comb += self.s_axil_arready.eq(~self.s_axil_rvalid)
        with m.If(self.s_axil_rvalid):
            m.d.sync += self.s_axil_rvalid.eq(~self.s_axil_rready)
        with m.Elif(self.s_axil_arvalid):
            m.d.sync += self.s_axil_rvalid.eq(1)
            m.d.sync += self.s_axil_rdata.eq(pick(one_hot(index, count), self._values))
            m.d.sync += self.s_axil_rresp.eq(Mux(index < count, 0, _SLVERR))
        return m


def drive_lite(m: Module, slave: Any, accesses: Any, answer: Signal) -> None:
    """Carry out one access at a time on a `LiteSlave`'s ports. Being idle, that takes it at once.

    An access is taken when it is done, and `answer` holds the last word read from a clock before.
    """
    access = ACCESS(accesses.payload)
    asked = Signal()
    done = Signal()
    asks = accesses.valid & ~asked
    m.d.comb += [
        slave.s_axil_awvalid.eq(asks & access.writes),
        slave.s_axil_wvalid.eq(asks & access.writes),
        slave.s_axil_arvalid.eq(asks & ~access.writes),
        slave.s_axil_awaddr.eq(access.address),
        slave.s_axil_araddr.eq(access.address),
        slave.s_axil_wdata.eq(access.word),
        slave.s_axil_wstrb.eq(-1),
        slave.s_axil_bready.eq(1),
        slave.s_axil_rready.eq(1),
        accesses.ready.eq(done),
    ]
    m.d.sync += [asked.eq(accesses.valid & ~done), answer.eq(slave.s_axil_rdata)]
    m.d.sync += done.eq(slave.s_axil_bvalid | slave.s_axil_rvalid)
