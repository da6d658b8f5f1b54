"""The folded core: three memories, a program, and logic for one row at a time."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory, ReadPort, WritePort

from frcd.hw.cores.folded.datapath import Datapath
from frcd.hw.cores.folded.matcher import Matcher, select
from frcd.hw.cores.folded.program import assemble
from frcd.hw.cores.folded.rebase import Rebase, RebaseLayout
from frcd.hw.cores.folded.step import Machine, aligned_needs
from frcd.hw.cores.raw import Core
from frcd.hw.cores.rounds import last_round
from frcd.hw.logic.rows import Row
from frcd.hw.plan import Plan, Streams

__all__ = ["FoldedCore", "FoldedLayout"]


class FoldedLayout:
    """The program and its timing, known without building any hardware."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.machine = plan, Machine(plan)
        self.datapath = Datapath(self.machine)
        own, depth = len(plan.a.logicals) + len(plan.b.logicals), plan.logic_depth
        self.rebase = plan.basis and RebaseLayout(plan.basis, own, plan.rows, plan.columns, depth)
        tail = self.rebase.cycles if self.rebase else 0
        self.program = assemble(self.machine, self.datapath.pipeline.cycles + 1, tail)
        frame = self.machine.frame_width, self.machine.frame_rows
        width, words = (plan.logicals, 1) if plan.observables else frame
        latency = len(self.program) - 1 + (0 if plan.observables else words)
        self.streams = Streams(plan.columns, plan.rows, width, words, latency, latency + 1)


def _memory(
    m: Module, name: str, rows: int, width: int, ports: int
) -> tuple[list[ReadPort], WritePort]:
    # The program never uses a row that is being written, so no bypass logic is needed.
    attrs = {"ram_style": "block", "no_rw_check": 1}
    m.submodules[name] = memory = Memory(shape=width, depth=rows + 1, init=[], attrs=attrs)
    reads, write = [memory.read_port() for _ in range(ports)], memory.write_port()
    for label, port in [*((f"read{i}", read) for i, read in enumerate(reads)), ("write", write)]:
        for member in ("addr", "data", "en"):
            getattr(port, member).name = f"{name}_{label}_{member}"
    return reads, write


def _register(name: str, shape: Any) -> Signal:
    """The program sets these before it uses them, so they need no reset."""
    return Signal(shape, name=name, reset_less=True)


def _shift_in(register: Value, value: Value) -> Any:
    return register.eq(Cat(register[len(value) :], value))


class FoldedCore(Core):
    """Takes W one row a word, and gives X_A and then X_B one row a word, or the observables.

    Both streams may stall. Otherwise every round takes exactly `streams.latency` cycles, and the
    next one starts when its last word has been taken.
    """

    def __init__(self, layout: FoldedLayout) -> None:
        super().__init__(layout.plan, layout.streams, stalls=True)
        self._layout, self._machine = layout, layout.machine

    def elaborate(self, platform: object) -> Module:
        m, plan, machine, path = Module(), self.plan, self._machine, self._layout.datapath
        syndrome, write_syndrome = _memory(
            m, "syndrome", plan.rows, plan.columns, len(path.syndrome)
        )
        flips, write_flips = _memory(m, "flips", plan.a.size, plan.columns, len(path.flips))
        (frame,), write_frame = _memory(m, "frame", machine.frame_rows, machine.frame_width, 1)
        busy = Signal()
        flagged = _register("flagged", 1)
        step, runs = self._sequence(m, busy)

        # A shot opens on a zero frame, and only a flagged round leaves a syndrome to carry.
        opens = Signal(init=1)
        carries = Signal()
        closes = last_round(m, plan.rounds, runs & step.last_load, self.optional("in_end", 0))
        with m.If(step.present):
            m.d.sync += [opens.eq(closes.latest), carries.eq(flagged & ~closes.latest)]
        m.d.comb += [self.optional("out_end", 0).eq(opens), self.out_ok.eq(~flagged)]
        m.d.comb += [port.addr.eq(step.syndrome[i]) for i, port in enumerate(syndrome)]
        m.d.comb += [port.addr.eq(step.flips[i]) for i, port in enumerate(flips)]
        m.d.comb += frame.addr.eq(
            Mux(step.first_touch & opens, machine.frame_rows, step.effects.frame)
        )
        with m.If(step.load & ~carries):
            m.d.comb += syndrome[0].addr.eq(plan.rows)

        m.submodules.matcher_a = matcher = Matcher(plan.a, machine.step["a"].shape)
        m.d.comb += matcher.command.eq(step.a)
        inputs = self._issue(m, step, runs, matcher, flagged)
        ports = zip(
            [*path.syndrome, *path.flips, path.frame], [*syndrome, *flips, frame], strict=True
        )
        inputs |= {row: port.data for row, port in ports}
        inputs |= {
            row: _register(f"layer_{row.name}", row.width) for pair in path.layers for row in pair
        }
        done = {name: _register(f"done_{name}", row.width) for name, row in path.outputs.items()}
        values = path.pipeline.build(m, inputs)
        m.d.sync += [signal.eq(value) for signal, value in zip(done.values(), values, strict=True)]
        effects = machine.effects(done["effects"])

        change = done["flips"]
        if any(any(sweep.vetoes) for sweep in plan.sweeps):
            vetoed = _register("vetoed", plan.columns)
            m.d.sync += vetoed.eq(Mux(effects.veto, vetoed | change, 0))
            change = change & ~vetoed
        for port, enable, address, data in (
            (write_syndrome, effects.write_syndrome, effects.target, done["syndrome"]),
            (write_flips, effects.write_flips, effects.target, change),
            (write_frame, effects.write_frame, effects.frame, done["frame"] ^ change),
        ):
            m.d.comb += [port.en.eq(enable), port.addr.eq(address), port.data.eq(data)]
        with m.If(effects.clear_verdict):
            m.d.sync += flagged.eq(0)
        with m.Elif(effects.verdict & done["flagged"]):
            m.d.sync += flagged.eq(1)

        self._survey_a(m, matcher, effects, done)
        if path.layers:
            self._side_b(
                m, step, effects, done, [[inputs[r] for r in pair] for pair in path.layers]
            )
        if plan.observables:
            data = self._give_observables(m, step, busy, effects, done)
            m.d.comb += self.out_data.eq(self._rebased(m, data, opens))
        else:
            self._give_frame(m, step, busy, frame)
        return m

    def _sequence(self, m: Module, busy: Value) -> tuple[Any, Value]:
        """The current step, and whether it runs in this cycle. Only a load can wait."""
        layout, program = self._machine.step, self._layout.program
        words = [layout.const(fields).as_bits() for fields in program]
        m.submodules.program = rom = Memory(shape=layout.size, depth=len(words), init=words)
        fetch = rom.read_port()
        counter = Signal(range(len(words)))
        fetched = Signal()
        step = Signal(layout)
        runs = Signal()
        m.d.comb += [
            self.in_ready.eq(step.load & ~busy),
            runs.eq(~step.load | self.in_valid & ~busy),
            fetch.addr.eq(counter),
            fetch.en.eq(runs),
        ]
        with m.If(runs):
            m.d.sync += [counter.eq(Mux(counter == len(words) - 1, 0, counter + 1)), fetched.eq(1)]
            with m.If(fetched):
                m.d.sync += step.eq(fetch.data)
        return step, runs

    def _issue(
        self, m: Module, step: Any, runs: Value, matcher: Matcher, flagged: Value
    ) -> dict[Row, Value]:
        """Hold the step for the cycle that the memories take to answer."""
        machine, path = self._machine, self._layout.datapath
        gates, effects = _register("gates", machine.gates), _register("effects", machine.effects)
        loaded = _register("loaded", self.plan.columns)
        m.d.sync += [
            gates.eq(step.gates),
            effects.eq(Mux(runs, step.effects.as_value(), 0)),
            loaded.eq(Mux(step.load, self.in_syndrome, 0)),
        ]
        edges = _register("edges", len(matcher.edges))
        m.d.sync += edges.eq(Mux(step.a.record, matcher.edges, edges[matcher.slots :]))
        with m.If(step.match):
            slot, bits = edges[: matcher.slots], [step.flips[i] for i in range(matcher.slots)]
            m.d.sync += [effects.write_flips.eq(slot.any()), effects.target.eq(select(slot, bits))]
        if not self.plan.keep_flagged:
            with m.If(step.commit & flagged):
                m.d.sync += effects.write_frame.eq(0)
        return {path.gates: gates.as_value(), path.effects: effects.as_value(), path.loaded: loaded}

    def _survey_a(self, m: Module, matcher: Matcher, effects: Any, done: dict[str, Value]) -> None:
        """Collect the row support, and each aligned first layer, one bit a step."""
        support = _register("row_support", self.plan.rows)
        m.d.comb += matcher.support.eq(support)
        with m.If(effects.survey):
            m.d.sync += _shift_in(support, done["lit"])
        for index in range(len(aligned_needs(self.plan.a))):
            found = _register(f"aligned_a{index}", self.plan.a.size)
            m.d.comb += matcher.aligned[index].eq(found)
            with m.If(effects.aligned[index]):
                m.d.sync += _shift_in(found, done["joins"])

    def _side_b(
        self,
        m: Module,
        step: Any,
        effects: Any,
        done: dict[str, Value],
        layers: Sequence[Sequence[Value]],
    ) -> None:
        """Find and peel side B, and keep every layer for the datapath."""
        m.submodules.matcher_b = matcher = Matcher(self.plan.b, self._machine.step["b"].shape)
        m.d.comb += matcher.command.eq(step.b)
        aligned = range(len(aligned_needs(self.plan.b)))
        sources = {"syndrome": matcher.support} | {
            f"aligned{i}": matcher.aligned[i] for i in aligned
        }
        for name, port in sources.items():
            union = _register(f"column_{name}", len(port))
            m.d.comb += port.eq(union)
            with m.If(effects.clear_survey):
                m.d.sync += union.eq(0)
            with m.Elif(effects.survey):
                m.d.sync += union.eq(union | done[name])
        with m.If(step.b.record):
            newer = [*layers[1:], (matcher.remaining, matcher.unique)]
            m.d.sync += [Cat(old).eq(Cat(new)) for old, new in zip(layers, newer, strict=True)]

    def _give_frame(self, m: Module, step: Any, busy: Value, port: ReadPort) -> None:
        """Stream the frame straight from its memory, whose output holds while the sink stalls."""
        row = Signal(range(self._machine.frame_rows + 1))
        moves = ~self.out_valid | self.out_ready
        m.d.comb += [self.out_data.eq(port.data), port.en.eq(moves)]
        with m.If(step.present):
            m.d.sync += [busy.eq(1), row.eq(0)]
        with m.If(busy):
            m.d.comb += port.addr.eq(row)
            with m.If(moves):
                m.d.sync += [
                    row.eq(row + 1),
                    busy.eq(~self.out_last),
                    self.out_valid.eq(~self.out_last),
                    self.out_last.eq(row == self._machine.frame_rows - 1),
                ]

    def _give_observables(
        self, m: Module, step: Any, busy: Value, effects: Any, done: dict[str, Value]
    ) -> Value:
        a, b = self.plan.a.logicals, self.plan.b.logicals
        rows_a = _register("observed_a", len(a))
        rows_b = [_register(f"observed_b{i}", len(b.free)) for i in range(len(b.vectors)) if b]
        if a:
            with m.If(effects.observe_a):
                m.d.sync += _shift_in(rows_a, done["observed"])
        for index, total in enumerate(rows_b):
            with m.If(effects.clear_verdict):
                m.d.sync += total.eq(0)
            with m.Elif(effects.observe_b[index]):
                m.d.sync += total.eq(total ^ Cat(done["frame"][column] for column in b.free))
        m.d.sync += busy.eq(step.present | busy & ~self.out_ready)
        m.d.comb += [self.out_valid.eq(busy), self.out_last.eq(1)]
        return Cat(rows_a, *rows_b)

    def _rebased(self, m: Module, own: Value, opens: Value) -> Value:
        if not self._layout.rebase:
            return own
        m.submodules.rebase = rebase = Rebase(self._layout.rebase)
        m.d.comb += [
            rebase.taken.eq(self.in_valid & self.in_ready),
            rebase.fresh.eq(opens),
            rebase.word.eq(self.in_syndrome),
            rebase.own.eq(own),
        ]
        return rebase.data
