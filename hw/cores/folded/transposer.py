"""A memory for matrices that reads and writes several rows, or several columns, in each clock.

A matrix is cut into square blocks, and block (i, j) lies at address i of bank i + j, modulo the
number of banks. A word of rows and a word of columns then each take one block from every bank,
and differ from the banks' order by a rotation. Nothing here depends on the graph.
"""

from collections.abc import Callable

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout, View
from amaranth.lib.wiring import In, Out

from frcd.hw.cores.folded.fields import address, scratch
from frcd.hw.cores.folded.job import TimedRows
from frcd.hw.cores.folded.memory import RAM_LEVELS, block_ram
from frcd.hw.logic.clocked import delayed
from frcd.hw.logic.rows import Row, Stage

__all__ = ["Transposer", "TransposerLayout", "regroup"]

# The LUTs that choose among the sources of a word to write.
_CHOICE_LEVELS = 3


def regroup(value: Value, groups: int) -> Value:
    """Transpose the matrix whose `groups` rows lie end to end in `value`."""
    width = len(value) // groups
    return Cat(value[g * width + i] for i in range(width) for g in range(groups))


class TransposerLayout:
    def __init__(self, size: int, lanes: int, depth: int) -> None:
        """For two pages of up to `size` rows and columns, with `lanes` lines in a word."""
        self.lanes, self.banks = lanes, -(-size // lanes)
        self.width = self.banks * lanes**2
        index = address(max(1, self.banks - 1))
        self.place = StructLayout({"word": index, "page": 1, "columns": 1})
        self.reader = self._rotation("gather", -1, RAM_LEVELS, depth)
        self.writer = self._rotation("scatter", 1, _CHOICE_LEVELS, depth)
        self.read_cycles = 2 + self.reader.cycles
        """The clocks from `read` to `rows` and `columns`."""
        self.write_cycles = self.writer.cycles
        """The clocks from `write` to the first `read` that sees the word."""

    def _rotation(self, name: str, sign: int, level: int, depth: int) -> TimedRows:
        def turn(blocks: int) -> Callable[[Value, Value], Value]:
            return lambda on, data: Mux(on, data.rotate_left(sign * blocks * self.lanes**2), data)

        stage, turns = Stage(name), (self.banks - 1).bit_length()
        data, word = Row("data", self.width, level), Row("word", self.place["word"].width)
        turned = data
        for bit, on in enumerate(stage.split("turn", word, turns)):
            turned = Row(
                f"turned{bit}",
                self.width,
                turned.level + 1,
                stage=stage.name,
                operands=(on, turned),
                logic=turn(2**bit),
            )
        return TimedRows(name, [data, word], [turned], depth)


class Transposer(wiring.Component):
    """Bit `lanes * i + k` of a word is entry i of its line k.

    Words of rows may come in any order. Words of columns must count up from 0, one a clock.
    """

    def __init__(self, layout: TransposerLayout) -> None:
        self._layout = layout
        super().__init__(
            {
                "read": In(layout.place),
                "rows": Out(layout.width),
                "columns": Out(layout.width),
                "store": In(1),
                "write": In(layout.place),
                "new_rows": In(layout.width),
                "new_columns": In(layout.width),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, layout = Module(), self._layout
        block, depth = layout.lanes**2, 2 ** (len(self.read.word) + 1)
        banks = [block_ram(m, f"bank{k}", depth, block) for k in range(layout.banks)]

        reads = self._addresses(m, "read", self.read)
        m.d.comb += [port.addr.eq(at) for ((port,), _), at in zip(banks, reads, strict=True)]
        word = delayed(m, "read_word", self.read.word, 2)
        (found,) = layout.reader.build(m, [Cat(port.data for (port,), _ in banks), word])
        m.d.comb += [self.columns.eq(found), self.rows.eq(self._mirrored(found))]

        new = Mux(self.write.columns, self.new_columns, self._mirrored(self.new_rows))
        (blocks,) = layout.writer.build(m, [new, self.write.word])
        place = delayed(m, "write_place", self.write, layout.write_cycles - 1)
        store = delayed(m, "store", self.store, layout.write_cycles)
        for k, at in enumerate(self._addresses(m, "write", place)):
            port = banks[k][1]
            m.d.comb += [port.en.eq(store), port.addr.eq(at)]
            m.d.comb += port.data.eq(blocks.word_select(k, block))
        return m

    def _mirrored(self, word: Value) -> Value:
        """The word with each of its square blocks transposed."""
        lanes, banks = self._layout.lanes, self._layout.banks
        return Cat(regroup(word.word_select(k, lanes**2), lanes) for k in range(banks))

    def _addresses(self, m: Module, name: str, place: View) -> list[Value]:
        """Each bank's address, a clock later. For the next columns it takes its neighbour's."""
        rows = [scratch(f"{name}_row{k}", len(place.word)) for k in range(self._layout.banks)]
        for k, row in enumerate(rows):
            m.d.sync += row.eq(Mux(place.columns, Mux(place.word == 0, k, rows[k - 1]), place.word))
        page = delayed(m, f"{name}_page", place.page, 1)
        return [Cat(row, page) for row in rows]
