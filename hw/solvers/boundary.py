"""The boundary between a windowed core and its solvers.

The core holds the rounds that are not committed yet, and a frame of all that is. Its solvers take
turns. In a turn, one reads rounds from the oldest on, toggles the frame by the faults that it finds
in the first few, and says how many those are. Nothing that is private to a solver crosses here.
"""

from typing import Any

from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout, StructLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.grid import Grid
from frcd.hw.plan import AccuratePlan

__all__ = ["READ_CYCLES", "Boundary", "Solver"]

READ_CYCLES = 3
"""The clocks from a solver's `read` until it has that row."""


class Boundary:
    """The shapes of what crosses. `carried` and `flips` are the grids of the frame."""

    def __init__(self, plan: AccuratePlan, carried: Grid, flips: Grid) -> None:
        self.plan, self.carried, self.flips = plan, carried, flips
        network, rounds = plan.network, range(plan.network.window + 1)
        self.task = StructLayout(
            {"held": rounds, "final": 1, "passed": network.passed, "resumes": 1}
        )
        """This many rounds are `held`, and the newest is its shot's `final` one or not. `passed`
        counts the committed rounds, as far as that matters. The solver `resumes` if it
        also had the turn before, in the same shot."""
        self.read = StructLayout(
            {"round": range(-network.lag, network.window), "row": range(plan.ring_rows)}
        )
        self.row = StructLayout({"events": plan.columns, "carried": plan.columns})
        """A row's detection `events`, and what the frame's residual adds to them."""
        self.changes = StructLayout(
            {"events": carried.toggle, "flips": flips.toggle, "folds": 1}
            | {"observables": plan.logicals}
        )
        """What is done to the frame in one clock. A solver that is idle gives zeros."""
        self.verdict = StructLayout(
            {"kept": rounds, "stuck": 1, "effort": range(plan.most_effort + 1), "settled": 1}
        )
        """This many rounds are `kept`, which commits them. If the solver is `stuck`, the next one
        must decode the oldest of the others. The rest goes into the confidence."""
        self.kinds = ArrayLayout(range(network.kinds), network.window)
        """In a program, the kind of each held round."""

    def members(self) -> dict[str, Any]:
        """The ports of a solver."""
        scheduled = {"kinds": In(self.kinds), "round": Out(range(self.plan.network.window))}
        return (scheduled if self.plan.program else {}) | {
            "start": In(1),
            "task": In(self.task),
            "read": Out(self.read),
            "row": In(self.row),
            "changes": Out(self.changes),
            "done": Out(1),
            "verdict": Out(self.verdict),
        }


class Solver(wiring.Component):
    """A turn lasts from `start` until a later `done`, and the `task` stands from the clock before.

    By `done`, the frame's residual shows all `changes`. The `verdict` stands until the next
    turn or round, and its `kept` may come a clock after `done`.

    Each `read` names a row of a held round, which comes as `row` after `READ_CYCLES`.

    In a program, the observables of its `changes` are logicals, and belong to the held `round` in
    which their fault starts. Those of rounds that are not kept count for nothing if it is stuck.

    The core raises `wakes` before a round's first turn. It resets all that decides how long a turn
    takes, so that one round's proof of the worst case serves for all.
    """

    def __init__(self, boundary: Boundary, more: dict[str, Any] | None = None) -> None:
        super().__init__(boundary.members() | {"wakes": In(1)} | (more or {}))
