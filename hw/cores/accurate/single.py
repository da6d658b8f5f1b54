"""The accurate core for shots of one round: up to three steps, each only if it is needed."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from frcd.hw.cores.accurate.confidence import give_confidence
from frcd.hw.cores.accurate.output import Output, OutputLayout
from frcd.hw.cores.accurate.product import Product, ProductLayout, visit_lines
from frcd.hw.cores.raw import Core
from frcd.hw.logic.clocked import DelayLine, one_hot, pick, register
from frcd.hw.logic.control import Control, state_machine
from frcd.hw.logic.grid import SETTLE_CYCLES
from frcd.hw.plan import AccuratePlan, Streams
from frcd.hw.solvers.minsum.engine import Engine
from frcd.hw.solvers.minsum.layout import ANSWER_CYCLES, EngineLayout

__all__ = ["SingleCore", "SingleLayout"]


class SingleLayout:
    def __init__(self, plan: AccuratePlan) -> None:
        assert plan.product
        self.plan, self.product = plan, ProductLayout(plan.product, folded=plan.folded)
        self.engine, self.output = EngineLayout(plan.network), OutputLayout(plan)
        self.iterations = min(plan.network.iterations, plan.network.budget)
        in_words = plan.rows if plan.folded else 1
        entry = in_words + SETTLE_CYCLES * plan.folded
        self.fastest = entry + self.product.first_state + self.output.cycles
        """The latency of a shot that the first step answers."""
        updates = self.engine.iteration + self.engine.drain + 1
        self.iteration = updates + SETTLE_CYCLES + self.product.first_state
        """What each iteration adds, with the first step after it."""
        latency = self.cycles(self.iterations, 1, [each.most for each in plan.product.lines])
        words = len(plan.checks_in) // in_words, in_words, self.output.width, self.output.words
        self.streams = Streams(*words, latency, latency + 1, longest_round=latency)

    def cycles(self, iterations: Any, visits: Any, lines: Sequence[Any]) -> Any:
        """The latency of a shot that takes so much work. The counts may be arrays."""
        initial = (iterations > 0) * (self.engine.slots + self.engine.drain + 1)
        stuck = visits * (SETTLE_CYCLES + self.product.lines_states(lines) + 1)
        return self.fastest + initial + iterations * self.iteration + stuck


class SingleCore(Core[AccuratePlan]):
    """Takes one shot at a time. `out_step` is the step that gave the result: 1, 2 or 3."""

    def __init__(self, layout: SingleLayout) -> None:
        super().__init__(layout.plan, layout.streams, stalls=True)
        self._layout = layout

    def elaborate(self, platform: object) -> Module:
        m, layout, plan = Module(), self._layout, self._layout.plan
        m.submodules.product = product = Product(layout.product, None)
        m.submodules.min_sum = engine = Engine(layout.engine)
        m.submodules.output = output = Output(layout.output)
        output.connect(m, self, product.flips)
        control = Control(m, SETTLE_CYCLES)
        iteration = Signal(range(layout.iterations + 1))
        ok = Signal(name="decides_ok")
        m.d.comb += [
            product.sum.eq(self._decisions(m, engine)),
            product.final.eq(1),
            engine.lit.eq(self._look_up(m, product, engine)),
            engine.fresh.eq(iteration == 0),
            ok.eq(product.first_ok),
        ]

        # Registers, because each of these steers a bit of logic for every qubit or check.
        idle = Signal(init=1)
        iterating = Signal()
        m.d.comb += [self.in_ready.eq(idle), product.clear_flips.eq(idle | iterating)]
        give_confidence(m, self, idle, ~idle, iteration)
        whole = self._take(m, product)
        m.d.sync += product.adds.eq(0)
        with state_machine(m):
            with m.State("TAKE"), m.If(whole):
                m.d.sync += [idle.eq(0), iteration.eq(0), self.out_step.eq(1)]
                control.go("SETTLE" if plan.folded else "FIRST")
            with control.after("FIRST", product.first_start, product.first_done):
                m.d.sync += self.out_ok.eq(ok)
                with m.If(ok):
                    control.go("ANSWER")
                with m.Elif(iteration == layout.iterations):
                    m.d.sync += self.out_step.eq(3)
                    control.go("STUCK")
                with m.Else():
                    # With no flips, the residual is the syndrome that min-sum needs.
                    m.d.sync += [iterating.eq(1), self.out_step.eq(2)]
                    with m.If(iteration == 0):
                        control.go("INITIALIZE")
                    with m.Else():
                        control.go("ITERATE")
            with control.after("INITIALIZE", engine.start, engine.idle):
                control.go("ITERATE")
            with control.after("ITERATE", engine.iterate, engine.idle):
                m.d.sync += [iterating.eq(0), product.adds.eq(1), iteration.eq(iteration + 1)]
                control.go("SETTLE")
            with control.lasting("SETTLE", SETTLE_CYCLES):
                control.go("FIRST")
            with control.lasting("STUCK", SETTLE_CYCLES):
                control.go("LINES0")
            visit_lines(control, product, lambda: control.go("JUDGE"))
            with m.State("JUDGE"):
                m.d.sync += self.out_ok.eq(product.cleared)
                control.go("ANSWER")
            with control.after("ANSWER", output.start, output.done):
                m.d.sync += idle.eq(1)
                control.go("TAKE")
        return m

    def _take(self, m: Module, product: Product) -> Value:
        """Put the input into the frame. Returns whether a shot's last word is being taken."""
        plan, taken = self._layout.plan, self.in_valid & self.in_ready
        if not plan.folded:
            m.d.comb += product.loads.eq(self.in_ready)
            m.d.comb += product.loaded.eq(Cat(self.in_syndrome[bit] for bit in plan.checks_in))
            return taken
        row = Signal(plan.rows, init=1)
        with m.If(taken):
            m.d.sync += row.eq(row.rotate_left(1))
        m.d.comb += [
            product.events.rows.eq(Mux(taken, row, 0)),
            product.events.columns.eq(self.in_syndrome),
            product.clear_syndrome.eq(self.in_ready & row[0]),
        ]
        return taken & row[-1]

    def _look_up(self, m: Module, product: Product, engine: Engine) -> Value:
        """The bit of the residual that the engine asks for."""
        rows = self._layout.product.syndrome.rows(product.residual)
        choice = register(m, "asked_rows", one_hot(engine.asks.row, len(rows)))
        row, column = (
            register(m, "asked_row", pick(choice, rows)),
            DelayLine(m, "asked_column", engine.asks.column, 0),
        )
        return DelayLine(m, "asked", row.bit_select(column[2], 1), 2)[ANSWER_CYCLES]

    def _decisions(self, m: Module, engine: Engine) -> Value:
        """Each bank shifts in its qubits' signs as an iteration leaves them. Returns all qubits."""
        layout, qubits = self._layout.engine, self._layout.plan.targets[0]
        orders: list[list[int]] = [[] for _ in range(layout.banks)]
        for (visit,) in layout.visits:
            for bank, entry in visit.entries.items():
                orders[bank] += [entry.slot] * entry.last
        found: dict[tuple[int, int], Value] = {}
        for bank, slots in enumerate(orders):
            if slots:
                chain = Signal(len(slots), name=f"decisions{bank}", reset_less=True)
                with m.If(engine.last[bank]):
                    m.d.sync += chain.eq(Cat(chain[1:], engine.signs[bank]))
                found |= {(bank, slot): chain[index] for index, slot in enumerate(slots)}
        homes = zip(qubits, layout.tables.bank, layout.tables.slot, strict=True)
        flips = Signal(len(qubits), name="decisions")
        m.d.comb += flips.eq(Cat(found.get((b, s), Const(0, 1)) for _, b, s in sorted(homes)))
        return flips
