"""The accurate core for shots of one round: up to three steps, each only if it is needed."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from frcd.hw.cores.accurate.control import Control
from frcd.hw.cores.accurate.frame import SETTLE_CYCLES
from frcd.hw.cores.accurate.parts import Parts, PartsLayout
from frcd.hw.cores.raw import Core
from frcd.hw.logic.clocked import Belt
from frcd.hw.minsum.engine import ANSWER_CYCLES, Engine
from frcd.hw.plan import AccuratePlan, Streams

__all__ = ["SingleCore", "SingleLayout"]


class SingleLayout(PartsLayout):
    def __init__(self, plan: AccuratePlan) -> None:
        super().__init__(plan)
        entry = self.in_words + SETTLE_CYCLES * plan.folded
        self.fastest = entry + self.first_state + self.answer.cycles
        """The latency of a shot that the first step answers."""
        self.iteration = self.iteration_state + SETTLE_CYCLES + self.first_state
        latency = self.cycles(plan.iterations, 1, [each.plan.most for each in self.lines])
        words = self.in_width, self.in_words, self.answer.width, self.answer.words
        self.streams = Streams(*words, latency, latency + 1, longest_round=latency)

    def cycles(self, iterations: Any, visits: Any, lines: Sequence[Any]) -> Any:
        """The latency of a shot that takes so much work. The counts may be arrays."""
        min_sum = (iterations > 0) * self.sweep_state + iterations * self.iteration
        return self.fastest + min_sum + visits * (SETTLE_CYCLES + self.lines_states(lines) + 1)


class SingleCore(Core[AccuratePlan]):
    """Takes one shot at a time. `out_step` is the step that gave the result: 1, 2 or 3."""

    def __init__(self, layout: SingleLayout) -> None:
        super().__init__(layout.plan, layout.streams, stalls=True)
        self._layout = layout

    def elaborate(self, platform: object) -> Module:
        m, plan = Module(), self._layout.plan
        parts, control = Parts(m, self._layout, self), Control(m, SETTLE_CYCLES)
        frame, engine, first = parts.frame, parts.engine, parts.first
        iteration = Signal(range(plan.iterations + 1))
        decided, ok = Signal(), Signal(name="decides_ok")
        frame.add(decided, self._decisions(m, engine))
        column = Belt(m, "asked_column", engine.asks.column, 0)
        lit = Belt(m, "asked", parts.asked_row().bit_select(column[2], 1), 2)
        m.d.comb += [
            engine.lit.eq(lit[ANSWER_CYCLES]),
            engine.fresh.eq(iteration == 0),
            ok.eq(first.ok),
        ]
        m.d.comb += [unit.final.eq(1) for unit in parts.lines]

        # Registers, because each of these steers a bit of logic for every qubit or check.
        idle, iterating = Signal(init=1), Signal()
        m.d.comb += [self.in_ready.eq(idle), frame.clear_flips.eq(idle | iterating)]
        whole = self._take(m, parts)
        m.d.sync += decided.eq(0)
        with m.FSM():
            with m.State("TAKE"), m.If(whole):
                m.d.sync += [idle.eq(0), iteration.eq(0), self.out_step.eq(1)]
                control.go("SETTLE" if plan.folded else "FIRST")
            with control.after("FIRST", first.start, first.done):
                m.d.sync += self.out_ok.eq(ok)
                with m.If(ok):
                    control.go("ANSWER")
                with m.Elif(iteration == plan.iterations):
                    m.d.sync += self.out_step.eq(3)
                    control.go("STUCK")
                with m.Else():
                    # With no flips, the residual is the syndrome that min-sum needs.
                    m.d.sync += [iterating.eq(1), self.out_step.eq(2)]
                    with m.If(iteration == 0):
                        control.go("PRIME")
                    with m.Else():
                        control.go("ITERATE")
            with control.after("PRIME", engine.prime, engine.done):
                control.go("ITERATE")
            with control.after("ITERATE", engine.iterate, engine.done):
                m.d.sync += [iterating.eq(0), decided.eq(1), iteration.eq(iteration + 1)]
                control.go("SETTLE")
            with control.lasting("SETTLE", SETTLE_CYCLES):
                control.go("FIRST")
            with control.lasting("STUCK", SETTLE_CYCLES):
                control.go("LINES0")
            parts.visit_lines(control, "JUDGE")
            with m.State("JUDGE"):
                m.d.sync += self.out_ok.eq(frame.cleared)
                control.go("ANSWER")
            with control.after("ANSWER", parts.answer.start, parts.answer.done):
                m.d.sync += idle.eq(1)
                control.go("TAKE")
        parts.finish()
        return m

    def _take(self, m: Module, parts: Parts) -> Value:
        """Put the input into the frame. Returns whether a shot's last word is being taken."""
        frame, plan, taken = parts.frame, self._layout.plan, self.in_valid & self.in_ready
        if not plan.folded:
            frame.load(self.in_ready, Cat(self.in_syndrome[bit] for bit in plan.checks_in))
            return taken
        toggle, row = frame.toggle("syndrome", "take"), Signal(plan.first.rows, init=1)
        with m.If(taken):
            m.d.sync += row.eq(row.rotate_left(1))
        m.d.comb += [toggle.rows.eq(Mux(taken, row, 0)), toggle.columns.eq(self.in_syndrome)]
        m.d.comb += frame.clear_syndrome.eq(self.in_ready & row[0])
        return taken & row[-1]

    def _decisions(self, m: Module, engine: Engine) -> Value:
        """Each bank shifts in its qubits' signs as an iteration leaves them. Returns all qubits."""
        layout = self._layout.engine
        orders: list[list[int]] = [[] for _ in range(layout.tables.banks)]
        for visit in layout.visits:
            for bank, entry in visit.entries.items():
                orders[bank] += [entry.slot] * entry.marked
        found: dict[tuple[int, int], Value] = {}
        for bank, slots in enumerate(orders):
            if slots:
                chain = Signal(len(slots), name=f"decisions{bank}", reset_less=True)
                with m.If(engine.marked[bank]):
                    m.d.sync += chain.eq(Cat(chain[1:], engine.signs[bank]))
                found |= {(bank, slot): chain[index] for index, slot in enumerate(slots)}
        homes = zip(self._layout.plan.flips, layout.tables.bank, layout.tables.slot, strict=True)
        flips = Signal(len(self._layout.plan.flips), name="decisions")
        m.d.comb += flips.eq(Cat(found.get((b, s), Const(0, 1)) for _, b, s in sorted(homes)))
        return flips
