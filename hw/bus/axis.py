"""AXI4-Stream around a raw core: one frame in and one frame out for each round."""

from amaranth import Cat, ClockDomain, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.fifo import SyncFIFO
from amaranth.lib.wiring import In, Out

from frcd.hw.cores.raw import Core
from frcd.hw.plan import Streams

__all__ = ["STATUS_BITS", "AxisCore", "FramedCore", "axis_streams"]


STATUS_BITS = 5
"""`ok`, a bit that marks a malformed frame, `out_end`, and two bits of `out_step`."""


def _beats(streams: Streams, width: int, dma: bool) -> tuple[int, int]:
    """Beats in a word, in and out. Each word starts on a new beat."""
    return -(-streams.in_width // width), -(-(streams.out_width + 8 * dma) // width)


def axis_streams(
    raw: Streams, width: int, *, stalls: bool, dma: bool = False, rounds: int = 1
) -> Streams:
    beats_in, beats_out = _beats(raw, width, dma)
    extra = raw.in_words * (beats_in - 1) + raw.out_words * (beats_out - 1)
    words = width, raw.in_words * beats_in, width, raw.out_words * beats_out
    # One register gathers the input. A core that cannot stall also has a queue behind it.
    if raw.varies:
        latency = raw.latency + rounds * (extra + 1)
        return Streams(*words, latency, raw.period + extra, raw.longest_round + extra + 1)
    if stalls:
        return Streams(*words, raw.latency + extra + 1, raw.period + extra - (beats_in - 1))
    return Streams(*words, raw.latency + extra + 2, max(raw.period, beats_in, beats_out))


def _members(core: Core, width: int, dma: bool) -> dict[str, wiring.Member]:
    rounds = core.plan.rounds > 1
    inputs = {"tdata": width, "tlast": 1} | ({"tuser": 1} if rounds else {})
    outputs = {
        "tdata": width,
        "tlast": 1,
        "tuser": STATUS_BITS if core.streams.varies else 2 + rounds,
    }
    if dma:
        inputs = outputs = {"tdata": width, "tlast": 1, "tkeep": width // 8}
    members = {"s_axis_tvalid": In(1), "s_axis_tready": Out(1)}
    members |= {f"s_axis_{name}": In(bits) for name, bits in inputs.items()}
    members |= {"m_axis_tvalid": Out(1), "m_axis_tready": In(1)}
    return members | {f"m_axis_{name}": Out(bits) for name, bits in outputs.items()}


class FramedCore(wiring.Component):
    """The stream logic, in the `sync` domain.

    A short frame is filled with zeros and a long one is cut, so each frame still gives exactly one
    result. The status is on `m_axis_tuser`. With `dma` it is the first byte of each word instead,
    and a frame is also malformed if `s_axis_tkeep` leaves out a byte that holds syndrome bits.
    """

    def __init__(self, core: Core, width: int, *, dma: bool = False) -> None:
        self._core, self._width, self._dma = core, width, dma
        self.streams = axis_streams(core.streams, width, stalls=core.stalls, dma=dma)
        super().__init__(_members(core, width, dma))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        # Enough room for every round that is under way at full speed.
        depth = (
            core.capacity if core.stalls else -(-(self.streams.latency + 1) // self.streams.period)
        )
        m.submodules.lengths = lengths = SyncFIFO(width=1, depth=depth + 1)
        admits = Signal(init=1)
        valid = Signal()
        ready = Signal()
        last = Signal(init=1)
        result = Cat(core.out_data, core.out_ok, core.optional("out_end", 1))
        step = core.out_step if core.streams.varies else Const(0, 2)
        taken = self._gather(m, admits, lengths)
        if core.stalls:
            m.d.comb += [valid.eq(core.out_valid), last.eq(core.out_last), core.out_ready.eq(ready)]
        else:
            m.submodules.results = results = SyncFIFO(width=len(result), depth=depth)
            owed = Signal(range(depth + 1))
            m.d.sync += owed.eq(owed + taken - (valid & ready))
            m.d.comb += [
                admits.eq(owed != depth),
                results.w_en.eq(core.out_valid),
                results.w_data.eq(result),
                results.r_en.eq(ready),
                valid.eq(results.r_rdy),
            ]
            result = results.r_data
        self._scatter(m, Cat(result, step), valid, ready, last, lengths)
        return m

    def _gather(self, m: Module, admits: Value, lengths: SyncFIFO) -> Value:
        """Make words from beats. Returns whether the core takes one in this cycle."""
        core, width = self._core, self._width
        beats, words = _beats(core.streams, width, self._dma)[0], core.streams.in_words
        word = Signal(beats * width, reset_less=True)
        beat = Signal(range(max(2, beats)))
        index = Signal(range(max(2, words)))
        full = Signal()
        closing = Signal()
        malformed = Signal()
        end = Signal()
        filling = Signal()
        skipping = Signal()
        taken = Signal()
        room = Signal()
        final = Signal()
        # A folded core needs a few cycles after reset. Waiting here keeps them out of the latency.
        awake = Signal(init=not core.stalls)
        m.d.sync += awake.eq(awake | core.optional("in_ready", 1))
        m.d.comb += [
            core.in_valid.eq(full & admits),
            core.in_syndrome.eq(word),
            core.optional("in_end", 0).eq(end),
            taken.eq(core.in_valid & core.optional("in_ready", 1)),
            room.eq(awake & ~full | taken),
            final.eq((beat == beats - 1) & (index == words - 1)),
            self.s_axis_tready.eq(skipping | room & ~filling),
            lengths.w_en.eq(taken & closing),
            lengths.w_data.eq(malformed),
        ]
        with m.If(taken):
            m.d.sync += full.eq(0)
        lacked = Signal()
        lacking: Value = Const(0)
        if self._dma:
            last_bytes = -(-(core.streams.in_width - (beats - 1) * width) // 8)
            whole = Mux(
                beat == beats - 1, self.s_axis_tkeep[:last_bytes].all(), self.s_axis_tkeep.all()
            )
            lacking = lacked | ~whole
        with m.If(skipping):
            m.d.sync += skipping.eq(~(self.s_axis_tvalid & self.s_axis_tlast))
        with m.Elif(room & (filling | self.s_axis_tvalid)):
            m.d.sync += [
                word.eq(Cat(word[width:], Mux(filling, 0, self.s_axis_tdata))),
                beat.eq(beat + 1),
                filling.eq(~final & (filling | self.s_axis_tlast)),
                skipping.eq(final & ~filling & ~self.s_axis_tlast),
                malformed.eq(filling | ~self.s_axis_tlast | lacking),
                closing.eq(final),
                *[lacked.eq(lacking & ~final)] * self._dma,
            ]
            with m.If(beat == beats - 1):
                m.d.sync += [full.eq(1), beat.eq(0), index.eq(Mux(final, 0, index + 1))]
            if core.plan.rounds > 1 and not self._dma:
                with m.If(~filling):
                    m.d.sync += end.eq(self.s_axis_tuser)
        return taken

    def _scatter(
        self, m: Module, result: Value, valid: Value, ready: Value, last: Value, lengths: SyncFIFO
    ) -> None:
        """Make beats from words."""
        data, ok, end, step = result[:-4], result[-4], result[-3], result[-2:]
        beats = _beats(self._core.streams, self._width, self._dma)[1]
        beat = Signal(range(max(2, beats)))
        padded = Signal(beats * self._width)
        # One malformed round spoils the frame for the rest of its shot.
        spoiled = Signal()
        malformed = Signal()
        status = Cat(ok & ~malformed, malformed, end, step, Const(0, 8 - STATUS_BITS))
        m.d.comb += [
            padded.eq(Cat(status, data) if self._dma else data),
            malformed.eq(lengths.r_data | spoiled),
            ready.eq(self.m_axis_tready & (beat == beats - 1)),
            self.m_axis_tvalid.eq(valid),
            self.m_axis_tdata.eq(padded.word_select(beat, self._width)),
            self.m_axis_tlast.eq(last & (beat == beats - 1)),
            self.m_axis_tkeep.eq(-1) if self._dma else self.m_axis_tuser.eq(status),
        ]
        with m.If(valid & self.m_axis_tready):
            m.d.sync += beat.eq(Mux(ready, 0, beat + 1))
            with m.If(self.m_axis_tlast):
                m.d.comb += lengths.r_en.eq(1)
                m.d.sync += spoiled.eq(malformed & ~end)


class AxisCore(wiring.Component):
    """`FramedCore` with AXI's own clock and active-low synchronous reset.

    In reset it neither takes nor offers a beat, so a neighbour that wakes first loses nothing.
    """

    def __init__(self, core: Core, width: int, *, dma: bool = False) -> None:
        self._framed = FramedCore(core, width, dma=dma)
        super().__init__({"aclk": In(1), "aresetn": In(1)} | _members(core, width, dma))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.sync = domain = ClockDomain()
        m.submodules.axis = self._framed
        m.d.comb += [domain.clk.eq(self.aclk), domain.rst.eq(~self.aresetn)]
        for name, member in self._framed.signature.members.items():
            outer, inner = getattr(self, name), getattr(self._framed, name)
            if name in ("s_axis_tready", "m_axis_tvalid"):
                inner &= self.aresetn
            m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
        return m
