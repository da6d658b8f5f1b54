"""One side of the core that takes several lines a clock: its logic, and its part of the frame."""

from dataclasses import dataclass
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib.data import View

from frcd.hw.cores.folded.control import ProgramControl
from frcd.hw.cores.folded.fields import address, choices, layout_of, scratch
from frcd.hw.cores.folded.job import TimedRows
from frcd.hw.cores.folded.lines import (
    flip_chosen,
    layer_inputs,
    peels,
    rules,
    solve,
    sweep_options,
)
from frcd.hw.cores.folded.matcher import (
    SETTLE,
    Command,
    Matcher,
    aligned_needs,
    command_layout,
)
from frcd.hw.cores.folded.memory import block_ram
from frcd.hw.logic.clocked import DelayLine, pick
from frcd.hw.logic.rows import ZERO, Matrix, Row, Stage
from frcd.hw.plan import Plan, SidePlan
from frcd.hw.stages.find import threshold

__all__ = ["LaneResults", "Lanes", "Task"]


@dataclass(frozen=True, kw_only=True)
class Task:
    """What one side does with the word of lines that an instruction reads."""

    word: int = 0
    sweep: bool = False
    """Rewrite the lines, by the one-hot `rule` if there is one, and add the flips to the frame."""
    rule: int = 0
    first_touch: bool = False
    """The frame counts as zero in a shot's first round."""
    survey: bool = False
    """Add the swept lines to the support and to the aligned first layers."""
    solve: bool = False
    """Substitute. The frame plus these flips is only a draft until the verdict is known."""
    commit: bool = False
    """Make the draft the frame, unless the round is flagged, and show the frame."""
    observe: int = 0
    """For each vector of the logicals, the lanes that count towards it."""
    command: Command = SETTLE


class LaneResults(NamedTuple):
    """Each is valid at the age of the same name."""

    swept: Value
    solved: Value
    """Side A's residual, or whether side B leaves anything."""
    committed: Value


class Lanes:
    """A word is `lanes` lines, interleaved. An *age* is the clocks since the task's instruction."""

    def __init__(self, plan: Plan, side: SidePlan, arrival: int) -> None:
        """An instruction's lines are there at age `arrival`, which is at least 3."""
        self.plan, self.side, self.lanes = plan, side, plan.rows_per_clock
        self.words = -(-(plan.columns if side is plan.a else plan.rows) // self.lanes)
        self.observes = plan.observables and bool(side.logicals)
        self._kept = side.logicals.free if self.observes else range(side.size)
        self._has_frame = self.observes or not plan.observables
        self.task = layout_of(
            Task,
            word=address(self.words),
            rule=choices(len(rules(plan, side))),
            observe=choices(len(side.logicals.vectors) * self.lanes * self.observes),
            command=command_layout(side),
        )
        self._sweeper, self._surveyor = self._sweep_job(), self._survey_job()
        self._solver = self._solve_job()
        self._observer = self._observe_job() if self.observes else None
        self.arrival = self.committed = arrival
        self.swept, self.solved = arrival + self._sweeper.cycles, arrival + self._solver.cycles
        self.surveyed = self.swept + self._surveyor.cycles
        self.observed = self.committed + (self._observer.cycles if self._observer else 0)

    def _lines(self, stage: Stage) -> tuple[Row, Matrix]:
        # Side B's lines come through one LUT, which adds the input.
        word = Row("lines", self.side.checks * self.lanes, int(self.side is self.plan.b))
        entries = stage.split("check", word, self.side.checks, self.lanes)
        return word, Matrix(stage, "lines", entries, self.lanes)

    def _flips(self, stage: Stage, flips: list[Row]) -> Row:
        kept = [flips[vertex] for vertex in self._kept] if self._has_frame else [ZERO]
        return stage.join("flips", kept, self.lanes)

    def _sweep_job(self) -> TimedRows:
        stage, rule = Stage(f"sweeper_{self.side.name}"), Row("rule", self.task["rule"].width)
        word, lines = self._lines(stage)
        options = sweep_options(self.plan, self.side, lines, stage.split("rule", rule, rule.width))
        flips, swept = flip_chosen(self.side, lines, options)
        outputs = [stage.join("lines", swept.rows, self.lanes), self._flips(stage, flips)]
        return TimedRows(stage.name, [word, rule], outputs, self.plan.logic_depth)

    def _survey_job(self) -> TimedRows:
        stage = Stage(f"survey_{self.side.name}")
        word, lines = self._lines(stage)
        found = {"support": lines.rows} | {
            f"aligned{i}": threshold(stage, self.side, lines.rows, needs, f"joins{i}_")
            for i, needs in enumerate(aligned_needs(self.side))
        }
        outputs = [
            stage.join(name, [stage.any_bit(f"{name}_{i}", [row]) for i, row in enumerate(rows)])
            for name, rows in found.items()
        ]
        return TimedRows(stage.name, [word], outputs, self.plan.logic_depth)

    def _solve_job(self) -> TimedRows:
        plan, side, stage = self.plan, self.side, Stage(f"solver_{self.side.name}")
        word, lines = self._lines(stage)
        layers = layer_inputs(side, plan.peel_layers * peels(plan, side))
        flips, left = solve(plan, side, lines, layers)
        if side is plan.a:
            rest = stage.join("lines", left.rows, self.lanes)
        else:
            rest = stage.any_bit("left", left.rows)
        outputs = [rest, self._flips(stage, flips.rows)]
        return TimedRows(stage.name, [word, *layers], outputs, plan.logic_depth)

    def _observe_job(self) -> TimedRows:
        """A word's share of the logical flips, in the order of the output."""
        stage, lanes, free = Stage(f"observe_{self.side.name}"), self.lanes, len(self._kept)
        word, uses = Row("frame", free * lanes), Row("uses", self.task["observe"].width)
        lines = Matrix(stage, "free", stage.split("free", word, free, lanes), lanes).T.rows
        gates = stage.split("uses", uses, uses.width)
        terms = [stage.all(f"term{i}", [gate, lines[i % lanes]]) for i, gate in enumerate(gates)]
        starts = range(0, len(terms), lanes)
        sums = [stage.xor(f"vector{at // lanes}", terms[at : at + lanes]) for at in starts]
        block = Matrix(stage, "flips", sums, free)
        block = block.T if self.side is self.plan.a else block
        share = stage.join("flips", block.rows, block.width)
        return TimedRows(stage.name, [word, uses], [share], self.plan.logic_depth)

    def build(
        self, m: Module, control: ProgramControl, tasks: DelayLine, lines: Value
    ) -> LaneResults:
        lines = lines[: self.side.checks * self.lanes]
        swept, early = self._sweeper.build(m, [lines, tasks[self.arrival].rule])
        layers = (
            self._match(m, control.instruction, tasks, swept) if peels(self.plan, self.side) else []
        )
        solved, late = self._solver.build(m, [lines, *layers])
        frame = self._frame(m, control, tasks, early, late) if self._has_frame else Const(0, 1)
        return LaneResults(swept, solved, frame)

    def _match(self, m: Module, instruction: View, tasks: DelayLine, swept: Value) -> list[Value]:
        m.submodules[f"matcher_{self.side.name}"] = matcher = Matcher(self.side)
        m.d.comb += matcher.command.eq(tasks[1].command)
        survey = self._surveyor.build(m, [swept])
        matcher.gather(m, instruction.clear_survey, tasks[self.surveyed].survey, survey)
        return matcher.keep_layers(m, self.plan.peel_layers)

    def _frame(
        self, m: Module, control: ProgramControl, tasks: DelayLine, early: Value, late: Value
    ) -> Value:
        """Each task reads a word of the frame or of its draft, adds its flips, and stores it.

        The draft is the memory's second half. An idle side reads the zero word after the frame.
        """
        name, half = f"frame_{self.side.name}", 2 ** self.task["word"].width
        (read,), write = block_ram(m, name, 2 * half, len(early))
        # The age at which each kind of task has its flips, and the frame's word is read out.
        ages = self.swept, self.solved, self.committed - 1

        def stage(offset: int) -> tuple[list[Value], list[View]]:
            sweep, solve, commit = at = [tasks[age + offset] for age in ages]
            return [sweep.sweep, solve.solve, commit.commit], at

        active, (sweep, solve, commit) = stage(-2)
        accepted = 1 if self.plan.keep_flagged else ~control.flagged
        fresh = sweep.first_touch & control.opens
        sources = [Mux(fresh, self.words, sweep.word), solve.word, Cat(commit.word, accepted)]
        source = scratch(f"{name}_source", len(read.addr))
        m.d.sync += source.eq(Mux(Cat(active).any(), pick(active, sources), self.words))
        m.d.comb += read.addr.eq(source)

        total = scratch(f"{name}_total", len(early))
        m.d.sync += total.eq(read.data ^ pick(stage(0)[0], [early, late]))

        active, (sweep, solve, commit) = stage(1)
        m.d.comb += [
            write.en.eq(Cat(active).any()),
            write.addr.eq(pick(active, [sweep.word, Cat(solve.word, 1), commit.word])),
            write.data.eq(total),
        ]
        return total

    def observables(self, m: Module, tasks: DelayLine, clear: Value, frame: Value) -> list[Value]:
        """This side's logical flips, if it has any."""
        if not self._observer:
            return []
        (share,) = self._observer.build(m, [frame, tasks[self.committed].observe])
        total = scratch(f"observed_{self.side.name}", len(share))
        m.d.sync += total.eq(Mux(clear, 0, total ^ share))
        return [total]
