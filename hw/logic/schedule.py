"""A reader of a program's schedule: a table of its rounds, and a counter for each level of loop."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import register, rom
from frcd.hw.plan import Entry

__all__ = ["SCHEDULE_CYCLES", "ScheduleReader"]

SCHEDULE_CYCLES = 4
"""The clocks from `advance` until the reader shows the next round, and may advance again."""

# A counter has time for its carries between two rounds, so it adds only this many bits at once.
_LIMB_BITS = 8


def _plus_one(m: Module, count: Signal) -> Value:
    """`count` plus one, if it has stood still for a clock."""
    limbs = [count[:_LIMB_BITS] + 1]
    for at in range(_LIMB_BITS, len(count), _LIMB_BITS):
        carry = register(m, f"{count.name}_carry{at}", count[:at].all(), reset=True)
        limbs.append(count[at : at + _LIMB_BITS] + carry)
    return Cat(limb[:_LIMB_BITS] for limb in limbs)


class ScheduleReader(wiring.Component):
    """It shows the `kind` of a round, and whether that is the schedule's `last`.

    `advance` moves on to the next round. After the last, or if `restart` is set, that is the first.
    """

    def __init__(self, entries: Sequence[Entry], kinds: int) -> None:
        self._entries = entries
        members = {"advance": In(1), "restart": In(1), "kind": Out(range(kinds)), "last": Out(1)}
        super().__init__(members)

    def _table(self) -> tuple[StructLayout, list[dict]]:
        """For each level, a word says whether such a loop `ends` here, and describes that loop."""
        entries, most = self._entries, dict[int, int]()
        for loop in (loop for entry in entries for loop in entry.loops):
            most[loop.level] = max(loop.passes, most.get(loop.level, 0))
        fields = {"kind": self.kind.shape(), "last": 1}
        for level, passes in sorted(most.items()):
            own = {"ends": 1, "start": range(len(entries)), "repeats": range(passes)}
            fields[f"loop{level}"] = StructLayout(own)
        words = [
            {"kind": entry.kind, "last": at == len(entries) - 1}
            | {
                f"loop{loop.level}": {"ends": 1, "start": loop.start, "repeats": loop.passes - 1}
                for loop in entry.loops
            }
            for at, entry in enumerate(entries)
        ]
        return StructLayout(fields), words

    def elaborate(self, platform: object) -> Module:
        m, (shape, words) = Module(), self._table()
        table = rom(m, "entries", shape.size, [shape.const(word).as_bits() for word in words])
        address = Signal(range(len(words)), name="address")
        # A reset gives the first entry at once, and the table has caught up a clock later.
        entry, awake = Signal(shape, name="entry", init=words[0]), Signal(name="awake")
        m.d.comb += [table.addr.eq(address), self.kind.eq(entry.kind)]
        m.d.sync += [awake.eq(1), entry.eq(Mux(awake, table.data, entry))]

        with m.If(self.advance):
            m.d.sync += address.eq(address + 1)
        counts, inner_repeats = list[Signal](), Cat()
        for name in (name for name in shape.members if name.startswith("loop")):
            loop, repeats = entry[name], Signal(name=f"{name}_repeats", init=name in words[0])
            counts.append(count := Signal.like(loop.repeats, name=f"{name}_passes"))
            m.d.sync += repeats.eq(loop.ends & (count != loop.repeats))
            more = _plus_one(m, count)
            with m.If(self.advance & loop.ends & ~inner_repeats.any()):
                m.d.sync += count.eq(Mux(repeats, more, 0))
                with m.If(repeats):
                    m.d.sync += address.eq(loop.start)
            inner_repeats = Cat(inner_repeats, repeats)
        m.d.comb += self.last.eq(entry.last & ~inner_repeats.any())
        with m.If(self.advance & (self.restart | self.last)):
            m.d.sync += [each.eq(0) for each in (address, *counts)]
        return m
