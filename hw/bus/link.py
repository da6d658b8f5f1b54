"""The board's end of the serial link: it answers requests, decodes shots and counts.

A request is a kind, a 4-byte number, and for DECODE the shot. Its reply repeats the kind and the
number, then has the result or the counters, a status byte and the design's fingerprint.

A board whose core gives a confidence says so in the status byte of INFO. It answers DECODE as any
other board does, so a host that knows nothing of the confidence can still use it.
Likewise for a core that has registers. A core that streams takes its shots as PIECE requests alone.
"""

import enum

from amaranth import Cat, Const, Module, Mux, ResetInserter, ResetSignal, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from frcd.hw.bus.axis import CONFIDENCE_AT, STATUS_BITS, PacketCore
from frcd.hw.bus.packets import CRC_BYTES, Depacketizer, Packetizer
from frcd.hw.bus.pieces import Pieces
from frcd.hw.bus.register_client import RegisterClient
from frcd.hw.bus.remote import RemoteCore
from frcd.hw.bus.uart import Receiver, Transmitter
from frcd.hw.cores.raw import Core
from frcd.hw.logic.control import state_machine
from frcd.hw.plan import CONFIDENCE_BITS

__all__ = [
    "BUFFER_BYTES",
    "COUNTERS",
    "GIVES_CONFIDENCE",
    "HAS_REGISTERS",
    "HEADER_BYTES",
    "LOST",
    "VERSION",
    "Kind",
    "Link",
]

VERSION = 1
HEADER_BYTES = 5
BUFFER_BYTES = 512
"""The host may have this much unanswered on the line."""
COUNTERS = {"shots": 4, "flagged": 4, "bad_frames": 4, "cycles": 6}
"""Bytes of each. The INFO reply has the version, the core's rows a word, and then these."""
GIVES_CONFIDENCE = 0x08
"""In the status byte of the INFO reply: the board takes RATE requests."""
HAS_REGISTERS = 0x10
"""In the same byte: the board takes REGISTERS and LOAD requests."""
LOST = 0x08
"""In the status byte of a PIECE reply: the piece did not follow the last, and was not decoded."""


class Kind(enum.IntEnum):
    INFO = 1
    DECODE = 2
    REFUSED = 3
    """The reply to a damaged packet. Its number means nothing."""
    RATE = 4
    """As DECODE, with the confidence in one more byte after the result."""
    REGISTERS = 5
    """The reply has all of the core's registers."""
    LOAD = 6
    """The request has a priors file, and the reply is as for REGISTERS."""
    PIECE = 7
    """Some rounds of a program. The reply has the result of the last, and any confidence."""


class Link(wiring.Component):
    """Bytes go to the core as they arrive, and its result is held until the CRC has been checked.

    A damaged packet resets the core, so it leaves nothing behind for the next one. The rounds of a
    core that streams are held back instead, so that its shot goes on.

    `rows` is how many rows of the syndrome the core takes in a word, or 0 for all. While `room` is
    set, the buffer can take another byte. One that finds it full is lost, and its packet is then
    damaged.

    The core runs on `core_clock`, and all else in the `sync` domain. The two need not be related.
    """

    def __init__(self, core: Core, fingerprint: bytes, divisor: float, rows: int = 0) -> None:
        self._core, self._fingerprint, self._divisor = core, fingerprint, divisor
        self._rows = rows
        line = {"rx": In(1, init=1), "tx": Out(1, init=1), "room": Out(1)}
        super().__init__({"core_clock": In(1), **line})

    def elaborate(self, platform: object) -> Module:
        m, rounds = Module(), self._core.plan.rounds
        remote = RemoteCore(self._core)
        packets = PacketCore(remote, 8)
        abort = Signal()
        pieces = Pieces(packets) if self._core.streams.closed_width else None
        restart = pieces.restart if pieces else abort
        m.d.comb += [remote.clock.eq(self.core_clock), remote.restart.eq(restart | ResetSignal())]
        m.submodules.decoder = ResetInserter(restart)(packets)
        depacketizer, packetizer = self._line(m)
        incoming, outgoing = depacketizer.symbols, packetizer.symbols
        counters = {name: Signal(8 * size, name=name) for name, size in COUNTERS.items()}
        info = Cat(Const(VERSION, 8), Const(self._rows, 8), *counters.values())

        header = Signal(8 * HEADER_BYTES)
        ok = Signal()
        step = Signal(2)
        rates = self._core.gives_confidence
        confidence = Signal(CONFIDENCE_BITS)
        shot_kinds = [Kind.PIECE] if pieces else [Kind.DECODE, *[Kind.RATE] * rates]
        features = GIVES_CONFIDENCE * rates | HAS_REGISTERS * bool(self._core.load_words)
        spare = (
            Mux(header[:8] == Kind.INFO, Const(features >> 3, 5), 0) if features else Const(0, 5)
        )
        if pieces:
            spare = spare | Mux((header[:8] == Kind.PIECE) & pieces.lost, Const(LOST >> 3, 5), 0)
        client = self._client(m, remote, abort)
        trailer = Cat(ok, step, spare, *(Const(byte, 8) for byte in self._fingerprint))
        index = Signal(
            range(max(32, packets.streams.in_words, packets.streams.out_words + 1 if pieces else 0))
        )
        shot_round = Signal(range(1 if pieces else rounds + 1))
        decodes = Signal()
        m.d.sync += [decodes.eq(header[:8].matches(*shot_kinds)), abort.eq(0)]

        def count(was_ok: Value) -> None:
            m.d.sync += counters["shots"].eq(counters["shots"] + 1)
            m.d.sync += counters["flagged"].eq(counters["flagged"] + ~was_ok)

        final = packets.m_axis_tuser[2] if rounds > 1 else Const(1)
        if pieces:
            m.submodules.pieces = pieces
            m.d.comb += [pieces.request.payload.eq(incoming.payload.byte), pieces.drop.eq(abort)]
            with m.If(pieces.answered):
                count(pieces.status[0])
        else:
            m.d.comb += [
                packets.s_axis_tdata.eq(incoming.payload.byte),
                packets.s_axis_tlast.eq(index == packets.streams.in_words - 1),
                packets.m_axis_tready.eq(~final),  # Only a shot's last result is sent.
            ]
        m.d.sync += counters["cycles"].eq(counters["cycles"] + remote.cycles)
        byte, end = incoming.valid & ~incoming.payload.end, incoming.valid & incoming.payload.end

        def advance(last: int, then: str) -> None:
            m.d.sync += index.eq(index + 1)
            with m.If(index == last):
                m.d.sync += index.eq(0)
                m.next = then

        def send(value: Value, then: str) -> None:
            bits = max(5, ceil_log2(len(value) // 8))
            m.d.comb += [
                outgoing.valid.eq(1),
                outgoing.payload.byte.eq(value.word_select(index[:bits], 8)),
            ]
            with m.If(outgoing.ready):
                advance(len(value) // 8 - 1, then)

        def shot_states() -> None:
            with m.State("SHOT"):
                m.d.comb += [
                    packets.s_axis_tvalid.eq(byte),
                    incoming.ready.eq(byte & packets.s_axis_tready),
                ]
                with m.If(incoming.ready):
                    advance(packets.streams.in_words - 1, "ROUND")
                with m.Elif(end):
                    m.next = "DAMAGED"
            with m.State("ROUND"):
                m.d.sync += shot_round.eq(shot_round + 1)
                m.next = "SHOT"
                with m.If(shot_round == rounds - 1):
                    m.next = "CRC"
            with m.State("RESULT"):
                m.d.comb += outgoing.valid.eq(packets.m_axis_tvalid & final)
                m.d.comb += outgoing.payload.byte.eq(packets.m_axis_tdata)
                m.d.comb += packets.m_axis_tready.eq(outgoing.ready | ~final)
                with m.If(outgoing.valid & outgoing.ready & packets.m_axis_tlast):
                    m.d.sync += Cat(ok, step).eq(
                        Cat(packets.m_axis_tuser[0], packets.m_axis_tuser[3:STATUS_BITS])
                    )
                    if rates:
                        m.d.sync += confidence.eq(packets.m_axis_tuser[CONFIDENCE_AT:])
                    m.next = "COUNT"
            with m.State("COUNT"):
                count(ok)
                m.next = "TRAILER"
                if rates:
                    with m.If(header[:8] == Kind.RATE):
                        m.next = "CONFIDENCE"
            if rates:
                with m.State("CONFIDENCE"):
                    send(confidence, "TRAILER")

        def piece_states(pieces: Pieces) -> None:
            with m.State("PIECE"):
                m.d.comb += [pieces.request.valid.eq(byte), incoming.ready.eq(byte)]
                with m.If(byte & pieces.last):
                    m.next = "CRC"
                with m.Elif(end):
                    m.next = "DAMAGED"
            with m.State("DECODE"):
                m.d.comb += pieces.accept.eq(1)
                m.d.sync += Cat(ok, step).eq(Cat(pieces.status[0], pieces.status[3:STATUS_BITS]))
                with m.If(pieces.done):
                    m.next = "RESULT"
            with m.State("RESULT"):
                send(Cat(pieces.result, pieces.status[CONFIDENCE_AT:]), "TRAILER")

        with state_machine(m):
            with m.State("HEADER"):
                m.d.comb += incoming.ready.eq(~end | (index == 0))
                with m.If(byte):
                    m.d.sync += header.eq(Cat(header[8:], incoming.payload.byte))
                    advance(HEADER_BYTES - 1, "DISPATCH")
                with m.Elif(end & (index != 0)):
                    m.next = "DAMAGED"
            with m.State("DISPATCH"):
                m.d.sync += shot_round.eq(0)
                with m.Switch(header[:8]):
                    with m.Case(Kind.INFO):
                        m.next = "CRC"
                    with m.Case(*shot_kinds):
                        m.next = "PIECE" if pieces else "SHOT"
                    if client is not None:
                        with m.Case(Kind.REGISTERS):
                            m.next = "CRC"
                        with m.Case(Kind.LOAD):
                            m.next = "LOAD"
                    with m.Default():
                        m.next = "DAMAGED"
            if pieces:
                piece_states(pieces)
            else:
                shot_states()
            if client is not None:
                # The core checks the file by itself, so it need not wait for the packet's CRC.
                with m.State("LOAD"):
                    m.d.comb += [
                        client.file.valid.eq(byte),
                        client.file.payload.eq(incoming.payload.byte),
                    ]
                    m.d.comb += incoming.ready.eq(byte & client.file.ready)
                    with m.If(incoming.ready & client.last):
                        m.next = "CRC"
                    with m.Elif(end):
                        m.next = "DAMAGED"
                with m.State("REGISTERS"):
                    m.d.comb += [client.reports.eq(1), client.report.ready.eq(outgoing.ready)]
                    m.d.comb += outgoing.valid.eq(client.report.valid)
                    m.d.comb += outgoing.payload.byte.eq(client.report.payload)
                    with m.If(outgoing.valid & outgoing.ready & client.last):
                        m.next = "TRAILER"
            with m.State("CRC"):
                m.d.comb += incoming.ready.eq(byte)
                with m.If(byte):
                    advance(CRC_BYTES - 1, "END")
                with m.Elif(end):
                    m.next = "DAMAGED"
            with m.State("END"), m.If(incoming.valid):
                m.next = "DAMAGED"
                with m.If(end & depacketizer.intact):
                    m.d.comb += incoming.ready.eq(1)
                    m.next = "ECHO"
                    if pieces:
                        m.d.comb += pieces.cancel.eq(header[:8] == Kind.LOAD)
            with m.State("DAMAGED"):
                m.d.comb += incoming.ready.eq(1)
                with m.If(end):
                    m.d.sync += [header[:8].eq(Kind.REFUSED), index.eq(0), abort.eq(1)]
                    m.d.sync += counters["bad_frames"].eq(counters["bad_frames"] + 1)
                    m.next = "ECHO"
            with m.State("ECHO"):
                send(header, "BODY")
            with m.State("BODY"):
                with m.If(decodes):
                    m.next = "DECODE" if pieces else "RESULT"
                with m.Else():
                    m.d.sync += Cat(ok, step).eq(0)
                    with m.If(header[:8] == Kind.INFO):
                        send(info, "TRAILER")
                    if client is not None:
                        with m.Elif(header[:8].matches(Kind.REGISTERS, Kind.LOAD)):
                            m.next = "REGISTERS"
                    with m.Else():
                        m.next = "TRAILER"
            with m.State("TRAILER"):
                send(trailer, "CLOSE")
            with m.State("CLOSE"):
                m.d.comb += [outgoing.valid.eq(1), outgoing.payload.end.eq(1)]
                with m.If(outgoing.ready):
                    m.next = "HEADER"
        return m

    def _client(self, m: Module, remote: RemoteCore, abort: Value) -> RegisterClient | None:
        if not self._core.load_words:
            return None
        client = RegisterClient(self._core.load_words)
        m.submodules.registers = ResetInserter(abort)(client)
        wiring.connect(m, client.accesses, wiring.flipped(remote.accesses))
        m.d.comb += client.answer.eq(remote.answer)
        return client

    def _line(self, m: Module) -> tuple[Depacketizer, Packetizer]:
        """The UART and the framing, with a buffer that lets requests queue behind a reply."""
        m.submodules.receiver = receiver = Receiver(self._divisor)
        m.submodules.transmitter = transmitter = Transmitter(self._divisor)
        m.submodules.depacketizer = depacketizer = Depacketizer()
        m.submodules.packetizer = packetizer = Packetizer()
        m.submodules.buffer = buffer = SyncFIFOBuffered(width=8, depth=BUFFER_BYTES)
        wiring.connect(m, buffer.r_stream, depacketizer.raw)
        wiring.connect(m, packetizer.raw, transmitter.data)
        m.d.comb += [
            receiver.line.eq(self.rx),
            buffer.w_en.eq(receiver.data.valid),
            buffer.w_data.eq(receiver.data.payload),
            self.room.eq(buffer.level < BUFFER_BYTES - 2),
            self.tx.eq(transmitter.line),
        ]
        return depacketizer, packetizer
