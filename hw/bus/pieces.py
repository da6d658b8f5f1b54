"""A program's shot on the serial link: in pieces, each of which reaches the core just once.

A piece is a control byte, the number of its rounds, and those rounds. The control byte is a number
that counts up and wraps, with `FIRST` set where the piece begins a shot. A piece waits in a buffer
until its packet's CRC has been checked. If it comes again, it gets the same answer again.
"""

from amaranth import Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from frcd.hw.bus.axis import PacketCore
from frcd.hw.logic.control import state_machine

__all__ = ["FIRST", "Pieces", "piece_rounds"]

FIRST = 0x80
_BUFFER_BYTES = 1024
_END_BIT = 2


def piece_rounds(round_bytes: int) -> int:
    """The most rounds of a piece."""
    return max(1, min(255, _BUFFER_BYTES // round_bytes))


class Pieces(wiring.Component):
    """It takes the bytes of a `request` up to the `last`. The link then says `accept` or `drop`.

    When an accepted piece is `done`, `result` and `status` are those of its last round. If it is
    `lost`, it did not follow the piece before and was not decoded. `restart` asks for the core's
    reset, where a shot was left unfinished. `cancel` gives such a shot up at once, so that new
    priors need not wait for its end. `answered` marks the last result of a shot.
    """

    def __init__(self, packets: PacketCore) -> None:
        self._packets = packets
        members = {"request": In(stream.Signature(8)), "accept": In(1), "drop": In(1)}
        members["cancel"] = In(1)
        members |= dict.fromkeys(("last", "done", "lost", "restart", "answered"), Out(1))
        members |= {"result": Out(8 * packets.streams.out_words)}
        super().__init__(members | {"status": Out(len(packets.m_axis_tuser))})

    def elaborate(self, platform: object) -> Module:
        m, packets, request = Module(), self._packets, self.request
        words = packets.streams.in_words
        buffer = SyncFIFOBuffered(width=8, depth=max(2, piece_rounds(words) * words))
        m.submodules.buffer = ResetInserter(self.drop | self.done)(buffer)
        control, rounds, count = (Signal(8, name=name) for name in ("control", "rounds", "count"))
        index, latest = Signal(range(words + 1), name="index"), Signal(7, name="latest")
        known, is_open = Signal(name="knows_latest"), Signal(name="shot_is_open")
        ends_round = index == words - 1
        m.d.comb += [request.ready.eq(1), buffer.w_data.eq(request.payload)]
        m.d.comb += [packets.s_axis_tdata.eq(buffer.r_data), packets.s_axis_tlast.eq(ends_round)]
        m.d.sync += [self.restart.eq(self.cancel & is_open), self.answered.eq(0)]
        with m.If(self.cancel):
            m.d.sync += [is_open.eq(0), known.eq(0)]
        with m.If(buffer.w_en | buffer.r_en):
            m.d.sync += index.eq(Mux(ends_round, 0, index + 1))

        def unless_dropped() -> None:
            with m.If(self.drop):
                m.next = "CONTROL"

        with state_machine(m):
            with m.State("CONTROL"), m.If(request.valid):
                m.d.sync += [control.eq(request.payload), index.eq(0), count.eq(1)]
                m.next = "LENGTH"
            with m.State("LENGTH"):
                with m.If(request.valid):
                    m.d.sync += rounds.eq(request.payload)
                    m.next = "ROUNDS"
                unless_dropped()
            with m.State("ROUNDS"):
                m.d.comb += [
                    buffer.w_en.eq(request.valid),
                    self.last.eq(ends_round & (count == rounds)),
                ]
                with m.If(request.valid & ends_round):
                    m.d.sync += count.eq(count + 1)
                    with m.If(self.last):
                        m.next = "CHECK"
                unless_dropped()
            with m.State("CHECK"):
                fits = (rounds != 0) & (rounds <= piece_rounds(words))
                with m.If(self.accept):
                    m.d.sync += [count.eq(1), self.lost.eq(0)]
                    m.next = "DONE"
                    with m.If(fits & (control[-1] | is_open & (control[:-1] == (latest + 1)[:7]))):
                        m.d.sync += [latest.eq(control), known.eq(1)]
                        m.d.sync += self.restart.eq(control[-1] & is_open)
                        m.next = "BEGIN"
                    with m.Elif(~fits | ~known | (control[:-1] != latest)):
                        m.d.sync += self.lost.eq(1)
                unless_dropped()
            with m.State("BEGIN"):  # Any restart takes place in this clock.
                m.next = "DECODE"
            with m.State("DECODE"):
                m.d.comb += [packets.s_axis_tvalid.eq(buffer.r_rdy), packets.m_axis_tready.eq(1)]
                m.d.comb += buffer.r_en.eq(buffer.r_rdy & packets.s_axis_tready)
                ends_shot = packets.m_axis_tuser[_END_BIT]
                with m.If(packets.m_axis_tvalid):
                    m.d.sync += self.result.eq(Cat(self.result[8:], packets.m_axis_tdata))
                with m.If(packets.m_axis_tvalid & packets.m_axis_tlast):
                    m.d.sync += [self.status.eq(packets.m_axis_tuser), count.eq(count + 1)]
                    m.d.sync += [is_open.eq(~ends_shot), self.answered.eq(ends_shot)]
                    with m.If(count == rounds):
                        m.next = "DONE"
            with m.State("DONE"):
                m.d.comb += self.done.eq(1)
                m.next = "CONTROL"
        return m
