"""A stream that crosses between two unrelated clocks, one word at a time.

Only two bits are synchronized. `offered` toggles when a word is on offer, and `taken` follows it
when the word has been used. The word itself stands still for all that time, so it may be of any
width. Each half is in its own `sync` domain, and the two must be reset together.
"""

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

__all__ = ["WORD_CYCLES", "Giver", "Taker"]

WORD_CYCLES = 5
"""A word that is used at once takes at most this many cycles of each of the two clocks."""


def _wires(width: int) -> wiring.Signature:
    return wiring.Signature({"word": Out(width), "offered": Out(1), "taken": In(1)})


class Giver(wiring.Component):
    """It stores no word. The payload must come from registers, and stay until `ready`."""

    def __init__(self, width: int) -> None:
        super().__init__({"words": In(stream.Signature(width)), "wires": Out(_wires(width))})

    def elaborate(self, platform: object) -> Module:
        m, offered = Module(), self.wires.offered
        taken = Signal()
        waiting = Signal()
        m.submodules.synchronizer = FFSynchronizer(self.wires.taken, taken, reset_less=False)
        m.d.comb += self.wires.word.eq(self.words.payload)
        m.d.sync += self.words.ready.eq(waiting & (taken == offered) & ~self.words.ready)
        with m.If(self.words.ready):
            m.d.sync += waiting.eq(0)
        with m.Elif(self.words.valid & ~waiting):
            m.d.sync += [offered.eq(~offered), waiting.eq(1)]
        return m


class Taker(wiring.Component):
    """Its payload and `valid` come straight from registers.

    The payload's register loads in every cycle, so it needs no enable across a wide word. By the
    time of `valid`, the word has had one cycle of the giver and two of the taker to arrive.
    """

    def __init__(self, width: int) -> None:
        super().__init__({"wires": In(_wires(width)), "words": Out(stream.Signature(width))})

    def elaborate(self, platform: object) -> Module:
        m, taken = Module(), self.wires.taken
        offered = Signal()
        word = Signal.like(self.wires.word, reset_less=True)
        m.submodules.synchronizer = FFSynchronizer(self.wires.offered, offered, reset_less=False)
        m.d.comb += self.words.payload.eq(word)
        m.d.sync += [word.eq(self.wires.word), self.words.valid.eq(offered != taken)]
        with m.If(self.words.valid & self.words.ready):
            m.d.sync += [taken.eq(~taken), self.words.valid.eq(0)]
        return m
