"""Triggers: before a pass, each lowers the priors of a list of faults for that pass alone."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import DelayLine, deep_rom, delayed, lookup, register
from frcd.hw.logic.control import Control, state_machine
from frcd.hw.plan import PICK_CYCLES, AccuratePlan, Lowering
from frcd.hw.solvers.minsum.answers import PLACE_CYCLES
from frcd.hw.solvers.minsum.commit import CommitLayout
from frcd.hw.solvers.minsum.heralds import Heralds, heralds_cycles
from frcd.hw.solvers.minsum.layout import EngineLayout
from frcd.hw.solvers.minsum.lists import READING_CYCLES, ListReader, Lists
from frcd.hw.solvers.minsum.lowered import CHANGE_CYCLES

__all__ = ["Triggers", "TriggersLayout"]

# From a word of a list until it is a change to the lowered priors.
_HOME_CYCLES = 6


class TriggersLayout:
    """A list's number is a place of the other basis, or a herald after those, or last the start of
    the window. With two bases, the one that is to be searched is a further bit below it."""

    def __init__(self, plan: AccuratePlan, engine: EngineLayout, commit: CommitLayout) -> None:
        self.plan, self.engine, network = plan, engine, plan.network
        triggers, bases = network.triggers, network.bases
        offsets = [0, *(each.offset for own in triggers for each in own)]
        self.offsets = range(min(offsets), max(offsets) + 1)
        fields = {"fault": range(max(map(len, bases))), "prior": engine.lowered}
        self.entry = StructLayout(fields | {"offset": range(len(self.offsets))})
        heralds = (plan.ring_rows - plan.searched_rows) * plan.columns
        told = [*triggers[network.faults : -1], *[()] * heralds][:heralds]
        own = [
            [*self._of_the_other(commit, basis), *told, triggers[-1]] for basis in range(len(bases))
        ]
        self.first_herald, self.opening = len(own[0]) - 1 - heralds, len(own[0]) - 1
        lists = [[self._words(each, at) for each in own[at]] for at in range(len(bases))]
        self.lists = Lists((x for both in zip(*lists, strict=True) for x in both), self.entry.size)
        self._clocks = [[max(PICK_CYCLES, len(words)) for words in each] for each in lists]
        self.has_heralds = heralds > 0

    def _of_the_other(self, commit: CommitLayout, basis: int) -> list[tuple[Lowering, ...]]:
        network, tables = self.plan.network, self.engine.tables
        if len(network.bases) == 1:
            return []
        rows = (tables.by_slot(p, network.triggers, (), 1 - basis) for p, _ in commit.kinds)
        return [each for block in rows for row in block for each in row]

    def _words(self, lowerings: tuple[Lowering, ...], basis: int) -> list[int]:
        faults, prior, offset = self.plan.network.bases[basis], *list(self.entry)[1:]
        return [
            each.fault - faults.start
            | each.prior << prior[1].offset
            | each.offset - self.offsets.start << offset[1].offset
            for each in lowerings
            if each.fault in faults
        ]

    def most_clocks(self, held: int) -> int:
        """The most that the triggers of one pass take."""
        network, first = self.plan.network, self.first_herald
        faults = min(network.most_faults, held * self.engine.slots * self.engine.banks)
        return max(
            faults * max(own[:first], default=0)
            + (held + network.lag) * sum(own[first:-1])
            + own[-1]
            for own in self._clocks
        )

    def cycles(self, held: int, passes: Any, clocks: Any) -> Any:
        """The most from `start` to `done` in these `passes`, whose triggers take these clocks."""
        each = held * self.engine.slots + 1 + READING_CYCLES + _HOME_CYCLES + CHANGE_CYCLES
        each += (PLACE_CYCLES + 1) * (self.first_herald > 0)
        each += heralds_cycles(self.plan, held) if self.has_heralds else 0
        return passes * each + clocks


class Triggers(wiring.Component):
    """From `start` to `done`, it gives each `change` that the priors of the next pass need.

    That pass searches the `basis` in `held` rounds. It first resets those. Then, if there is an
    `answered` other basis, it has that `pick`ed as a `Commit` does. Once the syndrome is `loaded`,
    it `reads` the heralds.
    """

    def __init__(self, layout: TriggersLayout) -> None:
        self._layout, network = layout, layout.plan.network
        members: dict[str, Any] = dict.fromkeys(("start", "answered", "loaded"), In(1))
        members |= {"basis": In(layout.engine.basis), "held": In(range(network.window + 1))}
        members |= dict.fromkeys(("picking", "valid"), In(1)) | {"round": In(range(network.window))}
        members |= {"place": In(range(max(1, layout.first_herald))), "passed": In(network.passed)}
        members |= dict.fromkeys(("pick", "room", "reads", "done"), Out(1))
        members |= {
            "events": In(layout.plan.columns),
            "read_row": Out(range(layout.plan.ring_rows)),
        }
        members |= {"read_round": Out(range(-network.lag, network.window))}
        super().__init__(members | {"change": Out(layout.engine.change)})

    def elaborate(self, platform: object) -> Module:
        m, layout, network = Module(), self._layout, self._layout.plan.network
        tag, settling = range(network.lag + network.window), _HOME_CYCLES + CHANGE_CYCLES
        m.submodules.lists = lists = ListReader(layout.lists, tag, settling)
        heralds, control = Heralds(layout.plan) if layout.has_heralds else None, Control(m, 0)
        row = Signal.like(self.change.row, name="reset_row")
        number = Signal(range(layout.opening + 1))
        stops = [max(0, held * layout.engine.slots - 1) for held in range(network.window + 1)]
        last = register(m, "last_row", lookup(self.held, stops))
        m.d.sync += [row.eq(0), lists.valid.eq(0)]
        m.d.comb += [lists.number.eq(Cat(self.basis, number)), self.room.eq(lists.room)]
        m.d.comb += lists.start.eq(self.start)

        def give(valid: Value | int, which: Value | int, index: Value | int) -> None:
            m.d.sync += [lists.valid.eq(valid), number.eq(which), lists.tag.eq(index)]

        def after_faults() -> None:
            control.go("WAIT" if heralds else "DRAIN")

        with state_machine(m) as states:
            with m.State("IDLE"), m.If(self.start):
                control.go("RESET")
            with m.State("RESET"):
                m.d.sync += row.eq(row + 1)
                with m.If(row == last):
                    give(1, layout.opening, network.lag)
                    with m.If(self.answered):
                        control.go("FAULTS")
                    with m.Else():
                        after_faults()
            with m.State("FAULTS"):
                m.d.comb += self.pick.eq(control.entered)
                give(self.valid, self.place, self.round + network.lag)
                with m.If(~(self.picking | control.entered)):
                    after_faults()
            if heralds:
                with m.State("WAIT"), m.If(self.loaded):
                    control.go("HERALDS")
                with m.State("HERALDS"):
                    m.d.comb += heralds.start.eq(control.entered)
                    give(heralds.valid, layout.first_herald + heralds.number, heralds.own_round)
                    with m.If(~(heralds.busy | control.entered)):
                        control.go("DRAIN")
            with m.State("DRAIN"), m.If(lists.done):
                m.d.comb += self.done.eq(1)
                m.next = "IDLE"
        m.d.comb += lists.giving.eq(~(states.ongoing("IDLE") | states.ongoing("DRAIN")))
        if heralds:
            m.submodules.heralds = heralds
            m.d.comb += [heralds.held.eq(self.held), heralds.passed.eq(self.passed)]
            m.d.comb += [heralds.events.eq(self.events), heralds.room.eq(lists.room)]
            m.d.comb += [self.read_round.eq(heralds.round), self.read_row.eq(heralds.row)]
            m.d.sync += self.reads.eq(
                states.ongoing("WAIT") & self.loaded | heralds.busy | heralds.start
            )
        self._changes(m, lists)
        with m.If(states.ongoing("RESET")):
            m.d.sync += [self.change.valid.eq(1), self.change.resets.eq(1), self.change.row.eq(row)]
        return m

    def _changes(self, m: Module, lists: ListReader) -> None:
        """Find the row and the bank of each fault in a list, if its round is in the window."""
        layout, engine, network = self._layout, self._layout.engine, self._layout.plan.network
        entry, rounds = layout.entry(lists.word), range(network.window)
        moved = lists.word_tag + entry.offset + (layout.offsets.start - network.lag)
        index = register(m, "target_round", moved)
        within = register(m, "shows", lists.shows, reset=True) & (index >= 0) & (index < self.held)
        own = index[: (network.window - 1).bit_length()]
        phase = Signal(range(engine.phases), reset_less=True)
        m.d.sync += phase.eq(lookup(own, [at % engine.phases for at in rounds]))
        shape = StructLayout({"slot": range(engine.slots), "bank": range(engine.banks)})
        words = [0] * (max(map(len, network.bases)) << len(self.basis) + len(phase))
        for basis, faults in enumerate(network.bases):
            for at, fault in enumerate(faults):
                for each in range(engine.phases):
                    copy = each * network.faults + fault
                    home = (
                        engine.tables.slot[copy] | engine.tables.bank[copy] << shape["bank"].offset
                    )
                    words[(at << len(self.basis) | basis) << len(phase) | each] = home
        address = Cat(phase, self.basis, delayed(m, "fault", entry.fault, 2))
        home = shape(
            register(m, "home", deep_rom(m, "homes", shape.size, words, address)[: shape.size])
        )
        first = DelayLine(m, "first_row", lookup(own, [at * engine.slots for at in rounds]), 1)
        stage = _HOME_CYCLES - 1
        m.d.sync += [
            self.change.valid.eq(DelayLine(m, "within", within, 1, reset=True)[stage]),
            self.change.resets.eq(0),
            self.change.row.eq(first[stage] + home.slot),
            self.change.bank.eq(home.bank),
            self.change.prior.eq(delayed(m, "prior", entry.prior, stage)),
        ]
