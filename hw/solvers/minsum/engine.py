"""The engine: layered min-sum on a window, as one pipeline through the banks and the checks."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout, StructLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import DelayLine, lookup, ram, register, rom
from frcd.hw.logic.ports import pass_through
from frcd.hw.solvers.minsum.bank import Bank
from frcd.hw.solvers.minsum.check import CheckNode
from frcd.hw.solvers.minsum.layout import ANSWER_CYCLES, BELIEF, ROW, Burst, EngineLayout
from frcd.hw.solvers.minsum.priors import Priors, lead_cycles
from frcd.hw.solvers.minsum.sequencer import Sequencer
from frcd.hw.solvers.minsum.steering import Steering
from frcd.hw.solvers.minsum.tally import Tally

__all__ = ["Engine"]


class Engine(wiring.Component):
    """It takes the `Sequencer`'s commands. The other inputs stand still until it is `idle`.

    `iterate` updates every check of the first `rounds`, by the `scaling` of that number, and with
    `fresh` their old messages are zero. It `asks` for each check's syndrome bit in a group of
    rounds, and `lit` gives the bit of each lane. Afterwards `settled` and `penalty` are as the
    `Tally` gives them for the first `watched` rounds. With one round, `last` is set for a bank when
    `signs` shows a fault's last belief of the iteration.

    A burst that scans shows a round's signs on `scan`, slot after slot. With conditional priors,
    all is of one `basis`, and while the engine is idle it takes each `change` to the priors.
    """

    def __init__(self, layout: EngineLayout) -> None:
        self._layout, self._tally, plan = layout, Tally(layout), layout.plan
        inputs: dict[str, Any] = dict.fromkeys(("iterate", "start", "fresh"), 1)
        inputs |= dict.fromkeys(("rounds", "watched"), range(plan.window + 1))
        inputs |= {"burst": layout.burst, "attempt": range(plan.retries + 1), "lit": layout.lanes}
        inputs |= {"scaling": range(len(plan.scalings)), "memory": layout.memory}
        inputs |= {"update": layout.update} if plan.loadable else {}
        inputs |= layout.conditions
        outputs: dict[str, Any] = dict.fromkeys(("ready", "idle", "settled"), 1)
        outputs |= {"penalty": self._tally.penalty.shape(), "scan": layout.scan}
        outputs |= {"asks": layout.place, "asks_group": layout.group}
        outputs |= {"signs": layout.banks, "last": layout.banks}
        super().__init__(
            {name: In(shape) for name, shape in inputs.items()}
            | {name: Out(shape) for name, shape in outputs.items()}
        )

    def elaborate(self, platform: object) -> Module:
        m, layout = Module(), self._layout
        m.submodules.sequencer = sequencer = Sequencer(layout)
        m.d.comb += [sequencer.iterate.eq(self.iterate), sequencer.start.eq(self.start)]
        m.d.comb += [sequencer.burst.eq(self.burst), self.ready.eq(sequencer.ready)]
        m.d.comb += self.idle.eq(sequencer.idle)
        issued = DelayLine(m, "issued", sequencer.instruction, 0)
        runs = DelayLine(m, "runs", sequencer.runs, 0, reset=True)
        row = self._row(m, issued)

        m.submodules.steer = steering = Steering(layout)
        m.d.comb += [
            steering.updates.eq(runs[ROW] & ~issued[ROW].is_burst & row.real),
            steering.writes.eq(
                runs[ROW] & issued[ROW].is_burst & (issued[ROW].burst.kind != Burst.SCAN)
            ),
            steering.is_burst.eq(issued[ROW].is_burst),
            steering.burst.eq(issued[ROW - 1].burst),
            steering.group.eq(self.asks_group),
            steering.rounds.eq(self.rounds),
            steering.watched.eq(self.watched),
            self.asks.eq(row.place),
            self.asks_group.phase.eq(row.phase),
            self.asks_group.turn.eq(issued[ROW].turn),
        ]
        banks = [Bank(layout) for _ in range(layout.banks)]
        burst = issued[ROW].burst
        for index, bank in enumerate(banks):
            m.submodules[f"bank{index}"] = bank
            visited = Signal(layout.entry, name=f"burst_entry{index}")
            m.d.comb += [
                visited.slot.eq(issued[ROW].count),
                visited.used.eq(~burst.single.any() | (burst.bank == index)),
                bank.entry.eq(Mux(issued[ROW].is_burst, visited, self._entry(row.entries[index]))),
                bank.steering.eq(steering.banks),
                self.signs[index].eq(bank.sign),
                self.last[index].eq(bank.last),
            ]
        checks = self._checks(m, issued, row, banks)
        self._messages(m, issued, runs, banks, checks)
        self._bursts(m, issued, runs, banks)

        m.submodules.tally = tally = self._tally
        m.d.comb += [
            tally.clear.eq(self.iterate),
            tally.unsatisfied.eq(Cat(check.unsatisfied for check in checks)),
            tally.present.eq(steering.checks),
            tally.watched.eq(steering.watched_checks),
            tally.changed.eq(Cat(bank.changed for bank in banks)),
            self.settled.eq(tally.settled),
            self.penalty.eq(tally.penalty),
        ]
        return m

    def _entry(self, stored: Any) -> Value:
        bits = self._layout.empty_bits
        used = ~stored.slot[-bits:].all() if bits else stored.used
        return Cat(stored.slot, stored.back, used, stored.last)

    def _row(self, m: Module, issued: DelayLine) -> Any:
        """The table's row for this instruction of an iteration, in stage `ROW`."""
        layout, plan, entry = self._layout, self._layout.plan, self._layout.stored_entry
        scales = ArrayLayout(range(len(layout.scales)), len(plan.scalings))
        fields = {"real": 1, "phase": range(layout.phases), "place": layout.place, "scales": scales}
        common = StructLayout(fields)
        shape = StructLayout(fields | {"entries": ArrayLayout(entry, layout.banks)})
        back, last = entry["back"].offset, entry["last"].offset
        used, empty = (0, 2**back - 1) if layout.empty_bits else (1 << entry["used"].offset, 0)
        nothing = sum(empty << entry.size * bank for bank in range(layout.banks))
        visits = [visit for row in layout.visits for visit in row]
        words = [nothing << common.size] * len(visits)
        for index, visit in enumerate(visits):
            if (check := visit.check) is not None:
                place = dict(zip(("row", "column"), plan.places[check], strict=True))
                own = [layout.scales.index(attempt[check]) for attempt in plan.scalings]
                head = {"real": 1, "phase": visit.phase, "place": place, "scales": own}
                entries = (
                    (e.slot ^ empty | e.back << back | used | e.last << last) << entry.size * bank
                    for bank, e in visit.entries.items()
                )
                words[index] ^= common.const(head).as_bits() | sum(entries) << common.size
        # After an iteration the address rests one past the last row. A simulator that knows of
        # unknown bits must find a word there, unless the address wraps.
        past = len(plan.bases) * (len(words).bit_count() > 1)
        table = rom(m, "table", shape.size, words + [0] * past)
        basis = register(m, "own_basis", self.basis) if len(plan.bases) > 1 else Cat()
        m.d.comb += table.addr.eq(Cat(basis, issued[0].row))
        return shape(register(m, "row", table.data))

    def _checks(self, m: Module, issued: DelayLine, row: Any, banks: list[Bank]) -> list[CheckNode]:
        layout, kinds = self._layout, len(self._layout.plan.scalings)
        # With several clocks a check, the verdict waits for the last of them.
        stage = layout.tree + (layout.plan.check_clocks > 1)
        scale = DelayLine(m, "scale", row.scales[self.scaling if kinds > 1 else 0], ROW)[stage]
        lit = DelayLine(m, "lit", self.lit, ROW + ANSWER_CYCLES)[stage]
        checks = [CheckNode(layout) for _ in range(layout.lanes)]
        for lane, check in enumerate(checks):
            m.submodules[f"check{lane}"] = check
            m.d.comb += [
                check.summaries.eq(Cat(bank.summaries[lane] for bank in banks)),
                check.scale.eq(scale),
                check.lit.eq(lit[lane]),
            ]
            if layout.plan.check_clocks > 1:
                m.d.comb += check.opens.eq(issued[layout.tree].opens)
                m.d.comb += check.closes.eq(issued[stage].closes)
        m.d.comb += [bank.verdicts.eq(Cat(check.verdict for check in checks)) for bank in banks]
        return checks

    def _messages(
        self,
        m: Module,
        issued: DelayLine,
        runs: DelayLine,
        banks: list[Bank],
        checks: list[CheckNode],
    ) -> None:
        """A check's last messages are kept as two magnitudes, and two bits for each bank."""
        layout, stage = self._layout, self._layout.verdict + 1
        sizes, tags = (
            ArrayLayout(layout.sizes, layout.lanes),
            ArrayLayout(layout.tags, len(banks)),
        )
        shape = StructLayout({"sizes": sizes, "tags": tags})
        read, write = ram(m, "messages", shape.size, max(layout.iteration, layout.slots))
        sent = register(m, "sent", Cat(check.verdict.sizes for check in checks))
        m.d.comb += [
            read.addr.eq(issued[BELIEF - 3].count),
            write.addr.eq(issued[stage].count),
            write.en.eq(runs[stage] & ~issued[stage].is_burst),
            write.data.eq(Cat(sent, *(bank.tags for bank in banks))),
        ]
        old = Signal(shape, reset_less=True)
        m.d.sync += old.eq(read.data)
        with m.If(self.fresh | issued[BELIEF - 2].is_burst):
            m.d.sync += old.sizes.eq(0)
        for index, bank in enumerate(banks):
            m.d.comb += [bank.old_sizes.eq(old.sizes), bank.old_tags.eq(old.tags[index])]

    def _bursts(self, m: Module, issued: DelayLine, runs: DelayLine, banks: list[Bank]) -> None:
        layout, shown = self._layout, issued[self._layout.shown]
        m.submodules.prior_tables = priors = Priors(layout)
        stage = (layout.shown if layout.plan.relay else layout.write - 1) - lead_cycles(layout)
        lanes = [layout.home(index)[1] for index in range(layout.plan.window)]
        lane: Value = Const(0)
        if layout.lanes > 1:
            lane = register(m, "burst_lane", lookup(issued[layout.shown - 2].burst.round, lanes))
        m.d.comb += [
            priors.valid.eq(runs[stage] & issued[stage].is_burst),
            priors.burst.eq(issued[stage].burst),
            priors.slot.eq(issued[stage].count),
            priors.attempt.eq(self.attempt),
            priors.memory.eq(self.memory),
            priors.beliefs.eq(Cat(bank.belief for bank in banks)),
            self.scan.valid.eq(
                runs[layout.shown] & shown.is_burst & (shown.burst.kind == Burst.SCAN)
            ),
            self.scan.first.eq(shown.count == 0),
            self.scan.round.eq(shown.burst.round),
            self.scan.signs.eq(Cat(bank.belief[-1] for bank in banks)),
            self.scan.priors.eq(priors.priors),
        ]
        if layout.plan.loadable:
            m.d.comb += priors.update.eq(self.update)
        pass_through(m, self, priors, layout.conditions)
        for bank, replacement in zip(banks, priors.replacements, strict=True):
            m.d.comb += [bank.lane.eq(lane), bank.replacement.eq(replacement)]
            m.d.comb += bank.replaces.eq(issued[layout.verdict + 1].is_burst)
