"""One row a clock: three memories, and logic for a single row."""

from amaranth import Cat, Module, Mux, Value
from amaranth.lib.data import View

from frcd.hw.cores.folded.control import ProgramControl
from frcd.hw.cores.folded.datapath import Datapath
from frcd.hw.cores.folded.fields import scratch
from frcd.hw.cores.folded.instruction import Machine
from frcd.hw.cores.folded.matcher import Matcher, aligned_needs
from frcd.hw.cores.folded.memory import block_ram
from frcd.hw.cores.folded.program import assemble
from frcd.hw.cores.folded.rebase import RebaseLayout
from frcd.hw.logic.clocked import pick
from frcd.hw.logic.rows import Row
from frcd.hw.plan import Plan

__all__ = ["Narrow"]


def _shift_in(m: Module, target: Value, value: Value) -> None:
    m.d.sync += target.eq(Cat(target[len(value) :], value))


class Narrow:
    """`program` and the layout of an `instruction` are known at once, before `build`."""

    def __init__(self, plan: Plan, basis: RebaseLayout | None) -> None:
        self._plan, self._basis = plan, basis
        self._machine = Machine(plan, plan.serial_b and plan.inverse is None)
        self._path = Datapath(self._machine)
        self.instruction = self._machine.instruction
        tail = basis.cycles if basis else 0
        self.program = assemble(self._machine, self._path.pipeline.cycles + 1, tail)

    def build(self, m: Module, control: ProgramControl, given: Value) -> None:
        plan, machine, path, instruction = (
            self._plan,
            self._machine,
            self._path,
            control.instruction,
        )
        syndrome, write_syndrome = block_ram(
            m, "syndrome", machine.syndrome_rows, plan.columns, len(path.syndrome)
        )
        flips, write_flips = block_ram(m, "flips", plan.a.size + 1, plan.columns, len(path.flips))
        draft = 2 ** len(instruction.effects.frame) if machine.serial_b else 0
        depth = draft + machine.frame_rows + 1
        (frame,), write_frame = block_ram(m, "frame", depth, machine.frame_width)

        m.d.comb += [port.addr.eq(instruction.syndrome[i]) for i, port in enumerate(syndrome)]
        m.d.comb += [port.addr.eq(instruction.flips[i]) for i, port in enumerate(flips)]
        row = Cat(instruction.effects.frame, instruction.read_draft)
        m.d.comb += frame.addr.eq(
            Mux(instruction.first_touch & control.opens, machine.frame_rows, row)
        )
        with m.If(instruction.load & ~control.carries):
            m.d.comb += syndrome[0].addr.eq(plan.rows)

        m.submodules.matcher_a = matcher = Matcher(plan.a)
        m.d.comb += matcher.command.eq(instruction.a)
        inputs = self._issue(m, control, given, matcher)
        ports = zip(
            [*path.syndrome, *path.flips, path.frame], [*syndrome, *flips, frame], strict=True
        )
        inputs |= {row: port.data for row, port in ports}
        done = {name: scratch(f"done_{name}", row.width) for name, row in path.outputs.items()}
        effects = machine.effects(done["effects"])
        if path.layers:
            inputs |= zip(path.layers, self._side_b(m, instruction, effects, done), strict=True)
        values = path.pipeline.build(m, inputs)
        m.d.sync += [signal.eq(value) for signal, value in zip(done.values(), values, strict=True)]

        change = done["flips"]
        if any(any(sweep.vetoes) for sweep in plan.sweeps):
            vetoed = scratch("vetoed", plan.columns)
            m.d.sync += vetoed.eq(Mux(effects.veto, vetoed | change, 0))
            change = change & ~vetoed
        written = Cat(effects.frame, effects.write_draft)
        for port, enable, address, data in (
            (write_syndrome, effects.write_syndrome, effects.target, done["syndrome"]),
            (write_flips, effects.write_flips, effects.target, change),
            (write_frame, effects.write_frame, written, done["frame"] ^ change),
        ):
            m.d.comb += [port.en.eq(enable), port.addr.eq(address), port.data.eq(data)]
        control.judge(effects.clear_verdict, effects.verdict & done["flagged"])

        self._survey_a(m, matcher, effects, done)
        if plan.observables:
            control.give_observables(self._observe(m, effects, done), self._basis)
        else:
            control.give_words(frame)

    def _issue(
        self, m: Module, control: ProgramControl, given: Value, matcher: Matcher
    ) -> dict[Row, Value]:
        """Hold the instruction for the cycle that the memories take to answer."""
        machine, path, instruction = self._machine, self._path, control.instruction
        gates, effects = scratch("gates", machine.gates), scratch("effects", machine.effects)
        loaded = scratch("loaded", self._plan.columns)
        m.d.sync += [
            gates.eq(instruction.gates),
            effects.eq(Mux(control.runs, instruction.effects.as_value(), 0)),
            loaded.eq(Mux(instruction.load, given, 0)),
        ]
        edges = scratch("edges", len(matcher.edges))
        m.d.sync += edges.eq(Mux(instruction.a.record, matcher.edges, edges[matcher.slots :]))
        with m.If(instruction.match):
            slot, bits = (
                edges[: matcher.slots],
                [instruction.flips[i] for i in range(matcher.slots)],
            )
            m.d.sync += [effects.write_flips.eq(slot.any()), effects.target.eq(pick(slot, bits))]
        if not self._plan.keep_flagged:
            with m.If(instruction.commit & control.flagged):
                m.d.sync += effects.write_frame.eq(0)
        return {path.gates: gates.as_value(), path.effects: effects.as_value(), path.loaded: loaded}

    def _survey_a(self, m: Module, matcher: Matcher, effects: View, done: dict[str, Value]) -> None:
        """Collect the row support, and each aligned first layer, one bit an instruction."""
        support = scratch("row_support", self._plan.rows)
        m.d.comb += matcher.support.eq(support)
        with m.If(effects.survey):
            _shift_in(m, support, done["lit"])
        for index in range(len(aligned_needs(self._plan.a))):
            found = scratch(f"aligned_a{index}", self._plan.a.size)
            m.d.comb += matcher.aligned[index].eq(found)
            with m.If(effects.aligned[index]):
                _shift_in(m, found, done["joins"])

    def _side_b(
        self, m: Module, instruction: View, effects: View, done: dict[str, Value]
    ) -> list[Value]:
        """Find and peel side B, and return the layers that the datapath needs."""
        m.submodules.matcher_b = matcher = Matcher(self._plan.b)
        m.d.comb += matcher.command.eq(instruction.b)
        aligned = [done[f"aligned{i}"] for i in range(len(aligned_needs(self._plan.b)))]
        matcher.gather(m, effects.clear_survey, effects.survey, [done["syndrome"], *aligned])
        if self._machine.serial_b:
            return [matcher.remaining, matcher.unique]
        return matcher.keep_layers(m, self._plan.peel_layers)

    def _observe(self, m: Module, effects: View, done: dict[str, Value]) -> Value:
        a, b = self._plan.a.logicals, self._plan.b.logicals
        rows_a = scratch("observed_a", len(a))
        rows_b = [scratch(f"observed_b{i}", len(b.free)) for i in range(len(b.vectors)) if b]
        if a:
            with m.If(effects.observe_a):
                _shift_in(m, rows_a, done["observed"])
        for index, total in enumerate(rows_b):
            with m.If(effects.clear_verdict):
                m.d.sync += total.eq(0)
            with m.Elif(effects.observe_b[index]):
                m.d.sync += total.eq(total ^ Cat(done["frame"][column] for column in b.free))
        return Cat(rows_a, *rows_b)
