"""The accurate core for shots of many rounds: min-sum on a window that slides over them."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Module, Mux, Signal, Value

from frcd.hw.cores.accurate.commit import Commit, CommitLayout
from frcd.hw.cores.accurate.control import Control
from frcd.hw.cores.accurate.events import READ_CYCLES, Events, absorb_cycles, intake_cycles
from frcd.hw.cores.accurate.frame import SETTLE_CYCLES
from frcd.hw.cores.accurate.parts import Parts, PartsLayout
from frcd.hw.cores.raw import Core
from frcd.hw.logic.clocked import Belt, register
from frcd.hw.minsum.engine import ANSWER_CYCLES
from frcd.hw.plan import STRIDE, WATCHED, WINDOW, AccuratePlan, Streams

__all__ = ["KINDS", "WindowedCore", "WindowedLayout", "Work"]


KINDS = (
    "first",
    "second",
    "even",
    "odd",
    "edge",
    "even_before_last",
    "odd_before_last",
    "even_last",
    "odd_last",
)
"""The kinds of round, in the order of `NetworkPlan.priors`. Even and odd are within the window."""


class Work(NamedTuple):
    """What the decoding of one window took."""

    attempts: int
    iterations: int
    """Of all attempts together."""
    faults: int
    """That were committed."""
    lines: Sequence[int]
    """That each side decoded."""


class WindowedLayout(PartsLayout):
    """All figures are clocks, when neither stream pauses."""

    def __init__(self, plan: AccuratePlan) -> None:
        super().__init__(plan)
        self.commit, self._absorb = CommitLayout(plan, self.engine), absorb_cycles(plan) + 1
        windows, longest = max(0, plan.rounds - 3) // STRIDE, min(WINDOW, plan.rounds)
        self._last_held = plan.rounds - windows * STRIDE
        self.plain = 3 + self.answer.cycles
        """A round that only joins the window."""
        self.entry = intake_cycles(plan)
        self.opening = self.entry + self._absorb - 1
        """What a shot's first round adds."""
        self.window = self.decoding(self._most(STRIDE), final=False)
        """The most that a round adds by filling the window."""
        self.ending = (
            self.entry + self.plain + self.decoding(self._most(self._last_held), final=True)
        )
        """The most from a shot's last round to its result, with no other round waiting."""
        each = max(self.entry, self.plain)
        latency = self.opening + (plan.rounds - 1) * each + windows * self.window + self.ending
        # A shot may also end early, with a full window.
        early = self.opening + self.plain + self._decoding(longest, self._most(longest), True)
        words = self.in_width, self.in_words, self.answer.width, self.answer.words
        period = each + -(-self.window // STRIDE)
        self.streams = Streams(*words, latency, period, early if longest == WINDOW else latency)

    def _most(self, kept: int) -> Work:
        plan, attempts = self.plan, len(self.plan.network.eighths)
        lines = [each.most for each in plan.lines]
        return Work(attempts, attempts * plan.iterations, kept * len(plan.flips), lines)

    def decoding(self, work: Work, *, final: bool) -> int:
        """What a window adds to a whole shot. It errs high by a few clocks for each fault."""
        return self._decoding(self._last_held if final else WINDOW, work, final)

    def _decoding(self, held: int, work: Work, final: bool) -> int:
        kept = held if final else STRIDE
        prime = held * (self.engine.tables.slots + 3) + self.engine.drain - 1
        min_sum = work.attempts * prime + work.iterations * self.iteration_state
        commits = kept * (self.commit.cycles(-(-work.faults // kept)) + 1 + self._absorb)
        ending = self.first_state + SETTLE_CYCLES - self._absorb if final else 1
        return min_sum + commits + ending + self.lines_states(work.lines) + 1


class WindowedCore(Core[AccuratePlan]):
    """Gives a result for each round: the running frame, which lacks the rounds still in the window.

    A shot's last result has them all. `out_step` is 3 once the line stage has acted in the shot,
    and 2 until then. Before the last round, `out_ok` says that the last window left nothing over.
    """

    def __init__(self, layout: WindowedLayout) -> None:
        super().__init__(layout.plan, layout.streams, stalls=True)
        self._layout, self.capacity = layout, layout.plan.queue + 1

    def elaborate(self, platform: object) -> Module:
        m, layout, plan = Module(), self._layout, self._layout.plan
        parts, control = Parts(m, layout, self), Control(m, SETTLE_CYCLES)
        frame, engine, first = parts.frame, parts.engine, parts.first
        m.submodules.events = events = Events(plan, frame, self)
        m.submodules.commit = commit = Commit(layout.commit, frame, engine)
        held, at = Signal(range(WINDOW + 1)), Signal(2)
        iteration = Signal(range(plan.iterations))
        final, opening, between = Signal(), Signal(init=1), Signal(init=1)
        settled, newest = Signal(name="decides_settled"), at == held - 1
        self._look_up(m, parts, events)
        m.d.sync += engine.page.eq(self._page(held, at, final, opening))
        m.d.sync += [
            engine.watched.eq(Mux(final, WINDOW, WATCHED)),
            engine.fresh.eq(iteration == 0),
        ]
        m.d.comb += [engine.round.eq(at), engine.rounds.eq(held), events.absorbs.eq(at)]
        m.d.comb += [frame.clear_flips.eq(between), frame.clear_syndrome.eq(between)]
        m.d.comb += [self.out_end.eq(final), settled.eq(engine.settled)]
        for unit in parts.lines:
            m.d.comb += [unit.final.eq(final), unit.first.eq(opening)]
            with m.If(unit.acted):
                m.d.sync += self.out_step.eq(3)

        with m.FSM():
            with m.State("WAIT"), m.If(events.waits):
                m.d.comb += events.admit.eq(1)
                m.d.sync += [held.eq(held + 1), final.eq(events.closes), between.eq(0)]
                with m.If(between):
                    m.d.sync += [self.out_ok.eq(1), self.out_step.eq(2), opening.eq(1)]
                    control.go("OLDEST")
                with m.Else():
                    control.go("CHOOSE")
            # The residual holds the window's oldest round, and all that earlier windows left.
            with control.after("OLDEST", events.absorb, events.absorbed):
                control.go("CHOOSE")
            with m.State("CHOOSE"):
                with m.If(final | (held == WINDOW)):
                    m.d.sync += engine.attempt.eq(0)
                    control.go("PAGE")
                with m.Else():
                    control.go("ANSWER")
            with m.State("PAGE"):
                m.d.sync += iteration.eq(0)
                control.go("PRIME")
            with control.after("PRIME", engine.prime, Mux(newest, engine.done, engine.issued)):
                m.d.sync += at.eq(Mux(newest, 0, at + 1))
                with m.If(newest):
                    control.go("ITERATE")
                with m.Else():
                    control.go("PAGE")
            with control.after("ITERATE", engine.iterate, engine.done):
                with m.If(~settled & (iteration != plan.iterations - 1)):
                    m.d.sync += iteration.eq(iteration + 1)
                    control.go("ITERATE")
                with m.Elif(~settled & (engine.attempt != len(plan.network.eighths) - 1)):
                    m.d.sync += engine.attempt.eq(engine.attempt + 1)
                    control.go("PAGE")
                with m.Else():
                    control.go("COMMIT")
            with control.after("COMMIT", commit.start, commit.done):
                with m.If(Mux(final, ~newest, at != STRIDE - 1)):
                    m.d.sync += at.eq(at + 1)
                    control.go("ABSORB")
                with m.Elif(final):
                    control.go("FIRST")
                with m.Else():
                    control.go("LINES0")
            with control.after("ABSORB", events.absorb, events.absorbed):
                control.go("COMMIT")
            with control.after("FIRST", first.start, first.done):
                control.go("SETTLE")
            with control.lasting("SETTLE", SETTLE_CYCLES):
                control.go("LINES0")
            parts.visit_lines(control, "JUDGE")
            with m.State("JUDGE"):
                m.d.comb += events.drop.eq(Mux(final, held, STRIDE))
                m.d.sync += [self.out_ok.eq(frame.cleared), at.eq(0), opening.eq(0)]
                m.d.sync += held.eq(Mux(final, 0, WINDOW - STRIDE))
                with m.If(final):
                    control.go("ANSWER")
                with m.Else():
                    control.go("OLDEST")
            with control.after("ANSWER", parts.answer.start, parts.answer.done):
                m.d.comb += events.answered.eq(1)
                m.d.sync += between.eq(final)
                control.go("WAIT")
        parts.finish()
        return m

    def _look_up(self, m: Module, parts: Parts, events: Events) -> None:
        """The syndrome bit that the engine asks for."""
        engine, stage = parts.engine, READ_CYCLES
        m.d.comb += [events.round.eq(engine.asks_round), events.row.eq(engine.asks.row)]
        oldest = Belt(m, "asked_oldest", engine.asks_round == 0, 0)[stage]
        column = Belt(m, "asked_column", engine.asks.column, 0)[stage]
        row = Mux(oldest, register(m, "carried_row", parts.asked_row()), events.word)
        m.d.comb += engine.lit.eq(Belt(m, "asked", row.bit_select(column, 1), stage)[ANSWER_CYCLES])

    def _page(self, held: Value, at: Value, final: Value, opening: Value) -> Value:
        """The priors of round `at`."""

        def either(even: str, odd: str) -> Value:
            return Mux(at[0], *(self._layout.engine.page(KINDS.index(k)) for k in (odd, even)))

        page = Mux(opening & ~at[1], either("first", "second"), either("even", "odd"))
        page = Mux(final & (at + 2 == held), either("even_before_last", "odd_before_last"), page)
        return Mux(
            at + 1 == held,
            Mux(final, either("even_last", "odd_last"), either("edge", "edge")),
            page,
        )
