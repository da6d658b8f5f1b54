"""The accurate core for circuits: a queue of rounds, solvers that take turns on it, and a frame."""

from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value

from frcd.hw.cores.accurate.confidence import give_confidence
from frcd.hw.cores.accurate.events import Events
from frcd.hw.cores.accurate.frame import PlainFrame, carried_row
from frcd.hw.cores.accurate.output import Output
from frcd.hw.cores.accurate.product import Product, visit_lines
from frcd.hw.cores.accurate.progress import Progress
from frcd.hw.cores.accurate.ties import Ties
from frcd.hw.cores.accurate.windowed_layout import WindowedLayout
from frcd.hw.cores.raw import Core
from frcd.hw.logic.clocked import balanced, register
from frcd.hw.logic.control import Control, state_machine
from frcd.hw.logic.grid import SETTLE_CYCLES
from frcd.hw.plan import AccuratePlan
from frcd.hw.solvers.boundary import Solver
from frcd.hw.solvers.minsum.layout import EngineLayout
from frcd.hw.solvers.minsum.solver import MinSumSolver
from frcd.hw.solvers.thresholds.solver import ThresholdSolver

__all__ = ["Service", "WindowedCore"]


class Service:
    """What the registers of a core with loadable priors see of it, and give it."""

    def __init__(self, layout: EngineLayout) -> None:
        self.layout, self.update = layout, Signal(layout.update, name="update")
        self.between = Signal(name="between_shots")
        self.decoding = Signal(name="decoding")
        """A window is in hand."""
        self.retries = Signal(range(layout.plan.retries + 1), name="retries")
        """A search's retries in the clock after it ends, and otherwise zero."""


class WindowedCore(Core[AccuratePlan]):
    """Gives a result for each round: the running frame, which lacks the rounds still in the window.

    A shot's last result has them all. `out_step` is 3 once the line stage has acted in the shot,
    2 once min-sum has, and 1 until then if there are threshold layers. Before the last round,
    `out_ok` says that the latest commit left nothing over.

    A program's result has only the observables that have closed, and `out_closed` marks those.
    """

    def __init__(self, layout: WindowedLayout) -> None:
        super().__init__(layout.plan, layout.streams, stalls=True)
        self._layout, self.capacity = layout, layout.plan.queue + 1
        self.service = Service(layout.engine) if layout.plan.network.loadable else None

    def elaborate(self, platform: object) -> Module:
        m, layout, plan = Module(), self._layout, self._layout.plan
        m.submodules.event_ring = events = Events(plan)
        m.submodules.min_sum = min_sum = MinSumSolver(layout.min_sum)
        layers = ThresholdSolver(layout.layers) if layout.layers else None
        m.submodules.output = output = Output(layout.output)
        frame: Any = (
            Product(layout.product, plan.network.window) if layout.product else PlainFrame(plan)
        )
        # A frame keeps only data across rounds, which has no reset. So a round's time depends on
        # nothing that came before.
        wakes = register(m, "admitted", events.admit, reset=True)
        m.submodules["product" if layout.product else "frame"] = (
            frame if layout.remembers_lines else ResetInserter(wakes)(frame)
        )
        progress = Progress(layout.boundary) if plan.program else None
        output.connect(m, self, progress.data if progress else frame.flips)
        m.d.comb += [
            events.valid.eq(self.in_valid),
            events.data.eq(self.in_syndrome),
            events.end.eq(self.optional("in_end", 0)),
            self.in_ready.eq(events.ready),
            min_sum.wakes.eq(wakes),
        ]
        if plan.network.hint_period:
            frame.serve_hints(m, min_sum.hints)
        if layers:
            m.submodules.threshold_layers = layers
            m.d.comb += layers.wakes.eq(wakes)
        task = Signal(layout.boundary.task, name="task")
        turn = Signal(int(bool(layers)), name="turn")
        solvers: list[Solver] = [layers, min_sum] if layers else [min_sum]
        self._serve(m, solvers, turn, task, events, frame)
        if progress:
            m.submodules.progress = progress
            progress.serve(m, solvers, turn)
            m.d.comb += [progress.admit.eq(events.admit), progress.ends_early.eq(events.closes)]
            m.d.comb += [progress.held.eq(task.held), progress.final.eq(task.final)]
            m.d.comb += [progress.rounds.eq(events.drop), self.out_closed.eq(progress.closed)]
        self._control(m, layers, min_sum, turn, task, events, frame, output, progress)
        return m

    def _serve(
        self, m: Module, solvers: list[Solver], turn: Value, task: Any, events: Events, frame: Any
    ) -> None:
        """Give the solver whose `turn` it is the rows that it reads, and the frame all changes."""
        boundary = self._layout.boundary
        read = solvers[0].read
        if len(solvers) > 1:
            read = boundary.read(Mux(turn, solvers[1].read, read))
        changes = boundary.changes(balanced(Value.__or__, [s.changes.as_value() for s in solvers]))
        carried = carried_row(m, boundary.carried, frame.residual, read, self._layout.plan.rows)
        m.d.comb += [events.round.eq(read.round), events.row.eq(read.row)]
        for solver in solvers:
            m.d.comb += solver.task.eq(task)
            m.d.comb += [solver.row.events.eq(events.word), solver.row.carried.eq(carried)]
        m.d.comb += [frame.events.eq(changes.events), frame.commit.eq(changes.flips)]
        if isinstance(frame, PlainFrame):
            m.d.comb += frame.fold.eq(changes.folds)

    def _control(
        self,
        m: Module,
        layers: Solver | None,
        min_sum: Solver,
        turn: Signal,
        task: Any,
        events: Events,
        frame: Any,
        output: Output,
        progress: Progress | None,
    ) -> None:
        layout, network = self._layout, self._layout.plan.network
        control = Control(m, SETTLE_CYCLES)
        # `between` is set from the last result of one shot until the first round of the next.
        between = Signal(init=1)
        m.d.comb += self.optional("out_end", 1).eq(task.final)
        if isinstance(frame, Product):
            m.d.comb += [frame.clear_flips.eq(between), frame.clear_syndrome.eq(between)]
            with m.If(frame.lines_acted):
                m.d.sync += self.out_step.eq(3)
        else:
            m.d.comb += frame.clear.eq(between)
        closes = events.closes | progress.last if progress else events.closes

        with state_machine(m) as states:
            with m.State("WAIT"), m.If(events.waits):
                m.d.comb += events.admit.eq(1)
                m.d.sync += [task.held.eq(task.held + 1), task.final.eq(closes)]
                m.d.sync += between.eq(0)
                with m.If(between):
                    m.d.sync += [self.out_ok.eq(1), task.passed.eq(0), task.resumes.eq(0)]
                    m.d.sync += self.out_step.eq(1 if layers else 2)
                control.go("CHOOSE")
            with m.State("CHOOSE"):
                with m.If(task.final | (task.held == network.window)):
                    control.go("WINDOW")
                with m.Else():
                    control.go("ANSWER")
                if layers:
                    rests = self.service.update.layers_rest if self.service else 0
                    m.d.sync += turn.eq(turn | rests)
                    with m.If(~(turn | rests)):
                        control.go("LAYERS")
            if layers:
                self._layers(m, control, layers, turn, task, events)
            self._window(m, control, min_sum, frame)
            with m.State("JUDGE"):
                m.d.sync += self.out_ok.eq(frame.cleared)
                m.d.sync += [turn.eq(0), task.resumes.eq(0)]
                self._commit(m, task, events, min_sum.verdict.kept)
                control.go("RETIRE" if progress else "ANSWER")
            if progress:
                with m.State("RETIRE"), m.If(progress.done):
                    with m.If(turn.any()):
                        control.go("CHOOSE")
                    with m.Else():
                        control.go("ANSWER")
            with control.after("ANSWER", output.start, output.done):
                m.d.comb += events.answered.eq(1)
                m.d.sync += between.eq(task.final)
                control.go("WAIT")
        if progress:
            commits = Cat(map(states.ongoing, ("JUDGE", *["TALLY"] * bool(layers))))
            m.d.comb += [progress.start.eq(commits.any()), progress.clear.eq(between)]
            m.d.comb += [
                progress.chooses.eq(states.ongoing("CHOOSE")),
                progress.stuck.eq(turn.any()),
            ]
        elif layers:
            observed = output.observed
            m.d.sync += observed.eq(Mux(between, 0, observed ^ layers.changes.observables))
        if layers:
            with m.If(min_sum.start & (self.out_step == 1)):
                m.d.sync += self.out_step.eq(2)
        if layout.remembers_lines:
            # The line stage must not remember the shot before, so it is told of a first window.
            opening = Signal(init=1)
            m.d.sync += opening.eq(between | opening & ~states.ongoing("JUDGE"))
            m.d.comb += [frame.final.eq(task.final), frame.opening.eq(opening)]
        if service := self.service:
            idle = "WAIT", "CHOOSE", "ANSWER", *("LAYERS", "TALLY") * bool(layers)
            idle += ("RETIRE",) * bool(progress)
            others = Cat(map(states.ongoing, idle))
            m.d.comb += [min_sum.update.eq(service.update), service.between.eq(between)]
            m.d.comb += service.retries.eq(min_sum.retries)
            m.d.sync += service.decoding.eq(~others.any())
        if self.gives_confidence:
            tie = self._tie(m, min_sum) if network.hint_period else 0
            done, verdict = min_sum.done, min_sum.verdict
            if layers:
                done |= layers.done
                verdict = layout.boundary.verdict(Mux(turn, verdict, layers.verdict))
            give_confidence(m, self, between, done, verdict.effort, verdict.settled, tie)

    def _layers(
        self, m: Module, control: Control, layers: Solver, turn: Signal, task: Any, events: Events
    ) -> None:
        """The states of the threshold layers' turn. Once they are stuck, it is min-sum's."""
        with control.after("LAYERS", layers.start, layers.done):
            control.go("TALLY")
        with m.State("TALLY"):
            verdict = layers.verdict
            m.d.sync += [turn.eq(verdict.stuck), task.resumes.eq(1)]
            m.d.sync += self.out_ok.eq(self.out_ok | verdict.kept.any())
            self._commit(m, task, events, verdict.kept)
            if self._layout.plan.program:
                control.go("RETIRE")
                return
            with m.If(verdict.stuck):
                control.go("CHOOSE")
            with m.Else():
                control.go("ANSWER")

    def _commit(self, m: Module, task: Any, events: Events, kept: Value) -> None:
        """Let go of the oldest rounds."""
        most, passed = self._layout.plan.network.passed[-1], task.passed + kept
        m.d.comb += events.drop.eq(kept)
        m.d.sync += task.held.eq(task.held - kept)
        m.d.sync += task.passed.eq(Mux(passed < most, passed, most))

    def _window(self, m: Module, control: Control, min_sum: Solver, frame: Any) -> None:
        """The states of min-sum's turn, and those in which a product's frame visits its lines."""
        hints = min_sum.hints if self._layout.plan.network.hint_period else None
        with m.State("WINDOW"):
            m.d.comb += min_sum.start.eq(control.entered)
            with m.If(min_sum.done):
                # With hints, the lines are left alone until the shot ends.
                control.go("LINES0" if self._layout.remembers_lines else "JUDGE")
                if isinstance(frame, Product):
                    with m.If(min_sum.task.final):
                        control.go("FIRST")
            if hints:
                with m.If(hints.asks):
                    control.go("LINES0")
        if not isinstance(frame, Product):
            return
        with control.after("FIRST", frame.first_start, frame.first_done):
            control.go("SETTLE")
        with control.lasting("SETTLE", SETTLE_CYCLES):
            control.go("LINES0")

        def after_lines() -> None:
            if not hints:
                control.go("JUDGE")
                return
            with m.If(hints.paused):
                m.d.comb += hints.visited.eq(1)
                m.next = "WINDOW"
            with m.Else():
                control.go("JUDGE")

        visit_lines(control, frame, after_lines)

    def _tie(self, m: Module, min_sum: Solver) -> Value:
        """Set at a tie in any side's lines. An answer that hints only try out does not count."""
        product, hints, found = self._layout.product, min_sum.hints, []
        for layout in product.lines if product else ():
            if layout.plan.light_codewords:
                unit = Ties(layout, self._layout.plan.network.window)
                m.submodules[f"ties_{layout.plan.side.name}"] = unit
                m.d.comb += unit.heard.eq(Mux(hints.committing, min_sum.changes.flips, 0))
                m.d.comb += [unit.heard_round.eq(hints.round), unit.clear.eq(~hints.committing)]
                found.append(unit.found)
        return Cat(found).any()
