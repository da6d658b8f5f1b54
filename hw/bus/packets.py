"""Packets on a byte stream: a flag byte between them, escapes inside, and a CRC-32 at the end."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.control import state_machine

__all__ = ["CRC_BYTES", "ESCAPE", "FLAG", "TOGGLE", "Depacketizer", "Packetizer"]

FLAG = 0x7E
ESCAPE = 0x7D
TOGGLE = 0x20
"""A flag or an escape within a packet is sent as an escape, then the byte XOR this."""
CRC_BYTES = 4

_BYTES = stream.Signature(8)
_SYMBOLS = stream.Signature(data.StructLayout({"byte": 8, "end": 1}))
"""Each is a byte of a packet, or its end."""


class Depacketizer(wiring.Component):
    """Gives every byte of a packet, the CRC's too. With the end, `intact` says that they agree."""

    def __init__(self) -> None:
        super().__init__({"raw": In(_BYTES), "symbols": Out(_SYMBOLS), "intact": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ISO_HDLC().create()
        byte = self.raw.payload
        symbol = self.symbols.payload
        escaped = Signal()
        matched = Signal()
        taken = self.symbols.valid & self.symbols.ready
        m.d.comb += [
            self.raw.ready.eq(~self.symbols.valid),
            crc.data.eq(symbol.byte),
            crc.valid.eq(taken & ~symbol.end),
            crc.start.eq(taken & symbol.end),
            self.intact.eq(matched),
        ]
        m.d.sync += matched.eq(crc.match_detected)
        with m.If(taken):
            m.d.sync += self.symbols.valid.eq(0)
        with m.If(self.raw.valid & self.raw.ready):
            m.d.sync += [
                escaped.eq(byte == ESCAPE),
                self.symbols.valid.eq(byte != ESCAPE),
                symbol.byte.eq(byte ^ Mux(escaped, TOGGLE, 0)),
                symbol.end.eq(byte == FLAG),
            ]
        return m


class Packetizer(wiring.Component):
    """Sends a flag, the bytes, their CRC and a flag."""

    def __init__(self) -> None:
        super().__init__({"symbols": In(_SYMBOLS), "raw": Out(_BYTES)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ISO_HDLC().create()
        byte = Signal(8)
        loaded = Signal()
        literal = Signal()
        special = ~literal & ((byte == FLAG) | (byte == ESCAPE))
        m.d.comb += [self.raw.valid.eq(loaded), self.raw.payload.eq(Mux(special, ESCAPE, byte))]
        with m.If(loaded & self.raw.ready):
            m.d.sync += [loaded.eq(special), byte.eq(byte ^ TOGGLE), literal.eq(1)]

        symbol = self.symbols.payload
        index = Signal(range(CRC_BYTES))
        m.d.comb += crc.data.eq(symbol.byte)
        with state_machine(m, while_=~loaded):
            with m.State("OPEN"), m.If(self.symbols.valid):
                m.d.comb += crc.start.eq(1)
                m.d.sync += [byte.eq(FLAG), literal.eq(1), loaded.eq(1)]
                m.next = "BODY"
            with m.State("BODY"):
                m.d.comb += self.symbols.ready.eq(1)
                with m.If(self.symbols.valid & symbol.end):
                    m.next = "CRC"
                with m.Elif(self.symbols.valid):
                    m.d.comb += crc.valid.eq(1)
                    m.d.sync += [byte.eq(symbol.byte), literal.eq(0), loaded.eq(1)]
            with m.State("CRC"):
                m.d.sync += [byte.eq(crc.crc.word_select(index, 8)), literal.eq(0), loaded.eq(1)]
                m.d.sync += index.eq(index + 1)
                with m.If(index == CRC_BYTES - 1):
                    m.next = "CLOSE"
            with m.State("CLOSE"):
                m.d.sync += [byte.eq(FLAG), literal.eq(1), loaded.eq(1)]
                m.next = "OPEN"
        return m
