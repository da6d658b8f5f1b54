"""The syndrome of a window, in the order in which the engine's lanes ask for it."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import DelayLine, delayed, lookup, one_hot, ram, register
from frcd.hw.logic.grid import SETTLE_CYCLES, Grid
from frcd.hw.solvers.boundary import READ_CYCLES
from frcd.hw.solvers.minsum.layout import EngineLayout

__all__ = ["Syndrome", "load_cycles"]


def load_cycles(rows: int, held: int) -> int:
    """The clocks from `start` until `loaded`, for a window of `held` rounds."""
    return held * rows + READ_CYCLES + SETTLE_CYCLES


class Syndrome(wiring.Component):
    """From `start` on it reads the `held` rounds of the window, row by row.

    A row is its `events` plus what is `carried` into it. The events of the first `kept` rounds,
    which will be committed, go into the frame through `toggle` meanwhile.

    From `add` on, the rounds after those and before `horizon` go into the frame, and no more
    happens. There must be one at least.

    Once it is `loaded`, `lit` answers the engine's `asks`.
    """

    def __init__(self, layout: EngineLayout, rows: int, carried: Grid) -> None:
        """The frame has `rows` rows of a round. A basis that is not committed has more."""
        self._layout, self._frame_rows = layout, rows
        self._rows = rows = 1 + max(row for row, _ in layout.plan.places)
        window, columns = layout.plan.window, max(carried.widths)
        members: dict[str, Any] = dict.fromkeys(("held", "kept", "horizon"), In(range(window + 1)))
        members |= {"start": In(1), "add": In(1), "events": In(columns), "carried": In(columns)}
        members |= {"round": Out(range(window)), "row": Out(range(rows)), "loaded": Out(1)}
        members |= {"toggle": Out(carried.toggle), "lit": Out(layout.lanes)}
        super().__init__(members | {"asks": In(layout.place), "asks_group": In(layout.group)})

    def elaborate(self, platform: object) -> Module:
        m, layout, rows = Module(), self._layout, self._rows
        reading = Signal()
        adds = Signal()
        with m.If(reading):
            m.d.sync += self.row.eq(self.row + 1)
            with m.If(self.row == rows - 1):
                m.d.sync += [self.row.eq(0), self.round.eq(self.round + 1)]
                m.d.sync += reading.eq(self.round + 1 != Mux(adds, self.horizon, self.held))
        starts = self.start | self.add
        with m.If(starts):
            m.d.sync += [
                reading.eq(1),
                adds.eq(self.add),
                self.round.eq(Mux(self.add, self.kept, 0)),
            ]
        on, index = DelayLine(m, "on", reading, 0, reset=True), DelayLine(m, "index", self.round, 0)
        row, last = DelayLine(m, "row", self.row, 0), READ_CYCLES + SETTLE_CYCLES - 2
        m.d.sync += self.loaded.eq(~starts & (self.loaded | on[last + 1] & ~on[last]))

        absorbs = register(m, "absorbs", on[2] & (adds | (index[2] < self.kept)), reset=True)
        m.d.comb += self.toggle.rows.eq(
            Mux(absorbs, one_hot(row[READ_CYCLES], self._frame_rows), 0)
        )
        m.d.comb += self.toggle.columns.eq(Mux(absorbs, self.events, 0))

        columns, homes = len(self.events), [layout.home(r) for r in range(layout.plan.window)]
        depth = 2 ** (len(self.row) + layout.group.size)
        read, write = ram(m, "window", layout.lanes * columns, depth, parts=layout.lanes)
        group = register(m, "group", lookup(index[2], [group for group, _ in homes]))
        lanes = Mux(on[2] & ~adds, lookup(index[2], [1 << lane for _, lane in homes]), 0)
        m.d.comb += [
            write.addr.eq(Cat(row[READ_CYCLES], group)),
            write.en.eq(register(m, "lanes", lanes, reset=True)),
            write.data.eq((self.events ^ self.carried).replicate(layout.lanes)),
            read.addr.eq(register(m, "address", Cat(self.asks.row, self.asks_group))),
        ]
        word, column = (
            register(m, "asked", read.data),
            delayed(m, "column", self.asks.column, 3),
        )
        bits = (word.word_select(k, columns).bit_select(column, 1) for k in range(layout.lanes))
        m.d.comb += self.lit.eq(register(m, "answer", Cat(bits)))
        return m
