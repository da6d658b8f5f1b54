"""The search of one window: attempts of min-sum until one settles, and the answer that is kept."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from amaranth import Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import register
from frcd.hw.logic.control import Control, state_machine
from frcd.hw.logic.ports import pass_through
from frcd.hw.plan import BRIEF_RETRIES, NetworkPlan
from frcd.hw.solvers.minsum.answers import JUDGE_CYCLES, Answers
from frcd.hw.solvers.minsum.engine import Engine
from frcd.hw.solvers.minsum.hinter import Hinter
from frcd.hw.solvers.minsum.layout import Burst, EngineLayout
from frcd.hw.solvers.minsum.walk import Walk, walk_cycles

__all__ = ["Search", "Shape", "hints_in", "search_cycles"]


class Shape(NamedTuple):
    """A window's rounds: all, those that are committed, and those with priors of their own."""

    held: int
    kept: int
    special: int


def search_cycles(
    layout: EngineLayout,
    shape: Shape,
    attempts: Any,
    iterations: Any,
    retried: Any,
    passes: Any = 1,
) -> dict[str, Any]:
    """The clocks from `start` to `done` by what they are spent on, if the syndrome is `loaded`.

    The counts of attempts, of iterations and of those with renewed biases are those of all the
    `passes` together. They may be arrays.
    """
    held, kept, special = shape
    initial, hints = walk_cycles(layout, held, special) + 1, hints_in(layout.plan, attempts)
    whole, short = (walk_cycles(layout, rounds) + 1 for rounds in (held, kept))
    spent = {
        "checks": iterations * (layout.iteration - layout.pauses),
        "pauses": iterations * (layout.pauses + layout.drain + 1),
    }
    if not layout.plan.relay:
        return spent | {"priors": attempts * initial, "memory": 0, "answers": short + 1}
    scans = (attempts == 1) * (short - whole) + attempts * (whole + JUDGE_CYCLES)
    return spent | {
        "priors": (passes + hints) * initial,
        "memory": retried * whole,
        "answers": scans + passes,
    }


def hints_in(plan: NetworkPlan, attempts: Any) -> Any:
    """How many of these `attempts` have hints."""
    return (attempts - 1) // plan.hint_period if plan.hint_period else 0


class Search(wiring.Component):
    """`start` begins the search of a window, whose inputs are as the `Walk` takes them.

    The first iteration waits until the syndrome is `loaded`. The engine `asks` for it, and gets
    `lit`. After `done`, `pick` gives the best answer's faults as `Answers` does. The first `kept`
    rounds are those that will be committed. The search took `used` iterations and has `found`
    settled answers. With loadable priors, it counts its `retries` too.

    It is also `done`, but `paused`, before an attempt that has hints. The best answer so far can be
    picked then, and the `Hinter` takes each `qubit` that `names` marks. `resume` goes on.

    With conditional priors, it searches one `basis`, and takes each `change` to the priors between
    searches. With two bases, a search may be `brief`, it `keeps` the best answer of its basis or
    not, and the `number` of its pass chooses its draws.
    """

    def __init__(
        self, layout: EngineLayout, blocks: Sequence[int], hinted: Sequence[int | None] = ()
    ) -> None:
        self._layout, self._engine, self._walk = layout, Engine(layout), Walk(layout)
        self._answers, plan = Answers(layout, blocks, self._engine.penalty.shape()), layout.plan
        self._hinted = hinted
        self._passed_on: dict[Any, tuple[str, ...]] = {
            self._walk: ("held", "final", "passed", *["kinds"] * plan.scheduled),
            self._engine: ("lit", "asks", "asks_group", *["update"] * plan.loadable),
            self._answers: (
                "rounds",
                "final",
                "pick",
                "room",
                "picking",
                "valid",
                "place",
                "round",
            ),
        }
        self._passed_on[self._engine] += tuple(layout.conditions)
        self._passed_on[self._answers] += ("basis", "improves") * (plan.passes > 1)
        members = dict.fromkeys(("start", "loaded", "resume", "names"), In(1))
        members |= {"kept": In(range(plan.window + 1)), "qubit": In(range(len(hinted) or 1))}
        members |= {"used": Out(range(plan.budget + 1)), "found": Out(range(plan.answers + 1))}
        members |= dict.fromkeys(("done", "paused", "busy"), Out(1))
        members |= {"retries": Out(range(plan.retries + 1))} if plan.loadable else {}
        members |= {"brief": In(1), "keeps": In(1)} if plan.passes > 1 else {}
        for unit, names in self._passed_on.items():
            members |= {name: unit.signature.members[name] for name in names}
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m, plan = Module(), self._layout.plan
        m.submodules.engine, m.submodules.walk = engine, walk = self._engine, self._walk
        m.submodules.answers = answers = self._answers
        for unit, names in self._passed_on.items():
            pass_through(m, self, unit, names)
        m.d.comb += [
            engine.start.eq(walk.valid & engine.ready),
            engine.burst.eq(walk.burst),
            walk.ready.eq(engine.ready),
            engine.rounds.eq(register(m, "held_rounds", self.held)),
            engine.watched.eq(register(m, "watched", Mux(self.final, plan.window, plan.watched))),
            answers.scan.eq(engine.scan),
            answers.penalty.eq(engine.penalty),
            answers.clear.eq(self.start & ~self.keeps if plan.passes > 1 else self.start),
        ]
        if plan.loadable:
            m.d.comb += self.retries.eq(engine.attempt)
        if self._hinted:
            m.submodules.hinter = hinter = Hinter(self._layout, self._hinted)
            m.d.comb += [hinter.start.eq(self.names), hinter.qubit.eq(self.qubit)]
            m.d.comb += self.busy.eq(hinter.busy)
            with m.If(self.paused):
                m.d.comb += [engine.start.eq(hinter.valid), engine.burst.eq(hinter.burst)]
        self._control(m)
        return m

    def _control(self, m: Module) -> None:
        plan, relay = self._layout.plan, self._layout.plan.relay
        engine, walk, answers = self._engine, self._walk, self._answers
        control = Control(m, JUDGE_CYCLES)
        # The iterations of this attempt so far, and the attempts since one started afresh.
        age = Signal(range(plan.iterations))
        retries = Signal(range(plan.retries + 1))
        used, found = self.used, self.found
        last = Signal()
        hinted = Signal()
        settled, walked = Signal(name="decides_settled"), engine.idle & ~walk.busy
        # An iteration is long, so these registers are up to date when it ends.
        spent = register(m, "spent", used == plan.budget - 1)
        retrying = register(m, "retrying", retries != 0)
        ends = register(m, "ends_attempt", spent | (age == plan.iterations - 1))
        brief = self.brief if plan.passes > 1 else Const(0)
        final = (engine.attempt == plan.retries) | brief & (engine.attempt == BRIEF_RETRIES)
        no_more, quick = register(m, "no_more", spent | final), used < (relay.quick if relay else 0)
        enough = register(m, "enough", (found == plan.answers - 1) | quick | brief)
        m.d.comb += [settled.eq(engine.settled), engine.scaling.eq(retrying if relay else retries)]
        m.d.comb += engine.memory.retrying.eq(retrying)
        m.d.sync += engine.memory.begins.eq(~retrying & (age == plan.memory_period))
        m.d.sync += [engine.fresh.eq(age == 0), self.done.eq(0)]

        def begin_walk(kind: Burst, rounds: Any = None) -> None:
            m.d.sync += [walk.kind.eq(kind), walk.count.eq(self.held if rounds is None else rounds)]
            control.go("SCAN" if kind == Burst.SCAN else "PREPARE")

        def retry() -> None:
            m.d.sync += [engine.attempt.eq(engine.attempt + 1), age.eq(0)]
            m.d.sync += retries.eq(retries + 1)
            begin_walk(Burst.RESTART if relay else Burst.INITIALIZE)
            if plan.hint_period:
                with m.If((retries + 1 == plan.hint_period) & ~brief):
                    m.d.sync += [retries.eq(0), hinted.eq(1), walk.kind.eq(Burst.INITIALIZE)]

        def finish() -> None:
            m.d.sync += self.done.eq(1)
            control.go("IDLE")

        with state_machine(m):
            with m.State("IDLE"), m.If(self.start):
                m.d.sync += [engine.attempt.eq(0), age.eq(0), used.eq(0), found.eq(0)]
                m.d.sync += retries.eq(0)
                begin_walk(Burst.INITIALIZE)
            with control.after("PREPARE", walk.start, walked & self.loaded):
                control.go("ITERATE")
                if plan.hint_period:
                    with m.If(hinted):
                        m.d.sync += [hinted.eq(0), self.done.eq(1), self.paused.eq(1)]
                        control.go("PAUSE")
            if plan.hint_period:
                with m.State("PAUSE"), m.If(self.resume):
                    control.go("DRAIN")
                with m.State("DRAIN"), m.If(engine.idle & ~self.busy):
                    m.d.sync += self.paused.eq(0)
                    control.go("ITERATE")
            with control.after("ITERATE", engine.iterate, engine.idle):
                m.d.sync += [used.eq(used + 1), found.eq(found + settled)]
                m.d.sync += last.eq(no_more | settled & enough)
                with m.If(~settled & ~ends):
                    m.d.sync += age.eq(age + 1)
                    remembers = retrying & bool(relay) | bool(plan.first_strength)
                    with m.If(remembers & (age[:1].any() | (plan.memory_period == 1))):
                        begin_walk(Burst.REMEMBER)
                    with m.Else():
                        control.go("ITERATE")
                if relay:
                    # An answer that has no rival needs no weight, so its later rounds are skipped,
                    # unless they are triggers.
                    with m.Else():
                        alone = (engine.attempt == 0) & (no_more | settled & enough)
                        alone &= plan.passes == 1
                        begin_walk(Burst.SCAN, Mux(alone, self.kept, self.held))
                else:
                    with m.Elif(settled | no_more):
                        begin_walk(Burst.SCAN, self.kept)
                    with m.Else():
                        retry()
            with control.after("SCAN", walk.start, walked):
                control.go("JUDGE") if relay else finish()
                m.d.comb += answers.judge.eq(1)
            if relay:
                with control.lasting("JUDGE", JUDGE_CYCLES):
                    with m.If(last):
                        finish()
                    with m.Else():
                        retry()
        m.d.comb += answers.begin.eq(walk.start & (walk.kind == Burst.SCAN))
