"""The layout of a windowed core: its units' sizes, and where the clocks of a shot go."""

from collections.abc import Sequence
from typing import Any

from frcd.hw.cores.accurate.events import intake_cycles
from frcd.hw.cores.accurate.frame import plain_grids
from frcd.hw.cores.accurate.hints import hints_cycles
from frcd.hw.cores.accurate.logical_frame import retire_cycles
from frcd.hw.cores.accurate.output import OutputLayout
from frcd.hw.cores.accurate.product import ProductLayout
from frcd.hw.logic.grid import SETTLE_CYCLES
from frcd.hw.plan import AccuratePlan, Streams
from frcd.hw.solvers.boundary import Boundary
from frcd.hw.solvers.minsum.search import hints_in
from frcd.hw.solvers.minsum.solver import MinSumLayout, Shape, Work
from frcd.hw.solvers.thresholds.layout import ThresholdsLayout

__all__ = ["WindowedLayout"]


class WindowedLayout:
    """All figures are clocks, when neither stream pauses."""

    def __init__(self, plan: AccuratePlan) -> None:
        self.plan, network, self.output = plan, plan.network, OutputLayout(plan)
        self.product = ProductLayout(plan.product, folded=plan.folded) if plan.product else None
        grids = (self.product.syndrome, self.product.flips) if self.product else plain_grids(plan)
        self.boundary = Boundary(plan, *grids)
        self.min_sum = MinSumLayout(self.boundary)
        self.engine = self.min_sum.engine
        self.layers = ThresholdsLayout(self.boundary) if plan.layers else None
        self.remembers_lines = self.product is not None and not network.hint_period
        """With no hints, the line stage runs in every window, and waits for a line to stay lit."""
        self._first_step = self.product.first_state + SETTLE_CYCLES if self.product else 0
        self.slides = max(0, -(-(plan.rounds - network.window) // network.stride))
        """The most windows of a whole shot before its last."""
        self.plain = 3 + self.output.cycles
        """Each round is admitted, chosen for, and answered, even if it only joins the window."""
        self.entry = intake_cycles(plan)
        """The clocks from a round's first word until it can be admitted."""
        # Taking a round in overlaps with answering the one before, so the slower sets the pace.
        each = max(self.entry, self.plain + self._turn(1))
        # The first window holds the most rounds with priors of their own, so it is the slowest.
        slide = self._worst(0, network.window, final=False) if self.slides else 0
        # With layers, the last window may begin anywhere. After each of the others, they take the
        # rounds that it has left once more.
        start = 0 if self.layers else self.slides * network.stride
        last = self._worst(start, min(network.window, plan.rounds - start), final=True)
        replayed = 1 + bool(self.slides) * (network.window - network.stride)
        again = self._turn(replayed, stuck=True) - self._turn(1)
        last += self._turn(replayed, final=True, stuck=True)
        self.ending = self.entry + self.plain + last
        """The most from a shot's last round to its result, with no other round waiting."""
        latency = (plan.rounds - 1) * each + self.slides * (slide + again) + self.ending
        # A shot may also end early, and then its last window may be full.
        window = max(slide, self._worst(0, network.window, final=True))
        window += self._turn(network.window, final=True, stuck=True)
        longest = self.entry + self.plain + window
        self.working = self.plain + window - self.output.words
        """The most from the clock that admits a round until the one that first shows its result."""
        # The period shares a window's time among the rounds that it commits. What only the end of
        # a shot takes is in `ending`, and not in the period.
        shared = slide + again if slide else last - self._first_step
        period = each + -(-shared // (network.stride if self.slides else plan.rounds))
        words = *plan.words_in, self.output.width, self.output.words
        closed = plan.observables if plan.program else 0
        self.streams = Streams(*words, latency, period, longest, closed)

    def shape(self, special: int, held: int, *, final: bool) -> Shape:
        """A window of `held` rounds, of which `special` have priors of their own."""
        return Shape(held, held if final else self.plan.network.stride, special)

    def retiring(self, rounds: Any, turns: Any = 1) -> Any:
        """What a program's core spends after these `turns`, which have committed these `rounds`."""
        return retire_cycles(rounds, turns) if self.plan.program else 0

    def _turn(self, rounds: int, *, final: bool = False, stuck: bool = False) -> int:
        """The most for a turn of the layers, with TALLY, and after a stuck one with CHOOSE."""
        if not self.layers:
            return 0
        own = self.layers.most_cycles(rounds, final=final, stuck=stuck) + 1 + stuck
        return own + self.retiring(self.plan.network.window if final else rounds)

    def spent_on_layers(self, steps: Any, clocks: Any, stuck: Any, final: Any) -> Any:
        """What a turn of the layers adds to its round, from the model's counts of it."""
        assert self.layers
        return self.layers.cycles(steps, clocks, stuck) + 1 + (stuck | final)

    def _worst(self, start: int, held: int, *, final: bool) -> int:
        """The most for the window of `held` rounds that begins with round `start` of its shot."""
        network = self.plan.network
        special = max(0, len(network.head) - start) + len(network.tail if final else network.edge)
        shape = self.shape(held if network.scheduled else special, held, final=final)
        lines = [each.most for each in self.plan.product.lines] if self.plan.product else []
        spent = self.spent(shape, self.min_sum.most_work(shape), lines, final=final)
        return int(sum(spent.values())) + self.retiring(shape.kept)

    def spent(
        self, shape: Shape, work: Work, lines: Sequence[Any], *, final: bool
    ) -> dict[str, Any]:
        """What a window adds to its shot, by what it is spent on. It errs a little high.

        `lines` has the number that each side's line stage decoded.
        """
        spent = self.min_sum.spent(shape, work)
        spent["commit"] += 1  # The state JUDGE.
        if self.product and self.plan.network.hint_period:
            spent["hints"] += self._hints(self.product, shape, work)
            replay = self.min_sum.commit.cycles(work.commit_clocks)
            sides = zip(self.product.lines, lines, strict=True)
            visits = sum(hints_cycles(side, count, shape.held, replay) + 1 for side, count in sides)
            spent["lines"] = final * (visits + self._first_step)
        elif self.product:
            spent["lines"] = self.product.lines_states(lines) + final * self._first_step
        return spent

    def _hints(self, product: ProductLayout, shape: Shape, work: Work) -> Any:
        """The clocks in which each side looks for lit lines and decodes them, over all hints."""
        replay, rounds = self.min_sum.commit.cycles(0), shape.held
        visits = [[hints_cycles(side, n, rounds, replay) for n in (0, 1)] for side in product.lines]
        looking = hints_in(self.plan.network, work.attempts) * sum(none + 1 for none, _ in visits)
        return looking + work.hinted_lines * max(one - none for none, one in visits)
