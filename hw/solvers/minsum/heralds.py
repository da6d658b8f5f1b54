"""The heralds of a window: each one that is lit, as its round and its number."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import DelayLine, delayed, lookup, lowest_bit, register
from frcd.hw.plan import PICK_CYCLES, AccuratePlan
from frcd.hw.solvers.boundary import READ_CYCLES

__all__ = ["Heralds", "heralds_cycles"]

_QUEUE = 16
# From a row's turn to be read until it is at the head of the queue.
_WAITING_CYCLES = READ_CYCLES + 3


def heralds_cycles(plan: AccuratePlan, held: int) -> int:
    """The most clocks from `start` until it is no longer `busy`, but for the lit heralds' own."""
    rows = (held + plan.network.lag) * (plan.ring_rows - plan.searched_rows)
    return rows + _WAITING_CYCLES + 2 * PICK_CYCLES


class Heralds(wiring.Component):
    """From `start` on it reads the heralds' rows in the `held` rounds, and in some before them.

    `passed` says how many of those exist. Each lit herald shows once as a `valid` `number`, as
    `Answers` shows its faults. Its `own_round` counts from the earliest that there may be.
    """

    def __init__(self, plan: AccuratePlan) -> None:
        self._plan, network = plan, plan.network
        members: dict[str, Any] = {"start": In(1), "room": In(1), "events": In(plan.columns)}
        members |= {"held": In(range(network.window + 1)), "passed": In(network.passed)}
        members |= {"round": Out(range(-network.lag, network.window))}
        members |= {"row": Out(range(plan.ring_rows)), "busy": Out(1), "valid": Out(1)}
        members |= {"own_round": Out(range(network.lag + network.window))}
        count = (plan.ring_rows - plan.searched_rows) * plan.columns
        super().__init__(members | {"number": Out(range(count))})

    def elaborate(self, platform: object) -> Module:
        m, plan, lag = Module(), self._plan, self._plan.network.lag
        shape = StructLayout(
            {"lit": plan.columns, "row": self.row.shape(), "round": self.own_round.shape()}
        )
        m.submodules.waiting = waiting = SyncFIFOBuffered(width=shape.size, depth=_QUEUE)
        reading = Signal()
        has_room = register(m, "has_room", waiting.level < _QUEUE // 2)
        with m.If(reading & has_room):
            m.d.sync += self.row.eq(self.row + 1)
            with m.If(self.row == plan.ring_rows - 1):
                m.d.sync += [self.row.eq(plan.searched_rows), self.round.eq(self.round + 1)]
                m.d.sync += reading.eq(self.round + 1 != self.held)
        with m.If(self.start):
            m.d.sync += [reading.eq(1), self.row.eq(plan.searched_rows)]
            m.d.sync += self.round.eq(-Mux(self.passed < lag, self.passed, lag))
        asked = DelayLine(m, "asked", reading & has_room, 0, reset=True)
        lit = Signal(plan.columns, name="decides_heralds")
        index = Signal.like(self.own_round)
        m.d.comb += [lit.eq(self.events), index.eq(self.round + lag)]
        place = delayed(m, "place", Cat(self.row, index), READ_CYCLES + 1)
        m.d.comb += [
            waiting.w_en.eq(register(m, "some", asked[READ_CYCLES] & lit.any(), reset=True)),
            waiting.w_data.eq(Cat(register(m, "lit_row", lit), place)),
        ]

        # A row is taken in the first of every three clocks, and its lowest herald in the second.
        row = Signal(shape, name="own_row")
        turn = Signal(PICK_CYCLES, init=1)
        chosen = Signal()
        more = register(m, "more", row.lit.any(), reset=True)
        m.d.sync += [turn.eq(turn.rotate_left(1)), chosen.eq(turn[0] & self.room & waiting.r_rdy)]
        with m.If(turn[0] & self.room & more):
            m.d.sync += chosen.eq(1)
        with m.Elif(turn[0] & self.room & waiting.r_rdy):
            m.d.comb += waiting.r_en.eq(1)
            m.d.sync += row.eq(waiting.r_data)
        rest, column = lowest_bit(m, row.lit)
        with m.If(chosen):
            m.d.sync += row.lit.eq(rest)
        firsts = [max(0, at - plan.searched_rows) * plan.columns for at in range(plan.ring_rows)]
        m.d.sync += self.number.eq(column + delayed(m, "first", lookup(row.row, firsts), 2))
        shown = DelayLine(m, "chosen", chosen, 0, reset=True)
        m.d.comb += [self.valid.eq(shown[3]), self.own_round.eq(delayed(m, "round", row.round, 3))]
        coming = Cat(asked[at] for at in range(1, READ_CYCLES + 2))
        under_way = reading, coming, waiting.level, more, chosen, shown[1], shown[2]
        m.d.sync += self.busy.eq(self.start | Cat(under_way).any())
        return m
