"""The engine: layered min-sum on a window, as one pipeline through the banks and the checks."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout, StructLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import Belt, lookup, ram, register, rom
from frcd.hw.minsum.bank import Bank
from frcd.hw.minsum.check import Check
from frcd.hw.minsum.layout import ANSWER_CYCLES, BELIEF, ROW, EngineLayout, Sweep
from frcd.hw.minsum.priors import LEAD_CYCLES, Priors
from frcd.hw.minsum.sequencer import Sequencer
from frcd.hw.minsum.steering import Steering
from frcd.hw.minsum.tally import Tally

__all__ = ["Engine"]


class Engine(wiring.Component):
    """It takes the `Sequencer`'s commands. The other inputs stand still until it is `idle`.

    `iterate` updates every check of the first `rounds`, by the `scaling` of that number, and with
    `fresh` their old messages are zero. It `asks` for each check's syndrome bit in a group of
    rounds, and `lit` gives the bit of each lane. Afterwards `settled` and `penalty` are as the
    `Tally` gives them for the first `watched` rounds. With one round, `last` is set for a bank when
    `signs` shows a fault's last belief of the iteration.

    A sweep that scans shows a round's signs on `scan`, slot after slot.
    """

    def __init__(self, layout: EngineLayout) -> None:
        self._layout, self._tally, plan = layout, Tally(layout), layout.plan
        inputs: dict[str, Any] = dict.fromkeys(("iterate", "start", "fresh"), 1)
        inputs |= dict.fromkeys(("rounds", "watched"), range(plan.window + 1))
        inputs |= {"sweep": layout.sweep, "attempt": range(plan.retries + 1), "lit": layout.lanes}
        inputs |= {"scaling": range(len(plan.scalings))}
        inputs |= {"update": layout.update} if plan.loadable else {}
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
        m.d.comb += [sequencer.sweep.eq(self.sweep), self.ready.eq(sequencer.ready)]
        m.d.comb += self.idle.eq(sequencer.idle)
        step = Belt(m, "step", sequencer.step, 0)
        runs = Belt(m, "runs", sequencer.runs, 0, reset=True)
        row = self._row(m, step)

        m.submodules.steer = steering = Steering(layout)
        m.d.comb += [
            steering.updates.eq(runs[ROW] & ~step[ROW].sweeps & row.real),
            steering.writes.eq(runs[ROW] & step[ROW].sweeps & (step[ROW].sweep.kind != Sweep.SCAN)),
            steering.sweeps.eq(step[ROW].sweeps),
            steering.sweep.eq(step[ROW - 1].sweep),
            steering.group.eq(self.asks_group),
            steering.rounds.eq(self.rounds),
            steering.watched.eq(self.watched),
            self.asks.eq(row.place),
            self.asks_group.phase.eq(row.phase),
            self.asks_group.turn.eq(step[ROW].turn),
        ]
        banks = [Bank(layout) for _ in range(layout.banks)]
        sweep = step[ROW].sweep
        for index, bank in enumerate(banks):
            m.submodules[f"bank{index}"] = bank
            swept = Signal(layout.entry, name=f"swept_entry{index}")
            m.d.comb += [
                swept.slot.eq(step[ROW].count),
                swept.used.eq(~sweep.single.any() | (sweep.bank == index)),
                bank.entry.eq(Mux(step[ROW].sweeps, swept, self._entry(row.entries[index]))),
                bank.steering.eq(steering.banks),
                self.signs[index].eq(bank.sign),
                self.last[index].eq(bank.last),
            ]
        checks = self._checks(m, step, row, banks)
        self._messages(m, step, runs, banks, checks)
        self._sweeps(m, step, runs, banks)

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

    def _row(self, m: Module, step: Belt) -> Any:
        """The table's row for this step of an iteration, in stage `ROW`."""
        layout, plan, entry = self._layout, self._layout.plan, self._layout.stored_entry
        scales = ArrayLayout(range(len(layout.scales)), len(plan.scalings))
        fields = {"real": 1, "phase": range(layout.phases), "place": layout.place, "scales": scales}
        common = StructLayout(fields)
        shape = StructLayout(fields | {"entries": ArrayLayout(entry, layout.banks)})
        back, last = entry["back"].offset, entry["last"].offset
        used, empty = (0, 2**back - 1) if layout.empty_bits else (1 << entry["used"].offset, 0)
        nothing = sum(empty << entry.size * bank for bank in range(layout.banks))
        words = [nothing << common.size] * len(layout.visits)
        for index, visit in enumerate(layout.visits):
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
        table = rom(m, "table", shape.size, words + [0] * (len(words).bit_count() > 1))
        m.d.comb += table.addr.eq(step[0].row)
        return shape(register(m, "row", table.data))

    def _checks(self, m: Module, step: Belt, row: Any, banks: list[Bank]) -> list[Check]:
        layout, kinds = self._layout, len(self._layout.plan.scalings)
        # With several clocks a check, the verdict waits for the last of them.
        stage = layout.tree + (layout.plan.check_clocks > 1)
        scale = Belt(m, "scale", row.scales[self.scaling if kinds > 1 else 0], ROW)[stage]
        lit = Belt(m, "lit", self.lit, ROW + ANSWER_CYCLES)[stage]
        checks = [Check(layout) for _ in range(layout.lanes)]
        for lane, check in enumerate(checks):
            m.submodules[f"check{lane}"] = check
            m.d.comb += [
                check.summaries.eq(Cat(bank.summaries[lane] for bank in banks)),
                check.opens.eq(step[layout.tree].opens),
                check.closes.eq(step[stage].closes),
                check.scale.eq(scale),
                check.lit.eq(lit[lane]),
            ]
        m.d.comb += [bank.verdicts.eq(Cat(check.verdict for check in checks)) for bank in banks]
        return checks

    def _messages(
        self, m: Module, step: Belt, runs: Belt, banks: list[Bank], checks: list[Check]
    ) -> None:
        """A check's last messages are kept as two magnitudes, and two bits for each bank."""
        layout, stage = self._layout, self._layout.verdict + 1
        sizes, marks = (
            ArrayLayout(layout.sizes, layout.lanes),
            ArrayLayout(layout.marks, len(banks)),
        )
        shape = StructLayout({"sizes": sizes, "marks": marks})
        read, write = ram(m, "messages", shape.size, max(layout.iteration, layout.slots))
        sent = register(m, "sent", Cat(check.verdict.sizes for check in checks))
        m.d.comb += [
            read.addr.eq(step[BELIEF - 3].count),
            write.addr.eq(step[stage].count),
            write.en.eq(runs[stage] & ~step[stage].sweeps),
            write.data.eq(Cat(sent, *(bank.marks for bank in banks))),
        ]
        old = Signal(shape, reset_less=True)
        m.d.sync += old.eq(read.data)
        with m.If(self.fresh | step[BELIEF - 2].sweeps):
            m.d.sync += old.sizes.eq(0)
        for index, bank in enumerate(banks):
            m.d.comb += [bank.old_sizes.eq(old.sizes), bank.old_marks.eq(old.marks[index])]

    def _sweeps(self, m: Module, step: Belt, runs: Belt, banks: list[Bank]) -> None:
        layout, shown = self._layout, step[self._layout.swept]
        m.submodules.prior_tables = priors = Priors(layout)
        stage = (layout.swept if layout.plan.relay else layout.write - 1) - LEAD_CYCLES
        lanes = [layout.home(index)[1] for index in range(layout.plan.window)]
        lane: Value = Const(0)
        if layout.lanes > 1:
            lane = register(m, "swept_lane", lookup(step[layout.swept - 2].sweep.round, lanes))
        m.d.comb += [
            priors.valid.eq(runs[stage] & step[stage].sweeps),
            priors.sweep.eq(step[stage].sweep),
            priors.slot.eq(step[stage].count),
            priors.attempt.eq(self.attempt),
            priors.beliefs.eq(Cat(bank.belief for bank in banks)),
            self.scan.valid.eq(
                runs[layout.swept] & shown.sweeps & (shown.sweep.kind == Sweep.SCAN)
            ),
            self.scan.first.eq(shown.count == 0),
            self.scan.round.eq(shown.sweep.round),
            self.scan.signs.eq(Cat(bank.belief[-1] for bank in banks)),
            self.scan.priors.eq(priors.priors),
        ]
        if layout.plan.loadable:
            m.d.comb += priors.update.eq(self.update)
        for bank, replacement in zip(banks, priors.replacements, strict=True):
            m.d.comb += [bank.lane.eq(lane), bank.replacement.eq(replacement)]
            m.d.comb += bank.replaces.eq(step[layout.verdict + 1].sweeps)
