"""A core's progress through its program: the schedule, the journal and the logical frame."""

from collections.abc import Sequence

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from frcd.hw.cores.accurate.journal import Journal
from frcd.hw.cores.accurate.logical_frame import LogicalFrame
from frcd.hw.logic.clocked import balanced, register
from frcd.hw.logic.ports import pass_through
from frcd.hw.logic.schedule import ScheduleReader
from frcd.hw.solvers.boundary import Boundary, Solver

__all__ = ["Progress"]


class Progress(wiring.Component):
    """The core may `admit` a round that `ends_early`, or that is the schedule's `last`.

    It then has `held` rounds, of which the newest is `final` or not, and it `chooses` a solver.
    After each turn, `start` retires the given `rounds` into the logical frame. If the solver was
    `stuck`, what it had flipped in the other rounds is forgotten when that is `done`.
    """

    def __init__(self, boundary: Boundary) -> None:
        plan = boundary.plan
        assert plan.program
        self._schedule = ScheduleReader(plan.program.schedule, plan.network.kinds)
        self._journal, self._frame = Journal(boundary), LogicalFrame(plan)
        self._passed_on: dict[wiring.Component, tuple[str, ...]] = {
            self._journal: ("held", "logicals", "round", "kinds"),
            self._frame: ("start", "rounds", "clear", "done", "data", "closed"),
        }
        members = dict.fromkeys(("admit", "ends_early", "final", "chooses", "stuck"), In(1))
        for unit, names in self._passed_on.items():
            members |= {name: unit.signature.members[name] for name in names}
        super().__init__(members | {"last": Out(1)})

    def serve(self, m: Module, solvers: Sequence[Solver], turn: Value) -> None:
        """Give the solvers the kinds, and take the logicals of the one whose `turn` it is."""
        m.d.comb += [solver.kinds.eq(self.kinds) for solver in solvers]
        flips = balanced(Value.__or__, [solver.changes.observables for solver in solvers])
        own = Mux(turn.any(), solvers[-1].round, solvers[0].round)
        m.d.comb += [self.logicals.eq(flips), self.round.eq(own)]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.schedule, m.submodules.journal = schedule, journal = (
            self._schedule,
            self._journal,
        )
        m.submodules.logical_frame = frame = self._frame
        for unit, names in self._passed_on.items():
            pass_through(m, self, unit, names)
        retiring = Signal(name="retiring")
        m.d.sync += retiring.eq(self.start | ~frame.done)
        m.d.comb += [
            schedule.advance.eq(self.admit),
            schedule.restart.eq(self.ends_early),
            self.last.eq(schedule.last),
            journal.joins.eq(self.admit),
            journal.kind.eq(schedule.kind),
            journal.ends.eq(self.chooses & self.final),
            journal.leaves.eq(frame.takes),
            journal.forgets.eq(
                register(m, "forgets", self.clear | retiring & frame.done & self.stuck)
            ),
            frame.kind.eq(journal.kinds[0]),
            frame.logicals.eq(journal.oldest),
            frame.ends.eq(self.final & (self.held == 0)),
        ]
        return m
