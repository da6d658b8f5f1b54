"""The accurate core for circuits: min-sum on a window that slides over the rounds of a shot."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value

from frcd.hw.cores.accurate.confidence import give_confidence
from frcd.hw.cores.accurate.events import Events
from frcd.hw.cores.accurate.frame import SETTLE_CYCLES, PlainFrame
from frcd.hw.cores.accurate.output import Output
from frcd.hw.cores.accurate.product import Product, visit_lines
from frcd.hw.cores.accurate.ties import Ties
from frcd.hw.cores.accurate.windowed_layout import WindowedLayout
from frcd.hw.cores.raw import Core
from frcd.hw.logic.clocked import register
from frcd.hw.logic.control import Control
from frcd.hw.plan import AccuratePlan
from frcd.hw.solvers.minsum.commit import Commit
from frcd.hw.solvers.minsum.layout import EngineLayout
from frcd.hw.solvers.minsum.search import Search
from frcd.hw.solvers.minsum.syndrome import Syndrome

__all__ = ["Service", "WindowedCore"]


class _Units(NamedTuple):
    events: Events
    syndrome: Syndrome
    search: Search
    commit: Commit
    frame: Any
    output: Output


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
    and 2 until then. Before the last round, `out_ok` says that the last window left nothing over.
    """

    def __init__(self, layout: WindowedLayout) -> None:
        super().__init__(layout.plan, layout.streams, stalls=True)
        self._layout, self.capacity = layout, layout.plan.queue + 1
        self.service = Service(layout.engine) if layout.plan.network.loadable else None

    def elaborate(self, platform: object) -> Module:
        m, layout, plan = Module(), self._layout, self._layout.plan
        m.submodules.event_ring = events = Events(plan)
        syndrome = Syndrome(layout.engine, plan.rows, layout.carried)
        search = Search(
            layout.engine, layout.commit.blocks, plan.product.hinted if plan.product else ()
        )
        commit = Commit(layout.commit)
        frame: Any = (
            Product(layout.product, plan.network.window) if layout.product else PlainFrame(plan)
        )
        # These units are reset for every round, and keep only data, which has no reset. So a
        # window's time depends on nothing that came before, and one window's proof serves for all.
        fresh = ResetInserter(register(m, "admitted", events.admit, reset=True))
        m.submodules.syndrome, m.submodules.min_sum = fresh(syndrome), fresh(search)
        m.submodules.commit_faults = fresh(commit)
        m.submodules.output = output = Output(layout.output)
        m.submodules["product" if layout.product else "frame"] = (
            frame if layout.remembers_lines else fresh(frame)
        )
        output.connect(m, self, frame.flips)
        m.d.comb += [
            events.valid.eq(self.in_valid),
            events.data.eq(self.in_syndrome),
            events.end.eq(self.optional("in_end", 0)),
            self.in_ready.eq(events.ready),
            events.round.eq(syndrome.round),
            events.row.eq(syndrome.row),
            syndrome.word.eq(events.word),
            syndrome.residual.eq(frame.residual),
            frame.events.eq(syndrome.toggle),
        ]
        m.d.comb += [
            syndrome.start.eq(search.start),
            syndrome.held.eq(search.held),
            syndrome.kept.eq(search.kept),
            syndrome.asks.eq(search.asks),
            syndrome.asks_group.eq(search.asks_group),
            search.lit.eq(syndrome.lit),
            search.loaded.eq(syndrome.loaded),
        ]
        m.d.comb += [
            search.pick.eq(commit.start),
            search.room.eq(commit.room),
            commit.picking.eq(search.picking),
            commit.valid.eq(search.valid),
            commit.place.eq(search.place),
            commit.round.eq(search.round),
            frame.commit.eq(commit.toggle),
        ]
        if plan.network.hint_period:
            m.d.comb += [
                frame.rounds.eq(search.rounds),
                frame.replayed.eq(commit.done),
                frame.heard_round.eq(commit.toggle_round),
                frame.clears.eq(~search.paused),
                frame.busy.eq(search.busy),
                search.names.eq(frame.names),
                search.qubit.eq(frame.qubit),
                syndrome.horizon.eq(search.rounds),
            ]
        self._control(m, _Units(events, syndrome, search, commit, frame, output))
        return m

    def _control(self, m: Module, units: _Units) -> None:
        events, _, search, commit, frame, output = units
        network, control = self._layout.plan.network, Control(m, SETTLE_CYCLES)
        held, final, passed = search.held, search.final, search.passed
        # `between` is set from the last result of one shot until the first round of the next.
        between, commits = Signal(init=1), Signal()
        m.d.comb += self.optional("out_end", 1).eq(final)
        m.d.sync += search.kept.eq(Mux(final, held, network.stride))
        m.d.comb += commit.start.eq(commits | (frame.replay if network.hint_period else 0))
        if isinstance(frame, Product):
            m.d.comb += [frame.clear_flips.eq(between), frame.clear_syndrome.eq(between)]
            with m.If(frame.lines_acted):
                m.d.sync += self.out_step.eq(3)
        else:
            m.d.comb += [frame.clear.eq(between), frame.fold.eq(commits)]

        with m.FSM() as states:
            with m.State("WAIT"), m.If(events.waits):
                m.d.comb += events.admit.eq(1)
                m.d.sync += [held.eq(held + 1), final.eq(events.closes), between.eq(0)]
                with m.If(between):
                    m.d.sync += [self.out_ok.eq(1), self.out_step.eq(2), passed.eq(0)]
                control.go("CHOOSE")
            with m.State("CHOOSE"):
                with m.If(final | (held == network.window)):
                    control.go("SEARCH")
                with m.Else():
                    control.go("ANSWER")
            self._search(m, control, units, commits)
            with control.after("COMMIT", commits, commit.done):
                # With hints, the lines are left alone until the shot ends.
                control.go("LINES0" if self._layout.remembers_lines else "JUDGE")
                if isinstance(frame, Product):
                    with m.If(final):
                        control.go("FIRST")
            if isinstance(frame, Product):
                with control.after("FIRST", frame.first_start, frame.first_done):
                    control.go("SETTLE")
                with control.lasting("SETTLE", SETTLE_CYCLES):
                    control.go("LINES0")
                visit_lines(control, frame, lambda: self._after_lines(m, control, search))
            with m.State("JUDGE"):
                m.d.comb += events.drop.eq(search.kept)
                m.d.sync += [self.out_ok.eq(frame.cleared), held.eq(held - search.kept)]
                m.d.sync += passed.eq(passed + (passed != search.openings))
                control.go("ANSWER")
            with control.after("ANSWER", output.start, output.done):
                m.d.comb += events.answered.eq(1)
                m.d.sync += between.eq(final)
                control.go("WAIT")
        if self._layout.remembers_lines:
            # The line stage must not remember the shot before, so it is told of a first window.
            opening = Signal(init=1)
            m.d.sync += opening.eq(between | opening & ~states.ongoing("JUDGE"))
            m.d.comb += [frame.final.eq(final), frame.opening.eq(opening)]
        searched = search.done & ~search.paused
        if service := self.service:
            others = Cat(states.ongoing(state) for state in ("WAIT", "CHOOSE", "ANSWER"))
            m.d.comb += [search.update.eq(service.update), service.between.eq(between)]
            m.d.sync += service.decoding.eq(~others.any())
            m.d.sync += service.retries.eq(Mux(searched, search.retries, 0))
        if self.gives_confidence:
            tie = self._tie(m, commit, states.ongoing("COMMIT"))
            give_confidence(m, self, between, searched, search.used, search.found.any(), tie)

    def _tie(self, m: Module, commit: Commit, committing: Value) -> Value:
        """Set at a tie in any side's lines. An answer that hints only try out does not count."""
        product, network, found = self._layout.product, self._layout.plan.network, []
        for layout in product.lines if product and network.hint_period else ():
            if layout.plan.light_codewords:
                m.submodules[f"ties_{layout.plan.side.name}"] = unit = Ties(layout, network.window)
                m.d.comb += unit.heard.eq(Mux(committing, commit.toggle, 0))
                m.d.comb += [unit.heard_round.eq(commit.toggle_round), unit.clear.eq(~committing)]
                found.append(unit.found)
        return Cat(found).any()

    def _after_lines(self, m: Module, control: Control, search: Search) -> None:
        control.go("JUDGE")
        if self._layout.plan.network.hint_period:
            with m.If(search.paused):
                control.go("UNDO")

    def _search(self, m: Module, control: Control, units: _Units, commits: Signal) -> None:
        """The states from SEARCH to COMMIT.

        For hints, the frame is made to show what the best answer so far would leave. The answer
        and the events are added to it before the lines are visited, and again to undo that.
        """
        _, syndrome, search, commit, _, _ = units
        hints, omits_newest = self._layout.plan.network.hint_period > 0, Signal()
        states = {"SEARCH": search.start} | ({"RESUME": search.resume} if hints else {})
        for state, start in states.items():
            with control.after(state, start, search.done):
                m.d.sync += search.rounds.eq(search.kept)
                control.go("COMMIT")
                if hints:
                    with m.If(search.paused):
                        omits = ~search.final & ((state == "SEARCH") | ~omits_newest)
                        m.d.sync += [omits_newest.eq(omits), search.rounds.eq(search.held - omits)]
                        control.go("TRY")
        for state, then in (("TRY", "LINES0"), ("UNDO", "RESUME")) * hints:
            with m.State(state):
                m.d.comb += commits.eq(control.entered)
                m.d.comb += syndrome.add.eq(control.entered & (search.rounds != search.kept))
                with m.If(commit.done & syndrome.loaded & ~control.entered):
                    control.go(then)
