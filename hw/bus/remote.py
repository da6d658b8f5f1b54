"""A core on a clock of its own, behind raw ports on the clock of the link."""

from amaranth import (
    Cat,
    ClockDomain,
    DomainRenamer,
    Elaboratable,
    Module,
    ResetInserter,
    Signal,
    Value,
)
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer

from frcd.hw.bus.crossing import Giver, Taker
from frcd.hw.bus.lite import ACCESS, WORD_BITS, drive_lite
from frcd.hw.cores.raw import Core

__all__ = ["CORE_MODULES", "RemoteCore"]

CORE_MODULES = ("core_side", "core_side.core")
"""How the names end of the modules that run on the core's clock."""
# Counts cross without pause, so this is enough for a core that is 100 times as fast as the link.
_COUNT_BITS = 10
_HANDSHAKES = ("in_valid", "in_ready", "out_valid", "out_ready", "out_last")


def _word(core: Core, prefix: str) -> Value:
    """The ports that travel together in one direction."""
    names = (name for name in core.signature.members if name not in _HANDSHAKES)
    ports = [getattr(core, name) for name in sorted(names) if name.startswith(prefix)]
    return Cat(*ports, *[core.optional("out_last", 1)] * (prefix == "out_"))


class _CoreSide(Elaboratable):
    """All that shares the core's clock. Every port of the core meets a register here."""

    def __init__(self, core: Core) -> None:
        self._core = core
        self.inputs = Taker(len(_word(core, "in_")))
        self.results = Giver(len(_word(core, "out_")))
        self.counts = Giver(_COUNT_BITS)
        self.accesses = Taker(ACCESS.size) if core.load_words else None
        self.answer = Signal(WORD_BITS, reset_less=True)

    def elaborate(self, platform: object) -> Module:
        m, inputs, results = Module(), self.inputs.words, self.results.words
        m.submodules.core = core = self._core
        m.submodules.inputs, m.submodules.results = self.inputs, self.results
        m.submodules.counts = self.counts
        empty = Signal(init=1)
        result = Signal.like(results.payload, reset_less=True)
        m.d.comb += [
            _word(core, "in_").eq(inputs.payload),
            core.in_valid.eq(inputs.valid),
            inputs.ready.eq(core.optional("in_ready", 1)),
            core.optional("out_ready", 1).eq(empty),
            results.valid.eq(~empty),
            results.payload.eq(result),
        ]
        with m.If(empty):
            m.d.sync += [result.eq(_word(core, "out_")), empty.eq(~core.out_valid)]
        with m.Elif(results.ready):
            m.d.sync += empty.eq(1)
        self._count_cycles(m)
        if self.accesses is not None:
            m.submodules.accesses = self.accesses
            drive_lite(m, core, self.accesses.words, self.answer)
        return m

    def _count_cycles(self, m: Module) -> None:
        """Count each cycle from a round's last input word until the core first shows its result."""
        core, inputs, counts = self._core, self.inputs.words, self.counts.words
        # Both ends of that time are seen a cycle late, which keeps this logic off the core's paths.
        taken = Signal()
        shown = Signal()
        working = Signal()
        word = Signal(range(core.streams.in_words + 1))
        count = Signal(_COUNT_BITS)
        m.d.sync += [taken.eq(inputs.valid & inputs.ready), shown.eq(core.out_valid)]
        with m.If(shown):
            m.d.sync += working.eq(0)
        with m.If(taken):
            m.d.sync += word.eq(word + 1)
            with m.If(word == core.streams.in_words - 1):
                m.d.sync += [word.eq(0), working.eq(1)]
        m.d.comb += counts.valid.eq(1)
        m.d.sync += count.eq(count + working)
        with m.If(counts.ready):
            m.d.sync += [counts.payload.eq(count), count.eq(working)]


class RemoteCore(Core):
    """The ports of a core that stalls, in the `sync` domain, for any core that runs on `clock`.

    A pulse on `restart` resets the core and both halves of each crossing, as does power-up. Words
    wait until that is over. The sum of `cycles` over time is the cycles that the core has worked.

    If the core has registers, each of the `accesses` is taken once it has been carried out, and
    `answer` is then what a read gave.
    """

    def __init__(self, core: Core) -> None:
        super().__init__(core.plan, core.streams, stalls=True)
        self._core = core
        # The register of results holds one round more, and the crossing of inputs another.
        self.capacity = core.capacity + 2
        self.clock = Signal()
        self.restart = Signal()
        self.cycles = Signal(_COUNT_BITS)
        self.accesses = stream.Signature(ACCESS).create()
        self.answer = Signal(WORD_BITS, reset_less=True)

    def elaborate(self, platform: object) -> Module:
        m, far = Module(), _CoreSide(self._core)
        m.domains.core = domain = ClockDomain(local=True)
        m.d.comb += domain.clk.eq(self.clock)
        m.submodules.core_side = DomainRenamer("core")(far)
        resetting = self._reset(m, domain)

        inputs = Giver(len(far.inputs.words.payload))
        results, counts = Taker(len(far.results.words.payload)), Taker(_COUNT_BITS)
        halves: dict[str, Giver | Taker] = {"inputs": inputs, "results": results, "counts": counts}
        if far.accesses is not None:
            halves["accesses"] = accesses = Giver(ACCESS.size)
            m.d.comb += [
                accesses.words.payload.eq(self.accesses.payload),
                accesses.words.valid.eq(self.accesses.valid),
            ]
            m.d.comb += self.accesses.ready.eq(accesses.words.ready)
            # The answer stands still from before its access is taken, as a word on offer does.
            m.d.sync += self.answer.eq(far.answer)
        for name, half in halves.items():
            m.submodules[name] = ResetInserter(resetting)(half)
            wiring.connect(m, half.wires, getattr(far, name).wires)

        # A core that cannot stall gets a round only once the result before it has been taken.
        owed = Signal()
        if not self._core.stalls:
            m.d.sync += owed.eq(owed ^ inputs.words.ready ^ (self.out_valid & self.out_ready))
            with m.If(resetting):
                m.d.sync += owed.eq(0)
        m.d.comb += [
            inputs.words.payload.eq(_word(self, "in_")),
            inputs.words.valid.eq(self.in_valid & ~owed),
            self.in_ready.eq(inputs.words.ready | ~self.in_valid),
            _word(self, "out_").eq(results.words.payload),
            self.out_valid.eq(results.words.valid),
            results.words.ready.eq(self.out_ready),
            counts.words.ready.eq(1),
        ]
        with m.If(counts.words.valid):
            m.d.comb += self.cycles.eq(counts.words.payload)
        return m

    def _reset(self, m: Module, domain: ClockDomain) -> Value:
        """Ask for the core's reset until it is seen, and then wait until it is seen to be over.

        Returns whether that is under way. Nothing reaches the core meanwhile, so a further
        `restart` needs no further reset.
        """
        asking, busy = (Signal(init=1, reset_less=True, name=name) for name in ("asking", "busy"))
        asked = Signal(init=1)
        seen = Signal()
        m.submodules.ask = FFSynchronizer(asking, asked, o_domain=domain.name, init=1)
        # The echo comes from a later register than the reset, and so proves that a clock edge
        # has found the reset set.
        reset = Signal(init=1, reset_less=True)
        echo = Signal(reset_less=True)
        m.d[domain.name] += [reset.eq(asked), echo.eq(reset)]
        m.d.comb += domain.rst.eq(reset)
        m.submodules.see = FFSynchronizer(echo, seen)
        with m.If(asking):
            m.d.sync += asking.eq(self.restart | ~seen)
        with m.Elif(busy):
            m.d.sync += busy.eq(seen)
        with m.Elif(self.restart):
            m.d.sync += [asking.eq(1), busy.eq(1)]
        return busy | self.restart
