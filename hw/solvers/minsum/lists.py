"""Lists in tables: a number comes in, and the words of its list go out, one in each clock."""

from collections.abc import Iterable, Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import DelayLine, deep_rom, delayed, register

__all__ = ["READING_CYCLES", "ListReader", "Lists"]

# From an address until the word of a table is in a register.
_TABLE_CYCLES = 3
READING_CYCLES = 2 * _TABLE_CYCLES + 3
"""What a reader adds to the clocks of its lists, from the first number to the last word."""
_QUEUE = 16


class Lists:
    """One table gives each number a stretch of another, in which equal lists stand once."""

    def __init__(self, lists: Iterable[Sequence[int]], width: int) -> None:
        starts: dict[tuple[int, ...], int] = {(): 0}
        self.width, self.words, self.stretches = width, list[int](), list[tuple[int, int]]()
        for words in map(tuple, lists):
            if words not in starts:
                starts[words] = len(self.words)
                self.words += words
            self.stretches.append((starts[words], len(words)))
        longest = max(1, *(length for _, length in self.stretches))
        self.stretch = StructLayout(
            {"start": range(len(self.words) + 1), "length": range(longest + 1)}
        )


class ListReader(wiring.Component):
    """It takes each `valid` `number` for as long as the source is `giving`, from `start` on.

    Numbers are three clocks apart at least, and up to three more may follow when `room` falls.
    Each `word` that it `shows` comes with its number's `tag`, as `word_tag`. It is `done` a clock
    before the last word has been shown for `settling` clocks.
    """

    def __init__(self, lists: Lists, tag: Any, settling: int) -> None:
        self._lists, self._settling = lists, settling
        members = dict.fromkeys(("start", "giving", "valid"), In(1))
        members |= {"number": In(range(len(lists.stretches))), "tag": In(tag)}
        members |= dict.fromkeys(("room", "done", "shows"), Out(1))
        super().__init__(members | {"word": Out(lists.width), "word_tag": Out(tag)})

    def elaborate(self, platform: object) -> Module:
        m, lists, shape = Module(), self._lists, self._lists.stretch
        words = [start | length << shape["length"].offset for start, length in lists.stretches]
        found = shape(register(m, "list", deep_rom(m, "lists", shape.size, words, self.number)))
        valid = DelayLine(m, "valid", self.valid, 0, reset=True)
        m.submodules.waiting = waiting = SyncFIFOBuffered(
            width=shape.size + len(self.tag), depth=_QUEUE
        )
        m.d.comb += waiting.w_en.eq(valid[_TABLE_CYCLES] & (found.length != 0))
        m.d.comb += waiting.w_data.eq(Cat(found, delayed(m, "tag", self.tag, _TABLE_CYCLES)))
        m.d.sync += self.room.eq(waiting.level < _QUEUE // 2)

        at, own = Signal(shape, name="at"), Signal.like(self.tag, name="own_tag")
        with m.If(at.length != 0):
            m.d.sync += [at.start.eq(at.start + 1), at.length.eq(at.length - 1)]
        with m.If((at.length <= 1) & waiting.r_rdy):
            m.d.sync += Cat(at, own).eq(waiting.r_data)
            m.d.comb += waiting.r_en.eq(1)
        word = deep_rom(m, "words", lists.width, [*lists.words, 0], at.start)
        m.d.comb += [
            self.word.eq(register(m, "read_word", word[: lists.width])),
            self.shows.eq(delayed(m, "reads", at.length != 0, _TABLE_CYCLES, reset=True)),
            self.word_tag.eq(delayed(m, "own_tag", own, _TABLE_CYCLES)),
        ]

        # The clocks until the last number is in the queue, and until the last word has settled.
        arriving = Signal(range(_TABLE_CYCLES + 2))
        settling = Signal(range(_TABLE_CYCLES + self._settling))
        m.d.sync += arriving.eq(
            Mux(self.start | self.giving, _TABLE_CYCLES + 1, arriving - (arriving != 0))
        )
        m.d.sync += settling.eq(settling - (settling != 0))
        with m.If(self.start | (arriving != 0) | (waiting.level != 0) | (at.length != 0)):
            m.d.sync += settling.eq(_TABLE_CYCLES + self._settling - 1)
        m.d.comb += self.done.eq(settling == 0)
        return m
