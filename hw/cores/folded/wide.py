"""Several rows a clock: side B works on rows and side A on columns, with a transposer between.

Fetching a check's neighbours for many rows at once would take a copy of each memory for every
pair of lanes. Here the graph is in the logic instead, so no lane ever waits for another.
"""

from amaranth import Cat, Const, Module, Mux, Signal, Value

from frcd.hw.cores.folded.control import ProgramControl
from frcd.hw.cores.folded.fields import scratch
from frcd.hw.cores.folded.lanes import LaneResults, Lanes
from frcd.hw.cores.folded.memory import block_ram
from frcd.hw.cores.folded.passes import assemble, instruction_layout, result_words
from frcd.hw.cores.folded.rebase import RebaseLayout
from frcd.hw.cores.folded.transposer import Transposer, TransposerLayout, regroup
from frcd.hw.logic.clocked import DelayLine, delayed, pick
from frcd.hw.plan import Plan

__all__ = ["Wide"]


class Wide:
    """`program` and the layout of an `instruction` are known at once, before `build`."""

    def __init__(self, plan: Plan, basis: RebaseLayout | None) -> None:
        self._plan, self._basis = plan, basis
        size = max(plan.rows, plan.columns, 0 if plan.observables else plan.a.size)
        self._store = TransposerLayout(size, plan.rows_per_clock, plan.logic_depth)
        self._arrival = self._store.read_cycles
        self._a, self._b = (Lanes(plan, side, self._arrival) for side in (plan.a, plan.b))
        self.instruction = instruction_layout(self._a, self._b)
        tail = basis.cycles if basis else 0
        self.program = assemble(self._a, self._b, self._store.write_cycles, tail)

    def build(self, m: Module, control: ProgramControl, given: Value) -> None:
        instruction, a, b = control.instruction, self._a, self._b
        m.submodules.transposer = store = Transposer(self._store)
        m.d.comb += [
            store.read.word.eq(instruction.word),
            store.read.page.eq(instruction.scratch),
            store.read.columns.eq(instruction.columns),
        ]
        issued = Signal(self.instruction)
        m.d.comb += issued.eq(Mux(control.runs, instruction.as_value(), 0))
        past = DelayLine(m, "instruction", issued, 0, reset=True)
        tasks_a, tasks_b = (DelayLine(m, f"task_{s}", issued[s], 0, reset=True) for s in "ab")

        from_a = a.build(m, control, tasks_a, store.columns)
        from_b = b.build(m, control, tasks_b, self._load(m, control, past, given, store.rows))
        self._write_back(m, store, tasks_a, tasks_b, from_a, from_b)
        clear = past[1].clear_verdict
        control.judge(clear, tasks_b[b.solved].solve & from_b.solved)
        if self._plan.observables:
            own = a.observables(m, tasks_a, clear, from_a.committed)
            own += b.observables(m, tasks_b, clear, from_b.committed)
            control.give_observables(Cat(own), self._basis)
        else:
            self._give(m, control, past, store.rows, from_b.committed)

    def _load(
        self, m: Module, control: ProgramControl, past: DelayLine, given: Value, rows: Value
    ) -> Value:
        """Side B's lines: the input plus what is carried while loading, and otherwise `rows`."""
        plan, instruction, lanes = self._plan, control.instruction, self._a.lanes
        real = ((plan.rows - 1) % lanes + 1) * plan.columns
        word = Cat(given[:real], Mux(instruction.last_load, 0, given[real:]))[: len(given)]
        loaded = delayed(m, "loaded", Mux(instruction.load, word, 0), self._arrival)
        dropped = delayed(m, "dropped", past[self._arrival - 1].load & ~control.carries, 1)
        return regroup(loaded, lanes) ^ Mux(dropped, 0, rows)

    def _write_back(
        self,
        m: Module,
        store: Transposer,
        tasks_a: DelayLine,
        tasks_b: DelayLine,
        from_a: LaneResults,
        from_b: LaneResults,
    ) -> None:
        """Sweeps rewrite W. Side A's residual, and later X_A, go to the scratch page."""
        a, b = self._a, self._b
        tasks = [tasks_a[a.swept], tasks_a[a.solved], tasks_a[a.committed], tasks_b[b.swept]]
        commits = 0 if self._plan.observables else tasks[2].commit
        active = Cat(tasks[0].sweep, tasks[1].solve, commits, tasks[3].sweep)
        m.d.comb += [
            store.store.eq(active.any()),
            store.write.word.eq(pick(active, [task.word for task in tasks])),
            store.write.page.eq(active[1:3].any()),
            store.write.columns.eq(~active[3]),
            store.new_columns.eq(pick(active, from_a)),
            store.new_rows.eq(from_b.swept),
        ]

    def _give(
        self, m: Module, control: ProgramControl, past: DelayLine, x_a: Value, x_b: Value
    ) -> None:
        """Collect the result's words in a memory of their own, which can wait for the sink."""
        plan, lanes, instruction = self._plan, self._a.lanes, past[self._arrival]
        width = max(plan.columns, plan.b.size)

        def rows(word: Value, size: int) -> Value:
            spare = Const(0, (width - size) * lanes)
            return regroup(Cat(word[: size * lanes], spare), width)

        # X_B starts in the middle of a word, unless X_A fills its last one.
        rows_b, offset = rows(x_b, plan.b.size), plan.a.size % lanes * width
        if offset:
            rows_b = Cat(delayed(m, "rows_b", rows_b[-offset:], 1), rows_b[:-offset])
        word, stored = scratch("result_word", lanes * width), past[self._arrival + 1]
        m.d.sync += word.eq(Mux(instruction.give_a, rows(x_a, plan.columns), 0) | rows_b)
        (read,), write = block_ram(m, "result", result_words(self._a) + 1, len(word))
        m.d.comb += [write.en.eq(stored.give), write.addr.eq(stored.word), write.data.eq(word)]
        control.give_words(read)
