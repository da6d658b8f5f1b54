"""The loader: it checks a priors file byte by byte, and writes it into the table's spare half."""

import enum

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import deep_rom, delayed, lookup, register
from frcd.hw.plan import LARGEST_PRIOR
from frcd.hw.solvers.minsum.layout import EngineLayout

__all__ = ["Loader", "load_words"]

_WORD_BYTES = 4
# From a prior's turn until its place is known.
_HOME_CYCLES = 2


class _Part(enum.Enum):
    """Of the file that is coming in."""

    NONE, HEADER, PRIORS, REST, CHECK = range(5)


def load_words(layout: EngineLayout, header: bytes) -> int:
    """The length of a priors file."""
    priors = len(layout.plan.pages) * layout.plan.faults
    return -(-(len(header) + priors) // _WORD_BYTES) + 1 + layout.plan.follows_layers


class Loader(wiring.Component):
    """After `begin` it takes a file's `bytes`, and is `loading` until the last.

    A file that is whole and right is `waiting` until the core is `between` shots. The halves of the
    table then change places, `loaded` is set for good, and `crc` is the file's. Any other file, a
    byte with no load, and `begin` while one waits are `refused`, and change no prior in use.

    With threshold layers, the word after the header says whether they are to work.

    A reset ends a load. It does not undo one that was complete, because the table has no reset.
    """

    def __init__(self, layout: EngineLayout, header: bytes) -> None:
        self._layout, self._header = layout, header
        members = {"begin": In(1), "between": In(1), "bytes": In(stream.Signature(8))}
        members |= dict.fromkeys(("loading", "waiting", "refused", "loaded"), Out(1))
        super().__init__(members | {"crc": Out(32), "update": Out(layout.update)})

    def elaborate(self, platform: object) -> Module:
        m, plan = Module(), self._layout.plan
        header = self._header + bytes(_WORD_BYTES * plan.follows_layers)
        m.submodules.check = crc = CRC32_ISO_HDLC().create()
        byte, valid = self.bytes.payload, self.bytes.valid
        half, waiting, loaded = (Signal(name=n, reset_less=True) for n in ("half", "waits", "has"))
        recent, in_use = (Signal(32, name=n, reset_less=True) for n in ("recent", "in_use"))
        m.d.comb += [crc.data.eq(byte), crc.start.eq(self.begin), self.update.half.eq(half)]
        m.d.comb += [self.waiting.eq(waiting), self.loaded.eq(loaded), self.crc.eq(in_use)]
        m.d.comb += crc.valid.eq(valid & self.bytes.ready & self.loading)
        with m.If(crc.valid):
            m.d.sync += recent.eq(Cat(recent[8:], byte))
        will_rest, rests = (
            Signal(int(plan.follows_layers), name=n, reset_less=True)
            for n in ("will_rest", "rests")
        )
        m.d.comb += self.update.layers_rest.eq(rests)
        with m.If(waiting & self.between):
            m.d.sync += rests.eq(will_rest)
            m.d.sync += [half.eq(~half), waiting.eq(0), loaded.eq(1), in_use.eq(recent)]

        rest = _WORD_BYTES * load_words(self._layout, self._header) - len(header)
        rest -= len(plan.pages) * plan.faults
        part = Signal(_Part)
        count = Signal(range(max(len(header), rest)))
        ends_prior, ends_pages = self._write(m, valid & (part == _Part.PRIORS))
        wrong, right = Signal(name="decides_wrong"), Signal(name="decides_right")
        m.d.comb += [right.eq(crc.match_detected), self.loading.eq(part != _Part.NONE)]
        m.d.comb += self.bytes.ready.eq(part != _Part.CHECK)

        def count_up(length: int, then: _Part) -> None:
            m.d.sync += count.eq(count + valid)
            with m.If(valid & (count == length - 1)):
                m.d.sync += [count.eq(0), part.eq(then)]

        with m.Switch(part):
            with m.Case(_Part.HEADER):
                m.d.comb += wrong.eq(byte != lookup(count, header))
                if plan.follows_layers:
                    with m.If(count == len(self._header)):
                        m.d.comb += wrong.eq(byte > 1)
                        m.d.sync += will_rest.eq(~byte[0])
                count_up(len(header), _Part.PRIORS)
            with m.Case(_Part.PRIORS):
                prior = byte.as_signed()
                m.d.comb += wrong.eq((prior < -LARGEST_PRIOR) | (prior > plan.absent))
                m.d.comb += self.bytes.ready.eq(~valid | ends_prior)
                with m.If(valid & ends_prior & ends_pages):
                    m.d.sync += part.eq(_Part.REST)
            with m.Case(_Part.REST):  # The last priors reach the table meanwhile.
                count_up(rest, _Part.CHECK)
            with m.Case(_Part.CHECK):
                m.d.sync += [waiting.eq(right), self.refused.eq(~right), part.eq(_Part.NONE)]
        with m.If(valid & self.bytes.ready & (wrong | ~self.loading)):
            m.d.sync += [self.refused.eq(1), part.eq(_Part.NONE)]
        with m.If(self.begin):
            m.d.sync += [self.refused.eq(waiting), count.eq(0)]
            m.d.sync += part.eq(Mux(waiting, _Part.NONE, _Part.HEADER))
        return m

    def _write(self, m: Module, writes: Value) -> tuple[Value, Value]:
        """Write the prior on offer for one phase in each clock.

        Returns whether this is the prior's last phase, and whether it is the file's last prior.
        """
        layout, plan, tables = self._layout, self._layout.plan, self._layout.tables
        phase = Signal(range(layout.phases))
        fault = Signal(range(plan.faults))
        page = Signal(range(len(plan.pages)))
        ends_prior, ends_page = phase == layout.phases - 1, fault == plan.faults - 1
        with m.If(writes):
            m.d.sync += phase.eq(Mux(ends_prior, 0, phase + 1))
            with m.If(ends_prior):
                m.d.sync += [fault.eq(Mux(ends_page, 0, fault + 1)), page.eq(page + ends_page)]
        with m.If(self.begin):
            m.d.sync += [phase.eq(0), fault.eq(0), page.eq(0)]

        shape = StructLayout({"slot": range(layout.slots), "bank": range(layout.banks)})
        words = [0] * (plan.faults << len(phase))
        for copy, home in enumerate(zip(tables.slot, tables.bank, strict=True)):
            own, number = divmod(copy, plan.faults)
            words[number << len(phase) | own] = home[0] | home[1] << shape["bank"].offset
        home = shape(deep_rom(m, "homes", shape.size, words, Cat(phase, fault))[: shape.size])
        numbers = range(len(plan.pages))
        firsts = [layout.page(own, number) for number in numbers for own in range(1 << len(phase))]

        def when_known(name: str, value: Value, *, reset: bool = False) -> Value:
            return delayed(m, name, value, _HOME_CYCLES, reset=reset)

        first, update = when_known("first", lookup(Cat(phase, page), firsts)), self.update
        basis = when_known("basis", Cat(fault >= each.start for each in plan.bases[1:]))
        m.d.comb += [
            update.valid.eq(
                register(m, "updates", when_known("writes", writes, reset=True), reset=True)
            ),
            update.row.eq(register(m, "row", Cat(basis, first + home.slot))),
            update.bank.eq(register(m, "bank", home.bank)),
            update.prior.eq(register(m, "new_prior", when_known("prior", self.bytes.payload))),
        ]
        return ends_prior, ends_page & (page == len(plan.pages) - 1)
