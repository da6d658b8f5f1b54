"""What every folded core has around its datapath: the program, the handshakes and the shot."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from amaranth import Module, Mux, Signal, Value
from amaranth.lib.data import StructLayout
from amaranth.lib.memory import Memory, ReadPort

from frcd.hw.cores.folded.fields import scratch
from frcd.hw.cores.folded.rebase import Rebase, RebaseLayout
from frcd.hw.cores.raw import Core
from frcd.hw.cores.rounds import last_round

__all__ = ["Handshake", "ProgramControl"]


@dataclass(frozen=True, kw_only=True)
class Handshake:
    """The part of an instruction that concerns the ports. Instruction 1 takes the first word."""

    load: bool = False
    """Wait for a word of input, and for the last result to have left."""
    last_load: bool = False
    present: bool = False
    """Start to give the result."""


class ProgramControl:
    """Runs a program in `m`, round after round, and drives the core's handshake ports."""

    def __init__(
        self, m: Module, core: Core, layout: StructLayout, program: Sequence[Handshake]
    ) -> None:
        self._m, self._core, self._busy = m, core, Signal(name="busy")
        self.instruction = instruction = Signal(layout, name="instruction")
        self.runs = Signal(name="runs")
        """The instruction happens in this cycle. Only a load can wait."""
        self.flagged = scratch("flagged", 1)
        self.opens = Signal(init=1, name="opens")
        """The round is the first of its shot, and starts from a zero frame."""
        self.carries = Signal(name="carries")
        """The round before was flagged, and has left its syndrome to this one."""
        self._fetch([layout.const(asdict(each)).as_bits() for each in program])

        ends = core.optional("in_end", 0)
        closes = last_round(m, core.plan.rounds, self.runs & instruction.last_load, ends).latest
        with m.If(instruction.present):
            m.d.sync += [self.opens.eq(closes), self.carries.eq(self.flagged & ~closes)]
        m.d.comb += [core.optional("out_end", 0).eq(self.opens), core.out_ok.eq(~self.flagged)]

    def _fetch(self, words: list[int]) -> None:
        m, core, instruction = self._m, self._core, self.instruction
        width = instruction.shape().size
        m.submodules.program = rom = Memory(shape=width, depth=len(words), init=words)
        fetch = rom.read_port()
        counter = Signal(range(len(words)))
        fetched = Signal()
        m.d.comb += [
            core.in_ready.eq(instruction.load & ~self._busy),
            self.runs.eq(~instruction.load | core.in_valid & ~self._busy),
            fetch.addr.eq(counter),
            fetch.en.eq(self.runs),
        ]
        with m.If(self.runs):
            m.d.sync += [counter.eq(Mux(counter == len(words) - 1, 0, counter + 1)), fetched.eq(1)]
            with m.If(fetched):
                m.d.sync += instruction.eq(fetch.data)

    def judge(self, clear: Value, left: Value) -> None:
        """Flag the round if anything is `left`. Clear only once the round's input is in."""
        self._m.d.sync += self.flagged.eq(~clear & (self.flagged | left))

    def give_words(self, port: ReadPort) -> None:
        """Stream the result straight from a memory, whose output holds while the sink stalls."""
        m, core, busy, words = self._m, self._core, self._busy, self._core.streams.out_words
        word = Signal(range(words + 1))
        moves = ~core.out_valid | core.out_ready
        m.d.comb += [core.out_data.eq(port.data), port.en.eq(moves)]
        with m.If(self.instruction.present):
            m.d.sync += [busy.eq(1), word.eq(0)]
        with m.If(busy):
            m.d.comb += port.addr.eq(word)
            with m.If(moves):
                m.d.sync += [
                    word.eq(word + 1),
                    busy.eq(~core.out_last),
                    core.out_valid.eq(~core.out_last),
                    core.out_last.eq(word == words - 1),
                ]

    def give_observables(self, own: Value, basis: RebaseLayout | None) -> None:
        """The result is one word: the core's own logical flips, or those in the user's basis."""
        m, core, busy = self._m, self._core, self._busy
        m.d.sync += busy.eq(self.instruction.present | busy & ~core.out_ready)
        m.d.comb += [core.out_valid.eq(busy), core.out_last.eq(1)]
        if not basis:
            m.d.comb += core.out_data.eq(own)
            return
        m.submodules.rebase = rebase = Rebase(basis)
        m.d.comb += [
            rebase.taken.eq(core.in_valid & core.in_ready),
            rebase.fresh.eq(self.opens),
            rebase.word.eq(core.in_syndrome),
            rebase.own.eq(own),
            core.out_data.eq(rebase.data),
        ]
