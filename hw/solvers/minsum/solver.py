"""Min-sum as a solver: it searches the held rounds as one window, and commits the oldest."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.control import Control, state_machine
from frcd.hw.solvers.boundary import Boundary, Solver
from frcd.hw.solvers.minsum.commit import Commit, CommitLayout
from frcd.hw.solvers.minsum.hinter import hint_cycles
from frcd.hw.solvers.minsum.layout import EngineLayout
from frcd.hw.solvers.minsum.passes import PASS_CYCLES, SWAP_CYCLES, Passes
from frcd.hw.solvers.minsum.search import Search, Shape, hints_in, search_cycles
from frcd.hw.solvers.minsum.syndrome import Syndrome, load_cycles
from frcd.hw.solvers.minsum.triggers import Triggers, TriggersLayout
from frcd.hw.solvers.minsum.walk import walk_cycles

__all__ = ["MinSumLayout", "MinSumSolver", "Shape", "Work"]

# The ports on which an answer's faults are given.
_PICKED = "picking", "valid", "place", "round"


class Work(NamedTuple):
    """What the search of one window took. Each count may be an array."""

    attempts: Any
    iterations: Any
    """The iterations of all attempts together."""
    retried: Any
    """The iterations before each of which the biases were renewed."""
    passes: Any
    trigger_clocks: Any
    commit_clocks: Any
    hint_clocks: Any
    """The clocks of the faults that hints have read again."""
    hinted_lines: Any
    hinted_qubits: Any


class MinSumLayout:
    """The solver's sizes, and the clocks of its turns."""

    def __init__(self, boundary: Boundary) -> None:
        self.boundary, self.plan = boundary, boundary.plan
        self.engine = EngineLayout(self.plan.network)
        self.commit = CommitLayout(self.plan, self.engine, boundary.flips)
        conditional = bool(self.plan.network.triggers)
        self.triggers = TriggersLayout(self.plan, self.engine, self.commit) if conditional else None

    def most_work(self, shape: Shape) -> Work:
        """The work of a window that spends its budget, and chooses the most faults and lines."""
        network = self.plan.network
        if network.answers > 1:
            # An attempt that settles may be short, so that nearly all iterations are in retries.
            attempts = min(network.retries + 1, network.budget)
            retried = min(network.budget - 1, network.retries * network.iterations)
        else:
            attempts, period = -(-network.budget // network.iterations), network.hint_period
            retried = sum(
                min(network.iterations, network.budget - attempt * network.iterations)
                for attempt in range(1, attempts)
                if not period or attempt % period
            )
        retried = network.budget - 1 if network.first_strength else retried
        sides = self.plan.product.lines if self.plan.product else ()
        hints, lines = hints_in(network, attempts), sum(each.most for each in sides)
        # A hint replays its answer to add it to the frame, to take it out, and once for each line.
        again = hints * (2 + lines) * self.commit.most_clocks(shape.held)
        qubits = hints * sum(each.most * each.side.size for each in sides)
        clocks = self.commit.most_clocks(shape.kept)
        lowering = self.triggers.most_clocks(shape.held) if self.triggers else 0
        each = Work(attempts, network.budget, retried, 1, lowering, 0, again, hints * lines, qubits)
        return Work(*(network.passes * count for count in each))._replace(commit_clocks=clocks)

    def spent(self, shape: Shape, work: Work) -> dict[str, Any]:
        """A turn's clocks by what they are spent on, but for those of the frame's lines."""
        counts, rows = (work.attempts, work.iterations, work.retried), self.plan.searched_rows
        spent = search_cycles(self.engine, shape, *counts, work.passes)
        # The syndrome is loaded while the priors are, and mostly sooner.
        late = load_cycles(rows, shape.held) - 1
        early = walk_cycles(self.engine, shape.held, shape.special)
        if self.triggers:
            # Heralds wait for it, so then only the reset of the lowered priors hides it.
            early = shape.held * self.engine.slots + early * (not self.triggers.has_heralds)
            own = self.triggers.cycles(shape.held, work.passes, work.trigger_clocks)
            spent["triggers"] = own + PASS_CYCLES * work.passes
        spent["priors"] += max(0, late - early)
        # The states SEARCH and COMMIT each last a clock more than their unit.
        spent["commit"] = self.commit.cycles(work.commit_clocks) + 2
        spent["commit"] += (self.commit.bases - 1) * (self.commit.cycles(0) + 1 + SWAP_CYCLES)
        if self.plan.network.hint_period:
            rest = load_cycles(rows, shape.held - shape.kept)
            trial = max(self.commit.cycles(0), rest) + 1
            # TRY and UNDO are a trial each. The rest is the pause, the resumption and the wait for
            # the last lowered prior.
            each = 2 * trial + self.engine.drain + 4
            spent["hints"] = hints_in(self.plan.network, work.attempts) * each + work.hint_clocks
            spent["hints"] += work.hinted_qubits * hint_cycles(self.engine)
        return spent

    def hints_signature(self) -> wiring.Signature:
        """How the solver and a product's frame work out hints together.

        The solver `asks` for them once the frame shows what its best answer would leave, and is
        `paused` until the frame's lines have been `visited`. The frame may ask for a `replay` of
        the answer's first `rounds`, and it `names` each `qubit` of a hint when the solver is not
        `busy`. Each toggle comes with its `round`, and counts for good if it is `committing`.
        """
        network, product = self.plan.network, self.plan.product
        assert product
        members = dict.fromkeys(("asks", "paused", "busy", "replayed", "committing"), Out(1))
        members |= {"rounds": Out(range(network.window + 1)), "round": Out(range(network.window))}
        members |= dict.fromkeys(("visited", "replay", "names"), In(1))
        return wiring.Signature(members | {"qubit": In(range(len(product.hinted)))})


class MinSumSolver(Solver):
    """It is never stuck. It keeps a stride of rounds, or at the end of a shot all of them.

    With loadable priors, `update` is the loader's, and `retries` are a search's in the clock after
    it ends and otherwise zero.
    """

    def __init__(self, layout: MinSumLayout) -> None:
        self._layout, network, more = layout, layout.plan.network, {}
        if network.hint_period:
            more["hints"] = Out(layout.hints_signature())
        if network.loadable:
            more |= {"update": In(layout.engine.update), "retries": Out(range(network.retries + 1))}
        super().__init__(layout.boundary, more)

    def elaborate(self, platform: object) -> Module:
        m, layout, task = Module(), self._layout, self.task
        plan, network = layout.plan, layout.plan.network
        syndrome = Syndrome(layout.engine, plan.rows, layout.boundary.carried)
        hinted = plan.product.hinted if plan.product else ()
        search, commit = Search(layout.engine, layout.commit.blocks, hinted), Commit(layout.commit)
        m.submodules.syndrome, m.submodules.search = syndrome, search
        m.submodules.commit_faults = commit
        kept = Signal.like(search.kept, reset_less=True)
        m.d.sync += kept.eq(Mux(task.final, task.held, network.stride))
        m.d.comb += [
            self.read.round.eq(syndrome.round),
            self.read.row.eq(syndrome.row),
            syndrome.events.eq(self.row.events),
            syndrome.carried.eq(self.row.carried),
            syndrome.start.eq(self.start),
            syndrome.held.eq(task.held),
            syndrome.kept.eq(kept),
            syndrome.asks.eq(search.asks),
            syndrome.asks_group.eq(search.asks_group),
        ]
        m.d.comb += [
            search.start.eq(self.start),
            search.held.eq(task.held),
            search.final.eq(task.final),
            search.passed.eq(task.passed),
            search.kept.eq(kept),
            search.lit.eq(syndrome.lit),
            search.loaded.eq(syndrome.loaded),
            search.pick.eq(commit.start),
            search.room.eq(commit.room),
            commit.picking.eq(search.picking),
            commit.valid.eq(search.valid),
            commit.place.eq(search.place),
            commit.round.eq(search.round),
        ]
        m.d.comb += [
            self.changes.events.eq(syndrome.toggle),
            self.changes.flips.eq(commit.toggle),
            self.changes.observables.eq(self._logicals(commit.toggle) if plan.program else 0),
            self.verdict.stuck.eq(0),
            self.verdict.kept.eq(kept),
            self.verdict.effort.eq(search.used),
            self.verdict.settled.eq(search.found.any()),
        ]
        if plan.program:
            m.d.comb += [search.kinds.eq(self.kinds), self.round.eq(commit.toggle_round)]
        if network.loadable:
            m.d.comb += search.update.eq(self.update)
            m.d.sync += self.retries.eq(Mux(search.done & ~search.paused, search.retries, 0))
        passes = (
            self._passes(m, layout.triggers, syndrome, search, commit) if layout.triggers else None
        )
        self._control(m, syndrome, search, commit, passes)
        return ResetInserter(self.wakes)(m)

    def _passes(
        self, m: Module, layout: TriggersLayout, syndrome: Syndrome, search: Search, commit: Commit
    ) -> Passes:
        """With conditional priors, the passes start the search, and triggers share its answers."""
        network, task = layout.plan.network, self.task
        m.submodules.passes, m.submodules.triggers = passes, triggers = (
            Passes(network),
            Triggers(layout),
        )
        committing = Signal(name="committing")
        m.d.sync += committing.eq(commit.start | ~commit.done)
        m.d.comb += [
            passes.start.eq(self.start),
            passes.lowered.eq(triggers.done),
            passes.searched.eq(search.done & ~search.paused),
            passes.used.eq(search.used),
            passes.found.eq(search.found.any()),
            self.verdict.effort.eq(passes.effort),
            self.verdict.settled.eq(passes.settled),
            search.start.eq(passes.searches),
            search.basis.eq(passes.basis),
            search.change.eq(triggers.change),
            commit.basis.eq(passes.basis),
        ]
        m.d.comb += [
            triggers.start.eq(passes.lowers),
            triggers.answered.eq(passes.answered),
            triggers.basis.eq(~passes.basis),
            triggers.loaded.eq(syndrome.loaded),
            triggers.held.eq(task.held),
            triggers.passed.eq(task.passed),
            triggers.events.eq(self.row.events),
        ]
        with m.If(triggers.reads):
            m.d.comb += self.read.eq(Cat(triggers.read_round, triggers.read_row))
        if network.passes > 1:
            m.d.comb += [getattr(triggers, n).eq(getattr(search, n)) for n in _PICKED]
            m.d.comb += [
                search.brief.eq(passes.brief),
                search.keeps.eq(passes.keeps),
                search.number.eq(passes.number),
                passes.improves.eq(search.improves),
                search.pick.eq(commit.start | triggers.pick),
                search.room.eq(commit.room & triggers.room),
                commit.picking.eq(search.picking & committing),
                commit.valid.eq(search.valid & committing),
            ]
            with m.If(passes.lowers):
                m.d.sync += search.rounds.eq(task.held)
        return passes

    def _logicals(self, toggle: Any) -> Value:
        """What a toggle does to the bits that follow the frame's carried rounds."""
        boundary = self._layout.boundary
        places = boundary.flips.places()[boundary.carried.size :]
        return Cat(toggle.rows[row] & toggle.columns[column] for row, column in places)

    def _control(
        self, m: Module, syndrome: Syndrome, search: Search, commit: Commit, passes: Passes | None
    ) -> None:
        """For hints, the frame is made to show what the best answer so far would leave.

        The answer and the events are added to it before its lines are visited, and again to undo
        that.
        """
        control, task, commits = Control(m, SWAP_CYCLES), self.task, Signal(name="commits")
        m.d.comb += self.changes.folds.eq(commits)
        hints = self.hints if self._layout.plan.network.hint_period else None
        # Every other hint leaves out the newest round, whose measurement errors may hide a line.
        omitted = Signal(name="omitted_newest")
        omits = ~task.final & ~omitted
        other, searched = Signal(name="commits_other"), search.done
        if passes:
            searched = passes.done | search.done & search.paused
            with m.If(search.start):
                m.d.sync += omitted.eq(0)

        def finish() -> None:
            m.d.comb += self.done.eq(1)
            m.next = "SEARCH"

        with state_machine(m) as states:
            with control.after("SEARCH", search.resume, searched):
                m.d.sync += search.rounds.eq(search.kept)
                control.go("COMMIT")
                if hints:
                    with m.If(search.paused):
                        m.d.sync += [omitted.eq(omits), search.rounds.eq(task.held - omits)]
                        control.go("TRY")
            with control.after("COMMIT", commits, commit.done):
                control.go("SWAP") if self._layout.commit.bases > 1 else finish()
            if passes and self._layout.commit.bases > 1:
                with control.lasting("SWAP", SWAP_CYCLES):
                    control.go("COMMIT_OTHER")
                with control.after("COMMIT_OTHER", other, commit.done):
                    finish()
            for state in ("TRY", "UNDO") if hints else ():
                with m.State(state):
                    m.d.comb += commits.eq(control.entered)
                    m.d.comb += syndrome.add.eq(control.entered & (search.rounds != search.kept))
                    with m.If(commit.done & syndrome.loaded & ~control.entered):
                        m.d.comb += self.hints.asks.eq(state == "TRY")
                        control.go("HINTS" if state == "TRY" else "SEARCH")
            if hints:
                with m.State("HINTS"), m.If(hints.visited):
                    control.go("UNDO")
        if passes and self._layout.commit.bases > 1:
            m.d.comb += passes.swap.eq(states.ongoing("COMMIT") & commit.done & ~control.entered)
        m.d.comb += commit.start.eq(commits | other | (hints.replay if hints else 0))
        if hints:
            m.d.comb += [
                hints.paused.eq(search.paused),
                hints.busy.eq(search.busy),
                hints.replayed.eq(commit.done),
                hints.committing.eq(states.ongoing("COMMIT")),
                hints.rounds.eq(search.rounds),
                hints.round.eq(commit.toggle_round),
                search.names.eq(hints.names),
                search.qubit.eq(hints.qubit),
                syndrome.horizon.eq(search.rounds),
            ]
