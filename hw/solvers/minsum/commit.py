"""Commit: each fault that min-sum chose toggles its bits of the frame, one in each clock."""

from typing import Any

from amaranth import Cat, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import one_hot
from frcd.hw.logic.grid import SETTLE_CYCLES, Grid
from frcd.hw.plan import PICK_CYCLES, AccuratePlan
from frcd.hw.solvers.minsum.answers import PLACE_CYCLES
from frcd.hw.solvers.minsum.layout import EngineLayout
from frcd.hw.solvers.minsum.lists import READING_CYCLES, ListReader, Lists

__all__ = ["Commit", "CommitLayout"]


class CommitLayout:
    """Each fault's place has a list of the frame's bits.

    If two bases are committed, the basis is a further bit below the place.
    """

    def __init__(self, plan: AccuratePlan, engine: EngineLayout, grid: Grid) -> None:
        network, self.grid, places = plan.network, grid, grid.places()
        # A block of the first table serves the rounds that have the same phase and the same lists.
        overhangs = (r + len(plan.targets) - network.stride for r in range(network.window))
        kinds = [
            (r % engine.phases, k if 0 < k < len(plan.targets) else 0)
            for r, k in enumerate(overhangs)
        ]
        self.kinds = list(dict.fromkeys([(phase, 0) for phase in range(engine.phases)] + kinds))
        """For each block, its phase and the rounds by which its faults reach past the next window's
        first."""
        self.blocks = [self.kinds.index(kind) for kind in kinds]
        """For each round of a window that does not end its shot."""
        self.bit = StructLayout({"column": range(max(grid.widths)), "row": range(len(grid.widths))})
        words = [column | row << self.bit["row"].offset for row, column in places]
        own = (
            [
                [words[bit] for bit in targets]
                for phase, overhang in self.kinds
                for row in engine.tables.by_slot(phase, plan.targets[overhang], (), basis)
                for targets in row
            ]
            for basis in range(network.committed)
        )
        self.lists = Lists((x for both in zip(*own, strict=True) for x in both), self.bit.size)
        self.bases = network.committed
        each = [max(PICK_CYCLES, len(targets)) for targets in plan.targets[-1]]
        # Min-sum never chooses a place that holds no fault. Counting those too makes the bound hold
        # for any signs, as the proofs need. Designs of the restart rules have stated a lower one.
        each += (
            [PICK_CYCLES]
            * (self.bases * engine.slots * engine.banks - len(each))
            * bool(network.relay)
        )
        self._longest, self._round = max(each), sum(each)
        self._most_faults = self.bases * network.most_faults
        self.round = range(network.window if network.names_rounds else 1)

    def most_clocks(self, rounds: int) -> int:
        """The most clocks that the faults of these `rounds` take."""
        return min(rounds * self._round, self._most_faults * self._longest)

    @staticmethod
    def cycles(clocks: Any) -> Any:
        """The most clocks from `start` to `done`, if the faults take these `clocks`."""
        return clocks + PLACE_CYCLES + READING_CYCLES + SETTLE_CYCLES


class Commit(wiring.Component):
    """It takes each `valid` `place` for as long as the search is `picking`, from `start` on.

    By `done`, the frame's residual shows every `toggle`. Each comes with its fault's `round`, as
    `toggle_round`.
    """

    def __init__(self, layout: CommitLayout) -> None:
        self._layout = layout
        members = dict.fromkeys(("start", "picking", "valid"), In(1))
        members |= {"place": In(range(len(layout.lists.stretches) // layout.bases))}
        members |= {"basis": In(layout.bases - 1), "room": Out(1), "done": Out(1)}
        members |= {"round": In(layout.round), "toggle_round": Out(layout.round)}
        super().__init__(members | {"toggle": Out(layout.grid.toggle)})

    def elaborate(self, platform: object) -> Module:
        m, layout, toggle = Module(), self._layout, self.toggle
        m.submodules.lists = lists = ListReader(layout.lists, layout.round, SETTLE_CYCLES)
        target = layout.bit(lists.word)
        m.d.comb += [
            lists.start.eq(self.start),
            lists.giving.eq(self.picking),
            lists.valid.eq(self.valid),
            lists.number.eq(Cat(self.basis, self.place)),
            lists.tag.eq(self.round),
            self.room.eq(lists.room),
            self.done.eq(lists.done),
            self.toggle_round.eq(lists.word_tag),
            toggle.rows.eq(Mux(lists.shows, one_hot(target.row, len(toggle.rows)), 0)),
            toggle.columns.eq(Mux(lists.shows, one_hot(target.column, len(toggle.columns)), 0)),
        ]
        return m
