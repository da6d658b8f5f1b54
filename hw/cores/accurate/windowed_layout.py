"""The layout of a windowed core: its units' sizes, and where the clocks of a shot go."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from frcd.hw.cores.accurate.events import intake_cycles
from frcd.hw.cores.accurate.frame import SETTLE_CYCLES, plain_grids
from frcd.hw.cores.accurate.hints import hints_cycles
from frcd.hw.cores.accurate.output import OutputLayout
from frcd.hw.cores.accurate.product import ProductLayout
from frcd.hw.plan import AccuratePlan, Streams
from frcd.hw.solvers.minsum.commit import CommitLayout
from frcd.hw.solvers.minsum.hinter import hint_cycles
from frcd.hw.solvers.minsum.layout import EngineLayout
from frcd.hw.solvers.minsum.search import Shape, hints_in, search_cycles
from frcd.hw.solvers.minsum.syndrome import load_cycles
from frcd.hw.solvers.minsum.walk import walk_cycles

__all__ = ["WindowedLayout", "Work"]


class Work(NamedTuple):
    """What the decoding of one window took. Each count may be an array."""

    attempts: Any
    iterations: Any
    """The iterations of all attempts together."""
    retried: Any
    """The iterations of the attempts that did not start afresh, each of which renews the biases."""
    commit_clocks: Any
    hint_clocks: Any
    """The clocks of the faults that hints have read again."""
    hinted_lines: Any
    hinted_qubits: Any
    lines: Sequence[Any]
    """How many each side's line stage decoded."""


class WindowedLayout:
    """All figures are clocks, when neither stream pauses."""

    def __init__(self, plan: AccuratePlan) -> None:
        self.plan, network = plan, plan.network
        self.engine, self.output = EngineLayout(network), OutputLayout(plan)
        self.product = ProductLayout(plan.product, folded=plan.folded) if plan.product else None
        grids = (self.product.syndrome, self.product.flips) if self.product else plain_grids(plan)
        self.carried, self.commit = grids[0], CommitLayout(plan, self.engine, grids[1])
        self.remembers_lines = self.product is not None and not network.hint_period
        """With no hints, the line stage runs in every window, and waits for a line to stay lit."""
        self._first_step = self.product.first_state + SETTLE_CYCLES if self.product else 0
        self.slides = max(0, -(-(plan.rounds - network.window) // network.stride))
        """The windows of a whole shot before its last."""
        self.plain = 3 + self.output.cycles
        """Each round is admitted, chosen for, and answered, even if it only joins the window."""
        self.entry = intake_cycles(plan)
        """The clocks from a round's first word until it can be admitted."""
        # Taking a round in overlaps with answering the one before, so the slower sets the pace.
        each = max(self.entry, self.plain)
        # The first window holds the most rounds with priors of their own, so it is the slowest.
        slide = self._worst(0, final=False) if self.slides else 0
        self.ending = self.entry + self.plain + self._worst(self.slides, final=True)
        """The most from a shot's last round to its result, with no other round waiting."""
        latency = (plan.rounds - 1) * each + self.slides * slide + self.ending
        # A shot may also end early, and then its last window may be full.
        window = max(slide, self._worst(0, final=True, held=network.window))
        longest = self.entry + self.plain + window
        self.working = self.plain + window - self.output.words
        """The most from the clock that admits a round until the one that first shows its result."""
        # The period shares a window's time among the rounds that it commits. What only the end of
        # a shot takes is in `ending`, and not in the period.
        shared = slide or self._worst(0, final=True) - self._first_step
        period = each + -(-shared // (network.stride if self.slides else plan.rounds))
        in_width, in_words = (plan.columns, plan.rows) if plan.folded else (len(plan.checks_in), 1)
        words = in_width, in_words, self.output.width, self.output.words
        self.streams = Streams(*words, latency, period, longest)

    def shape(self, passed: int, *, final: bool, held: int | None = None) -> Shape:
        """The rounds of the window after `passed` others. By default its shot is whole."""
        network, start = self.plan.network, passed * self.plan.network.stride
        head = max(0, len(network.head) - start)
        if not final:
            return Shape(network.window, network.stride, head + len(network.edge))
        held = held or self.plan.rounds - start
        return Shape(held, held, head + len(network.tail))

    def _worst(self, passed: int, *, final: bool, held: int | None = None) -> int:
        """The clocks of a window that spends its budget and chooses the most faults and lines."""
        network, shape = self.plan.network, self.shape(passed, final=final, held=held)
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
        sides = self.plan.product.lines if self.plan.product else ()
        hints, lines = hints_in(network, attempts), [each.most for each in sides]
        # A hint replays its answer to add it to the frame, to take it out, and once for each line.
        again = hints * (2 + sum(lines)) * self.commit.most_clocks(shape.held)
        qubits = hints * sum(each.most * each.side.size for each in sides)
        clocks = self.commit.most_clocks(shape.kept)
        work = Work(
            attempts, network.budget, retried, clocks, again, hints * sum(lines), qubits, lines
        )
        return int(sum(self.spent(shape, work, final=final).values()))

    def spent(self, shape: Shape, work: Work, *, final: bool) -> dict[str, Any]:
        """What a window adds to its shot, by what it is spent on. It errs a little high."""
        spent = search_cycles(self.engine, shape, work.attempts, work.iterations, work.retried)
        # The syndrome is loaded while the priors are, and mostly sooner.
        late = load_cycles(self.plan.rows, shape.held) - 1
        spent["priors"] += max(0, late - walk_cycles(self.engine, shape.held, shape.special))
        # The states SEARCH and COMMIT each last a clock more than their unit, and JUDGE takes one.
        spent["commit"] = self.commit.cycles(work.commit_clocks) + 3
        if self.product and self.plan.network.hint_period:
            spent["hints"] = self._hints(self.product, shape, work)
            replay = self.commit.cycles(work.commit_clocks)
            sides = zip(self.product.lines, work.lines, strict=True)
            visits = sum(hints_cycles(side, count, shape.held, replay) + 1 for side, count in sides)
            spent["lines"] = final * (visits + self._first_step)
        elif self.product:
            spent["lines"] = self.product.lines_states(work.lines) + final * self._first_step
        return spent

    def _hints(self, product: ProductLayout, shape: Shape, work: Work) -> Any:
        """The clocks from each pause of the search until it resumes, over all of its hints."""
        replay, rounds = self.commit.cycles(0), shape.held
        visits = [[hints_cycles(side, n, rounds, replay) for n in (0, 1)] for side in product.lines]
        trial = max(replay, load_cycles(self.plan.rows, rounds - shape.kept)) + 1
        # TRY and UNDO are a trial each, and between them each side looks for lit lines. The rest
        # is the pause, the resumption and the wait for the last lowered prior.
        each = 2 * trial + sum(none + 1 for none, _ in visits) + self.engine.drain + 4
        clocks = hints_in(self.plan.network, work.attempts) * each + work.hint_clocks
        clocks += work.hinted_lines * max(one - none for none, one in visits)
        return clocks + work.hinted_qubits * hint_cycles(self.engine)
