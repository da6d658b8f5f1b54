"""The threshold layers as a solver: the control of their steps, layers and flips."""

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value

from frcd.hw.logic.clocked import delayed, lookup, one_hot, pick, register
from frcd.hw.logic.control import state_machine
from frcd.hw.plan import DARK_CYCLES, LOOK_CYCLES
from frcd.hw.solvers.boundary import READ_CYCLES, Solver
from frcd.hw.solvers.thresholds.chooser import Chooser
from frcd.hw.solvers.thresholds.layout import ThresholdsLayout
from frcd.hw.solvers.thresholds.ledger import Ledger
from frcd.hw.solvers.thresholds.ring import Ring
from frcd.hw.solvers.thresholds.table import Table

__all__ = ["ThresholdSolver"]


class ThresholdSolver(Solver):
    """A turn that `resumes` takes the newest round. Any other starts afresh and takes them all.

    | State | What happens |
    |---|---|
    | `FETCH` | the ring turns to layer 0 and takes a round, or past the shot's end a dark one |
    | `LOOK` | the chooser tries each level, unless the slice's own round turns out to be dark |
    | `FLIP` | the chosen candidate toggles the ring and the ledger |
    | `TURN` | the ring turns to the next layer, which is skipped if its round is dark |
    | `LEAVE` | the step ends, and the oldest slice is committed |
    | `FINISH` | the shot has ended and all is dark, so every slice is committed |
    | `HAND_BACK` | the layers are stuck, and the frame gets its carried rounds again |

    Whatever reaches many registers is a register itself, set in the clock before.
    """

    def __init__(self, layout: ThresholdsLayout) -> None:
        super().__init__(layout.boundary)
        self._layout, plan, window = layout, layout.plan, layout.boundary.plan.network.window
        self._chooser, self._table = Chooser(layout), Table(layout)
        self._ring, self._ledger = Ring(layout), Ledger(layout)
        longest = max(layout.fetch, layout.handback, LOOK_CYCLES + plan.levels)
        self._age = Signal(range(longest), name="age")
        """The clocks of this state so far."""
        self._layer = Signal(layout.layers, name="layer")
        """One bit is set, for the layer at work."""
        self._index = Signal(range(window + 1), name="index")
        """Which of the held rounds this step takes."""
        self._real = Signal(name="real")
        """The step takes a round of the shot, and not a dark one after it."""
        self._ahead = Signal(range(plan.reach), name="ahead", reset_less=True)
        """The rounds that were taken before this step, and are not committed."""
        self._deferred = Signal(2, name="deferred", reset_less=True)
        """Whether this step has deferred, and whether the one before has."""

    def elaborate(self, platform: object) -> Module:
        m, checks = Module(), self._layout.plan.checks
        m.submodules.chooser, m.submodules.table = chooser, table = self._chooser, self._table
        m.submodules.ring, m.submodules.ledger = ring, ledger = self._ring, self._ledger
        m.d.comb += [
            chooser.residual.eq(ring.residual),
            table.addresses.eq(chooser.addresses),
            table.hits.eq(chooser.hits),
            ring.flip.eq(table.lights),
            ledger.clear.eq(ring.clear),
            ledger.spill.eq(table.lights[checks:]),
            ledger.observables.eq(table.observables),
            self.changes.observables.eq(
                table.observables if self._layout.scheduled else ledger.flips
            ),
            Cat(self.changes.flips, self.changes.folds).eq(0),
            self.verdict.settled.eq(1),
        ]
        newest = register(m, "newest", self._index + 1 == self.task.held)
        fetches, hands_back = self._control(m, newest)
        self._rows(m, fetches, hands_back)
        self._gates(m, fetches, newest)
        return ResetInserter(self.wakes)(m)

    def _rows(self, m: Module, fetches: Value, hands_back: Value) -> None:
        """Move rows from the core into the ring, and between the frame and the ledger."""
        layout, ring, ledger, toggle = self._layout, self._ring, self._ledger, self.changes.events
        m.d.comb += [self.read.round.eq(self._index), self.read.row.eq(self._age)]
        asked = Mux(fetches & self._real, one_hot(self._age, layout.rows), 0)
        coming = delayed(m, "asked", asked, READ_CYCLES - 1, reset=True)
        m.d.comb += ring.loads.eq(register(m, "loads", coming, reset=True))
        m.d.comb += ring.word.eq(self.row.events ^ self.row.carried)
        taken = Cat(Mux(self._ahead == at, coming, 0) for at in range(layout.plan.span - 1))
        given = Mux(hands_back, one_hot(self._age, layout.carried_rows), 0)
        m.d.comb += toggle.rows.eq(register(m, "moved_rows", taken | given, reset=True))
        m.d.comb += ledger.shifts.eq(register(m, "shifts", (taken | given).any(), reset=True))
        word = Mux(register(m, "gives", hands_back), ledger.carried, self.row.carried)
        m.d.comb += [
            toggle.columns.eq(Mux(ledger.shifts, word, 0)),
            ledger.word.eq(self.row.carried),
        ]

    def _gates(self, m: Module, fetches: Value, newest: Value) -> None:
        """Keep the kinds of the latest rounds, and open the gates that the layer's slice allows."""
        layout, plan, task = self._layout, self._layout.plan, self.task
        kinds = [
            Signal(range(plan.kinds), name=f"kind{back}", reset_less=True)
            for back in range(layout.entries)
        ]
        number = task.passed + self._index
        given = (
            self.kinds[self._index] if layout.scheduled else Mux(number < plan.head, 1 + number, 0)
        )
        own = register(m, "own_kind", given)
        with m.If(register(m, "takes_kind", fetches & (self._age == 0), reset=True)):
            m.d.sync += [each.eq(newer) for each, newer in zip(kinds, [own, *kinds], strict=False)]
            with m.If(task.final & newest & self._real):
                m.d.sync += [kinds[back].eq(kind) for back, kind in enumerate(plan.tail)]
        kind = Signal.like(kinds[0], name="kind")
        m.d.comb += kind.eq(pick(self._layer, kinds[plan.span - 1 :]))
        may_defer = self._layer[-1] & ~self._deferred[1]
        gates = (
            lookup(kind, list(map(int, allowed))) & (may_defer if defers else 1)
            for allowed, defers in layout.gates
        )
        m.d.comb += self._chooser.gates.eq(register(m, "open_gates", Cat(gates)))

    def _control(self, m: Module, newest: Value) -> tuple[Value, Value]:
        """Returns whether the state is FETCH, and whether it is HAND_BACK."""
        layout, plan, task, verdict = self._layout, self._layout.plan, self.task, self.verdict
        chooser, table, ring, ledger = self._chooser, self._table, self._ring, self._ledger
        age, layer, index, real, ahead = (
            self._age,
            self._layer,
            self._index,
            self._real,
            self._ahead,
        )
        lit, hit = Signal.like(ring.lit, name="decides_lit"), Signal(name="decides_hit")
        m.d.comb += [lit.eq(ring.lit), hit.eq(chooser.hits.any())]
        # The doubts of the last three steps together, of this one, and of the one before.
        doubts, own, before = (
            Signal(range(plan.doubts + plan.levels), name=name, reset_less=True)
            for name in ("doubts", "own_doubts", "doubts_before")
        )
        doubtful = Signal(name="decides_doubtful")
        m.d.comb += doubtful.eq(doubts > plan.doubts)
        flips = Signal(range(plan.most_flips + 1))
        drained = Signal(range(layout.entries))
        if layout.scheduled:
            behind = pick(layer, [plan.span - 1 + at for at in range(layout.layers)])
            m.d.sync += self.round.eq(register(m, "step_round", index + drained) - behind)
        # Flips reach only later rounds, so the later layers' rounds stay as the step found them.
        waiting = Signal(layout.layers, name="lit_layers")
        pulses = [chooser.looks, table.takes, ring.clear, ring.turns]
        pulses += [ledger.turns, ledger.leaves, ledger.committed, ledger.ends]
        m.d.sync += [age.eq(0), *(pulse.eq(0) for pulse in pulses)]

        def fetch() -> None:
            m.d.sync += [ring.turns.eq(1), layer.eq(1), flips.eq(0)]
            m.next = "FETCH"

        def look() -> None:
            m.d.sync += chooser.looks.eq(1)
            m.next = "LOOK"

        def next_layer() -> None:
            with m.If(layer[-1]):
                m.d.sync += ledger.leaves.eq(real)
                m.d.sync += ledger.committed.eq(real & (ahead == plan.reach - 1))
                with m.If(doubts > verdict.effort):
                    m.d.sync += verdict.effort.eq(doubts)
                m.next = "LEAVE"
            with m.Else():
                m.d.sync += [ring.turns.eq(1), ledger.turns.eq(1), layer.eq(layer << 1)]
                m.next = "TURN"

        def work(on_lit: Value) -> None:
            with m.If(on_lit):
                look()
            with m.Else():
                next_layer()

        with state_machine(m) as states:
            with m.State("IDLE"), m.If(self.start):
                m.d.sync += [index.eq(Mux(task.resumes, task.held - 1, 0)), real.eq(1)]
                m.d.sync += [verdict.kept.eq(0), verdict.stuck.eq(0), verdict.effort.eq(0)]
                m.d.sync += [drained.eq(0), ring.clear.eq(~task.resumes)]
                with m.If(~task.resumes):
                    m.d.sync += [
                        each.eq(0) for each in (ahead, doubts, own, before, self._deferred)
                    ]
                fetch()
            with m.State("FETCH"):
                m.d.sync += waiting.eq(Cat(lit[-back] for back in range(layout.layers)))
                with m.If(age != Mux(real, layout.fetch - 1, layout.dark_fetch - 1)):
                    m.d.sync += [age.eq(age + 1), ring.turns.eq(age < plan.span - 2)]
                with m.Elif(~real & (~lit.any() | (drained == layout.entries - 1))):
                    m.d.sync += [ledger.ends.eq(1), verdict.kept.eq(task.held)]
                    m.next = "FINISH"
                with m.Else():
                    work(lit[0])
            with m.State("TURN"):
                work((waiting & layer).any())
            with m.State("LOOK"):
                level = Mux(table.takes, age - LOOK_CYCLES, 0)
                last = register(m, "last_level", age == self._last_level(layer))
                with m.If((age == DARK_CYCLES - 1) & ~lit[0]):
                    next_layer()
                with m.Elif(table.takes & hit):
                    m.d.sync += [
                        doubts.eq(doubts + level),
                        own.eq(own + level),
                        flips.eq(flips + 1),
                    ]
                    m.next = "FLIP"
                with m.Elif(table.takes & last & layer[-1]):
                    m.next = "HAND_BACK"
                with m.Elif(table.takes & last):
                    next_layer()
                with m.Else():
                    m.d.sync += [age.eq(age + 1), chooser.looks.eq(1)]
                    m.d.sync += table.takes.eq(age >= LOOK_CYCLES - 1)
            with m.State("FLIP"):
                m.d.sync += self._deferred[0].eq(self._deferred[0] | table.defers)
                with m.If((flips == plan.most_flips) | doubtful):
                    m.next = "HAND_BACK"
                with m.Else():
                    look()
            with m.State("LEAVE"):
                m.d.sync += [doubts.eq(own + before), before.eq(own), own.eq(0)]
                m.d.sync += self._deferred.eq(self._deferred << 1)
                m.d.sync += [
                    verdict.kept.eq(verdict.kept + ledger.committed),
                    real.eq(real & ~newest),
                ]
                m.d.sync += [ahead.eq(ahead + (real & ~ledger.committed)), index.eq(index + real)]
                m.d.sync += drained.eq(drained + ~real)
                with m.If(newest & ~task.final):
                    m.d.comb += self.done.eq(1)
                    m.next = "IDLE"
                with m.Else():
                    fetch()
            with m.State("FINISH"):
                m.d.comb += self.done.eq(1)
                m.next = "IDLE"
            with m.State("HAND_BACK"):
                m.d.sync += verdict.stuck.eq(1)
                with m.If(age != layout.handback - 1):
                    m.d.sync += age.eq(age + 1)
                with m.Else():
                    m.d.comb += self.done.eq(1)
                    m.next = "IDLE"
        return states.ongoing("FETCH"), states.ongoing("HAND_BACK")

    def _last_level(self, layer: Value) -> Value:
        """The age of a look in the clock before it learns of the layer's last level."""
        return pick(layer, [LOOK_CYCLES - 1 + each for each in self._layout.plan.thresholds])
